"""The command that compares tariffs with the price transparency platform's networks."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from heatprice.cli.options import TariffIds, day_option
from heatprice.cli.session import Exit, Session, complain
from heatprice.present.json import print_json
from heatprice.present.terminal import print_blocks
from indexfeed.core.errors import InputError

if TYPE_CHECKING:
    from heatprice.analysis.market.figures import OwnFigures

_SHOWN_WHOLE = 20


def market(
    session: Session,
    tariffs: TariffIds = None,
    on: Annotated[
        date | None,
        day_option("--on", "The prices and VAT of this day. Default: today, or the nearest."),
    ] = None,
    prices: Annotated[
        Literal["standing", "printed"],
        typer.Option(help="The stored runs' prices, or those copied from the sheets."),
    ] = "standing",
    as_json: Annotated[
        bool, typer.Option("--json", help="Answer in JSON, with one object for each tariff.")
    ] = False,
    form: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Instead, write the tariffs' own figures in the platform's form: .csv or .xlsx.",
        ),
    ] = None,
    draft: Annotated[
        bool,
        typer.Option("--draft", help="Let --form write drafts and made-up prices, marked as such."),
    ] = False,
) -> None:
    """Compare tariffs with other heating networks.

    The three standard cases are ranked among all networks of the price transparency platform,
    those of the tariff's state and those with its fuel. Import a download from waermepreise.info
    first, and give state and fuel under [market] in heatprice.toml.
    """
    if draft and not form:
        raise InputError("--draft needs --form FILE.")
    if form and as_json:
        raise InputError("Give --form or --json, not both.")
    if form and prices != "standing":
        raise InputError("--form reports approved prices, and takes no --prices.")
    if form:
        _write_form(session, tariffs or [], on, form, as_draft=draft)
    else:
        _compare(session, tariffs or [], on, as_printed=prices == "printed", as_json=as_json)


def _compare(
    session: Session, names: Sequence[str], on: date | None, *, as_printed: bool, as_json: bool
) -> None:
    from heatprice.analysis.market.comparison import MarketComparison
    from heatprice.analysis.market.figures import OwnFigures, latest_figures
    from heatprice.costs.other_books import PrintedBook
    from heatprice.costs.price_book import PriceBook
    from heatprice.present.market import market_blocks, market_in_brief, market_json

    state = session.state
    if not state.market_downloads:
        raise InputError(
            "No table of networks is stored. Download one from waermepreise.info, then:"
            " heatprice import FILE"
        )
    if on or as_printed:
        book = PrintedBook(state) if as_printed else PriceBook(state)
        figures = _figures(session, names, lambda name: OwnFigures(book, name, on or state.today))
    else:
        figures = _figures(session, names, lambda name: latest_figures(state, name))
    comparisons = [MarketComparison(state, own) for own in figures]
    if as_json:
        print_json(list(map(market_json, comparisons)))
    elif len(comparisons) > _SHOWN_WHOLE and not names:
        print_blocks(market_in_brief(comparisons))
    else:
        print_blocks(market_blocks(comparisons))


def _write_form(
    session: Session, names: Sequence[str], on: date | None, path: Path, *, as_draft: bool
) -> None:
    from heatprice.analysis.market import form
    from heatprice.calculation.english import counted
    from heatprice.cli.report_output import write_out
    from heatprice.present.market import own_warnings

    write, state = form.writer_for(path), session.state
    day = on or state.today
    figures = _figures(session, names, lambda name: form.figures_to_report(state, name, day))
    if not figures:
        raise InputError(f"{path}: is not written, since no tariff has a figure for that day.")
    rows = form.form_rows(state, figures, as_draft=as_draft)
    write_out(path, write(rows))
    for own in figures:
        for text in own_warnings(own):
            complain(f"warning: {text}")
        if keys := ", ".join(form.unset_keys(state, own)):
            complain(f"warning: {own.tariff}'s row has gaps. Under [market], set: {keys}.")
    mark = "" if rows[0] == form.HEADINGS else ", marked as NOT TO BE REPORTED"
    complain(f"Wrote {path}: {counted(len(figures), 'tariff')}{mark}.")


def _figures(
    session: Session, names: Sequence[str], figures_of: Callable[[str], "OwnFigures"]
) -> list["OwnFigures"]:
    """Returns the figures of the named tariffs, or of all that have prices."""
    from heatprice.analysis.market.figures import stray_networks

    state, figures = session.state, []
    for text in stray_networks(state):
        complain(f"warning: {text}")
    tariffs = dict.fromkeys(map(state.id_of, names)) or state.workspace.tariffs.files
    if not tariffs:
        raise InputError("There is no tariff yet. Start one with `heatprice new ID`.")
    for tariff in tariffs:
        try:
            figures.append(figures_of(tariff))
        except InputError as error:
            if names:
                raise
            if state.outline(tariff) is None:
                session.fail(Exit.UNUSABLE, error)
            else:
                complain(f"warning: left out: {error}")
    return figures
