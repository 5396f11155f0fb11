"""A file's page: when it came and from whom, how it was validated, and what it brought."""

from collections.abc import Sequence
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

    deliveries: Sequence[Row]
    """One for each base year."""
    rules: Sequence[Row]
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
        passed = all(each["success"] for each in self.rules)
        return Span("passed", "good") if passed else Span("warnings", "open")


def receipts(state: State, deliveries: Sequence[Row]) -> list[Receipt]:
    """Newest first."""
    grouped: dict[tuple[object, ...], list[Row]] = {}
    for row in sorted(deliveries, key=lambda row: row["received_at"], reverse=True):
        grouped.setdefault((row["received_at"], row["series"], row["raw_sha256"]), []).append(row)
    shared = {
        column: values.pop()
        for column in ("series", "raw_sha256")
        if len(values := {row[column] for row in deliveries}) == 1
    }
    rules: dict[tuple[object, ...], list[Row]] = {key: [] for key in grouped}
    for row in state.snapshot.rows(VALIDATIONS, **shared) if grouped else ():
        rules.get((row["validated_at"], row["series"], row["raw_sha256"]), []).append(row)
    withdrawals = {(r["series"], r["raw_sha256"]): r for r in state.snapshot.rows(WITHDRAWALS)}
    return [
        Receipt(own, rules[key], taken if taken and taken["withdrawn_at"] > key[0] else None)
        for key, own in grouped.items()
        for taken in [withdrawals.get((key[1], key[2]))]
    ]


def _deliveries(state: State, sha256: str) -> Sequence[Row]:
    if not (deliveries := state.snapshot.rows(DELIVERIES, raw_sha256=sha256)):
        raise HTTPException(404)
    return deliveries


@router.get("/files/{sha256}")
def file_page(page: KeptPage, sha256: str) -> Response:
    state, only = page.state, page.query.get("series")
    deliveries = _deliveries(state, sha256)
    own = [row for row in deliveries if only in (None, row["series"])]
    values = [e for e in state.observations if e.raw_sha256 == sha256 and only in (None, e.series)]
    refused = state.snapshot.rows(QUARANTINE, raw_sha256=sha256)
    return page.render(
        "file",
        made_up=any(each.quality is Quality.MADE_UP for each in values),
        sha256=sha256,
        first=deliveries[0],
        last=deliveries[-1],
        receipts=receipts(state, own),
        refusals=[each for each in DataProblems(state, only).refusals if each.sha256 == sha256],
        refused=[row for row in refused if only in (None, row["series"])],
        paged=page.paged(values),
    )


@router.get("/files/{sha256}/original")
def original(page: KeptPage, sha256: str) -> Response:
    name = PureWindowsPath(_deliveries(page.state, sha256)[0]["origin"]).name or sha256
    return download(page.state.workspace.archive.load(sha256), "application/octet-stream", name)
