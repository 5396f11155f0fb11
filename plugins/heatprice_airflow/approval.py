"""The human-in-the-loop step. The store decides what is approved; Airflow only asks."""

from typing import TYPE_CHECKING, Any, NoReturn

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.sdk import Context, Param, conf
from airflow.sdk.definitions.param import ParamsDict
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException, TaskAwaitingInput
from airflow.sdk.execution_time import task_runner
from airflow.sdk.execution_time.comms import SetRenderedMapIndex
from airflow.sdk.execution_time.context import NEVER_EXPIRE

from heatprice_airflow.alerts import notify
from heatprice_airflow.tasks import failing_by_kind, state

if TYPE_CHECKING:
    from heatprice.jobs.scheduling.drafts import Draft
    from heatprice.ledger.state import State

APPROVE = "Approve"
APPROVE_FLAGGED = "Approve and accept the flags"
REJECT = "Reject"

_STAGE, _ASKED, _REJECTED = "stage", "asked", "rejected"
_ANSWER = ("chosen_options", "params_input", "responded_by_user")


class ApprovePrices(HITLOperator):
    """A task that asks about the draft in the DAG run's parameters, and records who answered.

    It holds no worker while it waits, and wakes only for an answer or when its run is cleared.
    A later try must not put the question again, which would wipe its answer. So the task keeps its
    stage: with the answer it goes on from there, and without it goes back to waiting, where
    Airflow hands it any answer that has been given.
    """

    def __init__(self, **kwargs: Any) -> None:
        kwargs |= {"params": _fields([]), "map_index_template": "{{ label }}"}
        super().__init__(subject="Approve prices?", options=[APPROVE, REJECT], **kwargs)

    def execute(self, context: Context) -> str:
        later_try = context["task_instance"].try_number > 1
        stage = context["task_state_store"].get(_STAGE) if later_try else None
        if not isinstance(stage, dict):
            self._ask_or_withdraw(context, stage)
        return self.execute_complete(context, stage)

    def execute_complete(self, context: Context, event: dict[str, Any]) -> str:
        _keep_stage(context, {name: event[name] for name in _ANSWER})
        self.log.info("%s has answered.", event["responded_by_user"]["name"])
        with failing_by_kind():
            draft = _draft(context)
            _label(context, f"{draft.tariff}, {draft.on}: answered, but not stored. See the log.")
            return self._record(context, draft, state(), event)

    def _ask_or_withdraw(self, context: Context, stage: object) -> NoReturn:
        with failing_by_kind():
            draft, today = _draft(context), state()
            if reason := draft.settled(today) or (stage != _REJECTED and draft.rejected(today)):
                _label(context, f"Withdrawn: {reason}")
                raise AirflowSkipException(reason)
            if stage != _ASKED:
                self._ask(context, draft, today)
            _label(context, draft.label(today))
        _keep_stage(context, _ASKED)
        raise TaskAwaitingInput(method_name="execute_complete")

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
        self.params = ParamsDict(_fields([doubt.name for doubt in review.open_doubts]))
        # Airflow compares ids, and only with its simple login are those the login names.
        if conf.get("core", "auth_manager", fallback="").endswith(".SimpleAuthManager"):
            self.assigned_users = [{"id": name, "name": name} for name in review.approvers] or None
        _label(context, draft.label(today) + (news and f". {news}"))
        if news:  # the last answer has been dealt with
            _keep_stage(context, _ASKED)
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
    ) -> str:
        from heatprice.jobs.approval.deciding import OpenDoubtsError, approve, reject
        from heatprice.ledger.review import Review

        [answer], user = event["chosen_options"], event["responded_by_user"]
        fields = event["params_input"] or {}
        by, why, account = user["name"], fields.get("why") or None, f"airflow:{user['id']}"
        approvers = Review(today, draft.tariff, draft.run_id).approvers
        if approvers and {by, user["id"]}.isdisjoint(approvers):
            self._ask(context, draft, today, f"{by} has answered, but is not an approver.")
        if answer == REJECT:
            reject(
                today, draft.tariff, draft.on, by=by, account=account, why=why, run_id=draft.run_id
            )
            _keep_stage(context, _REJECTED)
            subject = f"{draft.tariff}, {draft.on}: rejected by {by}"
            notify(context, subject, f"{why or ''}\nRun {draft.run_id} is not approved.".strip())
            _label(context, subject)
            return draft.run_id
        if draft.has_other_doubts(today):
            reason = f"{draft}: its doubts had changed when {by} answered, so it is asked anew."
            _label(context, f"Withdrawn: {reason}")
            raise AirflowSkipException(reason)
        try:
            approved = approve(
                today,
                draft.tariff,
                draft.on,
                by=by,
                account=account,
                why=why,
                accept_flags=answer == APPROVE_FLAGGED,
                accept_doubts=[name for name, value in fields.items() if value is True],
                run_id=draft.run_id,
            )
        except OpenDoubtsError:
            news = f"{by} has answered, but each doubt must be accepted, with a reason."
            self._ask(context, draft, today, news)
        self.log.info("%s, %s: approved by %s.", draft.tariff, draft.on, by)
        if approved.missing:
            self._ask(context, draft, today.refreshed(), "Another person must approve.")
        _keep_stage(context, _ASKED)
        _label(context, draft.label(today.refreshed()))
        return draft.run_id


def _fields(doubts: list[str]) -> dict[str, Param]:
    """Returns the question's form: a switch for each doubt, and the reason."""
    switches = {name: Param(False, type="boolean", title=f"Accept {name}") for name in doubts}
    need = "Needed to accept a doubt" if doubts else "Kept with the answer"
    return switches | {"why": Param(None, type=["null", "string"], title="Why", description=need)}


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
