"""Checks and stores an answer to one of Airflow's questions, or to the page's form."""

from pathlib import Path

from heatprice.core.accounts import airflow_account
from heatprice.jobs.approval.deciding import Decision, OpenDoubtsError, approve, reject
from heatprice.jobs.scheduling.drafts import Draft
from heatprice.jobs.scheduling.failures import withheld
from heatprice.ledger.decisions import Approval, Rejection, person
from heatprice.ledger.done import DoneList
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError
from indexfeed.core.hashing import digest

_LOGINS = "scheduling/logins"
_EACH_DOUBT = "Each doubt must be accepted, with a reason."


class RefusedAnswerError(InputError):
    """An answer that counts for nothing, and that another try would not change."""


class NotAnApproverError(RefusedAnswerError):
    """The answer is from somebody whom `approvers` does not name."""


def note_login(cache: Path, user_id: str, login: str) -> None:
    """Keeps the login of somebody who answers. Airflow 3.4 gives the task only their full name."""
    DoneList(cache, _LOGINS).add({digest(user_id): login})


def noted_login(cache: Path, user_id: str) -> str | None:
    return DoneList(cache, _LOGINS).get(digest(user_id))


def has_gained_doubts(review: Review) -> bool:
    """Tells whether approved prices have doubts, which another approval can accept."""
    return review.scheduled.status is Status.APPROVED and bool(review.open_doubts)


def check_answer(state: State, draft: Draft, decision: Decision, *, approves: bool) -> None:
    """Raises RefusedAnswerError for the wrong person, or for a question that is out of date."""
    review, by = Review(state, draft.tariff, draft.run_id), decision.by
    accepts = approves and draft.is_stored(state) and has_gained_doubts(review)
    if not accepts and (reason := draft.settled(state)):
        raise RefusedAnswerError(reason)
    named = review.approvers
    if named and by not in named and decision.account not in map(airflow_account, named):
        raise NotAnApproverError(f"{by} is not an approver.")
    if not approves or state.readiness(draft.tariff).broken:
        return
    if not (accepts or draft.is_current(state)):
        raise RefusedAnswerError("Values or the tariff have changed, and will give a new draft.")
    if draft.figures != Draft.of(state, draft.tariff, draft.run_id).figures:
        raise RefusedAnswerError(
            "The doubts, the days, their VAT or the old prices have changed since this was shown."
        )
    if any(isinstance(each, Rejection) for each in draft.decided_since(state)):
        raise RefusedAnswerError("The draft has been rejected since this question was put.")
    people = [person(approval.by) for approval in review.approvals]
    if not accepts and person(by) in people and len(people) < review.required:
        raise RefusedAnswerError(f"{by} has approved already. Another person must.")


def store_answer(state: State, draft: Draft, decision: Decision, *, approves: bool) -> None:
    """Stores an approval or a rejection, unless an earlier try has.

    Raises RefusedAnswerError, or another InputError if the answer may yet count after a mend.
    """
    for last in draft.decided_since(state)[-1:]:
        if (last.account, isinstance(last, Approval)) == (decision.account, approves):
            return
    check_answer(state, draft, decision, approves=approves)
    doubts = Review(state, draft.tariff, draft.run_id).open_doubts if approves else ()
    if doubts and not (decision.why and {d.name for d in doubts} <= {*decision.accept_doubts}):
        raise RefusedAnswerError(_EACH_DOUBT)
    try:
        (approve if approves else reject)(state, draft.tariff, draft.on, decision, draft.run_id)
    except OpenDoubtsError:
        raise RefusedAnswerError(_EACH_DOUBT) from None
    except InputError:
        tariff = draft.tariff
        if state.workspace.tariffs.has_contracts(tariff) and state.readiness(tariff).error:
            raise InputError(withheld(f"{tariff} cannot be priced", "status")) from None
        raise
