"""Restores a damaged store's decisions where other files prove them, and names the rest.

A decision cannot be computed again. It is proved by a conflict copy that matches its manifest, by
`heatprice.duckdb` while its checksum holds, or by a billing file in both `reports/` and `issued/`.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import NamedTuple

from heatprice.ledger.run_tables import APPROVALS, DISCARDS, ISSUES, REJECTIONS, RENAMINGS, TIMES
from heatprice.ledger.sent_prices import (
    BILLING_FILES,
    SentPrices,
    approved_runs,
    lost_runs,
    sent_prices,
)
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.warehouse.manifest import read_manifest
from indexfeed.core.errors import StoreError
from indexfeed.store import Row, Table
from indexfeed.store.salvage import Loss, Salvage, rows_in_copies
from indexfeed.store.snapshot import rows_of
from indexfeed.store.tables import CITATIONS, DATED_BY, WITHDRAWALS

_TIMES = TIMES | {table: DATED_BY[table.name] for table in (WITHDRAWALS, CITATIONS)}
_NAMES = {
    APPROVALS: "The approval of {tariff}, {valid_from} by {approved_by} (run {run_id})",
    ISSUES: "The issue {issue_id} of {tariff}, {starts_on}",
    REJECTIONS: "The rejection of {tariff}, {valid_from} by {rejected_by} (run {run_id})",
    DISCARDS: "The discarding of {tariff}, {valid_from} (run {run_id})",
    RENAMINGS: "The renaming of {former_id} to {tariff}",
    WITHDRAWALS: "The withdrawal of {series} in {origin} by {withdrawn_by}",
    CITATIONS: "The source that {cited_by} gave {series} {period}",
}


class DecisionTrace(NamedTuple):
    """A row that the store holds or once held, and the file that shows it."""

    table: Table
    row: Row
    source: Path
    is_proved: bool

    @property
    def key(self) -> tuple[object, ...]:
        """What tells it from others."""
        row = self.row
        what = map(row.get, ("run_id", "issue_id", "raw_sha256", "series", "period", "approved_by"))
        return self.table, row[_TIMES[self.table]], *what

    @property
    def name(self) -> str:
        return _NAMES[self.table].format(**self.row)


class Evidence(NamedTuple):
    """The decisions that a store has lost."""

    decisions: list[DecisionTrace]
    is_complete: bool
    """Whether `heatprice.duckdb` is proved to show every batch, so that no others are lost."""


def with_unrecorded_prices(workspace: WorkspaceFolder, found: Salvage) -> Salvage:
    """Adds a loss for an approval that `reports/` shows, and that a whole store lacks."""
    unknown = () if found.losses else _unknown(_in_reports(workspace), found)
    losses = (Loss(sent.path, "is of an approval that the store lacks") for sent in unknown)
    return replace(found, losses=(*found.losses, *losses))


def evidence_of(workspace: WorkspaceFolder, found: Salvage) -> Evidence:
    """Returns the decisions that other files show, and that the store lacks."""
    manifest = read_manifest(workspace.home)
    is_proved = manifest is not None and manifest.describes(workspace.database)
    shown = [
        DecisionTrace(table, row, path, is_proved=True)
        for path, name, rows in rows_in_copies(found.copies)
        for table in _NAMES
        if table.name == name
        for row in rows_of(table.conformed(rows))
    ]
    published = _published(workspace)
    for table, rows in published.items():
        if any(loss.hits(table) for loss in found.losses):
            shown += (DecisionTrace(table, row, workspace.database, is_proved) for row in rows)
    if any(loss.hits(APPROVALS) for loss in found.losses):
        proved = {each.row["run_id"] for each in shown if each.is_proved and _is_decisive(each)}
        shown += (each for each in _sent(workspace, found) if each.row["run_id"] not in proved)
    decisions: dict[object, DecisionTrace] = {}
    for decision in sorted(shown, key=lambda each: not each.is_proved):
        decisions.setdefault(decision.key, decision)
    is_current = manifest is not None and manifest.last_batch >= found.last
    is_complete = is_proved and is_current and WITHDRAWALS in published
    return Evidence(lacking(decisions.values(), found), is_complete)


def decisions_in(store: Salvage) -> list[DecisionTrace]:
    rows = ((table, row) for table in _NAMES for row in store.rows(table))
    return [DecisionTrace(table, row, store.root, is_proved=True) for table, row in rows]


def lacking(decisions: Iterable[DecisionTrace], store: Salvage) -> list[DecisionTrace]:
    held = {decision.key for decision in decisions_in(store)}
    return [decision for decision in decisions if decision.key not in held]


def with_proved(left: Salvage, evidence: Evidence) -> Salvage:
    for table in _NAMES:
        if rows := [e.row for e in evidence.decisions if e.is_proved and e.table is table]:
            left = left.with_rows(table, rows, _TIMES[table])
    return left


def to_doubt(decision: DecisionTrace, left: Salvage) -> Row | None:
    """Returns the row of LOST_DECISIONS for a lost decision that prices depend on."""
    row = decision.row
    if decision.table is WITHDRAWALS:
        file = {"series": row["series"], "raw_sha256": row["raw_sha256"]}
        return {**file, "known_by": row["withdrawn_at"]}
    if _is_decisive(decision) and row["run_id"] not in approved_runs(left):
        return {"tariff": row["tariff"], "valid_from": row["valid_from"], "lost_run": row["run_id"]}
    return None


def _is_decisive(decision: DecisionTrace) -> bool:
    return decision.table is APPROVALS and decision.row.get("decisive") is not False


def _in_reports(workspace: WorkspaceFolder) -> Iterator[SentPrices]:
    folder = workspace.reports
    return sent_prices(path for name in BILLING_FILES for path in folder.glob(f"*/*/**/{name}"))


def _unknown(files: Iterable[SentPrices], found: Salvage) -> list[SentPrices]:
    known = approved_runs(found) | lost_runs(found)
    return [sent for sent in files if sent.run_id not in known]


def _sent(workspace: WorkspaceFolder, found: Salvage) -> Iterator[DecisionTrace]:
    """Yields the approvals that billing files show.

    `issued/` alone proves none: an approval that fails leaves its files there too.
    """
    issued, reported = workspace.issued, list(_in_reports(workspace))
    billing = [each for each in issued.hashes() if issued.origin(each).endswith("/prices.json")]
    in_both = {sent.sha256 for sent in reported}.intersection(billing)
    files = _unknown([*reported, *sent_prices(map(issued.path, billing))], found)
    # A run's first file is that of its own date; later ones are of VAT changes.
    files.sort(key=lambda sent: (sent.run_id, sent.starts_on, sent.sha256 not in in_both))
    for _, (sent, *_) in groupby(files, attrgetter("run_id")):
        row = {"run_id": sent.run_id, "tariff": sent.tariff, "valid_from": sent.starts_on}
        row |= {"approved_by": sent.by or "somebody", "approved_at": sent.at, "accepted_flags": []}
        yield DecisionTrace(APPROVALS, row, sent.path, sent.sha256 in in_both)


def _published(workspace: WorkspaceFolder) -> dict[Table, list[Row]]:
    """Returns the decisions in those views that can be read, as the store's rows."""
    import duckdb

    views: dict[Table, list[Row]] = {}
    with suppress(duckdb.Error), duckdb.connect(workspace.database, read_only=True) as connection:
        for table in _NAMES:
            with suppress(duckdb.CatalogException):  # an earlier release had fewer
                views[table] = rows_of(connection.table(table.name).to_arrow_table())
    approvals = views.get(APPROVALS, [])
    for row in approvals:
        row["accepted_flags"] = row["accepted_flags"].split(", ") if row["accepted_flags"] else []
        row["accepted_doubts"] = (row.get("accepted_doubts") or "").splitlines()
    views[ISSUES] = list(_issues(workspace, views.get(ISSUES, []), approvals))
    return views


def _issues(workspace: WorkspaceFolder, files: list[Row], approvals: list[Row]) -> Iterator[Row]:
    """Yields one row for each issue, of which the view has one for each file."""
    for _, group in groupby(sorted(files, key=itemgetter("issue_id")), itemgetter("issue_id")):
        rows = list(group)
        issue, hashes = rows[0], {row["file"]: row["sha256"] for row in rows}
        own = (row for row in approvals if row["run_id"] == issue["run_id"] and row["decisive"])
        times: list[datetime] = [row["approved_at"] for row in own]
        issue["approved_at"] = max(filter(issue["issued_at"].__ge__, times), default=None)
        with suppress(StoreError, ValueError, LookupError):
            billing = json.loads(workspace.issued.load(hashes["prices.json"]))
            issue["letter_owed"] = billing["letter"]["owed"]
        yield issue | {"files": list(hashes), "sha256s": list(hashes.values())}
