"""The day-ahead baseload price of a quarter: the mean of its Berlin days' means, in cents."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.periods import BERLIN, Frequency, Period
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.sources.smard import SERIES
from indexfeed.sources.trading_days import mean_in_cents

ZONE_SPLIT = date(2018, 10, 1)
"""Austria left the German bidding zone."""
QUARTER_HOURS_FROM = date(2025, 10, 1)

_DECOUPLED = date(2024, 6, 26)
_QUARTER_HOUR, _HOUR, _DAY = 15, 60, 24 * 60


class SpotPrice(NamedTuple):
    """The price of the hour or quarter-hour that starts at `start`, by the clock in Berlin."""

    start: time | None
    """None for the mean of a whole day."""
    value: Decimal


class _DayMean(NamedTuple):
    value: Fraction
    minutes: int


def day_start(day: date) -> datetime:
    return datetime.combine(day, time.min, BERLIN).astimezone(UTC)


def _starts(day: date, minutes: int) -> Counter[time]:
    """Counts the starts of a day's intervals. Spring lacks 02:00, and autumn has it twice."""
    first, step = day_start(day), timedelta(minutes=minutes)
    count = (day_start(day + timedelta(days=1)) - first) // step
    return Counter((first + n * step).astimezone(BERLIN).time() for n in range(count))


def _day_mean(day: date, prices: Sequence[SpotPrice]) -> _DayMean | None:
    """Returns a day's mean, or None unless the day has each of its prices exactly once."""
    starts = Counter(price.start for price in prices if price.start is not None)
    if not starts:
        return _DayMean(Fraction(prices[0].value), _DAY) if len(prices) == 1 else None
    minutes = _QUARTER_HOUR if any(start.minute for start in starts) else _HOUR
    if starts != _starts(day, minutes):
        return None
    return _DayMean(Fraction(sum(price.value for price in prices)) / len(prices), minutes)


def to_contents(
    layout: str, tables: Iterable[Mapping[date, Sequence[SpotPrice]]], request: ReadRequest
) -> FileContents:
    """Returns each whole quarter's price, or raises NoValueError. The finest prices count."""
    means: dict[date, _DayMean] = {}
    touched: set[date] = set()
    for table in tables:
        touched |= table.keys()
        for day, prices in table.items():
            if mean := _day_mean(day, prices):
                known = means.setdefault(day, mean)
                if mean.minutes == known.minutes and mean != known:
                    raise request.fault(f"gives {day} twice, with other prices. Keep the newer.")
                means[day] = min(mean, known, key=lambda each: each.minutes)
    values = []
    for quarter in sorted({Period.containing(day, Frequency.QUARTER) for day in touched}):
        count = (quarter.last_day - quarter.start).days + 1
        days = [quarter.start + timedelta(days=n) for n in range(count)]
        missing = [day for day in days if day not in means]
        if not missing:
            values.append(_quarter(quarter, [means[day] for day in days], request))
        # A fetched week reaches into the quarters beside it.
        elif not request.fetched_on or len(missing) < count - 7:
            lack = f"lacks prices on {len(missing)} of its {count} days, first on {missing[0]}"
            request.note(f"{quarter} {lack}, and gets no value.")
    if not values:
        held = f"from {min(touched)} to {max(touched)}" if touched else "of other zones or none"
        raise request.no_value(
            f"holds day-ahead prices {held}, but no complete quarter, so no value of {SERIES} yet."
            " A quarter needs each of its hours or quarter-hours exactly once."
        )
    return FileContents(layout, values)


def _quarter(quarter: Period, means: Sequence[_DayMean], request: ReadRequest) -> Candidate:
    quality, source = Quality.FINAL, "Bundesnetzagentur | SMARD.de, Mittel der Tagesmittel"
    if any(mean.minutes == _DAY for mean in means):
        quality, source = Quality.PROVISIONAL, f"{source}, diese gerundet"
        request.note(
            f"{quarter} is preliminary. Rounded daily means can move it by a cent"
            " and do not show a missing hour; prices by hour or quarter-hour make it final."
        )
    elif quarter.start >= QUARTER_HOURS_FROM and any(mean.minutes == _HOUR for mean in means):
        quality, source = Quality.PROVISIONAL, f"{source} aus gerundeten Stundenwerten"
        request.note(
            f"{quarter} is preliminary. It was traded in quarter-hours, and their"
            " rounded hourly means can move it by a cent; quarter-hour prices make it final."
        )
    if quarter.start <= _DECOUPLED <= quarter.last_day:
        request.note(
            f"{quarter} is not the published KWK index. On {_DECOUPLED} EPEX was"
            " cut off from market coupling, and SMARD shows the coupled price."
        )
    value = mean_in_cents([mean.value for mean in means])
    source = request.options.source or source
    return Candidate(SERIES, quarter, None, value, quality, source, f"prices of {quarter}")
