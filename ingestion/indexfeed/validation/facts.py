"""Sets a file's values among the stored ones, with all that a rule compares them with.

Nothing is judged here, and nothing is a float.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from indexfeed.catalogue import Catalogue, Series
from indexfeed.catalogue.observations import Candidate, History, Observation, Quality
from indexfeed.core.exact import exact_sum, round_half_up
from indexfeed.core.periods import Frequency, Period


class Counterpart(NamedTuple):
    """Another series' value that should agree, and by how many per cent it may differ."""

    series: str
    value: Decimal
    percent: Decimal

    def __str__(self) -> str:
        return f"{self.value} in {self.series}"


@dataclass(frozen=True)
class SeriesContext:
    """One series of a file, with the store and the day on which the file is judged."""

    series: str
    batch: Mapping[str, Sequence[Candidate]]
    """The file's rows that would change the store, by series."""
    history: History
    catalogue: Catalogue
    today: date
    from_publisher: bool

    @cached_property
    def entry(self) -> Series:
        return self.catalogue[self.series]

    @cached_property
    def known_years(self) -> list[int]:
        """The base years that the catalogue or the store has."""
        stored = filter(None, self.history.base_years(self.series))
        return sorted({*(self.entry.base_years or ()), *stored})

    @cached_property
    def new_years(self) -> set[int]:
        """The file's other base years, unless they look like slips."""
        known, declared = self.known_years, self.entry.base_years
        if declared is None or not known:
            return set()
        # A year between two known ones would break their link; one beside them is a person's slip.
        slips = range(known[0] - 1, known[-1] + 2)
        if self.from_publisher:
            slips = range(min(declared or known), max(declared or known) + 1)
        given = {row.base_year for row in self.batch[self.series] if row.base_year}
        return {year for year in given.difference(known, slips) if year <= self.today.year}

    @cached_property
    def allowed_years(self) -> set[int | None]:
        """A user's own series may have any base year, but never values with and without one."""
        if self.entry.base_years is not None:
            return {*self.known_years, *self.new_years} or {None}
        if self.history.base_years(self.series) == [None]:
            return {None}
        given = filter(None, (row.base_year for row in self.batch[self.series]))
        return {*self.known_years, *given} or {None}

    @cached_property
    def counterparts(self) -> dict[Period, Counterpart]:
        """The values to agree with. A cross-check runs whichever of its two series comes second."""
        found = {}
        for name, entry in self.catalogue.series.items():
            if (check := entry.cross_check) and self.series in (name, check.series):
                other = check.series if self.series == name else name
                stored: list[Observation | Candidate] = [*self.history.values(other, None).values()]
                for row in (*stored, *self.batch.get(other, ())):
                    if row.value is not None and row.quality is not Quality.MADE_UP:
                        percent = check.percent_by_month.get(row.period.start.month, check.percent)
                        found[row.period] = Counterpart(other, row.value, percent)
        return found


@dataclass(slots=True, eq=False)
class Fact:
    """A value between its neighbours: new from the file, or stored."""

    row: Candidate | Observation
    context: SeriesContext
    place: str | None = None
    """Where the file has it; None for a stored value."""
    replaces: Decimal | None = None
    before: "Fact | None" = None
    after: "Fact | None" = None
    base_year_mean: Decimal | None = None
    """The mean of a whole base year. Only that year's first new value has it."""

    @property
    def is_new(self) -> bool:
        return self.place is not None

    @property
    def entry(self) -> Series:
        return self.context.entry

    @property
    def value(self) -> Decimal | None:
        return self.row.value

    @property
    def start(self) -> date:
        return self.row.period.start

    @property
    def previous(self) -> "Fact | None":
        """The value before it, unless both are stored, and so were compared earlier."""
        before = self.before
        is_news = before and (before.is_new or self.is_new) and before.start != self.start
        return before if is_news else None

    @property
    def latest_start(self) -> date | None:
        """The last day on which it can start without a gap. Steps have no gaps."""
        if not (previous := self.previous) or self.entry.goes_by == Frequency.STEP:
            return None
        if self.entry.daily:
            return previous.start + timedelta(days=self.entry.max_gap_days + 1)
        return previous.row.period.shifted(1).start

    @property
    def moves_from(self) -> Decimal | None:
        """The previous value, unless a gap lies between."""
        previous = self.previous
        return (
            previous.value if previous and self.start <= (self.latest_start or date.max) else None
        )

    @property
    def counterpart(self) -> Counterpart | None:
        is_real = self.row.quality is not Quality.MADE_UP
        return self.context.counterparts.get(self.row.period) if is_real else None


def facts_of(context: SeriesContext) -> Iterator[Fact]:
    """Yields one series' new values among its stored ones, by base year and period."""
    by_base = sorted(context.batch[context.series], key=lambda row: row.base_year or 0)
    for base_year, rows in groupby(by_base, key=lambda row: row.base_year):
        stored = context.history.values(context.series, base_year)
        values = {period: row.value for period, row in stored.items()}
        new = [Fact(row, context, row.place, values.get(row.period)) for row in rows]
        replaced = {fact.row.period for fact in new}
        kept = [Fact(row, context) for period, row in stored.items() if period not in replaced]
        merged = sorted([*kept, *new], key=lambda fact: fact.row.period)
        line = [fact for fact in merged if fact.row.period.frequency is context.entry.frequency]
        for earlier, later in pairwise(line):
            earlier.after, later.before = later, earlier
        if context.entry.frequency is not Frequency.STEP:
            _average([fact for fact in line if fact.start.year == base_year])
        yield from merged


def _average(year: Sequence[Fact]) -> None:
    """Gives a base year's first new fact the year's mean. The library's mean would be a float."""
    values = [fact.value for fact in year if fact.value is not None]
    is_whole = len(values) == len(year) and sum(fact.row.period.months for fact in year) == 12
    if is_whole and (first := next((fact for fact in year if fact.is_new), None)):
        first.base_year_mean = round_half_up(exact_sum(values) / len(values), 2)
