"""The page of lacking values, by what to do about them, and the workbook to type them into."""

from functools import lru_cache

from heatprice.series.lacking_cells import lacking_cells
from heatprice.series.lacking_workbook import lacking_workbook
from heatprice.series.next_actions import agenda_of
from heatprice.web.replies import XLSX, PageReply, Screen
from heatprice.web.worklist import whole_worklist
from heatprice.workspace.readiness import RunState
from heatprice.workspace.state import State


@lru_cache(maxsize=1)
def lacking_page(state: State) -> Screen:
    worklist = whole_worklist(state)
    agenda = agenda_of(state, worklist.readiness)
    return Screen("lacking", worklist=worklist, agenda=agenda, state=state)


def workbook(state: State) -> PageReply | None:
    found = ((each, state.readiness(each)) for each in state.workspace.tariffs.files)
    waiting = [state.tariff(each) for each, own in found if own.dates(RunState.WAITING)]
    needs, _ = lacking_cells(state, waiting)
    return PageReply(lacking_workbook(needs, state), 200, XLSX, "lacking.xlsx") if needs else None
