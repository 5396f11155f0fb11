"""The first screen, the whole list behind each of its parts, and the values that are lacking."""

from functools import lru_cache

from fastapi import APIRouter, HTTPException, Response

from heatprice.series.lacking_cells import lacking_cells
from heatprice.series.lacking_workbook import lacking_workbook
from heatprice.series.next_actions import Agenda, agenda_of
from heatprice.web.page import XLSX, KeptPage, download
from heatprice.web.quality import DataProblems
from heatprice.web.worklist import Topic, whole_worklist
from heatprice.workspace.readiness import RunState
from heatprice.workspace.state import State

router = APIRouter()


@router.get("/")
def overview(page: KeptPage) -> Response:
    worklist = whole_worklist(page.state)
    return page.render(
        "overview",
        worklist=worklist,
        items={topic.value: worklist.about(topic) for topic in Topic},
        problems=DataProblems(page.state),
        has_tariffs=bool(page.state.workspace.tariffs.files),
    )


@router.get("/worklist/{topic}")
def topic_list(page: KeptPage, topic: Topic) -> Response:
    worklist = whole_worklist(page.state)
    items = page.matching((item, f"{item.tariff} {item.name}") for item in worklist.about(topic))
    return page.render("worklist", topic=topic, worklist=worklist, paged=page.paged(items, 10))


@router.get("/lacking/")
def lacking_values(page: KeptPage) -> Response:
    state = page.state
    return page.render(
        "lacking", worklist=whole_worklist(state), agenda=_agenda(state), state=state
    )


@lru_cache(maxsize=1)
def _agenda(state: State) -> Agenda:
    return agenda_of(state, whole_worklist(state).readiness)


@router.get("/lacking.xlsx")
def workbook(page: KeptPage) -> Response:
    state = page.state
    waiting = [
        state.tariff(tariff)
        for tariff in state.workspace.tariffs.files
        if state.readiness(tariff).dates(RunState.WAITING)
    ]
    needs, _ = lacking_cells(state, waiting)
    if not needs:
        raise HTTPException(404)
    return download(lacking_workbook(needs, state), XLSX, "lacking.xlsx")
