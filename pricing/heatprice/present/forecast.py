"""A forecast in English, as blocks and as JSON. It is always labelled as one."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from heatprice.analysis.forecast.forecasts import Forecast, PriceForecast
from heatprice.analysis.forecast.projection import WindowShare
from heatprice.analysis.forecast.ranges import TrackRecord
from heatprice.calculation.flags import FlagKind
from heatprice.core.blocks import Block, Gap, Heading, Paragraph, TableBlock
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import Frequency, Period, spans


def forecast_blocks(forecast: Forecast) -> Iterator[Block]:
    yield Heading(f"{forecast.tariff.id}: {forecast.version.clauses.name}")
    certain = f"{forecast.on}: all values are published. `heatprice run` stores these prices."
    guess = f"Forecast for {forecast.on}, not a price. All figures are net."
    yield Paragraph(certain if forecast.certain else guess)
    if forecast.assumptions:
        yield Paragraph(f"Scenario: {', '.join(map(str, forecast.assumptions))}")
    yield from flag_blocks(forecast.flags)
    yield from (Gap(), _price_table(forecast))
    if forecast.known_percent < 100:
        header = ["Index", "Series", "Window", "Known", "The rest taken as"]
        rows = map(_window_row, forecast.windows)
        yield from (Gap(), TableBlock.of(header, rows, right=["Known"], wrap=header[-1:]))
    # A price's bands move alike, so the first stands for all.
    records = [(price, price.record) for price in forecast.prices if price.band == 1]
    if tried := [_record_row(price, record) for price, record in records if record]:
        header = ["Price", "Months", "Trials", "Mean error", "If price kept"]
        yield Gap()
        yield Paragraph("The same forecast, made for each past month with as little known:")
        yield TableBlock.of(header, tried, right=header[2:], wrap=["Price"])
    if notes := _notes(forecast):
        yield Gap()
        yield from map(Paragraph, notes)


def forecast_in_brief(forecast: Forecast) -> list[Block]:
    """Words the prices that are still open in one line, then any ranges and cautions."""
    if not (prices := forecast.open_prices):
        return []
    made_up = ", from made-up values" if FlagKind.MADE_UP in forecast.flags else ""
    label = f"Forecast, not a price ({forecast.known_percent} % of the months known{made_up})"
    lines = [f"{label}: {'; '.join(map(_estimate, prices))}"]
    if forecast.is_tried:
        for price in prices:
            if price.range:
                held = f"Such a range held in {price.range_held}."
                lines.append(f"{price.label}: {_range(price)} {price.unit}. {held}")
        lines += forecast.cautions
    return [Paragraph(line, "detail") for line in lines]


def _estimate(price: PriceForecast) -> str:
    text = f"{price.label} about {price.central} {price.unit}"
    moves = price.current and price.central != price.current
    return f"{text} ({change_text(price.current, price.central)})" if moves else text


def flag_blocks(flags: Sequence[str]) -> Iterator[Block]:
    if flags:
        yield Paragraph(f"It rests on values that are flagged: {', '.join(flags)}.")


def change_text(old: Decimal | None, new: Decimal | None) -> str:
    """Returns a change in per cent, to one place; nothing without both figures."""
    if not old or new is None:
        return ""
    percent = round_half_up(100 * (Fraction(new) - Fraction(old)) / abs(Fraction(old)), 1)
    return f"{percent:+} %" if percent else f"{percent} %"


def _price_table(forecast: Forecast) -> Block:
    header = ["Price", "Unit", "Now", "Next" if forecast.certain else "Forecast", "Change"]
    header += ["Range", "It held in", "Scenario", "Its change"]
    rows = [
        [
            price.label,
            price.unit,
            price.current,
            "none" if price.central is None else price.central,
            change_text(price.current, price.central),
            "" if forecast.certain else _range(price),
            price.range_held,
            price.scenario if forecast.acting else None,
            change_text(price.current, price.scenario) if forecast.acting else None,
        ]
        for price in forecast.prices
    ]
    return TableBlock.of(header, rows, right=header[2:], wrap=["Price", "It held in"], keys=1)


def _range(price: PriceForecast) -> str:
    if price.certain:
        return "known"
    if price.range:
        return f"{price.range[0]} to {price.range[1]}"
    return "" if price.central is None else "none"


def _window(share: WindowShare) -> str:
    return spans(Period(month, Frequency.MONTH) for month in share.months)


def _window_row(share: WindowShare) -> list[str]:
    rest = f"{share.last.value} of {share.last.period}" if share.last else ""
    if share.last and share.taken_as != share.last.value:
        rest = f"{share.taken_as}, assumed; was {rest}"
    known = f"{share.known} of {len(share.months)}"
    return [share.subject, share.series, _window(share), known, rest]


def _record_row(price: PriceForecast, record: TrackRecord) -> list[object]:
    errors = (record.error_percent, record.keeping_error_percent)
    return [
        price.label,
        f"{record.first:%Y-%m}..{record.last:%Y-%m}",
        record.trials,
        *("" if error is None else f"{error} %" for error in errors),
    ]


def _notes(forecast: Forecast) -> list[str]:
    idle = (
        f"{assumed} changes nothing for {forecast.on}: it fills no month of this date's windows."
        for assumed in forecast.assumptions
        if assumed not in forecast.acting
    )
    return [*forecast.notes, *forecast.cautions, *idle]


def forecast_json(forecast: Forecast) -> dict[str, object]:
    return {
        "kind": "forecast",
        "tariff": forecast.tariff.id,
        "on": forecast.on,
        "current_since": forecast.since,
        "certain": forecast.certain,
        "assumptions": list(map(str, forecast.assumptions)),
        "flags": forecast.flags,
        "prices": [
            {
                "price": price.price,
                "band": price.band,
                "unit": price.unit,
                "current": price.current,
                "central": price.central,
                "certain": price.certain,
                "low": price.range and price.range[0],
                "high": price.range and price.range[1],
                "range_held_percent": price.range and price.record and price.record.held_percent,
                "scenario": price.scenario,
                "backtest": price.record,
            }
            for price in forecast.prices
        ],
        "windows": [
            {
                "index": share.subject,
                "series": share.series,
                "window": _window(share),
                "months": len(share.months),
                "known": share.known,
                "rest_taken_as": share.taken_as,
            }
            for share in forecast.windows
        ],
        "notes": _notes(forecast),
    }
