"""What the store holds of each catalogue series, and how fresh that is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise

from heatprice.core.blocks import Span
from heatprice.ledger.state import State
from indexfeed.catalogue import Series
from indexfeed.catalogue.chaining import Chain, Link, LinkMethod, NoLinkError
from indexfeed.catalogue.observations import Observation
from indexfeed.catalogue.search import SearchResult, search
from indexfeed.core.futures import delivery_of, parent_of
from indexfeed.core.periods import Frequency, german_day
from indexfeed.sources.registry import source_of

_GRACE = timedelta(days=7)
"""A publication day is only known roughly."""


@dataclass(frozen=True)
class Coverage:
    """One series, with what is stored of it."""

    id: str
    state: State

    @property
    def entry(self) -> Series:
        return self.state.workspace.catalogue[self.id]

    @property
    def source(self) -> str | None:
        return source_of(self.id, self.state.workspace.catalogue)

    @property
    def tariffs(self) -> Sequence[str]:
        return self.state.users_of(self.id)

    @property
    def fetched_on(self) -> date | None:
        moment = self.state.fetched_at.get(parent_of(self.id))
        return german_day(moment) if moment else None

    @property
    def failure(self) -> str | None:
        """The day and the message of the newest fetch, if that failed."""
        row = self.state.failed_fetches.get(parent_of(self.id))
        return f"{german_day(row['fetched_at'])}: {row['message']}" if row else None

    @cached_property
    def values(self) -> Mapping[int | None, Sequence[Observation]]:
        """The standing values of each base year, oldest first."""
        history = self.state.history
        stored = {year: history.values(self.id, year) for year in history.base_years(self.id)}
        return {year: [values[key] for key in sorted(values)] for year, values in stored.items()}

    @cached_property
    def products(self) -> Sequence["Coverage"]:
        """The series' futures, in the order of delivery."""
        ids = self.state.history.products(self.id) if self.entry.futures else []
        by_delivery = sorted(ids, key=lambda product: delivery_of(product) or ())
        return [Coverage(product, self.state) for product in by_delivery]

    @property
    def newest(self) -> Observation | None:
        last = (values[-1] for part in (self, *self.products) for values in part.values.values())
        return max(last, key=lambda value: (value.period, value.base_year or 0), default=None)

    @property
    def freshness(self) -> Span:
        newest, entry, today = self.newest, self.entry, self.state.today
        if newest is None:
            return Span("no values", "bad")
        if entry.goes_by == Frequency.STEP:
            end = newest.until or newest.period.last_day
            if not self.state.index_data.on_day(self.id, newest.base_year, today):
                return Span(f"ended {end}" if end < today else "none in force", "open")
            is_open = entry.open_ended and newest.until is None
            return Span("in force" if is_open else f"holds until {end}", "good")
        current = Span("up to date", "good")
        if (delivery := delivery_of(self.id)) and delivery.start <= today:
            return Span("delivery has begun", "quiet")
        if entry.daily:
            age = (today - newest.period.start).days
            return Span(f"{age} days old", "open") if age > entry.max_gap_days else current
        following = newest.period.shifted(1)
        expected = entry.expected_on(following)
        if expected is None:
            return Span(f"lacks {following}", "quiet") if following.last_day < today else current
        if expected + _GRACE < today:
            return Span(f"{following} is overdue", "open")
        return Span(f"next about {expected}", "good")

    def links(self) -> Iterator[Link | NoLinkError]:
        """Yields the links between neighbouring base years, up to the newest that has values."""
        stored = list(filter(None, self.values))
        older = (year for year in self.entry.base_years or () if stored and year < stored[-1])
        chain = Chain(self.id, self.entry, self.state.history, LinkMethod.JANUARY, {})
        for old, new in pairwise(sorted({*stored, *older})):
            try:
                yield from chain.links(old, new)
            except NoLinkError as error:
                yield error


def coverage(state: State) -> list[Coverage]:
    """Returns every listed series. A future counts as a part of its series."""
    return [Coverage(name, state) for name in state.listed.series if name == parent_of(name)]


def find_series(state: State, text: str) -> SearchResult:
    """Searches the catalogue, and also each series' source, tariffs and newest value's source."""

    def more(name: str) -> list[str]:
        series = Coverage(name, state)
        return [series.source or "", *series.tariffs, series.newest.source if series.newest else ""]

    return search(text, state.listed.series, more)
