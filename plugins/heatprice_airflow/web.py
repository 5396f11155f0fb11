"""Serves the page below /heatprice/, to those who are logged in to Airflow."""

import logging
from collections.abc import Awaitable, Callable, Collection
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from airflow.configuration import conf
from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from heatprice.jobs.scheduling.plan import APPROVAL_DAG, INBOX, ingestion_dag_id, price_dag_id

if TYPE_CHECKING:
    from heatprice.web.visit import User, Visit

log = logging.getLogger("heatprice")
PREFIX = "/heatprice"

app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None)


def base_path() -> str:
    """Returns the path below which Airflow itself is served, which is empty at the root."""
    return urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")


class AddSlash:
    """The redirect from `/heatprice`: Airflow hands this app only the paths below `/heatprice/`."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._paths = PREFIX, base_path() + PREFIX

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_bare = scope["type"] == "http" and scope["path"] in self._paths
        answer = RedirectResponse(f"{self._paths[1]}/") if is_bare else self._app
        await answer(scope, receive, send)


@app.middleware("http")
async def require_login(
    request: Request, respond: Callable[[Request], Awaitable[Response]]
) -> Response:
    """Checks the login, the role and a form's origin, since Airflow guards no plugin's routes."""
    from airflow.api_fastapi.app import get_auth_manager
    from airflow.api_fastapi.auth.managers.models.resource_details import AccessView
    from airflow.api_fastapi.core_api.security import bearer_scheme, get_user

    from heatprice.web.visit import way_back

    manager = get_auth_manager()
    try:
        user = await get_user(request, None, await bearer_scheme(request))
    except HTTPException:
        if "text/html" not in request.headers.get("Accept", ""):
            return PlainTextResponse("Log in to Airflow first.", 401)
        back = way_back(request, base_path() + PREFIX)
        return RedirectResponse(manager.get_url_login(next_url=back), 303)
    if not await run_in_threadpool(
        manager.is_authorized_view, access_view=AccessView.WEBSITE, user=user
    ):
        return PlainTextResponse("Your Airflow role may not see this page.", 403)
    if request.method != "GET" and not _comes_from_this_site(request):
        return PlainTextResponse("This form was not sent from the page. Nothing was stored.", 403)
    request.state.visit = await run_in_threadpool(_visit, manager, user)
    return await respond(request)


def _comes_from_this_site(request: Request) -> bool:
    """Returns whether headers that no other site can set name this site as the sender.

    Over plain HTTP, a browser sends only `Origin`.
    """
    if site := request.headers.get("Sec-Fetch-Site"):
        return site == "same-origin"
    public = urlsplit(conf.get("api", "base_url", fallback="")).netloc
    _, _, sender = request.headers.get("Origin", "").partition("://")
    return bool(sender) and sender in (request.headers.get("Host"), public)


def user_of(manager: Any, user: Any) -> "User":
    """Returns what a user may do on the page, by their rights to the DAGs."""
    from airflow.api_fastapi.auth.managers.models.resource_details import (
        DagAccessEntity,
        DagDetails,
    )
    from airflow.models.dag import DagModel

    from heatprice.web.visit import User

    inbox, is_multi_team = (
        ingestion_dag_id(INBOX),
        conf.getboolean("core", "multi_team", fallback=False),
    )
    team = DagModel.get_team_name(inbox) if is_multi_team else None  # one file has all our DAGs

    def may_edit(dag_id: str, entity: DagAccessEntity = DagAccessEntity.RUN) -> bool:
        dag = DagDetails(id=dag_id, team_name=team)
        return bool(
            manager.is_authorized_dag(method="PUT", access_entity=entity, details=dag, user=user)
        )

    def readable(tariffs: Collection[str]) -> list[str]:
        by_dag = {price_dag_id(tariff): tariff for tariff in tariffs}
        allowed = manager.filter_authorized_dag_ids(dag_ids=set(by_dag), user=user, team_name=team)
        return [by_dag[dag_id] for dag_id in allowed]

    is_nobody = getattr(user, "is_anonymous", False) or (
        conf.getboolean("core", "simple_auth_manager_all_admins", fallback=False)
        and user.get_name() == "Anonymous"
    )
    return User(
        login=None if is_nobody else str(user.get_name()),
        id="" if is_nobody else str(user.get_id()),
        edits_values=may_edit(inbox),
        answers=may_edit(APPROVAL_DAG, DagAccessEntity.HITL_DETAIL),
        readable=readable,
        edits=lambda tariff: may_edit(price_dag_id(tariff)),
    )


def _visit(manager: Any, user: Any) -> "Visit":
    from heatprice.web.visit import Visit
    from heatprice_airflow.tasks import now, workspace

    who = user_of(manager, user)
    start = partial(_start_the_dags, who.login)
    return Visit(workspace, now(), base_path() + PREFIX, base_path(), who, start)


def _start_the_dags(login: str | None) -> None:
    """Starts the inbox's DAG, unless a run of it is queued. Its last task starts what is behind."""
    from airflow.api.common.trigger_dag import trigger_dag
    from airflow.models.dagrun import DagRun
    from airflow.utils.state import DagRunState
    from airflow.utils.types import DagRunTriggeredByType

    inbox, by = ingestion_dag_id(INBOX), DagRunTriggeredByType.UI
    try:
        if not DagRun.find(dag_id=inbox, state=DagRunState.QUEUED):
            trigger_dag(
                inbox, triggered_by=by, triggering_user_name=login, replace_microseconds=False
            )
    except Exception:  # the change is stored, so the reply must say so
        log.exception("%s could not be started. Its next scheduled run catches up.", inbox)


async def _page(scope: Scope, receive: Receive, send: Send) -> None:
    """Imports the page on its first request: every Airflow process loads this plugin."""
    module = await run_in_threadpool(import_module, "heatprice.web.app")
    await module.app(scope, receive, send)


app.mount("", _page)
