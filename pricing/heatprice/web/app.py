"""The page as a FastAPI app. Whoever serves it checks the login and sets `request.state.visit`."""

from http import HTTPStatus
from importlib.resources import files as package_files

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from heatprice.web import files, forms, overview, quality, runs, series, tariffs, working
from heatprice.web.page import render
from indexfeed.core.errors import PipelineError

app = FastAPI(openapi_url=None)
for module in (overview, tariffs, runs, working, series, files, quality, forms):
    app.include_router(module.router)


@app.get("/style.css")
def style() -> Response:
    return _static("style.css", "text/css")


@app.get("/page.js")
def script() -> Response:
    return _static("page.js", "text/javascript")


def _static(name: str, media_type: str) -> Response:
    content = package_files(__package__).joinpath("templates", name).read_bytes()
    return Response(content, media_type=media_type)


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
