"""Checks and stores an answer to one of Airflow's questions."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from heatprice.jobs.approval.deciding import OpenDoubtsError, approve, reject
from heatprice.jobs.scheduling.drafts import Draft
from heatprice.jobs.scheduling.failures import withheld
from heatprice.ledger.decisions import Approval, Rejection, person
from heatprice.ledger.done import DoneList
from heatprice.ledger.review import Review
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError
from indexfeed.core.hashing import digest

_LOGINS = "scheduling/logins"


class Answer(NamedTuple):
    by: str
    user_id: str
    """Airflow's id of the user. Only with its simple login is that the name."""
    approves: bool
    why: str | None = None
    accept_flags: bool = False
    accept_doubts: Collection[str] = ()
    customer_reason: str | None = None


class RefusedAnswerError(InputError):
    """An answer that counts for nothing, and that another try would not change."""


class NotAnApproverError(RefusedAnswerError):
    """The answer is from somebody whom `approvers` does not name."""


def note_login(cache: Path, user_id: str, login: str) -> None:
    """Keeps the login of somebody who answers. Airflow 3.4 gives the task only their full name."""
    DoneList(cache, _LOGINS).add({digest(user_id): login})


def noted_login(cache: Path, user_id: str) -> str | None:
    return DoneList(cache, _LOGINS).get(digest(user_id))


def check_answer(state: State, draft: Draft, answer: Answer) -> None:
    """Raises RefusedAnswerError for the wrong person, or for a question that is out of date."""
    if reason := draft.settled(state):
        raise RefusedAnswerError(reason)
    review, by = Review(state, draft.tariff, draft.run_id), answer.by
    if review.approvers and {by, answer.user_id}.isdisjoint(review.approvers):
        raise NotAnApproverError(f"{by} is not an approver.")
    if not answer.approves or state.readiness(draft.tariff).broken:
        return
    if not draft.is_current(state):
        raise RefusedAnswerError("Values or the tariff have changed, and will give a new draft.")
    today = Draft.of(state, draft.tariff, draft.run_id)
    if draft.doubts != today.doubts:
        raise RefusedAnswerError("The doubts have changed since this question was put.")
    if draft.figures != today.figures:
        raise RefusedAnswerError(
            "The days, their VAT or the old prices have changed since this question was put."
        )
    if any(isinstance(decision, Rejection) for decision in draft.decided_since(state)):
        raise RefusedAnswerError("The draft has been rejected since this question was put.")
    people = [person(approval.by) for approval in review.approvals]
    if person(by) in people and len(people) < review.required:
        raise RefusedAnswerError(f"{by} has approved already. Another person must.")


def store_answer(state: State, draft: Draft, answer: Answer) -> None:
    """Stores an approval or a rejection, unless an earlier try has.

    Raises RefusedAnswerError, or another InputError if the answer may yet count after a mend.
    """
    by, why, account = answer.by, answer.why, f"airflow:{answer.user_id}"
    for last in draft.decided_since(state)[-1:]:
        if (last.account, isinstance(last, Approval)) == (account, answer.approves):
            return
    check_answer(state, draft, answer)
    if not answer.approves:
        reject(state, draft.tariff, draft.on, by=by, account=account, why=why, run_id=draft.run_id)
        return
    try:
        approve(
            state,
            draft.tariff,
            draft.on,
            by=by,
            account=account,
            why=why,
            accept_flags=answer.accept_flags,
            accept_doubts=answer.accept_doubts,
            customer_reason=answer.customer_reason,
            run_id=draft.run_id,
        )
    except OpenDoubtsError:
        raise RefusedAnswerError("Each doubt must be accepted, with a reason.") from None
    except InputError:
        tariff = draft.tariff
        if state.workspace.tariffs.has_contracts(tariff) and state.readiness(tariff).error:
            raise InputError(withheld(f"{tariff} cannot be priced", "status")) from None
        raise
