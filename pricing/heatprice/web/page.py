"""What every route of the page is given, and the replies that it can make."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from threading import Lock
from typing import Annotated, Generic, TypeVar
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from heatprice.jobs.pricing import price
from heatprice.ledger.review import Review
from heatprice.ledger.state import State
from heatprice.web.kept_state import borrowed_state
from heatprice.web.submissions import Fields
from heatprice.web.template_functions import environment
from heatprice.web.visible import without_tariffs
from heatprice.web.visit import User, Visit
from indexfeed.catalogue.observations import Quality
from indexfeed.core.errors import PipelineError

router = APIRouter()
"""All routes. Each module adds its own when it is imported."""

ONE_AT_A_TIME = Lock()
"""Held while a request validates or writes. Great Expectations keeps its context in a global, and
the second of two clicks must find what the first has stored."""

_PRICED_AT_ONCE = 20

T = TypeVar("T")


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
    whole: State
    """With every tariff. It is for writing; show only what `state` and `tariffs` have."""

    @cached_property
    def hidden(self) -> frozenset[str]:
        """The tariffs that the user may not see."""
        return self._all_tariffs.difference(self.user.readable(self._all_tariffs))

    @cached_property
    def tariffs(self) -> frozenset[str]:
        """The tariffs, with a file or with runs, that the user may see."""
        return self._all_tariffs - self.hidden

    @cached_property
    def _all_tariffs(self) -> frozenset[str]:
        return frozenset([*self.whole.workspace.tariffs.files, *self.whole.records.tariffs])

    @property
    def state(self) -> State:
        return without_tariffs(self.whole, self.hidden) if self.hidden else self.whole

    def shows_faults_of(self, tariff: str) -> bool:
        """Tells whether the user may read a tariff's errors, which can quote a contract's price."""
        return not self.whole.workspace.tariffs.has_contracts(tariff) or self.user.edits(tariff)

    def refreshed(self) -> "Page":
        """Returns the page with the store as it is now."""
        return Page(self.request, self.whole.refreshed())

    def review(self, run_id: str) -> Review:
        """Returns a run's Review. The run of a hidden tariff is not found, like an unknown one."""
        records = self.state.records.holding(run_id)
        if not records or records.tariff not in self.tariffs:
            raise HTTPException(404)
        return Review(self.state, records.tariff, run_id)

    def redirect(self, path: str) -> Response:
        """Leads from a form to a page that can be reloaded and returned to."""
        return RedirectResponse(f"{self.visit.root}/{path}", 303)

    @cached_property
    def query(self) -> Fields:
        return Fields(self.request.query_params)

    @property
    def visit(self) -> Visit:
        visit: Visit = self.request.state.visit
        return visit

    @property
    def user(self) -> User:
        return self.visit.user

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
        values |= {"made_up": made_up, "section": section, "hides_tariffs": bool(self.hidden)}
        values["shows_faults_of"] = self.shows_faults_of
        return render(self.request, template, status, **values)


def _page(request: Request) -> Iterator[Page]:
    visit: Visit = request.state.visit
    with borrowed_state(visit.open_workspace(), visit.now) as state:
        yield Page(request, state)


KeptPage = Annotated[Page, Depends(_page, scope="function")]
"""A page whose State is kept from one request to the next, and so is only for reading."""


@contextmanager
def changing(request: Request) -> Iterator[Page]:
    """Gives a page that may write. Every change comes through here, and is followed up."""
    visit: Visit = request.state.visit
    with ONE_AT_A_TIME:
        state = State(visit.open_workspace(), visit.now)
        try:
            yield Page(request, state)
        finally:
            if (after := state.refreshed()) is not state:
                files = state.workspace.tariffs.files
                follow_up(visit, (e for e in files if after.fingerprint(e) != state.fingerprint(e)))


def follow_up(visit: Visit, touched: Iterable[str]) -> None:
    """Prices the first of the tariffs that a change has touched, and tells the server.

    The way through the DAGs takes several times as long, and somebody waits for the draft.
    """
    with suppress(PipelineError):  # the change is stored, and the tariff's DAG will name the cause
        if tariffs := list(islice(touched, _PRICED_AT_ONCE)):
            price(State(visit.open_workspace(), visit.now), tariffs)
    visit.on_change()


def render(request: Request, template: str, status: int, /, **values: object) -> Response:
    visit: Visit = request.state.visit
    common = {"root": visit.root, "airflow": visit.airflow, "editor": visit.editor}
    page = environment().get_template(f"{template}.html")
    text = page.render(values, query=dict(request.query_params), user=visit.user, **common)
    return Response(text.encode(errors="replace"), status, media_type="text/html")


def require(allowed: object, what: str) -> None:
    """Refuses a request that the user's role does not allow."""
    if not allowed:
        raise HTTPException(403, f"Your Airflow role may not {what}.")


def download(content: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    return Response(content, headers=headers, media_type="application/octet-stream")
