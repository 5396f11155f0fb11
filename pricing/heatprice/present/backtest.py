"""A backtest in English: as blocks, as JSON, and as a step plot in SVG."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from heatprice.analysis.backtest.calendar_years import CostPair
from heatprice.analysis.backtest.replay import Backtest, Replay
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
    attributes = "".join(f", {name} {value}" for name, value in backtest.attributes.items())
    customer = f"{backtest.customer.kw:,} kW, {backtest.customer.kwh:,} kWh, 1 meter{attributes}"
    yield Paragraph(f"Not prices that were charged. All figures are net, for {customer}.")
    yield from flag_blocks(backtest.flags)
    yield from (Gap(), *_by_date(backtest))
    if backtest.contracts:
        [years] = backtest.cases.values()
        title = Paragraph(f"{counted(len(backtest.contracts), 'contract')} together:")
        yield from (Gap(), title, _by_year(backtest, years))
    elif years := backtest.years.costs(backtest.customer, backtest.attributes):
        yield from (Gap(), _by_year(backtest, years))
    if notes := list(backtest_notes(backtest)):
        yield Gap()
        yield from map(Paragraph, notes)


def _by_date(backtest: Backtest) -> Iterator[Block]:
    prices, rows = [backtest.figures(price) for price in backtest.shown], []
    for day, year in backtest.figures().items():
        nets = (net for figures in prices for net in figures[day])
        rows.append([day, *nets, *map(_euros, year), change_text(*year)])
    names = [*(name for name, _ in backtest.shown), "Year"]
    titles = [*(f"{name} {side}" for name in names for side in CostPair._fields), "Change"]
    units = "".join(f"{name} in {unit}; " for name, unit in backtest.shown)
    yield Paragraph(f"{units}a year at these prices in EUR:")
    yield TableBlock.of(["From", *titles], rows, right=titles)


def _by_year(backtest: Backtest, years: Mapping[int, CostPair]) -> Block:
    def row(label: object, pair: CostPair, left_out: Sequence[str] = ()) -> list[object]:
        difference = None if pair.difference is None else f"{pair.difference:+,}"
        return [label, *map(_euros, pair), difference, change_text(*pair), ", ".join(left_out)]

    rows = [row(year, pair, backtest.years.left_out[year]) for year, pair in years.items()]
    if (both := sum(pair.current is not None for pair in years.values())) > 1:
        rows.append(row(f"{both} years", CostPair.sum_of(years.values())))
    header = ["Calendar year", "Current EUR", "Draft EUR", "Difference", "Change"]
    header += ["Without"] if any(cells[-1] for cells in rows) else []
    return TableBlock.of(header, (cells[: len(header)] for cells in rows), right=header[1:5])


def year_rows(backtest: Backtest) -> list[dict[str, object]]:
    """Returns a row for each of the paper's cases and calendar years."""
    return [
        {"case": case.name, "year": year, **pair._asdict(), "difference": pair.difference}
        | {"left_out": backtest.years.left_out[year]}
        for case, years in backtest.cases.items()
        for year, pair in years.items()
    ]


def _euros(amount: Decimal | None) -> str:
    return "" if amount is None else f"{amount:,}"


def backtest_notes(backtest: Backtest) -> Iterator[str]:
    draft, current = backtest.draft, backtest.current
    if backtest.chain_is_moved:
        yield (
            f"{draft.tariff.id}: its chain starts from the base prices on {backtest.start};"
            " another start gives another level."
        )
    for solved in backtest.other_bases:
        yield (
            f"{solved.price} has the draft's own base price here. A conversion on {solved.on}"
            f" would make it {' / '.join(map(str, solved.new.base))}, which keeps the price of"
            f" {solved.keeps}. To backtest that conversion, write this into the draft."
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
    if series := backtest.lacking:
        yield f"A figure is missing where the store lacks {', '.join(series)}."
    for rechained, old, new in backtest.rechained:
        yield f"{rechained}: values that are stored only on base {old} are chained to base {new}."
    yield from backtest.contract_notes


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
            for day, charge in side.charges.items()
        ]
        whole, customer = (
            backtest.years.whole[side.tariff],
            (backtest.customer, backtest.attributes),
        )
        years = {year: backtest.years.cost(prices, *customer) for year, prices in whole.items()}
        return {"name": side.tariff.id, "dates": dates, "calendar_years": years}

    return {
        "kind": "backtest",
        "kw": backtest.customer.kw,
        "kwh": backtest.customer.kwh,
        "draft": side_json(backtest.draft),
        "current": backtest.current and side_json(backtest.current),
        "flags": backtest.flags,
        "compared_years": year_rows(backtest),
        "notes": list(backtest_notes(backtest)),
    }


def backtest_svg(backtest: Backtest) -> str:
    """Plots the yearly cost, or a single price where most dates lack another one."""
    case, dates, price = backtest.customer, backtest.dates, None
    title = f"A year's net cost in EUR, for {case.kw:,} kW and {case.kwh:,} kWh"
    lacking = [day for day in dates if backtest.draft.figure(day, None) is None]
    if backtest.shown and len(lacking) > len(dates) // 2:
        price = backtest.shown[0]
        title = f"{' in '.join(price)}, net"
    ends, lines = [*dates[1:], backtest.end + ONE_DAY], []
    for word, side in zip(("Draft", "Current"), backtest.sides, strict=False):
        steps = ((day, side.figure(day, price), end) for day, end in zip(dates, ends, strict=True))
        points = [Point(day, net, "", until=end) for day, net, end in steps if net is not None]
        name = "".join(sign if sign.isprintable() else " " for sign in side.tariff.id)
        lines.append(PlotLine(f"{word}: {name}", points))
    # The axis takes in zero, so that differences keep their proportion.
    values = [Decimal(), *(point.value for line in lines for point in line.points)]
    plot = Plot(title, lines, 870, 330, (dates[0], ends[-1]), round_levels(values, gaps=6))
    template = templates_of("heatprice.present").get_template("backtest.svg")
    return template.render(plot=plot, flags=backtest.flags) + "\n"
