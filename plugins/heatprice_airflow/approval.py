"""The human-in-the-loop step. The store decides what is approved; Airflow only asks."""

from datetime import date, timedelta
from typing import Any

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.sdk import Context, Param, conf
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException, TaskAwaitingInput

from heatprice.runs.records import TariffRecords
from heatprice.scheduling.review import Draft, Review
from heatprice_airflow.alerts import notify
from heatprice_airflow.tasks import failing_by_kind, now, state, workspace

APPROVE = "Approve"
APPROVE_FLAGGED = "Approve and accept the flags"
REJECT = "Reject"

_FIRST_LOOK = timedelta(seconds=30)
_LONGEST_LOOK = timedelta(hours=1)


class ApprovePrices(HITLOperator):
    """Asks about the draft named in the DAG run's parameters, and records who answered.

    It holds no worker while it waits. At growing intervals it looks whether the command line has
    approved the draft or a newer run has replaced it, and then withdraws the question.
    """

    def __init__(self, **kwargs: Any) -> None:
        why = Param(None, type=["null", "string"], title="Why", description="Kept with the answer")
        kwargs["params"] = {"why": why}
        super().__init__(
            subject="Approve prices?",
            options=[APPROVE, REJECT],
            response_timeout=_FIRST_LOOK,
            **kwargs,
        )

    def execute(self, context: Context) -> None:
        with failing_by_kind():
            draft, records = _open_draft(context)
            review = Review.of(draft, records)
            approvers = workspace().settings.schedule.of(draft.tariff).approvers
        base = conf.get("api", "base_url", fallback="").rstrip("/")
        self.subject = review.subject
        self.body = review.markdown(f"{base}/heatprice/runs/{draft.run_id}")
        self.options = [APPROVE_FLAGGED if review.run.flags else APPROVE, REJECT]
        self.assigned_users = [{"id": name, "name": name} for name in approvers] or None
        try:
            super().execute(context)
        except TaskAwaitingInput:
            link = base and self.generate_link_to_ui(task_instance=context["task_instance"])
            notify(context, review.subject, review.text(), link)
            raise

    def execute_complete(self, context: Context, event: dict[str, Any]) -> str:
        from heatprice.pipeline.approval import approve
        from heatprice.scheduling import tasks as scheduled

        with failing_by_kind():
            if event.get("error_type") == "timeout":
                _open_draft(context)
                waited = now() - context["dag_run"].run_after
                pause = min(max(waited, _FIRST_LOOK), _LONGEST_LOOK)
                raise TaskAwaitingInput(method_name="execute_complete", timeout=pause)
            [answer] = event["chosen_options"]
            user, why = event["responded_by_user"]["name"], (event["params_input"] or {}).get("why")
            if answer == REJECT:
                draft, _ = _open_draft(context)
                raise AirflowFailException(
                    f"{draft.tariff}, {draft.on}: run {draft.run_id} was rejected by {user}"
                    f"{f' ({why})' if why else ''}. It stays a draft."
                )
            draft = _draft(context)
            _, approval, *_ = approve(
                state(),
                draft.tariff,
                draft.on,
                by=user,
                why=why or None,
                accept_flags=answer == APPROVE_FLAGGED,
                run_id=draft.run_id,
            )
            self.log.info("%s, %s: approved by %s.", draft.tariff, draft.on, approval.by)
            # Later links of a chain go on from the approved price, and documents lose their mark.
            for error in scheduled.price(state(), draft.tariff, None):
                self.log.warning("%s", error)
        return approval.run_id


def _draft(context: Context) -> Draft:
    asked = context["dag_run"].conf or {}
    try:
        return Draft(asked["tariff"], date.fromisoformat(asked["on"]), asked["run"])
    except (KeyError, TypeError, ValueError):
        raise AirflowFailException(
            "This DAG is started by the price DAGs. Trigger the tariff's own DAG instead."
        ) from None


def _open_draft(context: Context) -> tuple[Draft, TariffRecords]:
    """Skips the task if nothing is left to decide."""
    draft = _draft(context)
    records = state().records.of(draft.tariff)
    if reason := draft.settled(records):
        raise AirflowSkipException(reason)
    return draft, records
