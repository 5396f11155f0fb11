"""The data quality page: what is wrong with the values now, and the way out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from fastapi import Request, Response

from heatprice.analysis.series.changes import series_changes
from heatprice.analysis.series.coverage import Coverage
from heatprice.analysis.series.stops import given_up
from heatprice.core.blocks import Card
from heatprice.jobs.intake.refusals import Refusal, dismiss, open_refusals
from heatprice.jobs.intake.typed_values import Confirmable, confirmables
from heatprice.ledger.state import State
from heatprice.present.series_changes import change_card
from heatprice.web.page import KeptPage, changing, require, router
from heatprice.web.submissions import Sent
from indexfeed.core.futures import parent_of
from indexfeed.store import Row
from indexfeed.store.tables import VALIDATIONS, read_deliveries

_WORST_FIRST = ("bad", "open", "quiet", "good")


@dataclass(frozen=True)
class DataProblems:
    """The problems with values that wait for a person; with `series`, only that one's."""

    state: State
    series: str | None = None

    @cached_property
    def changes(self) -> list[Card]:
        """The series that have stopped or have a new base year, with the tariffs to convert."""
        own = (each for each in series_changes(self.state) if self.series in (None, each.series))
        return [change_card(change, in_full=bool(self.series)) for change in own]

    @cached_property
    def refusals(self) -> list[Refusal]:
        refusals = open_refusals(self.state)
        return [file for file in refusals if self.series in (None, *_with_parents(file.series))]

    @cached_property
    def quarantined(self) -> set[str]:
        return {
            series for file in self.refusals if file.sha256 for series in _with_parents(file.series)
        }

    @cached_property
    def failed_fetches(self) -> Mapping[tuple[str, str], list[Row]]:
        """The failed fetches by source and message. A quarantined download is a refusal instead."""
        refused = {file.sha256 for file in self.refusals if file.sha256}
        failures: dict[tuple[str, str], list[Row]] = {}
        gone = given_up(self.state)
        for series, row in self.state.failed_fetches.items():
            is_open = series not in gone and row["raw_sha256"] not in refused
            if self.series in (None, series) and is_open:
                failures.setdefault((row["source"], row["message"]), []).append(row)
        return failures

    @cached_property
    def unconfirmed(self) -> list[Confirmable]:
        """The provisional pay tables on which a tariff rests."""
        return [
            table
            for table in confirmables(self.state.history, self.state.workspace.catalogue)
            if table.is_pay_table
            and table.provisional
            and self.series in (None, *table.series)
            and not self.state.users.keys().isdisjoint(table.series)
        ]

    def __len__(self) -> int:
        of_files = len(self.refusals) + len(self.failed_fetches)
        return of_files + len(self.unconfirmed) + len(self.changes)


def _with_parents(series: Collection[str]) -> set[str]:
    """Returns the ids with each future's series, whose page shows the future's problems too."""
    return {*series, *map(parent_of, series)}


@router.get("/quality/")
def quality_page(page: KeptPage) -> Response:
    state = page.state
    used = [Coverage(series, state) for series in state.users]
    used.sort(key=lambda series: _WORST_FIRST.index(series.freshness.style))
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
        stale=[series for series in used if series.freshness.style != "good"],
        fresh=[series for series in used if series.freshness.style == "good"],
        paged=page.paged(warnings, 10),
    )


@router.post("/quality/dismiss")
def dismiss_upload(request: Request, sent: Sent) -> Response:
    with changing(request) as page:
        require(page.visit.editor, "store values")
        dismiss(page.whole.workspace, sent.getlist("note"))
    return page.redirect("quality/")
