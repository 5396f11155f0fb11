"""The rows that record one file in the store: values, quarantine, validations and receipts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise

from indexfeed.catalogue.observations import Candidate
from indexfeed.core.exact import MAX_PLACES, cut
from indexfeed.core.periods import Frequency, Period
from indexfeed.intake.arrivals import Fetch, FileOutcome, SeriesOutcome
from indexfeed.store import Row, Table
from indexfeed.store.network_tables import NETWORKS, network_row
from indexfeed.store.tables import (
    CAUTIONS,
    DELIVERIES,
    FETCHES,
    OBSERVATIONS,
    QUARANTINE,
    SERIES_TABLES,
    VALIDATIONS,
    WITHDRAWALS,
    observation_row,
)
from indexfeed.store.vintages import Effect
from indexfeed.validation import RuleResult


def arrival_rows(outcome: FileOutcome, catalogue: str, now: datetime) -> dict[Table, list[Row]]:
    """Returns the rows for each table. A table passes over the keys that are not its columns."""
    arrival = outcome.arrival
    receipt: Row = {
        "origin": arrival.origin,
        "raw_sha256": arrival.sha256,
        "received_at": now,
        "channel": arrival.channel.value,
        "received_from": arrival.sender,
        "layout": outcome.reading.layout,
        "published_on": outcome.reading.published_on,
        "catalogue": catalogue,
        "cautions": len(outcome.cautions),
    }
    if market := outcome.market:
        networks = [receipt | network_row(each) for each in market.networks if market.is_new]
        return {DELIVERIES: [receipt | market.delivery()], NETWORKS: networks}
    rows: dict[Table, list[Row]] = {table: [] for table in SERIES_TABLES}
    rows[WITHDRAWALS] += (receipt | row for row in _withdrawals(outcome, now))
    rows[CAUTIONS] = [receipt | caution.row() | {"noted_at": now} for caution in outcome.cautions]
    if arrival.fetch:
        rows[FETCHES] += (receipt | row for row in _fetches(outcome, arrival.fetch, now))
    for series in outcome.series:
        common = receipt | {"series": series.series}
        if series.quarantined:
            reason = ", ".join(verdict.rule for verdict in series.verdicts if verdict.quarantines)
            rows[QUARANTINE] += (common | _quarantined(e, reason) for e in series.written)
        else:
            observed = (candidate.observed(now, arrival.sha256) for candidate in series.written)
            rows[OBSERVATIONS] += map(observation_row, filter(None, observed))
        rows[VALIDATIONS] += (common | _validation(verdict, now) for verdict in series.verdicts)
        rows[DELIVERIES] += (common | row for row in _deliveries(series))
    return rows


def _fetches(outcome: FileOutcome, fetch: Fetch, now: datetime) -> Iterator[Row]:
    for series in fetch.expected:
        brought = outcome.of_series(series)
        problem = None if brought else "The reply has no value."
        if any(each.quarantined for each in brought):
            problem = "Quarantined."
        result = {"success": not problem, "message": problem, "absent": not brought}
        yield fetch.row(outcome.arrival.origin, series, now) | result


def _withdrawals(outcome: FileOutcome, now: datetime) -> Iterator[Row]:
    reason = f"It was cut short. The whole file is {outcome.arrival.sha256[:12]}."
    record = {"withdrawn_at": now, "withdrawn_by": "heatprice", "reason": reason}
    for sha256, series in dict.fromkeys((e.raw_sha256, e.series) for e in outcome.cut_short):
        yield record | {"series": series, "raw_sha256": sha256}


def _quarantined(candidate: Candidate, reason: str) -> Row:
    return {
        "place": candidate.place,
        "period": str(candidate.period),
        "base_year": candidate.base_year,
        "value": None if candidate.value is None else cut(candidate.value, MAX_PLACES),
        "quality": candidate.quality.value,
        "reason": reason,
    }


def _validation(verdict: RuleResult, now: datetime) -> Row:
    return {
        "validated_at": now,
        "rule": verdict.rule,
        "expectation": verdict.expectation,
        "severity": verdict.severity.value,
        "success": not verdict.findings,
        "checked": verdict.checked,
        "unexpected": len(verdict.findings),
        "message": "\n".join(verdict.findings) or None,
    }


def _deliveries(series: SeriesOutcome) -> Iterator[Row]:
    for base_year in dict.fromkeys(change.candidate.base_year for change in series.changes):
        changes = [each for each in series.changes if each.candidate.base_year == base_year]
        effects = Counter(change.effect for change in changes)
        periods = sorted(change.candidate.period for change in changes)
        yield {
            "base_year": base_year,
            "first_period": str(periods[0]),
            "last_period": str(periods[-1]),
            "gaps": list(map(str, _gaps(periods))),
            "accepted": not series.quarantined,
            **{effect.value: effects[effect] for effect in Effect},
        }


def _gaps(periods: Sequence[Period]) -> Iterator[Period]:
    for period, following in pairwise(periods):
        while period.frequency is not Frequency.STEP and (period := period.shifted(1)) < following:
            yield period
