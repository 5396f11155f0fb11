"""Commands about the workspace as a whole."""

import shlex
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from heatprice.cli.options import Home
from heatprice.cli.session import MADE_UP, Session, complain, named_home, say
from indexfeed.core.errors import InputError, check_text

_MADE_UP = "made-up"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    kind: Annotated[
        str | None,
        typer.Argument(metavar="made-up", help="After --example: five years of made-up values."),
    ] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Add five real tariffs and their sheets' values.")
    ] = False,
) -> None:
    """Make a workspace: the folder for tariffs, values and prices."""
    from heatprice.jobs.scaffold import make_workspace

    lacks_folder = example and str(folder) == _MADE_UP and kind is None
    if lacks_folder or (kind is not None and (kind != _MADE_UP or not example)):
        raise InputError(f"Write: heatprice init DIR, or heatprice init DIR --example [{_MADE_UP}]")
    make_workspace(folder.expanduser(), example=example, made_up=kind is not None)
    say(f"Made the workspace {folder}" + (", with made-up index values." if kind else "."))
    shown = shlex.quote(str(folder))
    if example:
        say(f"Next: heatprice update --home {shown}")
    else:
        say(f"Tariff files go into {folder / 'tariffs'}, and index files into {folder / 'inbox'}.")
        say(f"Next: cd {shown}, then write a starter tariff with: heatprice new NAME")


def update(session: Session) -> None:
    """Get new index values, and compute every price that is due.

    The main job. It fetches the sources enabled in heatprice.toml, imports new files from
    inbox/, runs each tariff up to its next adjustment, refreshes heatprice.duckdb and writes
    reports/. Repeating it is safe: with nothing new, it writes only the record of each fetch.
    """
    from heatprice.present.prices import pricing_blocks

    with session.working() as workspace:
        outcome = workspace.update(check=False).details
    session.show_files(outcome.files, briefly=True)
    if outcome.files:
        say()
    session.conclude(outcome, pricing_blocks(outcome, every_run=False))


def sql(
    context: typer.Context,
    query: Annotated[str, typer.Argument(metavar="QUERY", help="A query in DuckDB's SQL.")],
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Answer in CSV: a header and rows.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a .csv, German .de.csv, .xlsx or .parquet file."),
    ] = None,
    home: Home = None,
) -> None:
    """Query prices, index values and runs in SQL.

    \b
    Examples:
      heatprice sql "SHOW TABLES"
      heatprice sql "FROM prices_on('2024-05-15')" --csv
      heatprice sql "FROM price_changes WHERE role = 'fuel'" --out fuel.xlsx
      heatprice sql "SELECT * FROM validations WHERE NOT success"
    """
    from heatprice.cli.query_output import show_table, write_csv, write_file
    from heatprice.warehouse import querying

    if out and as_csv and out.suffix.lower() != ".csv":
        raise InputError(
            f"{out}: --csv is for standard output. Leave it out, or name the file .csv."
        )
    check_text(query, "query")
    # No Session: opening the workspace would take longer than most queries.
    with querying.answer(named_home(context, home), datetime.now(UTC), query) as answer:
        if answer.made_up:
            complain(f"note: {MADE_UP}")
        for warning in answer.warnings:
            complain(f"warning: {warning}")
        if out:
            write_file(answer.rows, out.expanduser(), query, made_up=answer.made_up)
        elif as_csv:
            write_csv(answer.rows, sys.stdout)
        else:
            show_table(answer.rows)
