"""A backtest in English: as blocks, as JSON, and as a step plot in SVG."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from math import ceil

from heatprice.analysis.forecast.backtest import Backtest, Price, Replay
from heatprice.analysis.forecast.redating import is_chained
from heatprice.core.blocks import Block, Gap, Heading, Paragraph, TableBlock
from heatprice.core.plots import Plot, PlotLine, Point, round_levels
from heatprice.core.templating import templates_of
from heatprice.costs.yearly import total
from heatprice.present.forecast import change_text, flag_blocks
from indexfeed.core.periods import ONE_DAY


def backtest_blocks(backtest: Backtest) -> Iterator[Block]:
    draft, current = backtest.draft, backtest.current
    against = f" against {current.tariff.id}" if current else ""
    yield Heading(f"Backtest of {draft.tariff.id}{against}")
    connection, kwh = backtest.customer
    attributes = "".join(f", {name} {value}" for name, value in connection.attributes.items())
    customer = f"{connection.kw:,} kW, {kwh:,} kWh, 1 meter{attributes}"
    yield Paragraph(f"Not prices that were charged. All figures are net, for {customer}.")
    yield from flag_blocks(backtest.flags)
    yield from (Gap(), *_by_date(backtest))
    if draft.years:
        yield from (Gap(), _by_year(draft, current))
    if notes := list(_notes(backtest)):
        yield Gap()
        yield from map(Paragraph, notes)


def _by_date(backtest: Backtest) -> Iterator[Block]:
    dates = backtest.dates

    def figures(price: Price | None) -> tuple[Sequence[Decimal | None], Sequence[Decimal | None]]:
        old = backtest.current.figures(dates, price) if backtest.current else [None] * len(dates)
        return old, backtest.draft.figures(dates, price)

    columns: dict[str, Sequence[object]] = {"From": dates}
    for name, unit in backtest.shown:
        columns[f"{name} current"], columns[f"{name} draft"] = figures((name, unit))
    old, new = figures(None)
    columns["Year current"], columns["Year draft"] = [*map(_euros, old)], [*map(_euros, new)]
    columns["Change"] = [*map(change_text, old, new)]
    units = "".join(f"{name} in {unit}; " for name, unit in backtest.shown)
    yield Paragraph(f"{units}a year at these prices in EUR:")
    yield TableBlock.of(list(columns), zip(*columns.values(), strict=True), right=list(columns)[1:])


def _by_year(draft: Replay, current: Replay | None) -> Block:
    before = current.years if current else {}
    pairs = {str(year): (before.get(year), cost) for year, cost in draft.years.items()}
    if len(both := before.keys() & draft.years.keys()) > 1:
        sums = total(before[year] for year in both), total(draft.years[year] for year in both)
        pairs[f"{len(both)} years"] = sums
    header = ["Calendar year", "Current EUR", "Draft EUR", "Difference", "Change"]
    rows = []
    for label, (old, new) in pairs.items():
        difference = None if old is None else f"{new - old:+,}"
        rows.append([label, _euros(old), _euros(new), difference, change_text(old, new)])
    return TableBlock.of(header, rows, right=header[1:])


def _euros(amount: Decimal | None) -> str:
    return "" if amount is None else f"{amount:,}"


def _notes(backtest: Backtest) -> Iterator[str]:
    draft, current, first = backtest.draft.tariff, backtest.current, backtest.dates[0]
    if is_chained(draft.versions[0]) and backtest.start < draft.versions[0].clauses.valid_from:
        yield (
            f"{draft.id}: its chain starts from the base prices on {backtest.start};"
            " another start gives another level."
        )
    yield from _gaps(backtest, backtest.draft)
    if current is None:
        yield "To see a current tariff beside it, name one with --against."
        return
    name, start = current.tariff.id, current.tariff.versions[0].clauses.valid_from
    if first < start and current.on(first):
        yield f"{name} began on {start}. Before that, its figures are its clause carried back."
    yield from _gaps(backtest, current)


def _gaps(backtest: Backtest, side: Replay) -> Iterator[str]:
    name, prices = side.tariff.id, side.tariff.versions[0].clauses.price
    if agreed := [price for price, clause in prices.items() if clause.per_contract]:
        yield f"{name}: the costs leave out {' and '.join(agreed)}, agreed by contract."
    charges = backtest.charges(side).values()
    if series := sorted({lack.series for charge in charges for lack in charge.run.lacks}):
        yield f"{name}: a figure is missing where the store lacks {', '.join(series)}."


def backtest_json(backtest: Backtest) -> dict[str, object]:
    def side_json(side: Replay) -> dict[str, object]:
        dates = [
            {
                "from": day,
                "prices": [
                    {"price": price.price, "band": price.band, "net": price.net}
                    for price in charge.run.prices
                ],
                "net_per_year": charge.yearly,
            }
            for day, charge in backtest.charges(side).items()
        ]
        return {"name": side.tariff.id, "dates": dates, "calendar_years": side.years}

    return {
        "kind": "backtest",
        "kw": backtest.customer.connection.kw,
        "kwh": backtest.customer.yearly_kwh,
        "draft": side_json(backtest.draft),
        "current": backtest.current and side_json(backtest.current),
        "flags": backtest.flags,
        "notes": list(_notes(backtest)),
    }


def backtest_svg(backtest: Backtest) -> str:
    """Plots the yearly cost, or a single price where most dates lack another one."""
    (connection, kwh), dates, price = backtest.customer, backtest.dates, None
    title = f"A year's net cost in EUR, for {connection.kw:,} kW and {kwh:,} kWh"
    if backtest.shown and backtest.draft.figures(dates).count(None) > len(dates) // 2:
        price = backtest.shown[0]
        title = f"{' in '.join(price)}, net"
    ends, lines = [*dates[1:], backtest.end + ONE_DAY], []
    for word, side in (("Draft", backtest.draft), ("Current", backtest.current)):
        if side:
            steps = zip(dates, side.figures(dates, price), ends, strict=True)
            points = [Point(day, net, "", until=end) for day, net, end in steps if net is not None]
            name = "".join(sign if sign.isprintable() else " " for sign in side.tariff.id)
            lines.append(PlotLine(f"{word}: {name}", points))
    # The axis takes in zero, so that differences keep their proportion.
    values = [Decimal(), *(point.value for line in lines for point in line.points)]
    plot = Plot(title, lines, 870, 330, (dates[0], ends[-1]), round_levels(values, gaps=6))
    template = templates_of("heatprice.present").get_template("backtest.svg")
    ticks = _year_ticks(dates[0], backtest.end)
    return template.render(plot=plot, ticks=ticks, flags=backtest.flags) + "\n"


def _year_ticks(first: date, last: date) -> list[tuple[date, str]]:
    """Returns up to 14 labelled starts of years; for a short span, its first and last day."""
    years = range((first - ONE_DAY).year + 1, last.year + 1)
    if len(years) < 2:
        return [(first, str(first)), (last, str(last))]
    return [(date(year, 1, 1), str(year)) for year in years[:: ceil(len(years) / 14)]]
