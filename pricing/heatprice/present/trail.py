"""A tariff's whole trail, in English: values, runs, decisions and issued documents, in order."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from heatprice.calculation.english import counted, price_label
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.run_tables import RENAMINGS
from heatprice.ledger.state import State
from indexfeed.core.errors import first_few
from indexfeed.core.exact import show
from indexfeed.core.periods import Period, spans
from indexfeed.store.tables import DELIVERIES, OBSERVATIONS, WITHDRAWALS


class TrailEntry(NamedTuple):
    at: datetime
    event: str
    valid_from: date | None
    run_id: str | None
    by: str | None
    details: str


def trail(state: State, name: str, on: date | None = None) -> list[TrailEntry]:
    """Returns a tariff's events in order; with `on`, those of that date's runs and their values."""
    records = state.stored(name)
    own = [each for each in _of_runs(state, records) if on is None or each.valid_from in (on, None)]
    runs = (
        records.load(key) for key, head in records.by_id.items() if on in (None, head.valid_from)
    )
    used = {(each.series, str(each.period)) for run in runs for each in run.inputs}
    return sorted([*_of_values(state, used), *own], key=lambda each: each.at)


def _of_values(state: State, used: set[tuple[str | None, str]]) -> Iterator[TrailEntry]:
    origins = {
        (r["received_at"], r["raw_sha256"]): r["origin"] for r in state.snapshot.rows(DELIVERIES)
    }
    found: dict[tuple[datetime, str], dict[str, list[Period]]] = {}
    for row in state.snapshot.rows(OBSERVATIONS):
        if (row["series"], row["period"]) in used:
            own = found.setdefault((row["known_at"], row["raw_sha256"]), {})
            own.setdefault(row["series"], []).append(Period.parse(row["period"]))
    for key, own in found.items():
        listed = "; ".join(f"{series} {spans(periods)}" for series, periods in sorted(own.items()))
        yield TrailEntry(key[0], "values", None, None, None, f"{origins.get(key)}: {listed}")
    cited = {(sha256, series) for (_, sha256), own in found.items() for series in own}
    for row in state.snapshot.rows(WITHDRAWALS):
        if (row["raw_sha256"], row["series"]) in cited:
            text = f"{row['origin']}, {row['series']}: {row['reason']}"
            yield TrailEntry(
                row["withdrawn_at"], "withdrawn", None, None, row["withdrawn_by"], text
            )


def _of_runs(state: State, records: TariffRecords) -> Iterator[TrailEntry]:
    for head in records.heads:
        run = records.load(head.run_id)
        prices = first_few([f"{price_label(run, each)} {show(each.net)}" for each in run.prices], 6)
        text = "; ".join(filter(None, (prices, ", ".join(run.flag_kinds), head.reason)))
        yield TrailEntry(head.computed_at, "run", run.on, run.id, None, text)
    for each in records.approvals:
        event = "approved" if each.decisive else "approval"
        yield TrailEntry(each.at, event, each.on, each.run_id, each.by, each.why or "")
    for no in records.rejections:
        yield TrailEntry(no.at, "rejected", no.on, no.run_id, no.by, no.why or "")
    for row in records.discards:
        event, by = "revoked" if row["revoked_by"] else "discarded", row["revoked_by"]
        yield TrailEntry(
            row["discarded_at"], event, row["valid_from"], row["run_id"], by, row["reason"]
        )
    for issue in records.issues:
        text = f"issue {issue.id}: {counted(len(issue.files), 'file')}"
        text += f" from {issue.starts_on} ({issue.origin})"
        text += f", in place of {issue.replaces}" if issue.replaces else ""
        yield TrailEntry(issue.at, "issued", issue.on, issue.run_id, None, text)
    for row in state.records.rows(RENAMINGS, records.tariff):
        text = f"from {row['former_id']} to {row['stored_tariff']}"
        yield TrailEntry(row["renamed_at"], "renamed", None, None, row["renamed_by"], text)
