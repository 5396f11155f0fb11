"""What the store holds of each catalogue series, and how fresh that is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from heatprice.pipeline.fetching import used_series
from heatprice.series.german_names import german_names
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.catalogue import Series
from indexfeed.observations import Observation
from indexfeed.periods import Frequency, german_day
from indexfeed.sources.registry import source_of
from indexfeed.store.tables import FETCHES, read_fetch_times, read_history


@dataclass(frozen=True)
class Coverage:
    id: str
    entry: Series
    source: str | None
    tariffs: Sequence[str]
    values: Mapping[int | None, Sequence[Observation]]
    """By base year, oldest first."""
    fetched_at: datetime | None
    failure: str | None
    """Of the newest fetch, if that failed."""

    @property
    def newest(self) -> Observation | None:
        last = (values[-1] for values in self.values.values())
        return max(last, key=lambda each: (each.period, each.base_year or 0), default=None)

    def freshness(self, today: date) -> str:
        newest = self.newest
        if newest is None:
            return "no values"
        if self.entry.goes_by == Frequency.STEP:
            if self.entry.open_ended and newest.until is None:
                return "in force"
            end = newest.until or newest.period.last_day
            return f"holds until {end}" if today <= end else f"ended {end}"
        if self.entry.daily:
            age = (today - newest.period.start).days
            return f"{age} days old" if age > self.entry.max_gap_days else "up to date"
        following = newest.period.shifted(1)
        expected = self.entry.expected_on(following)
        if expected is None:
            return f"lacks {following}" if following.last_day < today else "up to date"
        return f"{following} is overdue" if expected < today else f"next about {expected}"

    def mentions(self, word: str) -> bool:
        codes = self.entry.genesis
        texts = [self.id, self.entry.name, self.entry.publisher, self.source, *self.tariffs]
        texts.append(german_names().get(self.id))
        texts += [codes.table, codes.item, codes.item_label] if codes else []
        texts += codes.former_items.values() if codes else ()
        texts += [self.newest.source] if self.newest else []
        return any(word.casefold() in text.casefold() for text in texts if text)


def coverage(workspace: WorkspaceFolder) -> list[Coverage]:
    catalogue, snapshot = workspace.catalogue, workspace.store.snapshot()
    values: dict[str, dict[int | None, list[Observation]]] = {}
    for each in read_history(snapshot, catalogue):
        values.setdefault(each.series, {}).setdefault(each.base_year, []).append(each)
    used, fetched = used_series(workspace), read_fetch_times(snapshot)
    failures = {
        row["series"]: f"{german_day(row['fetched_at'])}: {row['message']}"
        for row in snapshot.rows(FETCHES)
        if not row["success"] and fetched.get(row["series"], row["fetched_at"]) <= row["fetched_at"]
    }
    return [
        Coverage(
            series,
            entry,
            source_of(series, catalogue),
            [tariff.id for tariff in used.get(series, ())],
            values.get(series, {}),
            fetched.get(series),
            failures.get(series),
        )
        for series, entry in catalogue.series.items()
    ]
