"""Every value that would complete the waiting runs, each with the base year to give it on."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from heatprice.calculation.daily import weekdays_of
from heatprice.calculation.filling import IndexData
from heatprice.calculation.flags import contracts_lack
from heatprice.calculation.inputs import Lack, Remedy
from heatprice.calculation.run import Run
from heatprice.ledger.due import Scope, due_runs
from heatprice.ledger.state import State
from heatprice.tariffs.tariff import Tariff
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.periods import Frequency, Period

_ANY_VALUE = Decimal("101.37")


class LackingCell(NamedTuple):
    series: str
    base_year: int | None
    period: Period
    until: date | None = None
    """The last day of a step."""


Needs = dict[LackingCell, set[tuple[date, str]]]
"""Each cell with the runs that need it: their dates and tariffs."""


def lacking_cells(
    state: State, tariffs: Sequence[Tariff], on: date | None = None
) -> tuple[Needs, set[tuple[str, str]]]:
    """Returns the cells to fill in, and each tariff and index that waits for a series' name.

    One lack can hide another: only a full window shows that its base year needs a link. So the
    runs are tried with the cells filled in, until they ask for no more.
    """
    needs: Needs = {}
    unnamed: set[tuple[str, str]] = set()
    guessed: set[LackingCell] = set()
    tried: set[tuple[LackingCell, bool]] = set()
    while True:
        before = len(tried)
        for run in _tried_runs(state, tariffs, on, needs):
            lacks = run.lacks | run.awaited
            unnamed |= {
                (run.tariff, lack.series) for lack in lacks if lack.remedy is Remedy.NAME_SERIES
            }
            for lack in (*run.lacks, *run.awaited, *contracts_lack(run.flags)):
                for cell in _cells(lack, run, state):
                    is_guess = lack.base_year is None
                    if not is_guess:  # the window wants it on this base, not on the newest
                        other = cell._replace(base_year=_newest_base(cell.series, run, state))
                        if other != cell and other in guessed:
                            del needs[other]
                        guessed -= {cell, other}
                    elif (cell, is_guess) not in tried and cell not in needs:
                        guessed.add(cell)
                    needs.setdefault(cell, set()).add((run.on, run.tariff))
                    tried.add((cell, is_guess))
        if len(tried) == before:
            return needs, unnamed


def _tried_runs(
    state: State, tariffs: Sequence[Tariff], on: date | None, needs: Needs
) -> Iterator[Run]:
    filled = (
        Observation(series, period, year, _ANY_VALUE, Quality.FINAL, until, "", state.now, None)
        for series, year, period, until in needs
    )
    history = History([*state.observations, *filled])
    data = IndexData(state.workspace.catalogue, history, state.fetched_at)
    for tariff in tariffs:
        yield from due_runs(tariff, Scope(on), data, state.schedule(tariff.id), state.today).runs


def _cells(lack: Lack, run: Run, state: State) -> Iterator[LackingCell]:
    if lack.period is None:
        return
    series, month = lack.series, lack.period
    entry, year = state.workspace.catalogue[series], lack.base_year
    year = year or _newest_base(series, run, state)
    if entry.daily:
        stored = state.history.values(series, None)
        days = (Period(d, Frequency.STEP) for d in weekdays_of(month.start))
        yield from (LackingCell(series, None, day) for day in days if day not in stored)
    elif entry.frequency is Frequency.STEP:
        until = None if entry.open_ended else month.last_day
        yield LackingCell(series, year, Period(month.start, Frequency.STEP), until)
    else:
        yield LackingCell(series, year, month)


def _newest_base(series: str, run: Run, state: State) -> int | None:
    """Returns the base year that is published today. Of a user's series, the tariff may know it."""
    declared = state.workspace.catalogue[series].base_years
    years = [*(declared or ()), *state.history.base_years(series)]
    if declared is None and not years:
        indices = run.version.clauses.index.values()
        years = [index.base_year for index in indices if index.series == series]
    return max(filter(None, years), default=None)
