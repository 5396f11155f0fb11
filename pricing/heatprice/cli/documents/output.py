"""Finds the run that `report` is asked for, and says what was written."""

import sys
from datetime import date
from pathlib import Path

from heatprice.changes.lookup import look_up
from heatprice.cli.session import Exit, Session, complain
from heatprice.documents.context import Dossier
from heatprice.documents.notice import letter_duty
from heatprice.formats import Part
from heatprice.pipeline.reports import Dossiers
from heatprice.runs.model import describe_lacks
from indexfeed.errors import InputError
from indexfeed.files import replace_file, writing_to


def find_dossier(session: Session, tariff: str, day: date) -> Dossier | None:
    """None, with the failure noted, where the run in force waits for values."""
    dossier = Dossiers.of(session.workspace).in_force(tariff, day)
    if dossier and dossier.run.on == day:
        return dossier
    try:
        due = _run_date(session, tariff, day)
    except InputError:
        if dossier is None:
            raise
        return dossier  # its file is gone or broken, which a stored run does not need
    if dossier and due <= dossier.run.on:
        return dossier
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


def announce(dossier: Dossier, path: Path, part: Part | None) -> None:
    facts = ["approved" if dossier.approval else "a draft", f"{dossier.vat_percent} % VAT"]
    facts += ["MADE-UP DATA"] if dossier.is_made_up else []
    facts += [f"flags: {', '.join(kinds)}"] if (kinds := dossier.run.flag_kinds) else []
    target = "standard output" if str(path) == "-" else path
    complain(f"Wrote {target}: {dossier.run.tariff} from {dossier.start}, {', '.join(facts)}.")
    if part is Part.LETTER:
        duty = letter_duty(dossier)
        verdict = {
            True: "A letter is owed",
            False: "No letter is owed",
            None: "A letter may be owed",
        }
        complain(f"{verdict[duty.owed]}: {duty.reason}.")
