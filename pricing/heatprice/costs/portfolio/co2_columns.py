"""The CO₂ costs of a portfolio: each period's rate, the rows that lack one, and the columns."""

from collections.abc import Iterable, Iterator
from functools import cache, partial

import numpy as np
import pyarrow as pa

from heatprice.costs.co2_rates import Co2Rate, Co2Request, check_networks, co2_rate
from heatprice.costs.portfolio.arrays import decimals, in_places
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.co2 import ONE_YEAR_ONLY, Buildings, Co2Costs, HeatParts
from heatprice.costs.portfolio.costing import BatchCost
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import BUILDING, Rows
from heatprice.costs.quantities import UncostableError
from heatprice.ledger.state import State
from indexfeed.tables.bulk.whole_numbers import MISSING, Array


class Co2Columns:
    def __init__(
        self, state: State, request: Co2Request, tables: PriceTables, calendar: DayTotals
    ) -> None:
        check_networks(state)
        self._calendar = calendar
        self._rates: list[Co2Rate | None] = []
        self._causes: dict[int, str] = {}
        rate_of = cache(partial(co2_rate, state, invoice_year=request.invoice_year))
        for timeline in tables.timelines:
            for period in timeline.periods:
                try:
                    self._rates.append(rate_of(timeline.tariff, period.first.year))
                except UncostableError as error:
                    self._causes[len(self._rates)] = str(error)
                    self._rates.append(None)
        self._is_lacking = np.array([rate is None for rate in self._rates], bool)
        self._costs = Co2Costs(self._rates)

    def refusals(self, cost: BatchCost) -> Iterator[tuple[int, str]]:
        """Yields each row whose CO₂ costs cannot be stated, with the cause."""
        rows, parts = cost.rows, cost.parts
        for part in np.flatnonzero(self._is_lacking[parts.period]).tolist():
            yield int(parts.row[part]), self._causes[parts.period[part]]
        for name in filter(rows.amounts.__contains__, BUILDING):
            given = rows.amounts[name]
            differs = (given != MISSING) & (given != _stated(rows, name)[rows.contract_number])
            cause = f"{name} differs between this contract's rows. Give it once."
            yield from ((row, cause) for row in np.flatnonzero(differs).tolist())
        has_step = (_stated(rows, "living_area") > 0) & (_stated(rows, "non_residential") <= 0)
        too_long = rows.starts[has_step & rows.spans_years(self._calendar)]
        yield from ((row, ONE_YEAR_ONLY) for row in too_long.tolist())

    def of(self, cost: BatchCost, kwh_places: int) -> dict[str, pa.Array]:
        rows, parts, buildings = cost.rows, cost.parts, None
        if rows.amounts.keys() & {"living_area", "non_residential"}:
            area, *flags = (_stated(rows, name) for name in BUILDING)
            days = rows.covered(self._calendar, self._calendar.days)
            buildings = Buildings(area, flags[0] > 0, flags[1] > 0, *days)
        vat = cost.vat_rate, cost.tables.vat_rates
        heat = HeatParts(cost.first_parts, *parts.kwh, parts.period, *vat)
        kwh = np.add.reduceat(in_places(rows.kwh, kwh_places), rows.starts)
        return {"kwh": decimals(kwh, kwh_places), **self._costs.columns(heat, buildings)}

    def notes(self, periods: Iterable[int]) -> list[str]:
        return sorted({rate.note for period in periods if (rate := self._rates[period])})


def _stated(rows: Rows, name: str) -> Array:
    """Returns what any of each contract's rows says in a column, or MISSING."""
    given = rows.amounts.get(name, np.full(len(rows), MISSING))
    return np.maximum.reduceat(given, rows.starts)
