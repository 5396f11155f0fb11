"""A backtest as a step plot, in SVG. Floats are used for coordinates only."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import ROUND_CEILING, Decimal
from html import escape
from math import ceil

from heatprice.forecast.drafts import Backtest, Replay

_WIDTH, _HEIGHT = 900, 440
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 870, 104, 400
_INK, _MUTED, _GRID = "#1c2530", "#59636e", "#e1e5ea"
_DRAFT = 'stroke="#c2410c" stroke-width="2.5"'
_CURRENT = 'stroke="#1d5fa8" stroke-width="2" stroke-dasharray="6 3"'


def plot(backtest: Backtest) -> str:
    dates = backtest.dates
    title, figures = _subject(backtest)
    sides = [(backtest.draft, "Draft", _DRAFT), (backtest.current, "Current", _CURRENT)]
    curves = [(figures(side), f"{word}: {side.name}", pen) for side, word, pen in sides if side]
    ticks = _ticks([value for values, _, _ in curves for value in values if value is not None])
    span = (backtest.end - dates[0]).days + 1

    def x(day: date) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (day - dates[0]).days / span, 1)

    def y(value: Decimal) -> float:
        share = float((value - ticks[0]) / (ticks[-1] - ticks[0]))
        return round(_BOTTOM - (_BOTTOM - _TOP) * share, 1)

    flagged = f" It rests on values flagged: {', '.join(backtest.flags)}." if backtest.flags else ""
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}"'
        f' viewBox="0 0 {_WIDTH} {_HEIGHT}" font-family="Helvetica, Arial, sans-serif" role="img">',
        f"<title>{escape(title)}</title>",
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="white"/>',
        _text(_LEFT, 32, title, size=18, colour=_INK),
        _text(_LEFT, 53, f"A backtest, not prices that were charged.{flagged}"),
    ]
    for tick in ticks:
        parts.append(f'<path d="M{_LEFT} {y(tick)}H{_RIGHT}" stroke="{_GRID}"/>')
        parts.append(_text(_LEFT - 8, y(tick) + 4, f"{tick:,f}", anchor="end"))
    for day, label in _time_ticks(dates[0], backtest.end):
        parts.append(f'<path d="M{x(day)} {_BOTTOM}v6" stroke="{_MUTED}"/>')
        parts.append(_text(x(day), _BOTTOM + 22, label, anchor="middle"))
    edges = [*map(x, dates), _RIGHT]
    for number, (values, label, pen) in enumerate(curves):
        path = "".join(_steps(edges, [None if each is None else y(each) for each in values]))
        left = _LEFT + 400 * number
        parts.append(f'<path d="{path}" fill="none" {pen}/>')
        parts.append(f'<path d="M{left} 78h30" {pen}/>')
        parts.append(_text(left + 38, 82, label[:52], colour=_INK))
    return "\n".join([*parts, "</svg>", ""])


def _subject(backtest: Backtest) -> tuple[str, Callable[[Replay], list[Decimal | None]]]:
    """The yearly cost; a single price where most dates lack another one."""
    (connection, kwh), dates = backtest.customer, backtest.dates
    if backtest.shown and backtest.draft.yearly(dates).count(None) > len(dates) // 2:
        name, unit = next(iter(backtest.shown.items()))
        return f"{name} in {unit}, net", lambda side: side.prices(name, unit, dates)
    title = f"A year's net cost in EUR, for {connection.kw:,} kW and {kwh:,} kWh"
    return title, lambda side: side.yearly(dates)


def _steps(edges: Sequence[float], heights: Sequence[float | None]) -> Iterator[str]:
    """The line breaks where a figure is missing."""
    for number, height in enumerate(heights):
        if height is not None:
            joined = number and heights[number - 1] is not None
            yield f"V{height}" if joined else f"M{edges[number]} {height}"
            yield f"H{edges[number + 1]}"


def _ticks(values: Sequence[Decimal]) -> list[Decimal]:
    """Round figures that take in zero, so that differences keep their proportion."""
    low, high = min([Decimal(), *values]), max([Decimal(), *values])
    rough = (high - low or Decimal(1)) / 6
    power = Decimal(1).scaleb(rough.adjusted())
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough)
    first = int(low // step) - (low % step != 0)
    last = max(first + 1, int((high / step).to_integral_value(ROUND_CEILING)))
    return [step * number for number in range(first, last + 1)]


def _time_ticks(first: date, last: date) -> list[tuple[date, str]]:
    years = range(first.year + (first > date(first.year, 1, 1)), last.year + 1)
    if len(years) < 2:
        return [(first, str(first)), (last, str(last))]
    return [(date(year, 1, 1), str(year)) for year in years[:: ceil(len(years) / 14)]]


def _text(
    x: float, y: float, text: str, *, size: int = 13, colour: str = _MUTED, anchor: str = "start"
) -> str:
    printable = "".join(each if each.isprintable() else " " for each in text)
    style = f'font-size="{size}" fill="{colour}" text-anchor="{anchor}"'
    return f'<text x="{x}" y="{y}" {style}>{escape(printable)}</text>'
