"""A tariff's approved prices over time, as a plot and a table for each price."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from heatprice.core.blocks import Block, Cell, Column, Heading, Paragraph, Row, TableBlock
from heatprice.core.plots import Plot, PlotLine, Point
from heatprice.documents import german
from heatprice.documents.context import DocumentContext
from indexfeed.core.periods import ONE_DAY

_OPEN_END = timedelta(days=365)


class PriceHistory(NamedTuple):
    """A plot, whose table opens on request."""

    plot: Plot
    table: TableBlock
    kind: str = "history"


def price_history(contexts: Sequence[DocumentContext]) -> Iterator[Block | PriceHistory]:
    """Yields the gross prices, with the net ones as notes. Days without prices stay a gap."""
    prices: dict[str, dict[str, list[Point]]] = {}
    for context in contexts:
        start, last, clauses = context.start, context.last_day, context.clauses
        until = last + ONE_DAY if last else start + _OPEN_END
        for name, clause in clauses.price.items():
            title = f"{german.price_name(clauses, name)} in {german.unit(clause.unit)}"
            for price in context.bands_of(name):
                point = Point(start, context.gross(price), german.number(price.net), until=until)
                band = german.band(clauses, name, price.band)
                prices.setdefault(title, {}).setdefault(band, []).append(point)
    if not prices or len(contexts) == 1:
        return
    yield Heading("Preisverlauf", anchor="verlauf")
    yield Paragraph("Die Preise enthalten die jeweils geltende Umsatzsteuer.")
    for title, bands in prices.items():
        yield Heading(title, 3)
        plot = Plot.of(title, [PlotLine(*band) for band in bands.items()], height=180)
        by_day = [{point.day: point for point in points} for points in bands.values()]
        rows = [
            Row.of(german.short_day(day), *(_cell(band.get(day)) for band in by_day))
            for day in sorted(set[date]().union(*by_day), reverse=True)
        ]
        columns = [Column("ab", "short"), *(Column(band or "brutto") for band in bands)]
        yield PriceHistory(plot, TableBlock(columns, rows))


def _cell(point: Point | None) -> Cell:
    return Cell(german.number(point.value), f"netto {point.label}") if point else Cell("")
