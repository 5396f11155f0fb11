"""Words where a run stands."""

from datetime import datetime

from heatprice.core.blocks import Span, Tone
from heatprice.ledger.schedule import Lapse, PriceSchedule, ScheduledRun, Status
from indexfeed.core.periods import BERLIN, ONE_DAY

_TONES: dict[Status, Tone] = {
    Status.WAITING: "open",
    Status.DRAFT: "open",
    Status.REJECTED: "bad",
    Status.APPROVED: "good",
    Status.REPLACED: "quiet",
    Status.LAPSED: "quiet",
}
LAPSES = {
    Lapse.REMOVED: "the tariff's file was removed",
    Lapse.ENDED: "the tariff ends before this date",
    Lapse.OFF_CALENDAR: "no prices start on this date any more",
    Lapse.DISCARDED: "the run was discarded",
}


def badge(status: Status, link: str = "") -> Span:
    return Span(status.value, _TONES[status], link)


def moment(time: datetime) -> str:
    """Returns a time to the minute, as a German clock shows it."""
    return f"{time.astimezone(BERLIN):%Y-%m-%d %H:%M %Z}"


def days_text(run: ScheduledRun) -> str:
    """Returns `from 2026-10-01 to 2026-12-31`, or only the first day where there is no last."""
    return f"from {run.on}" + (f" to {run.ends_before - ONE_DAY}" if run.ends_before else "")


def standing_text(schedule: PriceSchedule, run_id: str) -> str:
    """Returns a stored run's status and id, with who approved it and why it has lapsed."""
    run = schedule[run_id]
    parts = [f"{run.status} ({LAPSES[run.lapse]})" if run.lapse else run.status.value]
    parts.append(f"run {run_id} of {moment(schedule.records.by_id[run_id].computed_at)}")
    if approval := run.approval:
        why = f" ({approval.why})" if approval.why else ""
        parts.append(f"approved by {approval.by} on {moment(approval.at)}{why}")
    return ", ".join(parts)
