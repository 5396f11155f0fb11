"""Lets the scheduled run approve plain drafts, where `[approval] automatic` says so."""

from datetime import date

from heatprice.jobs.approval.deciding import approve
from heatprice.ledger.readiness import RunState
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State

APPROVER = "heatprice"
_WHY = "automatically, with no flag and no doubt"


def approve_automatically(state: State, tariff: str) -> list[date]:
    """Approves a tariff's current drafts that need no person, and returns their dates."""
    if not state.workspace.settings.approval.of(tariff).automatic:
        return []
    dates = [*state.readiness(tariff).dates(*RunState), state.end_of(tariff)]
    settings = state.workspace.settings.schedule.of(tariff)
    approved = []
    for on in settings.current(dates, state.today):
        state = state.refreshed()  # an approval runs the later dates again
        if on in state.readiness(tariff).dates(RunState.STORED):
            run_id = state.records.of(tariff).newest[on]
            if _needs_no_person(Review(state, tariff, run_id)):
                approve(
                    state,
                    tariff,
                    on,
                    by=APPROVER,
                    account=APPROVER,
                    why=_WHY,
                    accept_flags=False,
                    run_id=run_id,
                    automatic=True,
                )
                approved.append(on)
    return approved


def _needs_no_person(review: Review) -> bool:
    """Returns whether a run is a plain draft. A correction, or one that was objected to, is not."""
    is_new = review.scheduled.status is Status.DRAFT and review.replaces is None
    is_disputed = any(each.on == review.run.on for each in review.schedule.records.rejections)
    is_plain = not (review.run.flags or review.run.reason or review.open_doubts)
    is_allowed = review.settings.automatic and review.required == 1
    return is_allowed and is_new and is_plain and not is_disputed
