"""Finds the values that a file makes suspect of being mistyped or cut, and those that it clears."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import Candidate, History, Observation, Quality
from indexfeed.core.periods import Frequency, Period
from indexfeed.intake.arrivals import Channel, FileOutcome, SeriesOutcome
from indexfeed.sources.reading import PLAIN_TABLE
from indexfeed.store import Row
from indexfeed.store.cautions import Caution
from indexfeed.store.tables import has_brought
from indexfeed.store.vintages import Effect, ValueChange
from indexfeed.validation.facts import Fact
from indexfeed.validation.rules import Breach, Suspects, percent_moved

CUT = "last field whole"
"""The rule of a caution that the reader raises, not validation."""
EARLY = "published by then"
"""The rule of a caution about a value that was entered before it can have been published."""
_CONTRADICTED = "agrees with its publisher"
_MAY_BE_CUT = "It ends a file that stops without a line break."

_Value = Candidate | Observation


@dataclass(frozen=True)
class CautionCheck:
    """Sets one file's outcome against the store as it was before."""

    outcome: FileOutcome
    history: History
    deliveries: Sequence[Row]
    standing: Sequence[Caution]
    catalogue: Catalogue
    today: date

    def changes(self) -> list[Caution]:
        """Returns the cautions that the file ends, and then those that it raises."""
        accepted = {each.series: each for each in self.outcome.accepted}
        ended = [
            replace(caution, finding=None)
            for caution in self.standing
            if caution.series in accepted and self._ends(caution, accepted[caution.series])
        ]
        return [*ended, *(caution for own in accepted.values() for caution in self._raised(own))]

    def _ends(self, caution: Caution, series: SeriesOutcome) -> bool:
        is_mendable = caution.rule == CUT or (caution.rule == EARLY and not self._due_on(caution))
        if caution.figure in self._given_whole and (self._is_publishers or is_mendable):
            return True
        if caution.against is None:
            return False
        # The fault lay with the value that this one was set against, which is now corrected.
        periods = [new.period for new in series.written if new.base_year == caution.base_year]
        years = [Period.containing(period.start, Frequency.YEAR) for period in periods]
        warns = any(each.findings for each in series.verdicts if each.rule == caution.rule)
        return caution.against in (*periods, *years) and not warns

    def _raised(self, series: SeriesOutcome) -> Iterator[Caution]:
        written = series.written
        for new in written:
            if new.key in self._may_be_cut and self._is_new(new):
                yield self._caution(new, CUT, _MAY_BE_CUT, None)
            if self._is_entered(new) and (due := self._due_on(new)):
                finding = (
                    f"{new.series} {new.period} came on {self.today}, but cannot be published"
                    f" before about {due}. Does the value belong to another period?"
                )
                yield self._caution(new, EARLY, finding, None)
        for change in series.changes if self._is_publishers else ():
            if self._contradicts(change) and change.stored:
                origin = self.outcome.arrival.origin
                finding = f"Its publisher gives {change.candidate.value} in {origin}."
                yield self._caution(change.stored, _CONTRADICTED, finding, None)
        for verdict in series.verdicts:
            for breach in verdict.breaches:
                finding = f"{breach.fact.row.series} {breach.fact.row.period} {breach.cause}"
                for value, against in self._suspects(breach, written):
                    if self._is_entered(value):
                        yield self._caution(value, verdict.rule, finding, against)

    def _due_on(self, value: Candidate | Caution) -> date | None:
        """Returns the day when a value is expected, if it cannot be out today.

        A publisher may be early by half its usual delay.
        """
        entry, last_day = self.catalogue[value.series], value.period.last_day
        delay = entry.expected_after_days
        if entry.frequency is Frequency.STEP or (entry.known_ahead and delay is None):
            return None
        is_early = self.today < last_day + timedelta(days=(delay or 0) // 2)
        return last_day + timedelta(days=delay or 0) if is_early else None

    def _contradicts(self, change: ValueChange) -> bool:
        """Tells whether a value differs from an entered one, which it may not replace."""
        old = change.stored
        if old is None or change.effect is not Effect.PASSED_OVER or change.is_repeat:
            return False
        is_news = old.value != change.candidate.value and old.figure not in self._suspected
        return is_news and self._is_entered(old)

    def _suspects(
        self, breach: Breach, written: Sequence[Candidate]
    ) -> Sequence[tuple[_Value, Period | None]]:
        """Returns the values that may have caused a warning, each with what it was set against."""
        fact, row = breach.fact, breach.fact.row
        match breach.suspects:
            case Suspects.VALUE:
                return [(row, None)]
            case Suspects.REVISION:
                old = self.history.values(row.series, row.base_year)[row.period]
                is_mended = old.quality is Quality.MADE_UP or old.figure in self._suspected
                return [] if is_mended else [(row, None)]
            case Suspects.COUNTERPARTS if fact.counterpart:
                other = self.history.values(fact.counterpart.series, None).get(row.period)
                return [(other if other and self._is_publishers else row, None)]
            case Suspects.NEIGHBOURS if fact.previous:
                pair = fact.previous, fact
                return [
                    (one.row, other.row.period)
                    for one, other in (pair, pair[::-1])
                    if any(one is suspect for suspect in self._of_jump(*pair))
                ]
            case Suspects.BASE_YEAR:
                year = Period.containing(fact.start, Frequency.YEAR)
                return [(new, year) for new in written if new.base_year == row.base_year]
            case Suspects.ALL:
                return [(new, None) for new in written if new.base_year == row.base_year]
        return []

    def _of_jump(self, earlier: Fact, later: Fact) -> list[Fact]:
        """Returns which of two neighbours that disagree may be wrong, by the values beyond them."""
        pair = [earlier, later]
        if any(fact.row.quality is Quality.MADE_UP for fact in pair):
            return []
        is_backed = _agree(earlier.before, earlier), _agree(later, later.after)
        lone = [fact for fact, backed in zip(pair, is_backed, strict=True) if not backed]
        if spikes := [fact for fact in lone if _agree(fact.before, fact.after)]:
            return spikes
        if not all(self._is_entered(fact.row) for fact in pair):
            return pair
        if earlier.is_new and later.is_new:
            return lone or pair
        return [*lone, earlier if earlier.is_new else later]

    def _is_entered(self, value: _Value) -> bool:
        """Tells whether a real value rests on a person's word, not on its publisher's."""
        if isinstance(value, Candidate):
            return not self._is_publishers and self._is_new(value)
        if value.raw_sha256 not in self._receipts or value.quality is Quality.MADE_UP:
            return False
        if self._is_publishers and value.figure in self._given_whole:
            return False
        return not any(_vouches_for(delivery, value) for delivery in self.deliveries)

    def _is_new(self, value: Candidate) -> bool:
        """Tells whether a real value does more than confirm a stored one that nothing suspects."""
        old = self.history.values(value.series, value.base_year).get(value.period)
        if old and old.value == value.value and old.quality is not Quality.MADE_UP:
            return old.figure in self._suspected
        return value.quality is not Quality.MADE_UP

    def _caution(self, value: _Value, rule: str, finding: str, against: Period | None) -> Caution:
        origin, sender = self.outcome.arrival.origin, self.outcome.arrival.sender
        if isinstance(value, Observation):
            receipt = self._receipts[value.raw_sha256]
            origin, sender = receipt["origin"], receipt["received_from"]
        figure = value.series, value.base_year, value.period, value.value
        return Caution(*figure, rule, against, finding, origin, sender)

    @property
    def _is_publishers(self) -> bool:
        return self.outcome.reading.from_publisher or self.outcome.arrival.fetch is not None

    @property
    def _may_be_cut(self) -> Sequence[tuple[object, ...]]:
        """None of a download, whose length the transport checks."""
        return () if self.outcome.arrival.fetch else self.outcome.reading.may_be_cut

    @cached_property
    def _given_whole(self) -> set[tuple[object, ...]]:
        real = (e for e in self.outcome.reading.candidates if e.quality is not Quality.MADE_UP)
        return {(*each.key, each.value) for each in real if each.key not in self._may_be_cut}

    @cached_property
    def _suspected(self) -> set[tuple[object, ...]]:
        return {caution.figure for caution in self.standing}

    @cached_property
    def _receipts(self) -> dict[str | None, Row]:
        return {row["raw_sha256"]: row for row in self.deliveries}


def _agree(earlier: Fact | None, later: Fact | None) -> bool:
    """Tells whether two values of a series are both there, and no jump apart."""
    if not (earlier and later):
        return False
    percent = percent_moved(earlier.value, later.value)
    return percent is not None and percent <= later.entry.jump_percent


def _vouches_for(delivery: Row, value: Observation) -> bool:
    """Tells whether a publisher's file has brought a standing value, or has since let it stand."""
    return bool(
        (delivery["layout"] != PLAIN_TABLE or delivery["channel"] == Channel.FETCH)
        and (delivery["series"], delivery["base_year"]) == (value.series, value.base_year)
        and delivery["accepted"]
        and delivery["received_at"] >= value.known_at
        and (delivery["raw_sha256"] == value.raw_sha256 or not delivery["passed_over"])
        and has_brought(delivery, value.period)
    )
