"""Monthly values of an exchange index from its daily quotes."""

from calendar import SATURDAY
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import pairwise
from statistics import median_high

from dateutil.easter import easter

from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.errors import first_few
from indexfeed.core.exact import Exact, exact_sum, round_half_up
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.reading import ReadRequest

MAX_MISSING_DAYS = 2
"""Within a month. The exchange may have been closed on a day that its calendar does not name."""

_SLIP_FACTOR = 3


def mean_in_cents(values: Sequence[Exact]) -> Decimal:
    return round_half_up(exact_sum(values) / len(values), 2)


@cache
def _holidays(year: int) -> frozenset[date]:
    fixed = ((1, 1), (5, 1), (12, 24), (12, 25), (12, 26), (12, 31))
    movable = (easter(year) - timedelta(days=2), easter(year) + timedelta(days=1))
    return frozenset({*(date(year, month, day) for month, day in fixed), *movable})


def trading_days(month: Period) -> list[date]:
    """Returns a month's days on which EEX trades: Monday to Friday, except eight holidays."""
    days = (month.start.replace(day=n) for n in range(1, month.last_day.day + 1))
    return [d for d in days if d.weekday() < SATURDAY and d not in _holidays(d.year)]


def by_month(quotes: Iterable[Candidate]) -> dict[Period, list[Candidate]]:
    """Returns each month's quotes, all in the order of their days."""
    months: dict[Period, list[Candidate]] = {}
    for quote in sorted(quotes, key=lambda quote: quote.period):
        months.setdefault(Period.containing(quote.period.start, Frequency.MONTH), []).append(quote)
    return months


def mean_of(quotes: Sequence[Candidate], month: Period, source: str) -> Candidate:
    """Returns the quotes' mean. It has the lowest of their qualities, and any unit of theirs."""
    return replace(
        quotes[0],
        period=month,
        value=mean_in_cents([each.value for each in quotes if each.value is not None]),
        quality=min((each.quality for each in quotes), key=lambda quality: quality.rank),
        source=source,
        unit=next(filter(None, (each.unit for each in quotes)), None),
    )


def monthly(quotes: Sequence[Candidate], request: ReadRequest) -> list[Candidate]:
    """Returns one series' monthly values, from a quote for each trading day or one a month."""
    days: dict[date, Candidate] = {}
    for quote in quotes:
        known = days.setdefault(quote.period.start, quote)
        if known.value != quote.value:
            cause = f"{quote.period} also stands in {known.place}, with another value. Keep one."
            raise request.fault(cause, quote.place)
    months = by_month(days.values())
    if all(len(held) == 1 and _names_month(held[0], month) for month, held in months.items()):
        return [replace(held[0], period=month) for month, held in months.items()]
    priced = [each for held in months.values() for each in held if each.value]
    repeats = {quote for before, quote in pairwise(priced) if quote.value == before.value}
    means = (_mean(month, held, repeats, request) for month, held in months.items())
    return [mean for mean in means if mean]


def _names_month(quote: Candidate, month: Period) -> bool:
    return quote.period.start in (month.start, month.last_day, trading_days(month)[-1])


def _mean(
    month: Period, quotes: Sequence[Candidate], repeats: set[Candidate], request: ReadRequest
) -> Candidate | None:
    expected = trading_days(month)
    quoted = {each.period.start: each for each in quotes if each.value is not None}
    if weekend := [day for day in quoted if day.weekday() >= SATURDAY]:
        request.note(f"{month} leaves out {len(weekend)} weekend days.")
    # Lists often fill a holiday with the last price, which would count twice.
    if filled := [day for day in quoted.keys() - {*expected, *weekend} if quoted[day] in repeats]:
        request.note(f"{month} leaves out {len(filled)} holidays' old prices.")
    counted = [quote for day, quote in quoted.items() if day not in weekend + filled]
    missing = [day for day in expected if day not in quoted]
    listed = first_few(list(map(str, missing)), 3)
    if len(missing) > MAX_MISSING_DAYS or expected[-1] in missing:
        request.note(f"{month} gets no mean, since it lacks {listed}.")
        return None
    _check_for_slips(counted, request)
    source = f"{counted[0].source or request.name}, Mittel aus {len(counted)} Handelstagen"
    mean = mean_of(counted, month, source)
    if missing:
        request.note(f"the mean of {month} is preliminary: it lacks {listed}.")
    is_lowered = missing and not mean.quality.is_flagged
    return replace(mean, quality=Quality.PROVISIONAL) if is_lowered else mean


def _check_for_slips(quotes: Sequence[Candidate], request: ReadRequest) -> None:
    """Refuses a quote far from the others. Validation sees only the mean, which would hide it."""
    prices = {quote: quote.value for quote in quotes if quote.value is not None}
    middle = median_high(prices.values())
    for quote, value in prices.items():
        if not (middle <= value * _SLIP_FACTOR and value <= middle * _SLIP_FACTOR):
            raise request.fault(
                f"{value} stands among quotes near {middle}. That looks like"
                " a unit slip or a lost decimal mark; correct it or leave it empty.",
                quote.place,
            )
