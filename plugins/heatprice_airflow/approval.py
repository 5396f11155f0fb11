"""The human-in-the-loop step. The store decides what is approved; Airflow only asks."""

from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.sdk import Context, Param, conf
from airflow.sdk.definitions.param import ParamsDict
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException, TaskAwaitingInput
from airflow.sdk.execution_time import task_runner
from airflow.sdk.execution_time.comms import SetRenderedMapIndex
from airflow.sdk.execution_time.context import NEVER_EXPIRE

from heatprice.core.accounts import airflow_account
from heatprice.jobs.scheduling.versions import release_of
from heatprice_airflow.alerts import notify
from heatprice_airflow.tasks import failing_by_kind, state

if TYPE_CHECKING:
    from heatprice.jobs.scheduling.drafts import Draft
    from heatprice.ledger.state import State

APPROVE = "Approve"
APPROVE_FLAGGED = "Approve and accept the flags"
REJECT = "Reject"

_STAGE, _ASKED, _REJECTED, _ENDED = "stage", "asked", "rejected", "ended"
_ANSWER = ("chosen_options", "params_input", "responded_by_user")


class ApprovePrices(HITLOperator):
    """A task that asks about the draft in the DAG run's parameters, and records who answered.

    It holds no worker while it waits, and wakes only for an answer or when its run is cleared.
    If the Review has changed by then, it starts the question that takes its place, and ends.

    A later try must not lose an answer. So the task keeps its stage: with the answer it goes on
    from there. Airflow 3.3 carries a question over to the next try, where putting it again would
    wipe an answer that has just been given; 3.4 leaves it with the earlier try.
    """

    def __init__(self, **kwargs: Any) -> None:
        kwargs |= {"params": _fields([], corrects=False), "map_index_template": "{{ label }}"}
        super().__init__(subject="Approve prices?", options=[APPROVE, REJECT], **kwargs)

    def execute(self, context: Context) -> str:
        later_try = context["task_instance"].try_number > 1
        stage = context["task_state_store"].get(_STAGE) if later_try else None
        if isinstance(stage, dict):
            return self.execute_complete(context, stage)
        with failing_by_kind():
            draft, today = _draft(context), state()
            _withdraw_if_over(context, draft, today, asks_again=stage == _REJECTED)
            if stage != _ASKED or release_of() >= (3, 4):
                self._ask(context, draft, today)
            _label(context, draft.label(today))
        raise TaskAwaitingInput(method_name="execute_complete")

    def execute_complete(self, context: Context, event: dict[str, Any]) -> str:
        _keep_stage(context, {name: event[name] for name in _ANSWER})
        self.log.info("%s has answered.", event["responded_by_user"]["name"])
        with failing_by_kind():
            draft = _draft(context)
            _label(context, f"{draft}: answered, but not stored. See the log.")
            self._record(context, draft, state(), event)
        return draft.run_id

    def _ask(self, context: Context, draft: "Draft", today: "State", news: str = "") -> NoReturn:
        from heatprice.ledger.review import Review
        from heatprice.present.markdown import to_markdown
        from heatprice.present.review import question_blocks, question_subject
        from heatprice.present.terminal import to_text

        review = Review(today, draft.tariff, draft.run_id)
        base = conf.get("api", "base_url", fallback="").rstrip("/")
        self.subject, blocks = question_subject(review), list(question_blocks(review))
        self.body = to_markdown(blocks, f"{base}/heatprice")
        self.options = [APPROVE_FLAGGED if review.run.flags else APPROVE, REJECT]
        doubts = [doubt.name for doubt in review.open_doubts]
        self.params = ParamsDict(_fields(doubts, corrects=review.correction is not None))
        _label(context, draft.label(today) + (news and f". {news}"))
        try:
            super().execute(context)
        except TaskAwaitingInput:
            _keep_stage(context, _ASKED)
            link = base and self.generate_link_to_ui(task_instance=context["task_instance"])
            notify(context, self.subject, f"{news}\n\n{to_text(blocks)}".strip(), link)
            raise
        raise AssertionError("a question ends by waiting")

    def _record(
        self, context: Context, draft: "Draft", today: "State", event: dict[str, Any]
    ) -> None:
        from heatprice.jobs.approval.deciding import Decision
        from heatprice.jobs.scheduling.answers import RefusedAnswerError, noted_login, store_answer
        from heatprice_airflow.questions import put_question

        [option], user = event["chosen_options"], event["responded_by_user"]
        fields = event["params_input"] or {}
        answer = Decision(
            by=noted_login(today.workspace.cache, user["id"]) or user["name"],
            why=fields.get("why"),
            account=airflow_account(user["id"]),
            accept_flags=option == APPROVE_FLAGGED,
            accept_doubts=[name for name, value in fields.items() if value is True],
            customer_reason=fields.get("tell_customers"),
        )
        try:
            store_answer(today, draft, answer, approves=option != REJECT)
        except RefusedAnswerError as error:
            _keep_stage(context, _ENDED)
            news = f"The answer of {answer.by} does not count."
            _withdraw_if_over(context, draft, today, news=news)
            self._ask(context, draft, today, f"{news} {error}")
        today = today.refreshed()
        if option != REJECT:
            if successor := draft.successor(today):  # another person must approve
                put_question(today, successor)
            _keep_stage(context, _ENDED)
            _label(context, draft.label(today))
        else:
            _keep_stage(context, _REJECTED)
            _tell_of_rejection(context, draft, today)
            _label(context, f"{draft}: rejected by {answer.by}")


