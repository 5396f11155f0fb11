"""Turns a contract's meters into its consumption, as they are changed, add up and roll over.

Counts are millionths of a kWh, with the meter's factor in them, and days are numbers. Where the
readings leave a consumption open, ValueError says what to add.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from indexfeed.core.exact import MAX_WHOLE_DIGITS, rounded_units
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, NO_END, day_of, decimal_of

TOO_MUCH = MILLION * 10**MAX_WHOLE_DIGITS
_ROUNDING = 10
"""Readings in GJ are each rounded to a millionth of a kWh."""


class BilledDays(NamedTuple):
    """One row of a contract."""

    eve: int
    """The day before its first."""
    last: int
    kwh: int
    """MISSING where the readings are to give it."""


class Consumption(NamedTuple):
    kwh: int
    readings: list[tuple[int, int]]
    """The day and the running total of each reading inside the row."""


@dataclass(slots=True, eq=False)
class Meter:
    number: str
    days: list[int]
    counts: list[int]
    """Its count at the end of each of the `days`, which are in order."""
    turn: int = MISSING
    """The count at which it shows 0 again."""
    since: int = MISSING
    """The day at whose end it begins to count."""
    until: int = NO_END

    def __str__(self) -> str:
        return f"meter {self.number}" if self.number else "its meter"

    def count_on(self, day: int, weights: Sequence[int]) -> int:
        """Returns the count at the end of a day, which between two readings goes by degree days."""
        day = min(max(day, self.since), self.until)
        at = bisect_left(self.days, day)
        if at < len(self.days) and self.days[at] == day:
            return self.counts[at]
        if at in (0, len(self.days)):
            side, event = ("after", "removed") if at else ("before", "installed")
            hint = f", or give its day in a column {event}" if self.number else ""
            raise ValueError(f"{self} has no reading on or {side} {day_of(day)}. Add one{hint}.")
        (before, after), (low, high) = self.days[at - 1 : at + 1], self.counts[at - 1 : at + 1]
        done, span = (weights[end + 1] - weights[before + 1] for end in (day, after))
        if not span:  # a table may give the summer no share
            done, span = day - before, after - before
        nearest = MILLION * rounded_units(low * span + (high - low) * done, MILLION * span, 0)
        return min(max(nearest, low), high)  # a reading with decimals may lie before the whole kWh


def consumption(
    rows: Sequence[BilledDays],
    meters: Sequence[Meter],
    weights: Sequence[int],
    *,
    pays_for_one: bool,
) -> list[Consumption]:
    """Returns the consumption of each of a contract's rows, which are in order of time.

    `weights` are the degree days before each day.
    `pays_for_one` says that the contract would be charged for one meter without having said so.
    """
    eve, last, is_open = rows[0].eve, rows[-1].last, rows[0].kwh == MISSING
    if rows[1:] and any((row.kwh == MISSING) != is_open for row in rows):
        raise ValueError("some of this contract's rows give kwh and some do not. Give all or none.")
    if len(meters) > 1:
        _find_changes(meters)
    is_read_on_eve = len(meters) > 1 and any(eve in meter.days for meter in meters)
    for meter in meters:
        _date_openings(meter, eve, is_read_on_eve)
        _count_through(meter, eve, last)
    meters = [meter for meter in meters if meter.since < last and meter.until > eve]
    days = {day for meter in meters for day in meter.days if eve <= day <= last}
    if is_open:
        days.update(day for row in rows for day in (row.eve, row.last))
    totals = dict.fromkeys(sorted(days), 0)
    for meter in meters:
        read = dict(zip(meter.days, meter.counts, strict=True))
        for day in totals:
            totals[day] += read[day] if day in read else meter.count_on(day, weights)
    if max(totals.values(), default=0) >= TOO_MUCH:
        raise ValueError(f"its readings add up to more than {MAX_WHOLE_DIGITS} digits.")
    if is_open:
        _check_metered(rows, meters)
    for one, other in combinations(meters, 2) if pays_for_one else ():
        if max(one.since, other.since) < min(one.until, other.until):
            raise ValueError(
                f"{one} and {other} run side by side, and its tariff has a price for each meter."
                " Give their number in the column meters."
            )
    return list(_by_row(rows, totals))


def _find_changes(meters: Sequence[Meter]) -> None:
    """Lets a meter replace one whose last reading is on the day of its own first, or the eve.

    A lone reading proves no change: it may be all that the file has of a second meter.
    """
    if not all(meter.number for meter in meters):
        raise ValueError("some of its readings name their meter and some do not. Name each.")
    ending = [m for m in meters if m.until == m.days[-1] or (m.until == NO_END and m.days[1:])]
    for new in sorted(meters, key=lambda meter: meter.days[0]):
        first, may_be_new = new.days[0], new.days[1:] or not new.counts[0]
        if not (new.since in (first - 1, first) or (new.since == MISSING and may_be_new)):
            continue
        earlier = (old for old in ending if old.days[0] < first or old.until == first)
        if old := next((m for m in earlier if m is not new and first - m.days[-1] in (0, 1)), None):
            ending.remove(old)
            new.since = old.until = old.days[-1]


def _date_openings(meter: Meter, eve: int, is_read_on_eve: bool) -> None:
    """Moves the readings on installing and on moving in to the start of their days."""
    days = meter.days
    if days[0] < meter.since or days[-1] > meter.until:
        day = day_of(days[0] if days[0] < meter.since else days[-1])
        raise ValueError(f"{meter} was read on {day}, when it was not installed. Correct a date.")
    if days[0] == meter.since + 1:
        days[0] = meter.since
    if eve + 1 in days and eve not in days and not (is_read_on_eve and meter.since > eve):
        days[days.index(eve + 1)] = eve
        meter.since = min(meter.since, eve)
        meter.until = eve if meter.until == eve + 1 else meter.until


def _count_through(meter: Meter, eve: int, last: int) -> None:
    """Counts on where the meter has rolled over. A fall by less than half a turn is a mistake."""
    days, counts = meter.days, meter.counts
    for at in range(1, len(days)):
        fall = counts[at - 1] - counts[at]
        if fall <= 0 or days[at] <= eve or days[at - 1] >= last:
            continue
        if meter.turn == MISSING or 2 * fall < meter.turn:
            of = f" of {meter}" if meter.number else ""
            raise ValueError(
                f"its reading{of} falls on {day_of(days[at])}. Correct it. For a change of meter,"
                " give the column meter; for a meter that rolls over, its digits."
            )
        counts[at:] = [count + meter.turn for count in counts[at:]]


def _check_metered(rows: Sequence[BilledDays], meters: Sequence[Meter]) -> None:
    """Checks that a meter counts on each day of the rows."""
    in_order = sorted((meter.since, meter.until) for meter in meters)
    for eve, last, _ in rows:
        reached = eve
        for since, until in in_order:
            if since <= reached < until:
                reached = until
        if reached < last:
            raise ValueError(
                f"kwh is empty, and there is no reading of a meter that counts on"
                f" {day_of(reached + 1)}. Add its readings, or give kwh."
            )


def _by_row(rows: Sequence[BilledDays], totals: dict[int, int]) -> Iterator[Consumption]:
    """Yields each row's part of the contract's running `totals`, which must fit any given kWh."""
    days = list(totals)
    for row in rows:
        inside = days[bisect_right(days, row.eve) : bisect_left(days, row.last)]
        if row.kwh == MISSING:
            opening, closing = totals[row.eve], totals[row.last]
        elif row.eve in totals or row.last in totals:
            opening = totals.get(row.eve, totals.get(row.last, 0) - row.kwh)
            closing = totals.setdefault(row.last, opening + row.kwh)
        elif inside:
            raise ValueError(
                f"its reading of {day_of(inside[0])} needs one to count from. Add that of"
                f" {day_of(row.eve)} or of {day_of(row.last)}."
            )
        else:
            opening, closing = 0, row.kwh
        differs = row.kwh != MISSING and abs(closing - opening - row.kwh) > _ROUNDING
        if differs or (inside and (totals[inside[0]] < opening or totals[inside[-1]] > closing)):
            raise ValueError(
                f"its readings from {day_of(row.eve + 1)} to {day_of(row.last)} do not add up to"
                f" its {decimal_of(row.kwh)} kWh. Correct one, or leave kwh empty."
            )
        yield Consumption(closing - opening, [(day, totals[day] - opening) for day in inside])
