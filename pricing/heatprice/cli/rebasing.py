"""The command that converts a clause."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from heatprice.cli.options import TariffId, day_option
from heatprice.cli.session import Exit, Session, say
from heatprice.present.terminal import print_blocks


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def rebase(
    session: Session,
    tariff: TariffId,
    on: Annotated[
        date | None,
        day_option("--on", "The new version's first day. Default: the first that needs it."),
    ] = None,
    index: Annotated[
        str | None, _option("NAME", "Only this index. Without --series: list its nearest series.")
    ] = None,
    series: Annotated[str | None, _option("ID", "The successor of the index's series.")] = None,
    draft: Annotated[Path | None, _option("FILE", "A tariff file with the new formulas.")] = None,
    base_months: Annotated[
        str | None, _option("MONTHS", "The months that the base values stand for, such as 2021.")
    ] = None,
    way: Annotated[
        str | None,
        _option("WAY", "The way to write: january, annual-mean, base-anew or last-window."),
    ] = None,
    write: Annotated[bool, typer.Option("--write", help="Add the tariff's new version.")] = False,
) -> None:
    """Convert a clause to a new base year, series or formula.

    Shows each way's figures, the last and the next prices, and the standard cases' yearly costs.
    Without --write it changes nothing.
    """
    from heatprice.present.rebasing import rebasing_blocks

    with session.working() as workspace:
        given = {"index": index, "series": series, "base_months": base_months, "way": way}
        result = workspace.rebase(tariff, on, draft=draft, write=write, **given)
    preview, run = result.details, result.details.current.next
    print_blocks(rebasing_blocks(preview))
    if result.written:
        say(f"\nWrote {result.written}. `heatprice update` prices it.")
        say(f"Once the run of {result.on} is approved, `heatprice letters` tells the customers.")
    elif any(not each.obstacle for each in result.ways.values()):
        options = "--way WAY --write" if preview.crossings else "--write"
        say(f"\nTo convert the clause from {result.on}, add {options}.")
    if preview.successors is not None:
        again = f"heatprice rebase {preview.tariff.id} --on {result.on} --index {index}"
        say(f"\nTo link one: {again} --series ID")
    if on and preview.crossings and not write and run and run.lacks:
        raise typer.Exit(Exit.LACKS_VALUES)