def _tell_of_rejection(context: Context, draft: "Draft", today: "State") -> None:
    last = today.records.of(draft.tariff).rejections_of(draft.run_id)[-1]
    text = f"{last.why or ''}\nRun {draft.run_id} is not approved."
    notify(context, f"{draft}: rejected by {last.by}", text.strip())


def _withdraw_if_over(
    context: Context, draft: "Draft", today: "State", *, asks_again: bool = False, news: str = ""
) -> None:
    """Skips the task if its question is settled, or has to be put anew.

    `asks_again` says that somebody has cleared a question that had ended with a rejection.
    """
    from heatprice_airflow.questions import put_question

    rejected = draft.rejected(today)
    reason = draft.settled(today) or rejected
    if (asks_again or not rejected) and (successor := draft.successor(today)):
        put_question(today, successor)
        reason = f"{draft}: its review has changed, so the question is put anew."
    if reason:
        _keep_stage(context, _REJECTED if rejected else _ENDED)
        if rejected and not asks_again:  # on the page, or by a command
            _tell_of_rejection(context, draft, today)
        _label(context, f"Withdrawn: {reason} {news}".strip())
        raise AirflowSkipException(reason)


def _fields(doubts: list[str], *, corrects: bool) -> dict[str, Param]:
    """Returns the question's form: a switch for each doubt, and the reasons."""
    text = partial(Param, None, type=["null", "string"])
    fields = {name: Param(False, type="boolean", title=f"Accept {name}") for name in doubts}
    need = "Needed to accept a doubt" if doubts else "Kept with the answer"
    fields["why"] = text(title="Why", description=need)
    if corrects:
        hint = "In German. The letter gives it in place of the automatic reason."
        fields["tell_customers"] = text(title="Reason for customers", description=hint)
    return fields


def _draft(context: Context) -> "Draft":
    from heatprice.jobs.scheduling.drafts import Draft

    if draft := Draft.from_conf(context["dag_run"].conf):
        return draft
    raise AirflowFailException(
        "This DAG is started by heatprice_publish. Trigger the tariff's own DAG instead."
    )


def _keep_stage(context: Context, stage: str | dict[str, Any]) -> None:
    context["task_state_store"].set(_STAGE, stage, retention=NEVER_EXPIRE)


def _label(context: Context, text: str) -> None:
    """Sets the map index, the one text of ours that every list of Required Actions shows."""
    task: Any = context["task_instance"]
    context["label"] = task.rendered_map_index = text[:250]  # type: ignore[typeddict-unknown-key]
    task_runner.SUPERVISOR_COMMS.send(SetRenderedMapIndex(rendered_map_index=text[:250]))
