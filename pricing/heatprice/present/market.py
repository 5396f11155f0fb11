"""A tariff's place in the market in English, as blocks and as JSON."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from heatprice.analysis.market.comparison import MarketComparison, MarketPosition
from heatprice.analysis.market.figures import OwnFigures
from heatprice.analysis.market.peers import Among, PeerGroup, PriceDates, Quartiles
from heatprice.calculation.flags import FlagKind
from heatprice.core.blocks import Block, Gap, Heading, Paragraph, Span, TableBlock
from heatprice.costs.timeline import caveats
from heatprice.costs.yearly import STANDARD_CASES
from indexfeed.core.errors import quoted
from indexfeed.core.exact import show

_RANKS = (
    "Rank 1 is the cheapest. Each price is a year's gross cost over the consumption, in ct/kWh."
)
_FIGURES = ["Rank", "Networks", "Lowest", "25 %", "Median", "75 %", "Highest"]


def market_blocks(comparisons: Sequence[MarketComparison]) -> Iterator[Block]:
    for comparison in comparisons:
        own = comparison.own
        yield Heading(f"{own.tariff}: {own.prices.run.version.clauses.name}")
        yield from (subject(comparison), Gap(), position_table(comparison), Gap())
        yield from (*remarks(comparison), Gap())
    if comparisons:
        yield Paragraph(_RANKS)


def market_in_brief(comparisons: Sequence[MarketComparison]) -> Iterator[Block]:
    """Yields one line for each tariff, with its rank among all networks."""
    rows = []
    for comparison in comparisons:
        own, notes = comparison.own, [comparison.own.prices.label]
        if comparison.far_apart:
            notes.append("dates far apart")
        if own.instead_of:
            notes.append("not today's")
        cells = [
            f"{position.figure.gross} ({position.rank})" if position.rank else "none"
            for position in comparison.positions
            if position.peers.group.among is Among.ALL
        ]
        rows.append([own.tariff, own.price_date, comparison.download.day, *cells, "; ".join(notes)])
    cases = [case.name.capitalize() for case in STANDARD_CASES]
    header = ["Tariff", "Prices of", "Download", *cases, "Remarks"]
    yield TableBlock.of(header, rows, wrap=["Remarks"])
    yield Gap()
    yield Paragraph(f"In brackets, the rank among all networks. {_RANKS} Name a tariff for more.")


def subject(comparison: MarketComparison) -> Block:
    own, download = comparison.own, comparison.download
    prices = Span(f"Prices of {own.price_date}", link=f"runs/{own.prices.run_id}")
    file = Span(Path(download.origin).name, link=f"files/{download.raw_sha256}/original")
    state = f" ({own.prices.label}) with {show(own.vat_percent)} % VAT, against "
    return Paragraph([prices, state, file, f" of {download.day}."])


def position_table(comparison: MarketComparison, *, with_dates: bool = False) -> Block:
    """Returns each case's rank and quartiles in each group; `with_dates` needs a wide page."""
    header = ["Gross ct/kWh", *_FIGURES, "Date of their prices"]
    rows: list[list[object]] = []
    for figure, positions in comparison.by_case:
        title = f"{figure.case.name.capitalize()}: {figure.gross or 'none'}"
        rows.append([Span(title, "strong"), *[None] * len(header[1:])])
        for position in positions:
            peers = position.peers
            spread = peers.quartiles.shown if peers.quartiles else [None] * len(Quartiles._fields)
            dates = _dates_text(peers.dates) if with_dates else None
            label = f"  {peers.group.name or 'all'}"
            rows.append([label, position.rank, len(peers.prices), *spread, dates])
    return TableBlock.of(header, rows, right=_FIGURES, wrap=[header[0], header[-1]])


def remarks(comparison: MarketComparison) -> Iterator[Block]:
    yield Paragraph(f"Date of the networks' prices: {_dates_text(comparison.dates)}.")
    yield from (Paragraph(warning, "warning") for warning in _warnings(comparison))
    own = comparison.own
    if unset := [key for key in ("state", "fuel") if not getattr(own.network, key)]:
        yield Paragraph(
            f"To compare {own.tariff} by {' and '.join(unset)}, set {'them' if unset[1:] else 'it'}"
            f' under [market.tariffs."{own.tariff}"] in heatprice.toml.',
            "small",
        )


def group_label(group: PeerGroup) -> str:
    if group.among is Among.ALL:
        return "All networks"
    return f"With {group.name}" if group.among is Among.FUEL else f"In {group.name}"


def _dates_text(dates: PriceDates | None) -> str:
    if dates is None:
        return "unknown"
    if dates.oldest == dates.newest:
        return str(dates.median)
    return f"{dates.oldest} to {dates.newest}, median {dates.median}"


def own_warnings(own: OwnFigures) -> Iterator[str]:
    if own.instead_of:
        yield (
            f"{own.tariff} has no prices for {own.instead_of}, so these are those of"
            f" {own.price_date}."
        )
    yield from caveats([own.prices])
    if own.is_made_up and FlagKind.MADE_UP not in own.prices.run.flag_kinds:
        yield f"{own.tariff}: this workspace's prices are made up."
    if own.agreed:
        yield (
            f"{own.tariff}'s figures take {' and '.join(own.agreed)} from the contract"
            f" {quoted(own.network.contract)}, whatever the size of the case."
        )
    if own.left_out:
        yield f"{own.tariff}'s figures leave out {' and '.join(own.left_out)}: no case draws water."
    for cause in dict.fromkeys(figure.lack for figure in own.cases if figure.lack):
        names = [figure.case.name for figure in own.cases if figure.lack == cause]
        cases = "any case" if len(names) == len(own.cases) else f"the {' or the '.join(names)}"
        yield f"{own.tariff} has no figure for {cases}: {cause}"


def _warnings(comparison: MarketComparison) -> Iterator[str]:
    own, day = comparison.own, comparison.own.price_date
    yield from own_warnings(own)
    ranked = [position.peers for position in comparison.positions if position.rank]
    if far := comparison.far_apart:
        months = sorted({round((peers.days_from(day) or 0) * 12 / 365) for peers in far})
        span = " to ".join(map(str, dict.fromkeys((months[0], months[-1]))))
        groups = ", ".join(dict.fromkeys(group_label(peers.group) for peers in far))
        yield (
            f"The dates lie far apart: {own.tariff}'s prices are of {day}, {span} months from the"
            f" median date of the networks' prices{f' ({groups})' if far != ranked else ''}."
        )
    if ranked and not ranked[0].dates:
        yield f"{comparison.download.origin} does not say how old its prices are."
    if comparison.download_vat not in (None, own.vat_percent):
        yield (
            f"{own.tariff}'s figures hold {show(own.vat_percent)} % VAT, but on the day of the"
            f" download the rate was {comparison.download_vat} %."
        )


def market_json(comparison: MarketComparison) -> dict[str, object]:
    own, download = comparison.own, comparison.download

    def position_json(position: MarketPosition) -> dict[str, object]:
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
            **{f"{name}_price_date": day for name, day in dates.items()},
            "far_apart": peers.is_far_from(own.price_date),
            "note": figure.lack,
        }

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
        "positions": list(map(position_json, comparison.positions)),
        "warnings": list(_warnings(comparison)),
    }
