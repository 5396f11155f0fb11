"""`heatprice letters`: a mail merge."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatprice.cli.options import DecimalMarkOption, day_option
from heatprice.cli.session import Exit, Session, complain, progress, say, stopping_cleanly

if TYPE_CHECKING:
    from heatprice.jobs.publishing.letters import LettersOutcome, LettersRequest

_SHOWN_REASONS = 12


def letters(
    session: Session,
    contracts: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="The contracts, as for `cost`, with names and addresses."
        ),
    ],
    on: Annotated[date, day_option("--on", "The day on which the prices change.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder. Default: letters-DATE.")
    ] = None,
    dated: Annotated[
        date | None, day_option("--date", "The letters' date. Default: that of the approval.")
    ] = None,
    to_all: Annotated[
        bool, typer.Option("--all", help="Also write to those who are owed no letter.")
    ] = False,
    simplex: Annotated[
        bool, typer.Option("--simplex", help="For one-sided printing: no blank back pages.")
    ] = False,
    tagged: Annotated[
        bool, typer.Option("--tagged", help="Tag the single files for screen readers. Slower.")
    ] = False,
    rejects: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="List the bad rows here, and write to the others."),
    ] = None,
    accept_doubt: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Write them in spite of this doubt. Repeatable."),
    ] = None,
    why: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Your reason for accepting a doubt.")
    ] = None,
    list_file: Annotated[
        str,
        typer.Option(
            "--list",
            metavar="NAME",
            help="The list of contracts, as .csv, German .de.csv, .xlsx or .parquet.",
        ),
    ] = "letters.csv",
    decimal: DecimalMarkOption = None,
) -> None:
    """Write each customer's letter on new prices.

    They come as one PDF to print, and as single files. Each has the contract's own prices, yearly
    effect and instalment. letters.csv says who is owed none, and why.
    """
    from heatprice.jobs.publishing.letters import LettersRequest, write_letters

    request = LettersRequest(
        contracts,
        on,
        out or Path(f"letters-{on}"),
        dated,
        to_all,
        not simplex,
        tagged,
        rejects,
        decimal,
        accept_doubt or (),
        why,
        list_file,
    )
    with stopping_cleanly(), progress() as doing:
        outcome = write_letters(session.state, request, doing)
    _show(session, request, outcome)


def _show(session: Session, request: "LettersRequest", outcome: "LettersOutcome") -> None:
    from heatprice.calculation.english import counted
    from heatprice.cli.portfolio_output import show_bad_rows

    show_bad_rows(outcome.faults, outcome.bad_rows)
    bad, see = counted(outcome.bad_rows, "bad row"), f"See {request.rejects}."
    if not outcome.written:
        advice = see if request.rejects else "--rejects FILE lists them and writes to the others."
        session.fail(Exit.UNUSABLE, f"{bad}, so {request.out} was not written. {advice}")
        return
    for note in outcome.notes:
        complain(f"note: {note}")
    text = f"{request.out}: {counted(outcome.letters, 'letter')}."
    if outcome.letters:
        sides = "both sides" if request.duplex else "one side"
        first, *others = outcome.print_files
        files = f"{first} to {others[-1]} have" if others else f"{first} has"
        text += f" {files} {counted(outcome.pages, 'page')}, to print on {sides}."
    say(text)
    for reason, count in outcome.spared.most_common(_SHOWN_REASONS):
        say(f"No letter for {counted(count, 'contract')}: {reason}.")
    if outcome.optional:
        say(f"With --all, {counted(outcome.optional, 'more letter')} would be written.")
    say(f"{request.out / request.list_file} lists each contract.")
    if outcome.bad_rows:
        session.fail(Exit.FAILED, f"no letter was written for {bad}. {see}")
