"""The data quality page: what is wrong with the values now, and the way out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from fastapi import APIRouter, Response

from heatprice.analysis.series.coverage import Coverage
from heatprice.jobs.intake.refusals import Refusal, open_refusals
from heatprice.jobs.intake.typed_values import Confirmable, confirmables
from heatprice.ledger.state import State
from heatprice.web.page import KeptPage
from indexfeed.core.futures import parent_of
from indexfeed.store import Row
from indexfeed.store.tables import VALIDATIONS, read_deliveries

router = APIRouter()

_WORST_FIRST = ("bad", "open", "quiet", "good")


@dataclass(frozen=True)
class DataProblems:
    """Those that wait for a person; with `series`, only that one's."""

    state: State
    series: str | None = None

    @cached_property
    def refusals(self) -> list[Refusal]:
        found = open_refusals(self.state)
        return [each for each in found if self.series in (None, *_with_parents(each.series))]

    @cached_property
    def quarantined(self) -> set[str]:
        return {series for each in self.refusals for series in _with_parents(each.series)}

    @cached_property
    def failed_fetches(self) -> Mapping[tuple[str, str], list[Row]]:
        """By source and message. A download that was quarantined counts as a refusal instead."""
        refused = {each.sha256 for each in self.refusals}
        found: dict[tuple[str, str], list[Row]] = {}
        for series, row in self.state.failed_fetches.items():
            if self.series in (None, series) and row["raw_sha256"] not in refused - {None}:
                found.setdefault((row["source"], row["message"]), []).append(row)
        return found

    @cached_property
    def unconfirmed(self) -> list[Confirmable]:
        """The provisional pay tables on which a tariff rests."""
        return [
            each
            for each in confirmables(self.state.history, self.state.workspace.catalogue)
            if each.is_pay_table
            and each.provisional
            and self.series in (None, *each.series)
            and not self.state.users.keys().isdisjoint(each.series)
        ]

    def __len__(self) -> int:
        return len(self.refusals) + len(self.failed_fetches) + len(self.unconfirmed)


def _with_parents(series: Collection[str]) -> set[str]:
    """What is wrong with a future is shown for its series too."""
    return {*series, *map(parent_of, series)}


@router.get("/quality/")
def quality_page(page: KeptPage) -> Response:
    state = page.state
    used = [Coverage(each, state) for each in state.users]
    used.sort(key=lambda each: _WORST_FIRST.index(each.freshness.style))
    standing = {
        (row["received_at"], row["series"])
        for row in read_deliveries(state.snapshot)
        if row["accepted"]
    }
    warnings = [
        row
        for row in reversed(state.snapshot.rows(VALIDATIONS, success=False))
        if (row["validated_at"], row["series"]) in standing
    ]
    return page.render(
        "quality",
        problems=DataProblems(state),
        stale=[each for each in used if each.freshness.style != "good"],
        fresh=[each for each in used if each.freshness.style == "good"],
        paged=page.paged(warnings, 10),
    )
