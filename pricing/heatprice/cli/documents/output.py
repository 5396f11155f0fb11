"""Writes a document out, and says what it is."""

import sys
from fractions import Fraction
from pathlib import Path

from heatprice.api.results import Report
from heatprice.cli.session import complain
from heatprice.documents.notice import letter_duty
from heatprice.formats import DocumentKind
from indexfeed.errors import InputError
from indexfeed.exact import show
from indexfeed.files import replace_file, writing_to
from indexfeed.periods import german_day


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


def announce(report: Report, path: Path, part: DocumentKind | None) -> None:
    context, issue = report.details
    state = "approved" if report.run.status == "approved" else "approved once, and since replaced"
    vat = show(Fraction(issue.vat_percent)) if issue else context.vat_percent
    facts = [state if context.approval else "a draft", f"{vat} % VAT"]
    facts += [f"as issued on {german_day(issue.at)}"] if issue else []
    facts += ["MADE-UP DATA"] if context.is_made_up else []
    facts += [f"flags: {', '.join(kinds)}"] if (kinds := context.run.flag_kinds) else []
    target = "standard output" if str(path) == "-" else path
    complain(f"Wrote {target}: {context.run.tariff} from {context.start}, {', '.join(facts)}.")
    if part is DocumentKind.LETTER:
        duty = letter_duty(context)
        verdict = {
            True: "A letter is owed",
            False: "No letter is owed",
            None: "A letter may be owed",
        }
        complain(f"{verdict[duty.owed]}: {duty.reason}.")
