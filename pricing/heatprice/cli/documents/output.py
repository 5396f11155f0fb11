"""Finds the run that `report` is asked for, and says what was written."""

import sys
from datetime import date
from pathlib import Path

from heatprice.changes.lookup import look_up
from heatprice.cli.session import Exit, Session, complain
from heatprice.documents.context import DocumentContext
from heatprice.documents.notice import letter_duty
from heatprice.formats import DocumentKind
from heatprice.pipeline.reports import Dossiers
from heatprice.runs.model import describe_lacks
from indexfeed.errors import InputError
from indexfeed.files import replace_file, writing_to


def find_dossier(session: Session, tariff: str, day: date) -> DocumentContext | None:
    """None, with the failure noted, where the run in force waits for values."""
    context = Dossiers.of(session.workspace).in_force(tariff, day)
    if context and context.run.on == day:
        return context
    try:
        due = _run_date(session, tariff, day)
    except InputError:
        if context is None:
            raise
        return context  # its file is gone or broken, which a stored run does not need
    if context and due <= context.run.on:
        return context
    run = look_up(session.workspace, tariff, due, session.now).run
    if not run.lacks:
        raise InputError(
            f"{tariff}, {due}: the run is not stored yet. See `heatprice run {tariff} --on {due}`."
        )
    lacking = "; ".join(describe_lacks(run.lacks))
    session.fail(Exit.LACKS_VALUES, f"{tariff}, {due}: no document yet. Waiting for {lacking}.")
    return None


def _run_date(session: Session, tariff: str, day: date) -> date:
    found = session.workspace.tariffs([tariff])
    if found.broken:
        raise found.broken[tariff]
    dates = found.usable[0].run_dates_until(day)
    if not dates:
        raise InputError(f"{tariff}: its first prices start on {found.usable[0].next_date(day)}.")
    return dates[-1]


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


def announce(context: DocumentContext, path: Path, part: DocumentKind | None) -> None:
    facts = ["approved" if context.approval else "a draft", f"{context.vat_percent} % VAT"]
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
