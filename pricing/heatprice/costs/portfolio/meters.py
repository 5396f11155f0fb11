"""Reads meter readings, and turns them into each row's running total."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from heatprice.costs.consumption import MeterReading, Shares, consumed_by
from heatprice.costs.portfolio.cells import Cells
from heatprice.costs.portfolio.files import TableSource, read_columns
from heatprice.costs.portfolio.integers import DAYS, MISSING, day_of, decimal_of, millionths
from heatprice.costs.portfolio.model import Fault, Portfolio
from heatprice.runs.english import counted
from indexfeed.errors import first_few
from indexfeed.tabular.headers import CONTRACT_NAMES
from indexfeed.tabular.numbers import DecimalMark

_NAMES = {
    "contract": CONTRACT_NAMES,
    "date": ("datum", "ablesedatum"),
    "reading": ("zählerstand", "stand"),
}

_Counts = dict[int, int]
"""The meter's count at the end of each day that has one."""


class _Span(NamedTuple):
    """One row of a contract."""

    eve: int
    last: int
    kwh: int


def with_readings(
    portfolio: Portfolio, path: TableSource, shares: Shares, mark: DecimalMark | None
) -> Portfolio:
    counts, faults, spoiled, notes = _read(path, portfolio, mark)
    rows = portfolio.rows
    spans = list(map(_Span, (rows.first - 1).tolist(), rows.last.tolist(), rows.kwh.tolist()))
    kwh = rows.kwh.copy()
    keys: list[int] = []
    totals: list[int] = []
    starts = rows.contract_starts().tolist()
    for start, end in pairwise([*starts, len(rows)]):
        contract = int(rows.contract[start])
        if contract in spoiled:
            continue
        try:
            settled = list(_settled(spans[start:end], counts.pop(contract, {}), shares))
        except ValueError as error:
            faults.append(portfolio.fault(rows, start, str(error)))
            spoiled.add(contract)
            continue
        for row, (consumed, inside) in enumerate(settled, start):
            kwh[row] = consumed
            keys += [row * DAYS + day for day in inside]
            totals += inside.values()
    rows = replace(
        rows, kwh=kwh, reading_keys=np.array(keys, np.int64), reading_kwh=np.array(totals, np.int64)
    )
    return replace(
        portfolio,
        rows=rows.pick(np.flatnonzero(~np.isin(rows.contract, list(spoiled)))),
        faults=(*portfolio.faults, *faults),
        notes=(*portfolio.notes, *notes),
    )


def _read(
    path: TableSource, portfolio: Portfolio, mark: DecimalMark | None
) -> tuple[dict[int, _Counts], list[Fault], set[int], list[str]]:
    """The counts by contract, the faults, the contracts that have one, and notes."""
    columns = read_columns(path, _NAMES, list(_NAMES), "date")
    cells = Cells(columns, ["reading"], ["date"], mark)
    codes, names = cells.names("contract")
    known = pc.index_in(names, portfolio.contracts).fill_null(-1).to_numpy()
    days, values = cells.days("date", last=True), cells.quantities("reading", "kWh", required=True)
    cells.refuse(values < 0, "reading is negative.")
    counts: dict[int, _Counts] = defaultdict(dict)
    listed = zip(known[codes].tolist(), days.tolist(), values.tolist(), strict=True)
    for row, (contract, day, value) in enumerate(listed):
        usable = row not in cells.faults and contract >= 0
        if usable and counts[contract].setdefault(day, value) != value:
            cells.faults[row] = f"{day_of(day)} already has another reading."
    faults = [
        Fault(str(path), columns.numbers[n], columns.place(n), names[codes[n]].as_py(), cause)
        for n, cause in cells.faults.items()
    ]
    strangers = [name for name in names.filter(known < 0).to_pylist() if name]
    notes = [
        f"{path}: has readings of {counted(len(strangers), 'contract')} that"
        f" {portfolio.origin} lacks: {first_few(strangers, 3)}."
    ]
    spoiled = set(known[codes[list(cells.faults)]].tolist())
    return counts, faults, spoiled, [*cells.notes(), *(notes if strangers else ())]


def _settled(
    spans: Sequence[_Span], counts: _Counts, shares: Shares
) -> Iterator[tuple[int, _Counts]]:
    """Each row's consumption, and its running total at each reading inside. Raises ValueError."""
    eve = spans[0].eve
    if eve not in counts and eve + 1 in counts:  # read on moving in
        counts[eve] = counts.pop(eve + 1)
    given = {span.kwh != MISSING for span in spans}
    if len(given) > 1:
        raise ValueError("some of this contract's rows give kwh and some do not. Give all or none.")
    days = sorted(counts)
    for before, after in pairwise(days):
        if counts[after] < counts[before] and after > eve and before < spans[-1].last:
            raise ValueError(
                f"its reading falls on {day_of(after)}. After a change of meter, go on counting"
                " from the old meter's last reading."
            )
    for span in spans:
        inside = [day for day in days if span.eve < day < span.last]
        if span.kwh == MISSING:
            opening, closing = (_count_on(day, days, counts, shares) for day in span[:2])
        elif span.eve in counts or span.last in counts:
            opening = counts.get(span.eve, counts.get(span.last, 0) - span.kwh)
            closing = counts.setdefault(span.last, opening + span.kwh)
        elif inside:
            raise ValueError(
                f"its reading of {day_of(inside[0])} needs one to count from. Add that of"
                f" {day_of(span.eve)} or of {day_of(span.last)}."
            )
        else:
            opening, closing = 0, span.kwh
        counted_kwh = [counts[day] - opening for day in inside]
        # Readings in GJ are each rounded to a millionth of a kWh.
        differs = span.kwh != MISSING and abs(closing - opening - span.kwh) > 1
        if differs or not all(0 <= each <= closing - opening for each in counted_kwh):
            raise ValueError(
                f"its readings from {day_of(span.eve + 1)} to {day_of(span.last)} do not add up to"
                f" its {decimal_of(span.kwh)} kWh. Correct one, or leave kwh empty."
            )
        yield closing - opening, dict(zip(inside, counted_kwh, strict=True))


def _count_on(day: int, days: Sequence[int], counts: _Counts, shares: Shares) -> int:
    if day in counts:
        return counts[day]
    position = bisect_left(days, day)
    if position in (0, len(days)):
        side = "after" if position else "before"
        raise ValueError(f"kwh is empty, and there is no reading on or {side} {day_of(day)}.")
    around = days[position - 1 : position + 1]
    before, after = (MeterReading(day_of(each), decimal_of(counts[each])) for each in around)
    return millionths(consumed_by(day_of(day), before, after, shares))
