"""The one long table that the suite validates: a batch's rows, set among the stored ones.

Each row carries its own figures, and beside them the bounds that the catalogue and its neighbours
set, so that one expectation covers all series. Nothing is judged here, and nothing is a float.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum, auto
from itertools import groupby, pairwise
from typing import NamedTuple

from indexfeed.catalogue import Series
from indexfeed.catalogue.observations import Candidate, History, Observation, Quality
from indexfeed.catalogue.series import CrossCheck
from indexfeed.core.exact import cut, exact_sum, round_half_up
from indexfeed.core.periods import Frequency, Period

_HALF_A_PLACE = Decimal("0.005")


class BaseYears(NamedTuple):
    """What a series may be on; None stands for no base year."""

    known: tuple[int, ...]
    allowed: frozenset[int | None]
    new: frozenset[int]
    """Those of `allowed` that neither the catalogue nor the store has."""


@dataclass(slots=True)
class Fact:
    """A figure or bound that does not apply is None, and its expectation passes it over."""

    row: Candidate | Observation
    entry: Series
    value: Decimal | None
    start: date
    place: str = ""
    """Empty for a row from the store."""
    previous: "Fact | None" = None
    value_before: Decimal | None = None
    value_after: Decimal | None = None
    replaces: Decimal | None = None
    base_years: BaseYears | None = None
    counterpart: Decimal | None = None
    counterpart_series: str = ""
    slip_against: tuple[tuple[Decimal, Period | None], ...] = ()
    """Its neighbour with that one's period, and the value that it replaces."""

    unit: str | None = None
    catalogue_unit: str | None = None
    frequency: str | None = None
    catalogue_frequency: str | None = None
    minimum: Decimal | None = None
    maximum: Decimal | None = None
    until: date | None = None
    earliest_until: date | None = None
    today: date | None = None
    next_start: date | None = None
    next_day_by: date | None = None
    jump_low: Decimal | None = None
    jump_high: Decimal | None = None
    revision_low: Decimal | None = None
    revision_high: Decimal | None = None
    magnitude: Decimal | None = None
    slip_low: Decimal | None = None
    slip_high: Decimal | None = None
    cents: Decimal | None = None
    counterpart_low: Decimal | None = None
    counterpart_high: Decimal | None = None
    base_year_mean: Decimal | None = None

    @property
    def series_and_base(self) -> str:
        return series_and_base(self.row.series, self.row.base_year)

    @property
    def new_series_and_base(self) -> str | None:
        return self.series_and_base if self.place else None

    @property
    def period(self) -> str:
        return str(self.row.period)


class Suspects(Enum):
    """Which values may be wrong when a fact breaks a rule."""

    NONE = auto()
    VALUE = auto()
    REVISION = auto()
    """The value, unless the one that it replaces was the wrong one."""
    NEIGHBOURS = auto()
    """The value, or the one before it."""
    COUNTERPARTS = auto()
    """The value, or that of its cross-check."""
    BASE_YEAR = auto()
    """As ALL, unless a value of the base year itself was the wrong one."""
    ALL = auto()
    """The file's values of that series and base year."""


class Breach(NamedTuple):
    """A fact that breaks a rule. `cause` continues a sentence that starts with its period."""

    fact: Fact
    cause: str
    suspects: Suspects


def agree(earlier: Decimal | None, later: Decimal | None, entry: Series) -> bool:
    """Tells whether two values of a series are both there, and less than a jump apart."""
    if earlier is None or later is None:
        return False
    low, high = _around(earlier, entry.jump_percent)
    return low < later < high


def series_and_base(series: str, base_year: int | None) -> str:
    return f"{series} {base_year}"


@dataclass(frozen=True)
class SeriesContext:
    entry: Series
    history: History
    today: date
    from_publisher: bool
    counterparts: Sequence["Counterpart"] = ()


@dataclass(frozen=True)
class Counterpart:
    """A series that should agree with the one being validated."""

    series: str
    check: CrossCheck
    values: Mapping[Period, Decimal]


def facts_of(candidates: Sequence[Candidate], context: SeriesContext) -> Iterator[Fact]:
    """Yields one series' candidates among its stored values, by base year and period."""
    series, entry = candidates[0].series, context.entry
    by_base = sorted(candidates, key=lambda candidate: candidate.base_year or 0)
    base_years = _base_years(by_base, context)
    for base_year, group in groupby(by_base, key=lambda candidate: candidate.base_year):
        stored = context.history.values(series, base_year)
        new = [_new_fact(each, stored.get(each.period), len(stored), context) for each in group]
        for fact in new:
            fact.base_years = base_years
        replaced = {fact.row.period for fact in new}
        kept = [Fact(o, entry, o.value, p.start) for p, o in stored.items() if p not in replaced]
        merged = sorted([*kept, *new], key=lambda fact: fact.row.period)
        line = [fact for fact in merged if fact.row.period.frequency is entry.frequency]
        for previous, fact in pairwise(line):
            previous.value_after, fact.value_before = fact.value, previous.value
            if (previous.place or fact.place) and previous.start != fact.start:
                _follow(previous, fact)
        if entry.frequency is not Frequency.STEP:
            _average_base_year(line)
        yield from merged


