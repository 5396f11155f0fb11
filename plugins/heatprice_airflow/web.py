"""Serves the page below /heatprice/, to those who are logged in to Airflow."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING
from urllib.parse import quote, urlsplit

from airflow.configuration import conf
from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse, RedirectResponse

if TYPE_CHECKING:
    from heatprice.web import Site

PREFIX = "/heatprice"

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self' 'unsafe-inline';"
    " img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None)


def base_path() -> str:
    """Where Airflow itself is served, if not at the root."""
    return urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")


@app.middleware("http")
async def require_login(
    request: Request, respond: Callable[[Request], Awaitable[Response]]
) -> Response:
    """Airflow guards no plugin's routes. As middleware, this cannot be forgotten on a new one."""
    from airflow.api_fastapi.app import get_auth_manager
    from airflow.api_fastapi.auth.managers.models.resource_details import AccessView
    from airflow.api_fastapi.core_api.security import bearer_scheme, get_user

    manager = get_auth_manager()
    try:
        user = await get_user(request, None, await bearer_scheme(request))
    except HTTPException:
        if "text/html" not in request.headers.get("Accept", ""):
            return PlainTextResponse("Log in to Airflow first.", 401)
        return RedirectResponse(manager.get_url_login(next_url=quote(request.url.path)), 303)
    if not await run_in_threadpool(
        manager.is_authorized_view, access_view=AccessView.WEBSITE, user=user
    ):
        return PlainTextResponse("Your Airflow role may not see this page.", 403)
    response = await respond(request)
    response.headers.update(_HEADERS)
    return response


@app.get("/{path:path}")
def page(path: str, request: Request) -> Response:
    reply = _site(framed=request.headers.get("Sec-Fetch-Dest") == "iframe").get(path)
    attachment = f"attachment; filename*=UTF-8''{quote(reply.file_name)}"
    headers = {"Content-Disposition": attachment} if reply.file_name else {}
    return Response(reply.content, reply.status, headers, reply.media_type)


def _site(*, framed: bool) -> "Site":
    # Every Airflow process loads this plugin, and only the API server needs the engine for it.
    from heatprice.web import Site
    from heatprice_airflow.tasks import now, workspace

    return Site(
        workspace, now(), root=base_path() + PREFIX, airflow=None if framed else base_path()
    )
