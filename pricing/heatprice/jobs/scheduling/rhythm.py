"""Decides on which days a tariff is priced. It is light enough for the scheduler to import."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time

from indexfeed.core.periods import BERLIN, ONE_DAY, german_day

__all__ = ["Rhythm", "german_day"]


@dataclass(frozen=True)
class Rhythm:
    """A daily run at `hour`, German time, from `lead_days` before to `retry_days` after a date."""

    dates: Sequence[date] | None
    """The tariff's dates, oldest first. None where they are not known: then every day has a run."""
    lead_days: int
    retry_days: int
    hour: int

    def start_on(self, day: date) -> datetime:
        return datetime.combine(day, time(self.hour), BERLIN)

    def next_day(self, last: date | None, now: datetime) -> date | None:
        """Returns the day of the run after that of `last`, if another is to come.

        A new tariff runs at once. Of the days missed in a pause only the latest is made up for,
        since every run prices all that is due.
        """
        today = german_day(now)
        begun = today if self.start_on(today) <= now else today - ONE_DAY
        if last is None:
            return begun
        if self.dates is None:
            return max(begun, last + ONE_DAY)
        windows = [
            (day - self.lead_days * ONE_DAY, day + self.retry_days * ONE_DAY) for day in self.dates
        ]
        missed = [min(end, begun) for start, end in windows if start <= begun and end > last]
        if missed and max(missed) > last:
            return max(missed)
        first = max(last, begun) + ONE_DAY
        return min((max(start, first) for start, end in windows if end >= first), default=None)

    def next_date(self, earliest: date) -> date | None:
        """Returns the tariff's first date from `earliest` on, for a backfill's next run."""
        return next((day for day in self.dates or () if day >= earliest), None)
