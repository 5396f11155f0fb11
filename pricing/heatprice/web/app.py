"""The page as a FastAPI app. Whoever serves it checks the login and sets `request.state.visit`."""

from collections.abc import Awaitable, Callable
from http import HTTPStatus
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from starlette.exceptions import HTTPException

from heatprice.web import (  # noqa: F401 (for their routes)
    billing,
    conversions,
    decisions,
    files,
    forms,
    overview,
    quality,
    runs,
    series,
    tariffs,
    withdrawals,
    working,
)
from heatprice.web.page import render, router
from indexfeed.core.caller import from_the_page
from indexfeed.core.errors import InputError, PipelineError

_TEMPLATES = Path(__file__).with_name("templates")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self';"
    " img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}

app = FastAPI(openapi_url=None)
app.include_router(router)


@app.middleware("http")
async def as_the_page(
    request: Request, respond: Callable[[Request], Awaitable[Response]]
) -> Response:
    """Has messages name fields in place of options, and gives each reply its safety headers."""
    with from_the_page():
        response = await respond(request)
    response.headers.update(_HEADERS)
    return response


@app.get("/style.css")
@app.get("/page.js")
def static_file(request: Request) -> Response:
    return FileResponse(_TEMPLATES / request.scope["route"].path.removeprefix("/"))


@app.exception_handler(HTTPException)
@app.exception_handler(RequestValidationError)
@app.exception_handler(PipelineError)
def problem(request: Request, error: Exception) -> Response:
    """Returns the page for an unknown address, a refused form or a workspace that is broken."""
    title = "This cannot be shown" if request.method == "GET" else "Nothing was stored"
    if isinstance(error, PipelineError):
        is_slip = request.method == "POST" and isinstance(error, InputError)
        status, text = 422 if is_slip else 500, str(error)
    elif isinstance(error, HTTPException) and error.status_code != HTTPStatus.NOT_FOUND:
        status, text = error.status_code, error.detail
    else:
        status, title, text = 404, "Not found", f"There is no {request.scope['path']}."
    return render(request, "problem", status, title=title, text=text, section=None, made_up=False)
