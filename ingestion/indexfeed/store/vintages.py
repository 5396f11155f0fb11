"""Decides what a file's value means for the store: new, a revision, or nothing."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import Candidate, History, Observation, Quality
from indexfeed.core.periods import Period
from indexfeed.store.snapshot import Row
from indexfeed.store.tables import has_brought


class Effect(StrEnum):
    NEW = "new"
    REVISED = "revised"
    UNCHANGED = "unchanged"
    PASSED_OVER = "passed_over"
    """The stored value is of a higher quality or a later publication, or this is a repeat."""


@dataclass(frozen=True)
class ValueChange:
    candidate: Candidate
    stored: Observation | None
    effect: Effect
    is_repeat: bool = False
    """It is passed over because an earlier version of its file said the same."""

    @property
    def writes(self) -> bool:
        return self.effect in (Effect.NEW, Effect.REVISED)


def classify(
    candidates: Iterable[Candidate],
    published_on: date | None,
    history: History,
    deliveries: Iterable[Row],
    catalogue: Catalogue,
) -> list[ValueChange]:
    """Returns each value's effect on the store. A faulty row writes, so that validation sees it."""
    distinct = {replace(each, place="", source=""): each for each in reversed(list(candidates))}
    rows = list(reversed(distinct.values()))
    repeats = Counter(row.key for row in rows)
    later: dict[tuple[str, int | None], list[Row]] = {}
    for each in deliveries:
        if published_on and each["accepted"] and _published_on(each) > published_on:
            later.setdefault((each["series"], each["base_year"]), []).append(each)
    changes = []
    for row in rows:
        stored = history.values(row.series, row.base_year).get(row.period)
        wrong_unit = not catalogue[row.series].takes_unit(row.unit)
        if stored is None:
            effect = Effect.NEW
        elif row.value is None or wrong_unit or repeats[row.key] > 1:
            effect = Effect.REVISED
        elif (row.value, row.quality, row.until) == (stored.value, stored.quality, stored.until):
            effect = Effect.UNCHANGED
        elif _yields_to(stored, row, later.get((row.series, row.base_year), ())):
            same = (row.value, row.until) == (stored.value, stored.until)
            effect = Effect.UNCHANGED if same else Effect.PASSED_OVER
        else:
            effect = Effect.REVISED
        changes.append(ValueChange(row, stored, effect))
    return changes


def keep_known_until(candidate: Candidate, history: History) -> Candidate:
    """Lets an assumed `until` lengthen an unconfirmed step, but never shorten or overrule one."""
    stored = history.values(candidate.series, candidate.base_year).get(candidate.period)
    if stored is None or stored.value != candidate.value or stored.quality is Quality.MADE_UP:
        return candidate
    confirmed = stored.quality.rank > candidate.quality.rank
    if confirmed or (stored.until or date.min) > (candidate.until or date.min):
        return replace(candidate, until=stored.until)
    return candidate


def _yields_to(stored: Observation, row: Candidate, later: Iterable[Row]) -> bool:
    if row.quality.rank != stored.quality.rank:
        return row.quality.rank < stored.quality.rank
    return any(has_brought(delivery, row.period) for delivery in later)


def _published_on(delivery: Row) -> date:
    """Returns a file's day. An undated file cannot be older than its newest period."""
    return delivery["published_on"] or min(
        Period.parse(delivery["last_period"]).last_day, delivery["received_at"].date()
    )
