"""Commands that look after the store."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from heatprice.cli.options import Home
from heatprice.cli.session import Exit, Session, complain, named_home, progress, say
from heatprice.core.blocks import TableBlock
from heatprice.present.terminal import print_blocks
from indexfeed.core.errors import blaming
from indexfeed.core.periods import Period, german_time


def withdraw(
    session: Session,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="The imported file, its name, or the start of its hash."
        ),
    ],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who withdraws it.")],
    why: Annotated[str, typer.Option(metavar="TEXT", help="Your reason, which is kept.")],
    series: Annotated[str | None, typer.Option(metavar="ID", help="Only this series.")] = None,
    period: Annotated[
        str | None, typer.Option("--period", metavar="PERIOD", help="Only this period of --series.")
    ] = None,
) -> None:
    """Take back a wrong import.

    Its values stop counting and earlier ones count again. Nothing is deleted, and approved prices
    stand.
    """
    from heatprice.jobs.intake import withdrawing

    series = series and (session.workspace.catalogue.find(series) or series)
    with blaming("--period"):
        only = Period.parse(period) if period else None
    done = withdrawing.withdraw(session.state, file, series=series, period=only, by=by, why=why)
    say(f"Withdrew {done.name}.")
    print_blocks([TableBlock.of(["Series", "Values"], done.counts.items(), right=["Values"])])
    for origin, sha256 in done.to_import_again.items():
        path = session.workspace.archive.path(sha256)
        complain(
            f"warning: {origin} came later, and what it had in common with these values was not"
            f" stored twice. If it is right, import it again; it is kept as {path}"
        )
    for tariff, on in done.approved_runs:
        complain(f"warning: the approved prices of {tariff}, {on} used these values, and stand.")
    say("`heatprice update` brings the drafts up to date.")
    session.publish(documents_of=())


def verify(session: Session) -> None:
    """Check that no stored file has changed, and recompute every run."""
    from heatprice.calculation.english import counted
    from heatprice.jobs.recovery import verifying

    with progress() as doing:
        result = verifying.verify(session.workspace, doing, session.now)
    for problem in result.problems:
        session.fail(Exit.FAILED, problem)
    files = (
        f"{counted(result.store_files, 'store file')} and {counted(result.raw_files, 'raw file')}"
    )
    verdict = counted(len(result.problems), "problem") if result.problems else "all is well"
    say(f"Checked {files}, and replayed {counted(result.runs, 'run')}: {verdict}.")


def backup(
    session: Session,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The ZIP file to write, or a folder for it.")
    ],
) -> None:
    """Write the whole workspace into one file.

    It is safe while others write. Logins and derived files are left out.
    """
    from heatprice.calculation.english import counted
    from heatprice.jobs.recovery import backup as backing_up

    with progress():
        done = backing_up.backup(session.workspace, file.expanduser(), session.now)
    say(f"Backed up {counted(done.files, 'file')} into {done.path}.")
    if done.left_out:
        complain(f"note: not in the backup: {', '.join(done.left_out)}.")


def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file from `heatprice backup`.")],
    home: Home = None,
) -> None:
    """Make a workspace from a backup, in a new or empty folder."""
    from heatprice.calculation.english import counted
    from heatprice.jobs.recovery import backup as backing_up

    home = named_home(context, home)
    with progress():
        done = backing_up.restore(file.expanduser(), home)
    files = counted(done.files, "file")
    say(f"Restored {files} into {home}, as they were on {german_time(done.taken_at)}.")
    say(f"Next: heatprice update --home {shlex.quote(str(home))}")


def repair(
    session: Session,
    clock: Annotated[
        bool,
        typer.Option(
            "--clock", help="This machine's date is right: redate records that lie ahead of it."
        ),
    ] = False,
) -> None:
    """Mend a damaged or misdated store, and say what is lost.

    It sets the store aside, keeps all that is whole, reads lost values again from raw/, and
    restores the decisions that other files prove. It exits with 1 if anything stays lost.
    """
    from heatprice.jobs.recovery import repair as repairing

    with progress() as doing:
        done = repairing.repair(session.workspace, session.now, doing, clock=clock)
    for entry in done.notes:
        say(f"{entry.kind}: {entry.note}")
    if done.set_aside:
        say(f"What was replaced is kept in {done.set_aside}.")
    say("Repaired. Next: heatprice update" if done.notes else "Nothing to repair.")
    if done.has_lost:
        session.fail(Exit.FAILED, "not everything could be restored. See the lines with `lost`.")


def compact(session: Session) -> None:
    """Merge the store's many small files.

    Writers do this by themselves when there are many. It is safe while others read.
    """
    with session.workspace.store.writer(session.now) as writer:
        batches = writer.snapshot.batches
        writer.compact(batches)
    say(f"Merged {len(batches)} batches into one." if len(batches) > 1 else "Nothing to merge.")
