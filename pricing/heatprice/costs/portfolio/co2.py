"""The CO₂ costs that a heat bill states, and the landlord's share (CO2KostAufG).

The rules are written once, in arrays. One contract is a batch of one.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from heatprice.costs.billing_years import spans_years
from heatprice.costs.co2_rates import Co2Rate, Co2Request
from heatprice.costs.contract import ContractCost
from heatprice.costs.portfolio.arrays import (
    decimals,
    exact_product,
    exact_sums,
    rounded_quotient,
    whole,
)
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.quantities import UncostableError
from indexfeed.tables.bulk.whole_numbers import MILLION, PLACES, Array, day_number, millionths

STEP_LIMITS = (12, 17, 22, 27, 32, 37, 42, 47, 52)
"""The kg for each m² and year at which the steps 2 to 10 start."""
LANDLORD_PERCENTS = (0, 10, 20, 30, 40, 50, 60, 70, 80, 95)
NON_RESIDENTIAL_PERCENT = 50
ONE_YEAR_ONLY = "the landlord's share is that of one billing year. Cost each on its own."


class HeatParts(NamedTuple):
    """Whole contracts in parts, each of which has one CO₂ rate and one VAT rate."""

    first_parts: Array
    kwh: Array
    """Each part's heat, in units of the last of `places`."""
    places: int
    rate: Array
    """Each part's position among the CO₂ rates."""
    vat_rate: Array
    """Each part's position among the `vat_percents`."""
    vat_percents: Sequence[Decimal]


class Buildings(NamedTuple):
    """What the landlord's share goes by, for each contract."""

    living_area: Array
    """In millionths of a m²; not above 0 where there is none."""
    non_residential: Array
    compulsory: Array
    days: Array
    year_days: Array
    """The days of the twelve months from the contract's first."""


class Co2Costs:
    """Works out the columns of the CO₂ costs at these rates. No part may have one of None."""

    def __init__(self, rates: Sequence[Co2Rate | None]) -> None:
        known = [rate or Co2Rate(Fraction(), Fraction(), "") for rate in rates]
        self._kg, self._kg_divisor = _over_one_divisor([rate.kg_per_kwh for rate in known])
        cents = [rate.kg_per_kwh * rate.eur_per_t / 10 for rate in known]
        self._cents, self._cents_divisor = _over_one_divisor(cents)

    def columns(self, parts: HeatParts, buildings: Buildings | None) -> Mapping[str, pa.Array]:
        starts, unit = parts.first_parts, 10**parts.places
        kwh = exact_sums(parts.kwh, starts)
        exact_kg = exact_sums(exact_product(parts.kwh, self._kg[parts.rate]), starts)
        kg = rounded_quotient([[exact_kg, 100]], [self._kg_divisor, unit])
        # Without any heat, the factor is that of the first day.
        weighted = np.where(kwh == 0, self._kg[parts.rate[starts]], exact_kg)
        factor = rounded_quotient([[weighted, MILLION]], [np.maximum(kwh, 1), self._kg_divisor])
        net, gross = self._costs(parts)
        columns = {
            "co2_kg_per_kwh": decimals(factor, PLACES),
            "co2_kg": decimals(kg),
            "co2_net": decimals(net),
            "co2_gross": decimals(gross),
        }
        return columns | (_landlords_share(kg, gross, buildings) if buildings else {})

    def _costs(self, parts: HeatParts) -> tuple[Array, Array]:
        """Returns the net and gross cents. The net is rounded once, and the VAT for each rate."""
        exact = exact_product(parts.kwh, self._cents[parts.rate])
        net, vat = np.zeros((2, len(parts.first_parts)), np.int64)
        for number, percent in enumerate(parts.vat_percents):
            so_far = exact_sums(np.where(parts.vat_rate <= number, exact, 0), parts.first_parts)
            running = rounded_quotient([[so_far]], [self._cents_divisor, 10**parts.places])
            vat += rounded_quotient([[running - net, millionths(percent)]], [100 * MILLION])
            net = running
        return net, net + vat


def _over_one_divisor(values: Sequence[Fraction]) -> tuple[Array, int]:
    divisor = lcm(*(value.denominator for value in values))
    return whole(int(value * divisor) for value in values), divisor


def _landlords_share(kg: Array, gross: Array, buildings: Buildings) -> dict[str, pa.Array]:
    """Returns the step and the share. `kg` and `gross` are in hundredths."""
    area, non_residential, compulsory, days, year_days = buildings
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


def contract_co2(
    cost: ContractCost, rates: Sequence[Co2Rate], request: Co2Request
) -> dict[str, Decimal | None]:
    """Returns one contract's figures, from the rate of each part. Raises UncostableError."""
    parts, percents = cost.parts, sorted(cost.net_by_rate)
    first, last = parts[0].first, parts[-1].last
    kwh = whole(millionths(part.kwh) for part in parts)
    vat_rate = whole(percents.index(part.vat_percent) for part in parts)
    heat = HeatParts(whole([0]), kwh, PLACES, np.arange(len(parts)), vat_rate, percents)
    buildings = None
    if request.living_area or request.non_residential:
        if not request.non_residential and spans_years(first, last):
            raise UncostableError(ONE_YEAR_ONLY)
        start = whole([day_number(first)])
        buildings = Buildings(
            whole([millionths(request.living_area or Decimal())]),
            np.array([request.non_residential]),
            np.array([request.compulsory]),
            day_number(last) + 1 - start,
            DayTotals(None).anniversaries(start, 1) - start,
        )
    columns = Co2Costs(rates).columns(heat, buildings)
    return {name: values[0].as_py() for name, values in columns.items()}
