"""The first screen, the whole list behind each of its parts, and the values that are lacking."""

from functools import lru_cache

from fastapi import HTTPException, Response

from heatprice.analysis.series.changes import series_changes
from heatprice.analysis.series.lacking_cells import lacking_cells
from heatprice.analysis.series.next_actions import Agenda, agenda_of
from heatprice.analysis.series.stops import Stop
from heatprice.ledger.readiness import RunState
from heatprice.ledger.state import State
from heatprice.present.lacking_workbook import lacking_workbook
from heatprice.present.next_actions import action_cards, earlier_runs, sources_to_enable
from heatprice.present.series_changes import change_card
from heatprice.web.billing import billing_faults
from heatprice.web.decisions import MOST_AT_ONCE
from heatprice.web.page import KeptPage, download, router
from heatprice.web.quality import DataProblems
from heatprice.web.worklist import Topic, whole_worklist


@router.get("/")
def overview(page: KeptPage) -> Response:
    worklist = whole_worklist(page.state)
    return page.render(
        "overview",
        worklist=worklist,
        items={topic.value: worklist.about(topic) for topic in Topic},
        problems=DataProblems(page.state),
        billing=billing_faults(page),
        has_tariffs=bool(page.state.workspace.tariffs.files),
    )


@router.get("/worklist/{topic}")
def topic_list(page: KeptPage, topic: Topic) -> Response:
    worklist = whole_worklist(page.state)
    items = page.matching((item, f"{item.tariff} {item.name}") for item in worklist.about(topic))
    paged = page.paged(items, MOST_AT_ONCE if topic is Topic.APPROVE else 10)
    return page.render("worklist", topic=topic, worklist=worklist, paged=paged)


@router.get("/lacking/")
def lacking_values(page: KeptPage) -> Response:
    state, past = page.state, "past" in page.query
    agenda = _agenda(state, past)
    stops = (change_card(each) for each in series_changes(state) if isinstance(each.event, Stop))
    answer = [*stops, *action_cards(agenda, state), *sources_to_enable(agenda)]
    answer += [] if past else earlier_runs(agenda)
    return page.render("lacking", worklist=whole_worklist(state), agenda=agenda, answer=answer)


@lru_cache(maxsize=1)
def _agenda(state: State, past: bool) -> Agenda:
    return agenda_of(state, whole_worklist(state).readiness, past=past)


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
    return download(lacking_workbook(needs, state), "lacking.xlsx")
