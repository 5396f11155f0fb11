"""Commands that bring index values in."""

import os
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from heatprice.cli.options import DecimalMarkOption, day_option
from heatprice.cli.session import Session, complain, progress
from indexfeed.core.errors import InputError
from indexfeed.core.periods import YEARS

BaseYear = Annotated[
    int | None,
    typer.Option(
        metavar="YEAR", min=YEARS[0], max=YEARS[-1], help="The base year of values that state none."
    ),
]
EnteredBy = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who enters it. Default: your account.")
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what would be new or revised; write nothing.")
]


def import_(
    session: Session,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="CSV, workbook, JSON, ZIP or a folder.")
    ],
    series: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="The series of a file that names none; else the one to take."
        ),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(metavar="HEADING", help="The one column to take, as the values of --series."),
    ] = None,
    base_year: BaseYear = None,
    source: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Where the values come from.")
    ] = None,
    decimal: DecimalMarkOption = None,
    valid_from: Annotated[
        date | None,
        day_option("--valid-from", "A pay table's first day, or the day of a platform download."),
    ] = None,
    until: Annotated[date | None, day_option("--until", "The last day of a pay table.")] = None,
    by: EnteredBy = None,
    dry_run: DryRun = False,
) -> None:
    """Check and store index values from files.

    The layout is recognised by content: a download from Destatis, the Bundesbank, EEX or SMARD, a
    TV-V pay table, or a plain table with the columns series, period, value, base_year, until,
    quality and source. Only period and value are always needed. A series with an impossible value
    is quarantined, and the others are stored.

    The price transparency platform's table of networks is stored for `heatprice market`.
    """
    with session.working() as workspace:
        outcome = workspace.import_files(
            files, series=series, column=column, base_year=base_year, source=source,
            decimal=decimal, valid_from=valid_from, until=until, by=by, dry_run=dry_run,
            check=False,
        ).details  # fmt: skip
    session.show_files(outcome.files, each_value=dry_run)
    session.conclude(outcome)


def fetch(
    session: Session,
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE", help="Sources by name. Default: those enabled in heatprice.toml."
        ),
    ] = None,
) -> None:
    """Download the index values that the tariffs use.

    `heatprice doctor` names the sources that your tariffs need, and what each lacks.
    """
    from heatprice.jobs.intake import fetching

    sources = sources or session.workspace.settings.enabled_sources
    if not sources:
        raise InputError(
            "No source is enabled in heatprice.toml. Enable one there, or name one of:"
            f" {', '.join(session.workspace.settings.sources)}."
        )
    with progress() as doing:
        results = list(fetching.fetch(session.state, sources, os.environ, doing))
    if not results:
        complain(f"No tariff uses a series of {' or '.join(sources)}.")
    session.conclude_files(results)
