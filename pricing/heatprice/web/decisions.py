"""Approves and rejects drafts, one or several, for the user who is logged in.

A decision is checked and stored like an answer to Airflow's question, so both obey the same rules.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated
from urllib.parse import parse_qsl, urlencode

from fastapi import HTTPException, Query, Request, Response

from heatprice.calculation.flags import FlagKind
from heatprice.core.blocks import Block
from heatprice.jobs.approval.deciding import Decision
from heatprice.jobs.scheduling import answers
from heatprice.jobs.scheduling.drafts import Draft
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.present.links import with_query
from heatprice.present.review import decision_blocks, figure_blocks
from heatprice.web.page import KeptPage, Page, changing, require, router
from heatprice.web.submissions import Fields, Sent
from heatprice.web.visit import User
from indexfeed.core.errors import InputError

MOST_AT_ONCE = 20
_Runs = Annotated[list[str], Query(alias="run", default_factory=list)]


@dataclass(frozen=True)
class Ballot:
    """A Review as one user sees it, and what they can decide about it."""

    review: Review
    user: User

    @property
    def decisions(self) -> list[Block]:
        return list(decision_blocks(self.review))

    @property
    def figures(self) -> list[Block]:
        return list(figure_blocks(self.review, with_contracts=self.user.edits(self.review.tariff)))

    @cached_property
    def draft(self) -> Draft:
        return Draft.of(self.review.state, self.review.tariff, self.review.run_id)

    @property
    def shown(self) -> str:
        """The draft as it stands, for the form to send back."""
        return urlencode(self.draft.conf)

    @property
    def is_open(self) -> bool:
        """Whether it is a draft, or has gained doubts since its approval."""
        return self.review.scheduled.status.is_open or answers.has_gained_doubts(self.review)

    def obstacle(self, *, approves: bool) -> str:
        """Returns why the user cannot approve or reject it, if so."""
        user, state, tariff = self.user, self.review.state, self.review.tariff
        if not user.decides(tariff):
            return "Your Airflow role may look at these prices, but not decide on them."
        try:
            decision = Decision(str(user.login), account=user.account)
            answers.check_answer(state, self.draft, decision, approves=approves)
        except answers.RefusedAnswerError as refusal:
            return str(refusal)
        is_broken = approves and state.readiness(tariff).broken
        return "The tariff's file must be mended before this can be approved." if is_broken else ""

    @cached_property
    def can_approve(self) -> bool:
        return self.is_open and not self.obstacle(approves=True)

    @cached_property
    def can_reject(self) -> bool:
        return self.review.scheduled.status is Status.DRAFT and not self.obstacle(approves=False)

    @property
    def has_decided(self) -> bool:
        return any(each.account == self.user.account for each in self.review.decisions)


@router.get("/decide/")
def drafts_page(page: KeptPage, runs: _Runs) -> Response:
    return _drafts(page, runs, page.query, [])


def _drafts(
    page: Page, runs: Sequence[str], fields: Mapping[str, str], errors: Sequence[str]
) -> Response:
    ballots = [Ballot(review, page.user) for review in _reviews(page, runs)]
    return page.render(
        "decide",
        422 if errors else 200,
        ballots=ballots,
        fields=fields,
        errors=errors,
        made_up=any(FlagKind.MADE_UP in each.review.run.flag_kinds for each in ballots),
    )


def _reviews(page: Page, runs: Sequence[str]) -> list[Review]:
    """Returns the Reviews by tariff and date, since later prices may build on earlier ones."""
    if len(set(runs)) > MOST_AT_ONCE:
        raise HTTPException(422, f"At most {MOST_AT_ONCE} drafts can be decided together.")
    return sorted(map(page.review, set(runs)), key=lambda e: (e.tariff, e.scheduled.on, e.run_id))


@router.post("/decide/")
def decide(request: Request, runs: _Runs, sent: Sent) -> Response:
    """Records the verdict for each draft that the form offered it for. One stops no other."""
    why, verdict = sent.line("why"), sent.get("verdict")
    with changing(request) as page:
        offered = sent.getlist(verdict) if verdict in ("approve", "reject") else []
        reviews = [each for each in _reviews(page, runs) if each.run_id in offered]
        if not reviews:
            raise HTTPException(422, "The form names no draft to approve or reject.")
        require(
            all(page.user.decides(review.tariff) for review in reviews), "decide on this tariff"
        )
        if verdict == "reject" and not why:
            return _drafts(page, runs, sent, ["Reason: is empty. Say why you reject."])
        errors = [error for review in reviews if (error := _record(page, review, sent))]
        if errors:
            return _drafts(page.refreshed(), runs, sent, errors)
    if len(runs) == 1:
        return page.redirect(f"runs/{runs[0]}?decided=1")
    return page.redirect(with_query("decide/", run=runs, decided=1))


def _record(page: Page, review: Review, sent: Fields) -> str | None:
    """Stores the decision on a draft as it was shown, or returns why that cannot be."""
    run = review.run_id
    shown = Draft.from_conf(dict(parse_qsl(sent.get(f"shown-{run}", ""))))
    if not shown or (shown.tariff, shown.run_id) != (review.tariff, run):
        return "The form is incomplete. Look at the draft again."
    decision = Decision(
        str(page.user.login),
        sent.line("why"),
        page.user.account,
        accept_flags=run in sent.getlist("flags"),
        accept_doubts=sent.getlist(f"doubts-{run}"),
        customer_reason=sent.line(f"tell-{run}"),
    )
    try:
        approves = sent["verdict"] == "approve"
        answers.store_answer(page.whole.refreshed(), shown, decision, approves=approves)
    except InputError as error:
        return f"{shown}: {str(error).removeprefix(f'{shown}: ')}"
    return None
