"""Finds the indices that have a new base year, and the day from which to convert a clause."""

from collections.abc import Iterator
from datetime import date

from heatprice.calculation.filling import IndexData
from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.rebasing_ways import Crossing
from heatprice.calculation.run import Run
from heatprice.ledger.state import State
from heatprice.tariffs.names import Kind
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.core.periods import ONE_DAY


def crossings(version: Version, last: Run, on: date, data: IndexData) -> Iterator[Crossing]:
    """Yields each index's next step to a stored base year that its file has not converted it to."""
    for index, clause in version.clauses.index.items():
        stored = list(filter(None, data.history.base_years(clause.series or "")))
        used = [each for each in _values(last, index) if each.base_year]
        years = [each.base_year or 0 for each in used] or stored[:1] or [0]
        done = (each.new.base_year or 0 for each in version.index_conversions(index))
        start = max([clause.base_year or min(years), *done])
        if index in version.used_indices and (newer := [year for year in stored if year > start]):
            new = next((year for year in newer if year > max(years)), newer[-1])
            known = [start, *stored, *(data.catalogue[clause.series or ""].base_years or ())]
            yield Crossing(index, max(y for y in (*known, *clause.factors) if y < new), new, on)


def _values(run: Run, index: str) -> list[Input]:
    inputs = (
        each for working in run.indices if working.subject == index for each in working.inputs
    )
    return [each for each in inputs if each.use is not Use.LINK]


def first_day(state: State, tariff: Tariff, index: str | None, *, by_base_year: bool) -> date:
    """Returns the first adjustment that an index's series, or its base year, no longer covers.

    It lies in the last version, and after all that is approved.
    """
    version, history = tariff.versions[-1], state.history
    approved = (day + ONE_DAY for day in state.records.of(tariff.id).approved)
    since = max([tariff.start, version.clauses.valid_from, *approved])
    runs = state.runs(tariff.id).runs
    runs = runs[max(sum(run.on < since for run in runs) - 1, 0) :]
    days = []
    for name in [index] if index else version.used_indices:
        clause = version.clauses.index[name]
        read = [
            (run.on, max(each.base_year or 0 for each in values) if by_base_year else 0)
            for run in runs
            if (values := _values(run, name))
            and not any(each.use is Use.CARRIED or each.use.stands_in for each in values)
        ]
        newest = max(filter(None, history.base_years(clause.series or "")), default=0)
        if index or newest > (clause.base_year or 0):
            covered = max((day for day, year in read if year == read[0][1]), default=date.min)
            prices = [p for p in version.clauses.price if name in version.uses(p, Kind.INDEX)]
            after = max(covered, since - ONE_DAY)
            days += [next(version.calendars[price].after(after)) for price in prices]
    return min([*(days or [tariff.next_date(state.today) or since]), tariff.last_day or date.max])
