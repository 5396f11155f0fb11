"""The page as a FastAPI app. Whoever serves it checks the login and sets `request.state.visit`."""

from http import HTTPStatus
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from starlette.exceptions import HTTPException

from heatprice.web import files, forms, overview, quality, runs, series, tariffs, working
from heatprice.web.page import render
from indexfeed.core.errors import PipelineError

_TEMPLATES = Path(__file__).with_name("templates")

app = FastAPI(openapi_url=None)
for module in (overview, tariffs, runs, working, series, files, quality, forms):
    app.include_router(module.router)


@app.get("/style.css")
def style() -> Response:
    return FileResponse(_TEMPLATES / "style.css", media_type="text/css")


@app.get("/page.js")
def script() -> Response:
    return FileResponse(_TEMPLATES / "page.js", media_type="text/javascript")


@app.exception_handler(HTTPException)
@app.exception_handler(RequestValidationError)
@app.exception_handler(PipelineError)
def problem(request: Request, error: Exception) -> Response:
    """Returns the page for an unknown address, a refused form or a workspace that is broken."""
    title = "This cannot be shown" if request.method == "GET" else "Nothing was stored"
    if isinstance(error, PipelineError):
        status, text = 500, str(error)
    elif isinstance(error, HTTPException) and error.status_code != HTTPStatus.NOT_FOUND:
        status, text = error.status_code, error.detail
    else:
        status, title, text = 404, "Not found", f"There is no {request.scope['path']}."
    return render(request, "problem", status, title=title, text=text, section=None, made_up=False)
