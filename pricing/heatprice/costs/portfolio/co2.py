"""The CO₂ costs that a heat bill states, and the landlord's share (CO2KostAufG)."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from math import lcm

import numpy as np
import pyarrow as pa

from heatprice.costs.co2_rates import Co2Rate, Co2Request, check_networks, co2_rate
from heatprice.costs.portfolio.arrays import (
    decimals,
    exact_product,
    exact_sums,
    rounded_quotient,
    whole,
)
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.costing import BatchCost
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import BUILDING, Rows
from heatprice.costs.quantities import Basis, UncostableError
from heatprice.ledger.state import State
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, PLACES, Array, millionths

STEP_LIMITS = (12, 17, 22, 27, 32, 37, 42, 47, 52)
"""The kg for each m² and year at which the steps 2 to 10 start."""
LANDLORD_PERCENTS = (0, 10, 20, 30, 40, 50, 60, 70, 80, 95)
NON_RESIDENTIAL_PERCENT = 50
ONE_YEAR_ONLY = "the landlord's share is that of one billing year. Cost each on its own."


class Co2Costs:
    """The CO₂ costs at the rate of each period of a book."""

    def __init__(
        self, state: State, request: Co2Request, tables: PriceTables, calendar: DayTotals
    ) -> None:
        check_networks(state)
        self._calendar = calendar
        self._rates: list[Co2Rate] = []
        """Where a period lacks its rate, the note has the cause."""
        self._is_lacking = np.zeros(len(tables.periods), bool)
        rate_of = cache(partial(co2_rate, state, invoice_year=request.invoice_year))
        for timeline in tables.timelines:
            for period in timeline.periods:
                try:
                    self._rates.append(rate_of(timeline.tariff, period.first.year))
                except UncostableError as error:
                    self._is_lacking[len(self._rates)] = True
                    self._rates.append(Co2Rate(Fraction(), Fraction(), str(error)))
        self._kg, self._kg_divisor = _over_one_divisor([rate.kg_per_kwh for rate in self._rates])
        cents = [rate.kg_per_kwh * rate.eur_per_t / 10 for rate in self._rates]
        self._cents, self._cents_divisor = _over_one_divisor(cents)

    def refusals(self, cost: BatchCost) -> Iterator[tuple[int, str]]:
        """Yields each row whose CO₂ costs cannot be stated, with the cause."""
        rows, parts = cost.rows, cost.parts
        for part in np.flatnonzero(self._is_lacking[parts.period]).tolist():
            yield int(parts.row[part]), self._rates[parts.period[part]].note
        for name in filter(rows.amounts.__contains__, BUILDING):
            given = rows.amounts[name]
            differs = (given != MISSING) & (given != _stated(rows, name)[rows.contract_number])
            cause = f"{name} differs between this contract's rows. Give it once."
            yield from ((row, cause) for row in np.flatnonzero(differs).tolist())
        has_step = (_stated(rows, "living_area") > 0) & (_stated(rows, "non_residential") <= 0)
        too_long = rows.starts[has_step & rows.spans_years(self._calendar)]
        yield from ((row, ONE_YEAR_ONLY) for row in too_long.tolist())

    def notes(self, periods: Iterable[int]) -> list[str]:
        return sorted({self._rates[period].note for period in periods})

    def columns(self, cost: BatchCost) -> dict[str, pa.Array]:
        starts, period = cost.parts.starts, cost.parts.period
        heat, unit = cost.parts.extent(Basis.KWH, slice(None))
        kwh = exact_sums(heat, starts)
        exact_kg = exact_sums(exact_product(heat, self._kg[period]), starts)
        kg = rounded_quotient([[exact_kg, 100]], [self._kg_divisor, unit])
        # Without any heat, the factor is that of the first day.
        weighted = np.where(kwh == 0, self._kg[period[starts]], exact_kg)
        factor = rounded_quotient([[weighted, MILLION]], [np.maximum(kwh, 1), self._kg_divisor])
        net, gross = self._costs(cost, exact_product(heat, self._cents[period]), unit)
        columns = {
            "co2_kg_per_kwh": decimals(factor, PLACES),
            "co2_kg": decimals(kg),
            "co2_net": decimals(net),
            "co2_gross": decimals(gross),
        }
        if cost.rows.amounts.keys() & {"living_area", "non_residential"}:
            columns |= _landlords_share(kg, gross, cost.rows, self._calendar)
        return columns

    def _costs(self, cost: BatchCost, exact: Array, unit: int) -> tuple[Array, Array]:
        """Returns the net and gross cents. The net is rounded once, and the VAT for each rate."""
        net, vat = np.zeros((2, len(cost.parts.starts)), np.int64)
        for number, percent in enumerate(cost.tables.vat_rates):
            so_far = exact_sums(np.where(cost.vat_rate <= number, exact, 0), cost.parts.starts)
            running = rounded_quotient([[so_far]], [self._cents_divisor, unit])
            vat += rounded_quotient([[running - net, millionths(percent)]], [100 * MILLION])
            net = running
        return net, net + vat


def _over_one_divisor(values: Sequence[Fraction]) -> tuple[Array, int]:
    divisor = lcm(*(value.denominator for value in values))
    return whole(int(value * divisor) for value in values), divisor


def _landlords_share(
    kg: Array, gross: Array, rows: Rows, calendar: DayTotals
) -> dict[str, pa.Array]:
    """Returns the step and the share. `kg` and `gross` are in hundredths."""
    area, (days, year_days) = _stated(rows, "living_area"), rows.covered(calendar, calendar.days)
    non_residential, compulsory = (_stated(rows, name) > 0 for name in BUILDING[1:])
    lacks_step = (area <= 0) | non_residential
    tenths = rounded_quotient([[kg, MILLION // 10]], [np.where(lacks_step, MILLION, area)])
    step = np.searchsorted(STEP_LIMITS, exact_product(tenths, year_days) // (10 * days), "right")
    percent = np.where(non_residential, NON_RESIDENTIAL_PERCENT, np.take(LANDLORD_PERCENTS, step))
    per_mille, lacks_share = percent * np.where(compulsory, 5, 10), lacks_step & ~non_residential
    cents = rounded_quotient([[gross, per_mille]], [1000])
    return {
        "co2_kg_per_m2": decimals(tenths, 1, lacks_step),
        "co2_step": decimals(step + 1, 0, lacks_step),
        "landlord_percent": decimals(per_mille, 1, lacks_share),
        "landlord_gross": decimals(cents, null=lacks_share),
    }


def _stated(rows: Rows, name: str) -> Array:
    """Returns what any of each contract's rows says in a column, or MISSING."""
    given = rows.amounts.get(name, np.full(len(rows), MISSING))
    return np.maximum.reduceat(given, rows.starts)
