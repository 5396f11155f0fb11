"""A backtest in English: as blocks, as JSON, and as a step plot in SVG."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from math import ceil

from heatprice.analysis.forecast.backtest import Backtest, Price, Replay
from heatprice.analysis.forecast.calendar_years import CostPair
from heatprice.analysis.forecast.clause_weights import WEIGHT_KINDS, price_weights
from heatprice.calculation.english import counted
from heatprice.core.blocks import Block, Gap, Heading, Paragraph, TableBlock
from heatprice.core.plots import Plot, PlotLine, Point, round_levels
from heatprice.core.templating import templates_of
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
    if backtest.contracts:
        [years] = backtest.cases.values()
        title = Paragraph(f"{counted(len(backtest.contracts.by_name), 'contract')} together:")
        yield from (Gap(), title, _by_year(backtest, years))
    elif backtest.costs:
        yield from (Gap(), _by_year(backtest, backtest.costs))
    if notes := list(backtest_notes(backtest)):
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


def _by_year(backtest: Backtest, years: Mapping[int, CostPair]) -> Block:
    def row(label: object, pair: CostPair, left_out: Sequence[str] = ()) -> list[object]:
        difference = None if pair.difference is None else f"{pair.difference:+,}"
        return [label, *map(_euros, pair), difference, change_text(*pair), ", ".join(left_out)]

    rows = [row(year, pair, backtest.years[year].left_out) for year, pair in years.items()]
    if (both := sum(pair.current is not None for pair in years.values())) > 1:
        rows.append(row(f"{both} years", CostPair.sum_of(years.values())))
    header = ["Calendar year", "Current EUR", "Draft EUR", "Difference", "Change"]
    header += ["Without"] if any(cells[-1] for cells in rows) else []
    return TableBlock.of(header, (cells[: len(header)] for cells in rows), right=header[1:5])


def year_rows(backtest: Backtest) -> list[dict[str, object]]:
    """Returns a row for each of the paper's cases and calendar years."""
    return [
        {"case": case.name, "year": year, **pair._asdict(), "difference": pair.difference}
        | {"left_out": backtest.years[year].left_out}
        for case, years in backtest.cases.items()
        for year, pair in years.items()
    ]


def weight_rows(backtest: Backtest) -> list[dict[str, object]]:
    """Returns a row for each price of both clauses. Without weights, its shares are None."""
    rows: list[dict[str, object]] = []
    for word, side in zip(("draft", "current"), backtest.sides, strict=False):
        version = side.tariff.version_on(backtest.end)
        for price in version.clauses.price:
            shares, unweighted, _ = price_weights(version, price)
            kinds = {kind: shares.get(kind) for kind in WEIGHT_KINDS}
            rows.append({"clause": word, "price": price, **kinds, "unweighted": unweighted})
    return rows


def _euros(amount: Decimal | None) -> str:
    return "" if amount is None else f"{amount:,}"


def backtest_notes(backtest: Backtest) -> Iterator[str]:
    draft, current, contracts = backtest.draft, backtest.current, backtest.contracts
    if backtest.chain_is_moved:
        yield (
            f"{draft.tariff.id}: its chain starts from the base prices on {backtest.start};"
            " another start gives another level."
        )
    if current is None:
        yield "To see a current tariff beside it, name one with --against."
    elif start := backtest.carried_back_from:
        name = current.tariff.id
        yield f"{name} began on {start}. Before that, its figures are its clause carried back."
    for side in backtest.sides:
        name = side.tariff.id
        if side.agreed:
            yield f"{name}: the costs leave out {' and '.join(side.agreed)}, agreed by contract."
    if series := dict.fromkeys(s for side in backtest.sides for s in backtest.lacking(side)):
        yield f"A figure is missing where the store lacks {', '.join(series)}."
    for rechained, old, new in backtest.rechained:
        yield f"{rechained}: values that are stored only on base {old} are chained to base {new}."
    if contracts:
        yield from contracts.notes
        if contracts.others:
            yield f"Left out: {counted(contracts.others, 'contract')} on other tariffs."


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
        "compared_years": year_rows(backtest),
        "notes": list(backtest_notes(backtest)),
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
