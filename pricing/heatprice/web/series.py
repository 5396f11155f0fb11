"""What the page says of a series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from heatprice.plots import Plot, PlotLine, Point
from heatprice.web.tariffs import Badge
from indexfeed.catalogue import Series
from indexfeed.chaining import Chain, Link, LinkMethod, NoLinkError
from indexfeed.observations import History, Observation, Quality
from indexfeed.periods import Frequency, Period
from indexfeed.store import Row

_GRACE = timedelta(days=7)


class Revision(NamedTuple):
    old: Observation
    new: Observation


class Base(NamedTuple):
    year: int | None
    first: Period
    last: Period
    size: int


@dataclass(frozen=True)
class SeriesState:
    id: str
    entry: Series
    history: History
    today: date

    @cached_property
    def bases(self) -> list[Base]:
        found = (
            (year, self.history.values(self.id, year)) for year in self.history.base_years(self.id)
        )
        return [Base(year, min(values), max(values), len(values)) for year, values in found]

    @cached_property
    def latest(self) -> Observation | None:
        base = max(self.bases, key=lambda base: (base.last, base.year or 0), default=None)
        return self.history.values(self.id, base.year)[base.last] if base else None

    @property
    def freshness(self) -> Badge:
        if self.latest is None:
            return Badge("no values", "bad")
        if self.entry.frequency is Frequency.STEP and not self.entry.daily:
            year, open_ended = self.latest.base_year, self.entry.open_ended
            if self.history.on_day(self.id, year, self.today, open_ended=open_ended):
                return Badge("in force", "good")
            return Badge("none in force today", "open")
        if self.entry.daily:
            age = (self.today - self.latest.period.start).days
            return Badge(f"{age} days old", "good" if age <= _GRACE.days else "open")
        following = self.latest.period.shifted(1)
        expected = self.entry.expected_on(following)
        if expected is None:
            ended = following.last_day < self.today
            return Badge(f"{following} not in yet", "quiet") if ended else Badge("current", "good")
        if expected + _GRACE < self.today:
            return Badge(f"{following} was due {expected}", "open")
        return Badge(f"current; next about {expected}", "good")

    def links(self) -> Iterator[Link | NoLinkError]:
        stored = [base.year for base in self.bases if base.year]
        years = sorted(
            {*stored, *(y for y in self.entry.base_years or () if stored and y < stored[-1])}
        )
        chain = Chain(self.id, self.entry, self.history, LinkMethod.JANUARY, {})
        for position in range(1, len(years)):
            try:
                yield from chain.links(years[position - 1], years[position])
            except NoLinkError as error:
                yield error

    def revisions(self, vintages: Sequence[Observation]) -> list[Revision]:
        """Newest first."""
        before: dict[tuple[int | None, Period], Observation] = {}
        found = []
        for new in (each for each in vintages if each.series == self.id):
            if old := before.get((new.base_year, new.period)):
                found.append(Revision(old, new))
            before[new.base_year, new.period] = new
        return found[::-1]

    def plot(self, revisions: Sequence[Revision]) -> Plot | None:
        moved = {(new.base_year, new.period) for old, new in revisions if old.value != new.value}
        lines = []
        for base in self.bases:
            values = self.history.values(self.id, base.year)
            seen = [values[period] for period in sorted(values)]
            points = [
                self._point(each, after, (base.year, each.period) in moved, len(seen))
                for each, after in zip(seen, [*seen[1:], None], strict=True)
            ]
            reach = self.entry.max_gap_days + 1 if self.entry.daily else 31 * base.first.months
            lines.append(PlotLine(f"{base.year} = 100" if base.year else "", points, reach))
        return Plot.of(f"Stored values ({self.entry.unit})", lines, 1080, 320) if lines else None

    def _point(
        self, seen: Observation, after: Observation | None, moved: bool, count: int
    ) -> Point:
        until = None
        if self.entry.frequency is Frequency.STEP and not self.entry.daily:
            end = seen.until or (self.today if self.entry.open_ended else seen.period.last_day)
            until = max(end, seen.period.start) + timedelta(days=1)
            if after:
                until = min(until, after.period.start) if seen.until else after.period.start
        # A banner says so for made-up values, which would otherwise all be marked.
        flagged = seen.quality.is_flagged and (seen.quality is not Quality.MADE_UP or count < 30)
        mark = "revised" if moved else "hollow" if flagged else "solid" if count < 30 else ""
        label = f"{seen.period}: {seen.value:f}, {seen.quality}"
        return Point(seen.period.start, seen.value, label, mark, until)


def validation_badge(verdicts: Sequence[Row]) -> Badge:
    """Of the last validation among one series' rows."""
    if not verdicts:
        return Badge("not validated", "quiet")
    last = verdicts[-1]["validated_at"]
    failed = {
        row["severity"] for row in verdicts if row["validated_at"] == last and not row["success"]
    }
    if "error" in failed:
        return Badge("quarantined", "bad")
    return Badge("warnings", "open") if failed else Badge("passed", "good")
