"""The one long table that the suite validates: a batch's rows, set among the stored ones.

Each row carries the catalogue's limits beside its own figures, so that one expectation covers
all series. The figures stay decimals.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise

from indexfeed.catalogue import Series
from indexfeed.catalogue.series import CrossCheck
from indexfeed.exact import round_half_up
from indexfeed.observations import Candidate, History, Observation, Quality
from indexfeed.periods import Frequency, Period, months_between


@dataclass
class Fact:
    """A limit or figure that does not apply is None, and its expectation passes it over."""

    series: str
    base_year: int | None
    period: Period
    value: Decimal | None
    place: str = ""
    """Empty for a row from the store."""
    unit: str | None = None
    catalogue_unit: str | None = None
    frequency: str | None = None
    catalogue_frequency: str | None = None
    base_year_status: str | None = None
    known_base_years: str = ""
    minimum: Decimal | None = None
    maximum: Decimal | None = None
    until_fits: bool | None = None
    days_ahead: int | None = None
    previous: "Fact | None" = None
    periods_skipped: int | None = None
    jump_percent: Decimal | None = None
    jump_limit: Decimal | None = None
    replaces: Decimal | None = None
    revision_percent: Decimal | None = None
    revision_limit: Decimal | None = None
    factor: Decimal | None = None
    factor_against: str = ""
    slip_factor: Decimal | None = None
    base_year_mean: Decimal | None = None
    base_year_mean_off: Decimal | None = None
    days_skipped: int | None = None
    days_skipped_limit: int | None = None
    counterpart: str = ""
    counterpart_off: Decimal | None = None
    counterpart_limit: Decimal | None = None


@dataclass(frozen=True)
class Context:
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


def facts_of(candidates: Sequence[Candidate], context: Context) -> Iterator[Fact]:
    """`candidates` are those of one series."""
    series = candidates[0].series
    by_base = sorted(candidates, key=lambda candidate: candidate.base_year or 0)
    stored_years = context.history.base_years(series)
    if context.entry.base_years is None and not stored_years:
        stored_years = [by_base[-1].base_year]
    for base_year, group in groupby(by_base, key=lambda candidate: candidate.base_year):
        stored = context.history.values(series, base_year)
        status, known = _base_year_status(base_year, stored_years, context)
        new = [_new_fact(each, stored.get(each.period), len(stored), context) for each in group]
        for fact in new:
            fact.base_year_status, fact.known_base_years = status, known
        replaced = {fact.period for fact in new}
        kept = [Fact(series, base_year, p, o.value) for p, o in stored.items() if p not in replaced]
        merged = sorted([*kept, *new], key=lambda fact: fact.period)
        line = [fact for fact in merged if fact.period.frequency is context.entry.frequency]
        for previous, fact in pairwise(line):
            if (previous.place or fact.place) and previous.period != fact.period:
                _compare(previous, fact, context.entry)
        if context.entry.frequency is not Frequency.STEP:
            _check_base_year_mean(line)
        yield from merged


def _base_year_status(
    base_year: int | None, stored: Sequence[int | None], context: Context
) -> tuple[str, str]:
    declared = context.entry.base_years
    known = sorted({*(declared or ()), *filter(None, stored)})
    if declared is None:  # the user's own series: any year, but never with and without one
        fits = (base_year is None) == (stored[0] is None)
    else:
        fits = base_year in known if known else base_year is None
    is_newer = bool(known and base_year and known[-1] < base_year <= context.today.year)
    status = "known" if fits else "new" if is_newer and context.from_publisher else "unknown"
    return status, ", ".join(map(str, known))


def _new_fact(new: Candidate, old: Observation | None, stored: int, context: Context) -> Fact:
    entry = context.entry
    fact = Fact(new.series, new.base_year, new.period, new.value, new.place)
    fact.unit = entry.unit if entry.takes_unit(new.unit) else new.unit
    fact.catalogue_unit = entry.unit
    fits = new.period.frequency is entry.frequency
    fact.frequency = entry.goes_by if fits else new.period.frequency.value
    fact.catalogue_frequency = entry.goes_by
    fact.minimum, fact.maximum = entry.minimum, entry.maximum
    if new.until is not None:
        fact.until_fits = entry.goes_by == Frequency.STEP and new.until >= new.period.start
    if not entry.known_ahead and new.quality is not Quality.MADE_UP:
        fact.days_ahead = (new.period.start - context.today).days
    if old is not None and new.value is not None:
        fact.replaces = old.value
        fact.revision_percent = _percent(old.value, new.value)
        fact.revision_limit = entry.revision_percent
        if stored > 1:  # a lone stored value may itself be the slip that is being corrected
            _note_factor(fact, old.value, "the stored value", entry)
    for other in context.counterparts if new.quality is not Quality.MADE_UP else ():
        _cross_check(fact, other)
    return fact


def _cross_check(fact: Fact, other: Counterpart) -> None:
    """In cents, since a published index may have a third decimal that the other lacks."""
    theirs = other.values.get(fact.period)
    if fact.value is None or not theirs:
        return
    off = abs(Fraction(round_half_up(fact.value, 2) - round_half_up(theirs, 2)) / Fraction(theirs))
    fact.counterpart = f"{theirs} in {other.series}"
    fact.counterpart_off = round_half_up(off * 100, 6)
    by_month = other.check.percent_by_month
    fact.counterpart_limit = by_month.get(fact.period.start.month, other.check.percent)


def _compare(previous: Fact, fact: Fact, entry: Series) -> None:
    fact.previous = previous
    if entry.daily:
        fact.days_skipped = (fact.period.start - previous.period.start).days - 1
        fact.days_skipped_limit = entry.max_gap_days
        if fact.days_skipped > entry.max_gap_days:
            return
    elif entry.frequency is not Frequency.STEP:
        distance = months_between(previous.period.start, fact.period.start) // fact.period.months
        fact.periods_skipped = distance - 1
    if previous.value is not None and fact.value is not None and not fact.periods_skipped:
        fact.jump_percent = _percent(previous.value, fact.value)
        fact.jump_limit = entry.jump_percent
        _note_factor(fact, previous.value, str(previous.period), entry)


def _percent(before: Decimal, after: Decimal) -> Decimal | None:
    if not before:
        return None
    return round_half_up(abs(Fraction(after) / Fraction(before) - 1) * 100, 2)


def _note_factor(fact: Fact, other: Decimal, name: str, entry: Series) -> None:
    if fact.value and other and entry.slip_factor:
        ratio = abs(Fraction(fact.value) / Fraction(other))
        factor = round_half_up(max(ratio, 1 / ratio), 2)
        if factor > (fact.factor or 0):
            fact.factor, fact.slip_factor = factor, entry.slip_factor
            fact.factor_against = f"{other} ({name})"


def _check_base_year_mean(line: Sequence[Fact]) -> None:
    """An index averages 100 in its base year; if not, the base year is probably mislabelled."""
    year = [fact for fact in line if fact.period.start.year == fact.base_year]
    values = [Fraction(fact.value) for fact in year if fact.value is not None]
    if year and len(values) == len(year) and sum(fact.period.months for fact in year) == 12:
        for fact in [fact for fact in year if fact.place][:1]:
            mean = sum(values, Fraction()) / len(values)
            fact.base_year_mean = round_half_up(mean, 2)
            fact.base_year_mean_off = round_half_up(abs(mean - 100), 2)
