"""A tariff's whole trail, in English: values, runs, decisions and issued documents, in order."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from heatprice.calculation.english import counted, price_label
from heatprice.core.blocks import Card, Paragraph
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.run_tables import RENAMINGS
from heatprice.ledger.state import State
from indexfeed.core.errors import first_few
from indexfeed.core.exact import show
from indexfeed.core.periods import Period, german_time, spans
from indexfeed.store.tables import CITATIONS, DELIVERIES, OBSERVATIONS, WITHDRAWALS


class TrailEntry(NamedTuple):
    at: datetime
    event: str
    valid_from: date | None
    run_id: str | None
    by: str | None
    details: str
    account: str | None = None


def trail(state: State, name: str, on: date | None = None) -> list[TrailEntry]:
    """Returns a tariff's events in order; with `on`, those of that date's runs and their values."""
    records = state.stored(name)
    events = [
        event for event in _of_runs(state, records) if not on or event.valid_from in (on, None)
    ]
    runs = (records.load(head.run_id) for head in records.heads if on in (None, head.valid_from))
    used = {(value.series, str(value.period)) for run in runs for value in run.inputs}
    return sorted([*_of_values(state, used), *events], key=lambda event: event.at)


def trail_card(entry: TrailEntry) -> Card:
    """Returns an event's time and subject, with its details below."""
    facts = [f"{german_time(entry.at)}  {entry.event}"]
    if entry.run_id:
        facts.append(f"{entry.valid_from} ({entry.run_id})")
    who = entry.by and f"By {entry.by}"
    who = ", ".join(filter(None, (who, entry.account and f"account {entry.account}")))
    return Card(": ".join(facts), [Paragraph(text) for text in (who, entry.details) if text])


def _of_values(state: State, used: set[tuple[str | None, str]]) -> Iterator[TrailEntry]:
    rows = state.snapshot.rows
    origins = {(row["received_at"], row["raw_sha256"]): row["origin"] for row in rows(DELIVERIES)}
    files: dict[tuple[datetime, str], dict[str, list[Period]]] = {}
    for row in rows(OBSERVATIONS):
        if (row["series"], row["period"]) in used:
            brought = files.setdefault((row["known_at"], row["raw_sha256"]), {})
            brought.setdefault(row["series"], []).append(Period.parse(row["period"]))
    for (at, sha256), brought in files.items():
        listed = "; ".join(f"{series} {spans(brought[series])}" for series in sorted(brought))
        yield TrailEntry(at, "values", None, None, None, f"{origins.get((at, sha256))}: {listed}")
    cited = {(sha256, series) for (_, sha256), brought in files.items() for series in brought}
    for row in rows(WITHDRAWALS):
        if (row["raw_sha256"], row["series"]) in cited:
            what = " ".join(filter(None, (row["series"], row["period"])))
            facts = row["withdrawn_by"], f"{row['origin']}, {what}: {row['reason']}", row["account"]
            yield TrailEntry(row["withdrawn_at"], "withdrawn", None, None, *facts)
    for row in rows(CITATIONS):
        if (row["series"], row["period"]) in used:
            text = f"{row['series']} {row['period']}: {row['source']}"
            yield TrailEntry(row["cited_at"], "source corrected", None, None, row["cited_by"], text)


def _of_runs(state: State, records: TariffRecords) -> Iterator[TrailEntry]:
    for head in records.heads:
        run = records.load(head.run_id)
        prices = [f"{price_label(run, price)} {show(price.net)}" for price in run.prices]
        text = "; ".join(
            filter(None, (first_few(prices, 6), ", ".join(run.flag_kinds), head.reason))
        )
        yield TrailEntry(head.computed_at, "run", run.on, run.id, None, text)
    for yes in records.approvals:
        event = "approved" if yes.decisive else "new issue" if yes.new_issue else "approval"
        told = yes.customer_reason and f"customers read: {yes.customer_reason}"
        text = "; ".join(filter(None, (yes.why, told)))
        yield TrailEntry(yes.at, event, yes.on, yes.run_id, yes.by, text, yes.account)
        for key in yes.accepted_doubts:
            yield TrailEntry(yes.at, "doubt accepted", yes.on, yes.run_id, yes.by, key, yes.account)
    for no in records.rejections:
        yield TrailEntry(no.at, "rejected", no.on, no.run_id, no.by, no.why or "", no.account)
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