def _base_years(by_base: Sequence[Candidate], context: SeriesContext) -> BaseYears:
    declared, stored = context.entry.base_years, context.history.base_years(by_base[0].series)
    if declared is None:  # the user's own series: any year, but never with and without one
        stored = stored or [by_base[-1].base_year]
        given = frozenset(filter(None, [*stored, *(each.base_year for each in by_base)]))
        allowed = given if stored[0] else frozenset([None])
        return BaseYears(tuple(filter(None, stored)), allowed, frozenset())
    known = tuple(sorted({*declared, *filter(None, stored)}))
    if not known:
        return BaseYears(known, frozenset([None]), frozenset())
    # A year between two known ones would break their link, and one beside them is a person's slip.
    slips = range(known[0] - 1, known[-1] + 2)
    if context.from_publisher:
        slips = range(min(declared or known), max(declared or known) + 1)
    unknown = {each.base_year for each in by_base if each.base_year}.difference(known, slips)
    new = frozenset(year for year in unknown if year <= context.today.year)
    return BaseYears(known, frozenset([*known, *new]), new)


def _new_fact(new: Candidate, old: Observation | None, stored: int, context: SeriesContext) -> Fact:
    entry = context.entry
    fact = Fact(new, entry, new.value, new.period.start, new.place)
    fact.unit = entry.unit if entry.takes_unit(new.unit) else new.unit  # one spelling for each
    fact.catalogue_unit = entry.unit
    fact.frequency, fact.catalogue_frequency = new.period.frequency.value, entry.frequency.value
    fact.minimum, fact.maximum = entry.minimum, entry.maximum
    fact.until = new.until
    fact.earliest_until = fact.start if entry.goes_by == Frequency.STEP else date.max
    if not entry.known_ahead and new.quality is not Quality.MADE_UP:
        fact.today = context.today
    if old is not None and old.value:
        fact.replaces = old.value
        fact.revision_low, fact.revision_high = _around(old.value, entry.revision_percent)
        if stored > 1:  # a lone stored value may itself be the slip that is being corrected
            _bound_slip(fact, old.value, None)
    for other in context.counterparts if new.quality is not Quality.MADE_UP else ():
        _set_against(fact, other)
    return fact


def _set_against(fact: Fact, other: Counterpart) -> None:
    """Bounds a fact by its counterpart, in cents, since only one may have a third decimal."""
    theirs = other.values.get(fact.row.period)
    if fact.value is None or not theirs:
        return
    percent = other.check.percent_by_month.get(fact.start.month, other.check.percent)
    middle, room = round_half_up(theirs, 2), abs(theirs) * percent / 100
    fact.counterpart, fact.counterpart_series = theirs, other.series
    fact.cents = round_half_up(fact.value, 2)
    fact.counterpart_low, fact.counterpart_high = middle - room, middle + room


def _follow(previous: Fact, fact: Fact) -> None:
    """Bounds a fact by the one before it. Across a gap, that sets no bound on the value."""
    fact.previous, entry = previous, fact.entry
    if entry.daily:
        fact.next_day_by = previous.start + timedelta(days=entry.max_gap_days + 1)
    elif entry.frequency is not Frequency.STEP:
        fact.next_start = previous.row.period.shifted(1).start
    if previous.value and fact.start <= (fact.next_day_by or fact.next_start or date.max):
        fact.jump_low, fact.jump_high = _around(previous.value, entry.jump_percent)
        _bound_slip(fact, previous.value, previous.row.period)


def _exclusive(limit: Decimal) -> Decimal:
    """Returns the least figure that exceeds `limit` when it is shown to two places."""
    return cut(limit, 2) + _HALF_A_PLACE


def _around(value: Decimal, percent: Decimal) -> tuple[Decimal, Decimal]:
    room = abs(value) * _exclusive(percent) / 100
    return value - room, value + room


def _bound_slip(fact: Fact, other: Decimal, period: Period | None) -> None:
    if fact.value and fact.entry.slip_factor:
        factor = _exclusive(fact.entry.slip_factor)
        low, high = abs(other) / factor, abs(other) * factor
        fact.magnitude = abs(fact.value)
        fact.slip_low = max(low, fact.slip_low or low)
        fact.slip_high = min(high, fact.slip_high or high)
        fact.slip_against += ((other, period),)


def _average_base_year(line: Sequence[Fact]) -> None:
    """Gives a base year's first new fact the year's mean. The library's mean would be a float."""
    year = [fact for fact in line if fact.start.year == fact.row.base_year]
    values = [fact.value for fact in year if fact.value is not None]
    if year and len(values) == len(year) and sum(fact.row.period.months for fact in year) == 12:
        mean = round_half_up(exact_sum(values) / len(values), 2)
        if first := next((fact for fact in year if fact.place), None):
            first.base_year_mean = mean
