"""Commands that look after the store."""

from typing import Annotated

import typer

from heatprice.cli.options import Home
from heatprice.cli.session import Exit, Session, complain, progress, say

app = typer.Typer()


@app.command()
def withdraw(
    context: typer.Context,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="The imported file, its name, or the start of its hash."
        ),
    ],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who withdraws it.")],
    why: Annotated[str, typer.Option(metavar="TEXT", help="Kept with the record.")],
    series: Annotated[str | None, typer.Option(metavar="ID", help="Only this series.")] = None,
    home: Home = None,
) -> None:
    """Take back a wrong import.

    Its values stop counting and earlier ones count again. Nothing is deleted, and approved prices
    stand.
    """
    from heatprice.cli.tables import table
    from heatprice.pipeline import withdrawing

    session = Session(context, home)
    done = withdrawing.withdraw(session.state, file, series=series, by=by, why=why)
    say(f"Withdrew {done.origin}.")
    table(["Series", "Values"], done.values.items(), right=["Values"])
    for origin, path in done.to_import_again.items():
        complain(
            f"warning: {origin} came later, and what it had in common with these values was not"
            f" stored twice. If it is right, import it again; it is kept as {path}"
        )
    for tariff, on in done.approved_runs:
        complain(f"warning: the approved prices of {tariff}, {on} used these values, and stand.")
    say("`heatprice update` brings the drafts up to date.")
    session.publish(documents_of=())


@app.command()
def verify(context: typer.Context, home: Home = None) -> None:
    """Check every hash and replay every run."""
    from heatprice.pipeline import verifying
    from heatprice.runs.english import counted

    session = Session(context, home)
    with progress() as doing:
        result = verifying.verify(session.workspace, doing)
    for problem in result.problems:
        session.fail(Exit.FAILED, problem)
    files = (
        f"{counted(result.store_files, 'store file')} and {counted(result.raw_files, 'raw file')}"
    )
    verdict = counted(len(result.problems), "problem") if result.problems else "all is well"
    say(f"Checked {files}, and replayed {counted(result.runs, 'run')}: {verdict}.")
    session.finish()


@app.command()
def compact(context: typer.Context, home: Home = None) -> None:
    """Merge the store's batches into one.

    Writers do this by themselves when there are many. It is safe while others read.
    """
    session = Session(context, home)
    with session.workspace.store.writer(session.now) as writer:
        batches = writer.snapshot.batches
        writer.compact(batches)
    say(f"Merged {len(batches)} batches into one." if len(batches) > 1 else "Nothing to merge.")
