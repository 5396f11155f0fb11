"""A file's page: when it came and from whom, how it was validated, and what it brought."""

from collections.abc import Sequence
from operator import itemgetter
from pathlib import PureWindowsPath
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response

from heatprice.core.blocks import Span
from heatprice.ledger.state import State
from heatprice.web.page import KeptPage, download
from heatprice.web.quality import DataProblems
from indexfeed.catalogue.networks import PLATFORM
from indexfeed.catalogue.observations import Quality
from indexfeed.store import Row
from indexfeed.store.tables import DELIVERIES, QUARANTINE, VALIDATIONS, WITHDRAWALS

router = APIRouter()


class Receipt(NamedTuple):
    """One reading of a file, for one series."""

    deliveries: list[Row]
    """A row for each base year."""
    rules: list[Row]
    withdrawal: Row | None

    @property
    def badge(self) -> Span:
        if not self.deliveries[0]["accepted"]:
            return Span("refused", "bad")
        if self.withdrawal:
            return Span("withdrawn", "quiet")
        if self.deliveries[0]["series"] == PLATFORM and self.deliveries[0]["new"]:
            return Span("stored", "good")  # no rule judges it
        if not self.rules:
            return Span("nothing new", "quiet")
        passed = all(rule["success"] for rule in self.rules)
        return Span("passed", "good") if passed else Span("warnings", "open")


def receipts(state: State, **where: str) -> list[Receipt]:
    """Returns the receipts of a `series`, of a file's `raw_sha256`, or of both, newest first."""
    rows = state.snapshot.rows
    withdrawals = {(row["series"], row["raw_sha256"]): row for row in rows(WITHDRAWALS)}
    by_reading: dict[tuple[object, ...], Receipt] = {}
    for row in sorted(rows(DELIVERIES, **where), key=itemgetter("received_at"), reverse=True):
        at, subject = row["received_at"], (row["series"], row["raw_sha256"])
        withdrawal = withdrawals.get(subject)
        since = withdrawal if withdrawal and withdrawal["withdrawn_at"] > at else None
        by_reading.setdefault((at, *subject), Receipt([], [], since)).deliveries.append(row)
    for row in rows(VALIDATIONS, **where):
        if receipt := by_reading.get((row["validated_at"], row["series"], row["raw_sha256"])):
            receipt.rules.append(row)
    return list(by_reading.values())


def _deliveries(state: State, sha256: str) -> Sequence[Row]:
    if not (deliveries := state.snapshot.rows(DELIVERIES, raw_sha256=sha256)):
        raise HTTPException(404)
    return deliveries


@router.get("/files/{sha256}")
def file_page(page: KeptPage, sha256: str, series: str | None = None) -> Response:
    state, deliveries = page.state, _deliveries(page.state, sha256)
    where = {"raw_sha256": sha256} | ({"series": series} if series else {})
    values = [
        value
        for value in state.observations
        if value.raw_sha256 == sha256 and series in (None, value.series)
    ]
    return page.render(
        "file",
        made_up=any(value.quality is Quality.MADE_UP for value in values),
        sha256=sha256,
        first=deliveries[0],
        last=deliveries[-1],
        receipts=receipts(state, **where),
        refusals=[file for file in DataProblems(state, series).refusals if file.sha256 == sha256],
        refused=state.snapshot.rows(QUARANTINE, **where),
        paged=page.paged(values),
    )


@router.get("/files/{sha256}/original")
def original(page: KeptPage, sha256: str) -> Response:
    name = PureWindowsPath(_deliveries(page.state, sha256)[0]["origin"]).name or sha256
    return download(page.state.workspace.archive.load(sha256), "application/octet-stream", name)
