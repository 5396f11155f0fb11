"""Lets the scheduled run approve plain drafts, where `[approval] automatic` says so."""

from datetime import date

from heatprice.jobs.approval.deciding import Decision, approve
from heatprice.jobs.deadlines import watched
from heatprice.ledger.readiness import RunState
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State

_DECISION = Decision(
    "heatprice", "automatically, with no flag and no doubt", "heatprice", automatic=True
)


def approve_automatically(state: State, tariff: str) -> list[date]:
    """Approves a tariff's current drafts that need no person, and returns their dates."""
    if not state.workspace.settings.approval.of(*state.records.ids_of(tariff)).automatic:
        return []
    approved = []
    for on in watched(state, tariff, state.readiness(tariff).dates(*RunState)):
        state = state.refreshed()  # an approval runs the later dates again
        if on in state.readiness(tariff).dates(RunState.STORED):
            run_id = state.records.of(tariff).newest[on]
            if _needs_no_person(Review(state, tariff, run_id)):
                approve(state, tariff, on, _DECISION, run_id)
                approved.append(on)
    return approved


def _needs_no_person(review: Review) -> bool:
    """Returns whether a run is a plain draft, and so are the drafts whose prices it may repeat."""
    schedule, run = review.schedule, review.run
    is_allowed = review.settings.automatic and review.required == 1
    is_new = review.scheduled.status is Status.DRAFT and review.replaces is None
    if not (is_allowed and is_new) or run.flags or run.reason:
        return False
    disputed = {rejection.on for rejection in schedule.records.rejections}
    drafts = (review.scheduled, *schedule.drafts_before(run.id))
    return not any(d.on in disputed or schedule.open_doubts(schedule.load(d)) for d in drafts)
