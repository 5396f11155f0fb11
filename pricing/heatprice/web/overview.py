"""The first screen, the whole list behind each of its parts, and the values that are lacking."""

from functools import lru_cache

from fastapi import APIRouter, HTTPException, Response

from heatprice.analysis.series.changes import series_changes
from heatprice.analysis.series.lacking_cells import lacking_cells
from heatprice.analysis.series.next_actions import ActionKind, Agenda, NextAction, agenda_of
from heatprice.analysis.series.stops import Stop
from heatprice.core.blocks import Span, Text
from heatprice.jobs.scheduling.plan import ingestion_dag_id
from heatprice.ledger.readiness import RunState
from heatprice.ledger.state import State
from heatprice.present.lacking_workbook import lacking_workbook
from heatprice.present.links import with_query
from heatprice.present.next_actions import action_card, action_text, earlier_runs, sources_to_enable
from heatprice.present.series_changes import change_card
from heatprice.web.billing import billing_faults
from heatprice.web.decisions import MOST_AT_ONCE
from heatprice.web.page import XLSX, KeptPage, download
from heatprice.web.quality import DataProblems
from heatprice.web.worklist import Topic, whole_worklist
from indexfeed.sources import tvv

router = APIRouter()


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
    state, is_editor, past = page.state, bool(page.visit.editor), "past" in page.query
    agenda = _agenda(state, past)
    cards = [
        action_card(number, _title(action, is_editor), action, state, with_forms=is_editor)
        for number, action in enumerate(agenda.actions, 1)
    ]
    changes = (each for each in series_changes(state) if isinstance(each.event, Stop))
    answer = [
        *map(change_card, changes),
        *cards,
        *sources_to_enable(agenda),
        *([] if past else earlier_runs(agenda)),
    ]
    return page.render("lacking", worklist=whole_worklist(state), agenda=agenda, answer=answer)


def _title(action: NextAction, is_editor: bool) -> Text:
    """Returns what to do in the browser, where that differs from the command line."""
    if action.kind is ActionKind.CONFIRM:
        path = with_query("values/confirm", table=f"{tvv.FAMILY} {action.pay_table}")
        confirm = Span("Confirm", link=path if is_editor else "")
        return [confirm, f" the pay table from {action.pay_table}, and say how long it holds"]
    if action.kind is ActionKind.DOWNLOAD and action.page:
        upload = Span("upload it", link="values/upload") if is_editor else "have it uploaded"
        return [f"Download {action.page.what}, and ", upload]
    if action.kind is ActionKind.IMPORT and is_editor:
        return [Span("Upload a file", link="values/upload"), " with these daily values"]
    if action.kind is ActionKind.IMPORT:
        return "Have a file with these daily values uploaded"
    if source := action.source:
        dag = f"dags/{ingestion_dag_id(source)}"
        return ["Trigger ", Span(f"the DAG that fetches from {source}", link=dag, in_airflow=True)]
    return action_text(action)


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
    return download(lacking_workbook(needs, state), XLSX, "lacking.xlsx")
