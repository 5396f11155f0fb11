"""What every route of the page is given, and the replies that it can make."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Generic, TypeVar
from urllib.parse import quote

from fastapi import Depends, Request, Response

from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.web.kept_state import borrowed_state
from heatprice.web.template_functions import environment
from indexfeed.catalogue.observations import Quality

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

T = TypeVar("T")


@dataclass(frozen=True)
class Visit:
    """What the server knows of a request: the workspace, the time, the addresses and the user."""

    open_workspace: Callable[[], WorkspaceFolder]
    now: datetime
    root: str
    """The page's own path."""
    airflow: str
    """The path of Airflow's UI."""
    editor: str | None
    """The user's login, if they may store values."""


@dataclass(frozen=True)
class Paged(Generic[T]):
    """One page of a long list."""

    rows: Sequence[T]
    number: int
    last: int
    total: int


@dataclass(frozen=True)
class Page:
    """A request, with the State that answers it."""

    request: Request
    state: State

    @property
    def query(self) -> Mapping[str, str]:
        return self.request.query_params

    @property
    def visit(self) -> Visit:
        visit: Visit = self.request.state.visit
        return visit

    def matching(self, rows: Iterable[tuple[T, str]]) -> list[T]:
        """Returns the rows in whose text each word of the search occurs."""
        for word in self.query.get("q", "").casefold().split():
            rows = [row for row in rows if word in row[1].casefold()]
        return [row for row, _ in rows]

    def paged(self, rows: Sequence[T], size: int = 50) -> Paged[T]:
        """Returns the page of the rows that was asked for, or the nearest one that exists."""
        asked, last = self.query.get("page", "")[:9], max(1, -(-len(rows) // size))
        number = min(max(int(asked), 1), last) if asked.isdecimal() else 1
        return Paged(rows[(number - 1) * size : number * size], number, last, len(rows))

    def render(self, template: str, status: int = 200, /, **values: object) -> Response:
        """Fills a template. Without `made_up`, the banner shows if any stored value is made up."""
        made_up = self.state.workspace.made_up or values.get("made_up")
        if made_up is None:
            made_up = any(value.quality is Quality.MADE_UP for value in self.state.observations)
        section = self.request.scope["route"].path.split("/")[1]
        values |= {"made_up": made_up, "section": section}
        return render(self.request, template, status, **values)


def _page(request: Request) -> Iterator[Page]:
    visit: Visit = request.state.visit
    with borrowed_state(visit.open_workspace(), visit.now) as state:
        yield Page(request, state)


KeptPage = Annotated[Page, Depends(_page, scope="function")]
"""A page whose State is kept from one request to the next, and so is only for reading."""


def render(request: Request, template: str, status: int, /, **values: object) -> Response:
    visit: Visit = request.state.visit
    common = {"root": visit.root, "airflow": visit.airflow, "editor": visit.editor}
    page = environment().get_template(f"{template}.html")
    text = page.render(values, query=dict(request.query_params), **common)
    return Response(text.encode(errors="replace"), status, media_type="text/html")


def download(content: bytes, media_type: str, name: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, headers={"Content-Disposition": disposition}, media_type=media_type)
