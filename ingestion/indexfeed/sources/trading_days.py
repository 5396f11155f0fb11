"""Monthly values of an exchange index from its daily quotes."""

from calendar import SATURDAY
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import pairwise

from dateutil.easter import easter

from indexfeed.catalogue.observations import Candidate, Quality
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


def monthly(quotes: Sequence[Candidate], request: ReadRequest, notes: list[str]) -> list[Candidate]:
    """Returns one series' monthly values, from a quote for each trading day or one a month."""
    months: dict[Period, dict[date, Candidate]] = {}
    for quote in quotes:
        day = quote.period.start
        days = months.setdefault(Period.containing(day, Frequency.MONTH), {})
        known = days.setdefault(day, quote)
        if known.value != quote.value:
            raise request.fault(
                f"{day} also stands in {known.place}, with another value. Keep one.", quote.place
            )
    if all(len(days) == 1 and _names_month(min(days), month) for month, days in months.items()):
        return [replace(days[min(days)], period=month) for month, days in months.items()]
    prices = sorted({each.period.start: each.value for each in quotes if each.value}.items())
    repeats = {day for (_, before), (day, value) in pairwise(prices) if value == before}
    return [
        mean
        for month, days in sorted(months.items())
        for mean in _mean(month, days, repeats, request, notes)
    ]


def _names_month(day: date, month: Period) -> bool:
    return day in (month.start, month.last_day, trading_days(month)[-1])


def _mean(
    month: Period,
    days: dict[date, Candidate],
    repeats: Container[date],
    request: ReadRequest,
    notes: list[str],
) -> Iterator[Candidate]:
    quoted = {day: each.value for day, each in days.items() if each.value is not None}
    if weekend := [day for day in quoted if day.weekday() >= SATURDAY]:
        notes.append(f"{request.origin}: {month} leaves out {len(weekend)} weekend days.")
    quoted = {day: value for day, value in quoted.items() if day not in weekend}
    expected = trading_days(month)
    # Lists often fill a holiday with the last price, which would count twice.
    if filled := [day for day in quoted if day not in expected and day in repeats]:
        notes.append(f"{request.origin}: {month} leaves out {len(filled)} holidays' old prices.")
    quoted = {day: value for day, value in quoted.items() if day not in filled}
    missing = [day for day in expected if day not in quoted]
    listed = ", ".join(map(str, missing[:3])) + (", …" if len(missing) > 3 else "")
    if len(missing) > MAX_MISSING_DAYS or expected[-1] in missing:
        notes.append(f"{request.origin}: {month} gets no mean, since it lacks {listed}.")
        return
    if missing:
        notes.append(f"{request.origin}: the mean of {month} is preliminary: it lacks {listed}.")
    _check_for_slips(quoted, days, request)
    first = days[min(quoted)]
    qualities = [days[day].quality for day in quoted]
    qualities += [Quality.PROVISIONAL] if missing else []
    yield replace(
        first,
        period=month,
        value=mean_in_cents(list(quoted.values())),
        quality=min(qualities, key=lambda quality: quality.rank),
        source=f"{first.source or request.name}, Mittel aus {len(quoted)} Handelstagen",
        unit=next(filter(None, (days[day].unit for day in quoted)), None),
    )


def _check_for_slips(
    quoted: dict[date, Decimal], days: dict[date, Candidate], request: ReadRequest
) -> None:
    """Refuses a quote far from the others. Validation sees only the mean, which would hide it."""
    middle = sorted(quoted.values())[len(quoted) // 2]
    for day, value in quoted.items():
        if not (middle <= value * _SLIP_FACTOR and value <= middle * _SLIP_FACTOR):
            raise request.fault(
                f"{value} stands among quotes near {middle}. That looks like"
                " a unit slip or a lost decimal mark; correct it or leave it empty.",
                days[day].place,
            )
