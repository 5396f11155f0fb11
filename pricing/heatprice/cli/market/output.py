"""Shows tariffs' places in the market, and writes the platform's form."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path

from heatprice.cli.documents.report_output import write_out
from heatprice.cli.session import Exit, Session, complain, say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.costs.price_book import PriceBook
from heatprice.costs.printed_prices import PrintedBook
from heatprice.costs.yearly import STANDARD_CASES
from heatprice.market import english, form
from heatprice.market.comparison import MarketComparison, MarketPosition, compare, require_download
from heatprice.market.figures import OwnFigures, figures_on, latest_figures, stray_networks
from heatprice.market.peers import Among, PriceDates, Quartiles
from heatprice.present.json import print_json
from heatprice.runs.english import counted
from heatprice.workspace.state import State
from indexfeed.errors import InputError
from indexfeed.exact import show

_SHOWN_WHOLE = 20
_FORMS = {".csv": form.to_csv, ".xlsx": form.to_workbook}


def show_market(
    session: Session, names: Sequence[str], on: date | None, *, as_printed: bool, as_json: bool
) -> None:
    state = session.state
    require_download(state)
    if on or as_printed:
        book = PrintedBook(state) if as_printed else PriceBook(state)
        figures = _figures(session, names, lambda e: figures_on(book, e, on or state.today))
    else:
        figures = _figures(session, names, lambda e: latest_figures(state, e))
    found = [compare(state, each) for each in figures]
    if as_json:
        print_json([_json(state, each) for each in found])
    elif len(found) > _SHOWN_WHOLE and not names:
        _show_briefly(found)
    elif found:
        for each in found:
            _show(state, each)
        paragraph(english.RANKS)


def write_form(
    session: Session, names: Sequence[str], on: date | None, path: Path, *, as_draft: bool
) -> None:
    if not (write := _FORMS.get(path.suffix.lower())):
        raise InputError(f"{path}: ends in neither .csv nor .xlsx. Rename it.")
    form.check_replaceable(path)
    state = session.state
    figures = _figures(
        session, names, lambda e: form.figures_to_report(state, e, on or state.today)
    )
    if not figures:
        raise InputError(f"{path}: is not written, since no tariff has a figure for that day.")
    rows = form.form_rows(state, figures, as_draft=as_draft)
    write_out(path, write(rows))
    for each in figures:
        for text in english.own_warnings(each):
            complain(f"warning: {text}")
        if keys := ", ".join(form.unset_keys(state, each)):
            complain(f"warning: {each.tariff}'s row has gaps. Under [market], set: {keys}.")
    mark = ", marked as NOT TO BE REPORTED" * (rows[0] != form.HEADINGS)
    complain(f"Wrote {path}: {counted(len(figures), 'tariff')}{mark}.")


def _figures(
    session: Session, names: Sequence[str], of: Callable[[str], OwnFigures]
) -> list[OwnFigures]:
    """A tariff that is named must have prices. Of all, one without is only mentioned."""
    state, found = session.state, []
    for text in stray_networks(state):
        complain(f"warning: {text}")
    if not (
        tariffs := list(dict.fromkeys(map(state.id_of, names)) or state.workspace.tariffs.files)
    ):
        raise InputError("There is no tariff yet. Start one with `heatprice new ID`.")
    for tariff in tariffs:
        try:
            found.append(of(tariff))
        except InputError as error:
            if names:
                raise
            if state.outline(tariff) is None:
                session.fail(Exit.UNUSABLE, error)
            else:
                complain(f"warning: left out: {error}")
    return found


def _show(state: State, found: MarketComparison) -> None:
    own, download = found.own, found.download
    heading(f"{own.tariff}: {own.prices.run.version.clauses.name}")
    paragraph(
        f"Prices of {own.price_date} ({own.prices.label}) with {show(own.vat_percent)} % VAT,"
        f" against {Path(download.origin).name} of {download.day}."
    )
    say()
    figures = ["Rank", "Networks", "Lowest", "25 %", "Median", "75 %", "Highest"]
    table(["Gross ct/kWh", *figures], _rows(found), right=figures, wrap=["Gross ct/kWh"])
    say()
    paragraph(f"Date of the networks' prices: {english.dates_text(found.dates)}.")
    for text in filter(None, (*english.warnings(state, found), english.settings_hint(own))):
        paragraph(text)
    say()


def _rows(found: MarketComparison) -> Iterator[list[object]]:
    blank = [None] * len(Quartiles._fields)
    for figure, positions in found.by_case:
        yield [f"{figure.case.name.capitalize()}: {figure.gross or 'none'}", None, None, *blank]
        for each in positions:
            spread = each.peers.quartiles.shown if each.peers.quartiles else blank
            label = f"  {each.peers.group.name or 'all'}"
            yield [label, each.rank, len(each.peers.prices), *spread]


def _show_briefly(found: Sequence[MarketComparison]) -> None:
    cases, rows = [each.name.capitalize() for each in STANDARD_CASES], []
    for own, download, positions in found:
        far = ["dates far apart"] * any(e.peers.is_far_from(own.price_date) for e in positions)
        remarks = [own.prices.label, *far, *["not today's"] * bool(own.instead_of)]
        cells = [
            f"{each.figure.gross} ({each.rank})" if each.rank else "none"
            for each in positions
            if each.peers.group.among is Among.ALL
        ]
        rows.append([own.tariff, own.price_date, download.day, *cells, "; ".join(remarks)])
    table(["Tariff", "Prices of", "Download", *cases, "Remarks"], rows, wrap=["Remarks"])
    say()
    paragraph(f"In brackets, the rank among all networks. {english.RANKS} Name a tariff for more.")


def _json(state: State, found: MarketComparison) -> dict[str, object]:
    own, download = found.own, found.download
    return {
        "tariff": own.tariff,
        "run_date": own.price_date,
        "run_id": own.prices.run_id or None,
        "status": own.prices.status,
        "flags": own.prices.run.flag_kinds,
        "made_up": own.is_made_up,
        "vat_percent": own.vat_percent,
        "download_date": download.day,
        "raw_sha256": download.raw_sha256,
        "positions": [_position_json(each, own.price_date) for each in found.positions],
        "warnings": list(english.warnings(state, found)),
    }


def _position_json(position: MarketPosition, day: date) -> dict[str, object]:
    figure, peers = position
    dates = peers.dates._asdict() if peers.dates else dict.fromkeys(PriceDates._fields)
    return {
        "standard_case": figure.case.name,
        "among": peers.group.among,
        "among_name": peers.group.name,
        "mixed_gross": figure.gross,
        "rank": position.rank,
        "networks": len(peers.prices),
        **(peers.quartiles._asdict() if peers.quartiles else dict.fromkeys(Quartiles._fields)),
        **{f"{name}_price_date": each for name, each in dates.items()},
        "far_apart": peers.is_far_from(day),
        "note": figure.lack,
    }
