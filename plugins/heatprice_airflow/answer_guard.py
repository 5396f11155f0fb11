"""Refuses an answer that would count for nothing at the click, which Airflow would call a success.

The task checks again when it stores the answer, so whatever cannot be judged here passes.
"""

import re
from contextlib import suppress
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.types import Receive, Scope, Send

from heatprice import PipelineError
from heatprice.core.accounts import airflow_account
from heatprice.jobs.scheduling.plan import APPROVAL_DAG
from heatprice_airflow.web import user_of

_ANSWER = re.compile(rf"/api/v2/dags/{APPROVAL_DAG}/dagRuns/([^/]+)/taskInstances/.+/hitlDetails$")


class AnswerGuard(BaseHTTPMiddleware):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Passes all other requests by, since this base class slows each one that it handles."""
        is_answer = scope.get("method") == "PATCH" and _ANSWER.search(scope["path"])
        await (super().__call__ if is_answer else self.app)(scope, receive, send)

    async def dispatch(self, request: Request, call_next: RequestResponseEndpoint) -> Response:
        from airflow.api_fastapi.core_api.security import bearer_scheme, get_user

        try:
            user = await get_user(request, None, await bearer_scheme(request))
            options = list((await request.json())["chosen_options"])
        except (HTTPException, ValueError, LookupError, TypeError):  # Airflow refuses these itself
            return await call_next(request)
        [question] = _ANSWER.findall(request.scope["path"])
        refusal = await run_in_threadpool(_refusal, question, user, options)
        return refusal or await call_next(request)


def _refusal(question: str, user: Any, options: list[str]) -> Response | None:
    from airflow.api_fastapi.app import get_auth_manager
    from airflow.models.dagrun import DagRun

    from heatprice.jobs.approval.deciding import Decision
    from heatprice.jobs.scheduling import answers
    from heatprice.jobs.scheduling.drafts import Draft
    from heatprice_airflow.approval import REJECT
    from heatprice_airflow.tasks import state, workspace

    run = DagRun.find_duplicate(APPROVAL_DAG, question)
    if not (draft := run and Draft.from_conf(run.conf)):
        return None
    if not user_of(get_auth_manager(), user).edits(draft.tariff):
        return JSONResponse({"detail": "Your role may not decide on this tariff."}, 403)
    login, user_id = user.get_name(), str(user.get_id())
    with suppress(PipelineError):  # a broken file: the task keeps the answer until the mend
        answers.note_login(workspace().cache, user_id, login)
        decision = Decision(login, account=airflow_account(user_id))
        try:
            answers.check_answer(state(), draft, decision, approves=REJECT not in options)
        except answers.RefusedAnswerError as error:
            status = 403 if isinstance(error, answers.NotAnApproverError) else 409
            return JSONResponse({"detail": str(error)}, status)
    return None
