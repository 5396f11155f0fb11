"""A backtest as a step plot, in SVG."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from math import ceil

from heatprice.forecast.drafts import Backtest, Replay
from heatprice.plots import Plot, PlotLine, Point, round_levels
from heatprice.templating import templates_of


def plot(backtest: Backtest) -> str:
    title, figures = _subject(backtest)
    edges = [*backtest.dates, backtest.end + timedelta(days=1)]

    def line(word: str, side: Replay) -> PlotLine:
        steps = zip(backtest.dates, figures(side), edges[1:], strict=True)
        points = [Point(day, net, "", until=end) for day, net, end in steps if net is not None]
        name = "".join(each if each.isprintable() else " " for each in side.name)
        return PlotLine(f"{word}: {name}", points)

    sides = {"Draft": backtest.draft, "Current": backtest.current}
    lines = [line(word, side) for word, side in sides.items() if side]
    # The axis takes in zero, so that differences keep their proportion.
    levels = round_levels([Decimal(), *(p.value for each in lines for p in each.points)], gaps=6)
    layout = Plot(title, lines, 870, 330, (edges[0], edges[-1]), levels)
    ticks = _time_ticks(edges[0], backtest.end)
    template = templates_of("heatprice.forecast").get_template("backtest.svg")
    return template.render(plot=layout, ticks=ticks, flags=backtest.flags) + "\n"


def _subject(backtest: Backtest) -> tuple[str, Callable[[Replay], list[Decimal | None]]]:
    """The yearly cost; a single price where most dates lack another one."""
    (connection, kwh), dates = backtest.customer, backtest.dates
    if backtest.shown and backtest.draft.yearly(dates).count(None) > len(dates) // 2:
        name, unit = next(iter(backtest.shown.items()))
        return f"{name} in {unit}, net", lambda side: side.prices(name, unit, dates)
    title = f"A year's net cost in EUR, for {connection.kw:,} kW and {kwh:,} kWh"
    return title, lambda side: side.yearly(dates)


def _time_ticks(first: date, last: date) -> list[tuple[date, str]]:
    years = range(first.year + (first > date(first.year, 1, 1)), last.year + 1)
    if len(years) < 2:
        return [(first, str(first)), (last, str(last))]
    return [(date(year, 1, 1), str(year)) for year in years[:: ceil(len(years) / 14)]]
