"""One contract's cost over a real period, line by line. `portfolio/working.py` makes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.costs.timeline import PriceList
from heatprice.costs.yearly import CostLine, TaxedLines
from heatprice.tariffs.units import Prorate


class BillingYear(NamedTuple):
    """The days whose consumption counts towards the same blocks."""

    first: date
    last: date
    consumed: dict[str, Fraction]
    """The kWh and the m3."""
    lengths: Mapping[Prorate, Fraction]
    """Its length in years, by days and in twelfths. Twelve months are 1, with any leap day."""


@dataclass(frozen=True)
class CostPeriod:
    """The lines of some days with one run, VAT rate and load."""

    first: date
    last: date
    kwh: Decimal
    prices: PriceList
    vat_percent: Decimal
    lines: tuple[CostLine, ...]
    billing_year: BillingYear | None = None
    """The billing year, where a price has bands of consumption."""


@dataclass(frozen=True)
class ContractCost(TaxedLines):
    parts: tuple[CostPeriod, ...]

    @property
    def at_rates(self) -> list[tuple[CostLine, Decimal]]:
        return [(line, part.vat_percent) for part in self.parts for line in part.lines]
