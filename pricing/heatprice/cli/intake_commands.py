"""Commands that bring index values in."""

import os
from pathlib import Path
from typing import Annotated, Literal

import typer

from heatprice.cli.options import Home
from heatprice.cli.session import Session, progress
from indexfeed.errors import InputError
from indexfeed.periods import YEARS

app = typer.Typer()


@app.command("import")
def import_(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="CSV, workbook or ZIP.")],
    series: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="The series of a file that names none; else the one to take."
        ),
    ] = None,
    base_year: Annotated[
        int | None,
        typer.Option(metavar="YEAR", min=YEARS[0], max=YEARS[-1], help="For rows that give none."),
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Where the values come from.")
    ] = None,
    decimal: Annotated[
        Literal["comma", "point"] | None,
        typer.Option(help="The decimal mark, where a number such as 1.234 is ambiguous."),
    ] = None,
    home: Home = None,
) -> None:
    """Validate and store index values from files.

    The layout is recognised by content: a GENESIS download, or a plain table with the columns
    series, period, value, base_year, until, quality and source. Only period and value are always
    needed. A series with an impossible value is quarantined, and the others are stored.
    """
    from heatprice.cli.intake_output import show_results
    from heatprice.jobs.intake import import_files
    from indexfeed.sources.reading import ReadOptions

    session = Session(context, home)
    if series:
        session.workspace.catalogue.require(series, "--series")
    options = ReadOptions(series, base_year, source, decimal)
    with progress() as doing:
        results = list(import_files(session.workspace, files, options, session.now, doing))
    if show_results(session, results, tables=True):
        session.refresh_database()
    session.finish()


@app.command()
def fetch(
    context: typer.Context,
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SOURCE]...", help="Default: those enabled in heatprice.toml."),
    ] = None,
    home: Home = None,
) -> None:
    """Fetch, validate and store the series that the tariffs use.

    The source genesis is Destatis' database. It needs HEATPRICE_GENESIS_TOKEN, or
    HEATPRICE_GENESIS_USERNAME and HEATPRICE_GENESIS_PASSWORD.
    """
    from heatprice.cli.intake_output import show_results
    from heatprice.jobs import fetching

    session = Session(context, home)
    sources = sources or session.workspace.settings.enabled_sources
    if not sources:
        raise InputError(
            "No source is enabled in heatprice.toml. Enable one there, or name one of:"
            f" {', '.join(fetching.SOURCES)}."
        )
    with progress() as doing:
        access = fetching.Access(os.environ)
        results = list(fetching.fetch(session.workspace, sources, access, session.now, doing))
    if not results:
        typer.echo("No tariff uses a series of this source.", err=True)
    if show_results(session, results, tables=True):
        session.refresh_database()
    session.finish()
