"""A file's page: when it came and from whom, how it was validated, and what it brought."""

from collections.abc import Sequence
from functools import lru_cache
from operator import itemgetter
from pathlib import PureWindowsPath
from typing import NamedTuple

from fastapi import HTTPException, Response

from heatprice.core.blocks import Span
from heatprice.jobs.intake.typed_values import confirmables
from heatprice.ledger.state import State
from heatprice.web.page import KeptPage, download, require, router
from heatprice.web.quality import DataProblems
from heatprice.web.worklist import Topic, Worklist
from indexfeed.catalogue.networks import PLATFORM
from indexfeed.catalogue.observations import Observation, Quality
from indexfeed.store import Row
from indexfeed.store.tables import (
    DELIVERIES,
    QUARANTINE,
    VALIDATIONS,
    WITHDRAWALS,
    Withdrawals,
    observation_row,
    read_observations,
)


class Receipt(NamedTuple):
    """One reading of a file, for one series."""

    deliveries: list[Row]
    """A row for each base year."""
    rules: list[Row]
    withdrawal: Row | None

    @property
    def badge(self) -> Span:
        if self.withdrawal:
            return Span("withdrawn", "quiet")
        if not self.deliveries[0]["accepted"]:
            return Span("refused", "bad")
        if self.deliveries[0]["series"] == PLATFORM and self.deliveries[0]["new"]:
            return Span("stored", "good")  # no rule judges it
        if not self.rules:
            return Span("nothing new", "quiet")
        passed = all(rule["success"] for rule in self.rules)
        return Span("passed", "good") if passed else Span("warnings", "open")


def receipts(state: State, **where: str) -> list[Receipt]:
    """Returns the receipts of a `series`, of a file's `raw_sha256`, or of both, newest first."""
    rows = state.snapshot.rows
    withdrawals = Withdrawals(state.snapshot)
    by_reading: dict[tuple[object, ...], Receipt] = {}
    for row in sorted(rows(DELIVERIES, **where), key=itemgetter("received_at"), reverse=True):
        at, subject = row["received_at"], (row["series"], row["raw_sha256"])
        first = Receipt([], [], withdrawals.of(row, at))
        by_reading.setdefault((at, *subject), first).deliveries.append(row)
    for row in rows(VALIDATIONS, **where):
        if receipt := by_reading.get((row["validated_at"], row["series"], row["raw_sha256"])):
            receipt.rules.append(row)
    return list(by_reading.values())


@lru_cache(maxsize=1)
def withdrawn_values(state: State) -> dict[Observation, Row]:
    """Returns the values that no longer count, oldest first, each with its withdrawal."""
    if not state.snapshot.count(WITHDRAWALS):
        return {}
    withdrawals, standing = Withdrawals(state.snapshot), set(state.observations)
    ever = read_observations(state.snapshot, withdrawn_too=True)
    found = ((e, withdrawals.of(observation_row(e), e.known_at)) for e in ever if e not in standing)
    return {value: withdrawal for value, withdrawal in found if withdrawal}


def _deliveries(state: State, sha256: str) -> Sequence[Row]:
    if not (deliveries := state.snapshot.rows(DELIVERIES, raw_sha256=sha256)):
        raise HTTPException(404)
    return deliveries


@router.get("/files/{sha256}")
def file_page(page: KeptPage, sha256: str, series: str | None = None) -> Response:
    state, deliveries = page.state, _deliveries(page.state, sha256)
    where = {"raw_sha256": sha256} | ({"series": series} if series else {})
    withdrawn, together = withdrawn_values(state), page.query.get("stored", sha256).split(",")
    values = [
        value
        for value in (*withdrawn, *state.observations)
        if value.raw_sha256 == sha256 and series in (None, value.series)
    ]
    stored = {row["series"] for row in deliveries} if "stored" in page.query else ()
    users = sorted({tariff for each in stored for tariff in state.users_of(each)})
    return page.render(
        "file",
        drafts=Worklist(state, users).about(Topic.APPROVE),
        made_up=None if users else any(value.quality is Quality.MADE_UP for value in values),
        sha256=sha256,
        first=deliveries[0],
        last=deliveries[-1],
        receipts=receipts(state, **where),
        withdrawn=withdrawn,
        last_withdrawal=state.snapshot.rows(WITHDRAWALS, raw_sha256=sha256)[-1:],
        stored_with=[
            row
            for other in together[1:]
            for row in state.snapshot.rows(DELIVERIES, raw_sha256=other)[-1:]
        ],
        to_confirm=[
            table
            for table in confirmables(state.history, state.listed)
            if table.is_pay_table
            and table.provisional
            and any(step.raw_sha256 in together for step in table.steps)
        ],
        refusals=[file for file in DataProblems(state, series).refusals if file.sha256 == sha256],
        refused=state.snapshot.rows(QUARANTINE, **where),
        paged=page.paged(values),
    )


@router.get("/files/{sha256}/original")
def original(page: KeptPage, sha256: str) -> Response:
    require(page.user.edits_values, "see original files")
    name = PureWindowsPath(_deliveries(page.state, sha256)[0]["origin"]).name or sha256
    return download(page.state.workspace.archive.load(sha256), name)
