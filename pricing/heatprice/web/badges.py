"""The word for where a stored run stands, and its colour."""

from typing import NamedTuple

from heatprice.present.run_status import badge
from heatprice.runs.model import Run
from heatprice.runs.records import TariffRecords
from heatprice.runs.schedule import Status


class Badge(NamedTuple):
    text: str
    tone: str

    @classmethod
    def of(cls, status: Status) -> "Badge":
        return cls(status.value, badge(status).style)


APPROVED, DRAFT = Badge("approved", "good"), Badge("draft", "open")


class LabelledRun(NamedTuple):
    """Figures are shown only in this form, so that each stands beside its own run's badge."""

    run: Run
    badge: Badge
    is_stored: bool = True

    @classmethod
    def of(cls, records: TariffRecords, run_id: str) -> "LabelledRun":
        return cls(records.load(run_id), run_badge(records, run_id))


def run_badge(records: TariffRecords, run_id: str) -> Badge:
    if records.approval_of(run_id):
        return APPROVED
    if run_id not in records.newest.values():
        return Badge("superseded", "quiet")
    is_rejected = records.rejections_of(run_id) and not records.approvals_of(run_id)
    return Badge("rejected", "bad") if is_rejected else DRAFT
