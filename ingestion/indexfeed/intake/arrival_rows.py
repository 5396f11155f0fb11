"""The rows that record one file in the store: values, quarantine, validations and receipts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from indexfeed.core.exact import MAX_PLACES, cut
from indexfeed.core.futures import parent_of
from indexfeed.intake.arrivals import Arrival, FileOutcome, SeriesOutcome
from indexfeed.store import Row, Table
from indexfeed.store.network_tables import NETWORKS, network_row
from indexfeed.store.tables import (
    DELIVERIES,
    FETCHES,
    OBSERVATIONS,
    QUARANTINE,
    VALIDATIONS,
    WITHDRAWALS,
    observation_row,
)
from indexfeed.store.vintages import Effect


@dataclass(frozen=True)
class ArrivalRows:
    outcome: FileOutcome
    arrival: Arrival
    catalogue: str
    now: datetime

    def tables(self) -> dict[Table, list[Row]]:
        makers = {
            OBSERVATIONS: self._observations,
            QUARANTINE: self._quarantine,
            VALIDATIONS: self._validations,
            DELIVERIES: self._deliveries,
        }
        common = {"origin": self.outcome.origin, "raw_sha256": self.arrival.sha256}
        if market := self.outcome.market:
            file = {"received_at": self.now, "raw_sha256": self.arrival.sha256}
            return {
                DELIVERIES: [common | self._receipt() | market.delivery()],
                NETWORKS: [file | network_row(each) for each in market.networks if market.is_new],
            }
        return {WITHDRAWALS: self._withdrawals(), FETCHES: self._fetches()} | {
            table: [
                {**common, "series": series.series, **row}
                for series in self.outcome.series
                for row in make(series)
            ]
            for table, make in makers.items()
        }

    def _fetches(self) -> list[Row]:
        if not (fetch := self.arrival.fetch):
            return []
        problems: dict[str, str | None] = dict.fromkeys(fetch.expected, "The reply has no value.")
        for series in self.outcome.series:
            problems[parent_of(series.series)] = None
        for series in self.outcome.series:
            problems[series.series] = "Quarantined." if series.quarantined else None
            if series.quarantined:
                problems[parent_of(series.series)] = "Quarantined."
        return [
            fetch.row(self.outcome.origin, series, self.now)
            | {"success": not problems[series], "message": problems[series]}
            | {"raw_sha256": self.arrival.sha256}
            for series in fetch.expected
        ]

    def _withdrawals(self) -> list[Row]:
        reason = f"It was cut short. The whole file is {self.arrival.sha256[:12]}."
        record = {"withdrawn_at": self.now, "withdrawn_by": "heatprice", "reason": reason}
        void = dict.fromkeys((each.raw_sha256, each.series) for each in self.outcome.cut_short)
        return [
            record | {"origin": self.outcome.origin, "series": series, "raw_sha256": sha256}
            for sha256, series in void
        ]

    def _observations(self, series: SeriesOutcome) -> Iterator[Row]:
        for change in () if series.quarantined else series.changes:
            if change.writes and (new := change.candidate.observed(self.now, self.arrival.sha256)):
                yield observation_row(new)

    def _quarantine(self, series: SeriesOutcome) -> Iterator[Row]:
        reason = ", ".join(verdict.rule for verdict in series.verdicts if verdict.quarantines)
        for change in series.changes if series.quarantined else ():
            new = change.candidate
            if change.writes:
                yield {
                    "received_at": self.now,
                    "place": new.place,
                    "period": str(new.period),
                    "base_year": new.base_year,
                    "value": None if new.value is None else cut(new.value, MAX_PLACES),
                    "quality": new.quality.value,
                    "reason": reason,
                }

    def _validations(self, series: SeriesOutcome) -> Iterator[Row]:
        for verdict in series.verdicts:
            yield {
                "validated_at": self.now,
                "rule": verdict.rule,
                "expectation": verdict.expectation,
                "severity": verdict.severity.value,
                "success": not verdict.findings,
                "checked": verdict.checked,
                "unexpected": len(verdict.findings),
                "message": "\n".join(verdict.findings) or None,
            }

    def _deliveries(self, series: SeriesOutcome) -> Iterator[Row]:
        for base_year in dict.fromkeys(change.candidate.base_year for change in series.changes):
            changes = [each for each in series.changes if each.candidate.base_year == base_year]
            effects = Counter(change.effect for change in changes)
            yield self._receipt() | {
                "base_year": base_year,
                "first_period": str(min(change.candidate.period for change in changes)),
                "last_period": str(max(change.candidate.period for change in changes)),
                "published_on": self.outcome.reading.published_on,
                "accepted": not series.quarantined,
                **{effect.value: effects[effect] for effect in Effect},
            }

    def _receipt(self) -> Row:
        return {
            "received_at": self.now,
            "channel": self.arrival.channel.value,
            "received_from": self.arrival.sender,
            "layout": self.outcome.reading.layout,
            "catalogue": self.catalogue,
        }
