"""Writes a document out, and says what it is."""

import sys
from fractions import Fraction
from pathlib import Path

from heatprice.api.results import Report
from heatprice.cli.session import complain
from heatprice.core.formats import DocumentKind
from heatprice.documents.notice import letter_duty
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError
from indexfeed.core.exact import show
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import german_day

_OWED = {True: "A letter is owed", False: "No letter is owed", None: "A letter may be owed"}


def write_out(path: Path, content: bytes) -> None:
    if str(path) == "-":
        sys.stdout.buffer.write(content)
    elif path.is_dir():
        raise InputError(f"{path}: is a folder. Give --out a file name.")
    elif path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        with writing_to(path):
            path.write_bytes(content)
    else:
        replace_file(path.resolve(), content)


def announce(state: State, report: Report, path: Path, part: DocumentKind | None) -> None:
    """Says on standard error what was written, with the status that its run has today."""
    context, issue = report.details
    status = state.schedule(context.run.tariff)[context.run.id].status
    facts = ["a draft" if status is Status.DRAFT else status.value]
    if issue and status is not Status.APPROVED:
        facts = [f"approved once, and {'now' if status.is_open else 'since'} {facts[0]}"]
    facts.append(f"{show(Fraction((issue or context).vat_percent))} % VAT")
    if issue and sha256_of(report.content) in issue.files.values():
        facts.append(f"as issued on {german_day(issue.at)}")
    if context.is_preview:
        facts.append("a preview of a new issue")
    if context.is_made_up:
        facts.append("MADE-UP DATA")
    if kinds := context.run.flag_kinds:
        facts.append(f"flags: {', '.join(kinds)}")
    target = "standard output" if str(path) == "-" else path
    complain(f"Wrote {target}: {context.run.tariff} from {context.start}, {', '.join(facts)}.")
    if part is DocumentKind.LETTER:
        duty = letter_duty(context)
        complain(f"{_OWED[duty.owed]}: {duty.reason}.")
