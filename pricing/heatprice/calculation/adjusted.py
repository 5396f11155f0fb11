"""One price at one adjustment, before VAT."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from heatprice.calculation.flags import Flag
from heatprice.calculation.inputs import Lack
from heatprice.calculation.run import IndexWorking, RunPrice
from heatprice.tariffs.contracts import ContractBase


class PriceSubject(NamedTuple):
    """A price of the tariff, or one contract's."""

    name: str
    contract: ContractBase | None = None


class AdjustedPrice(NamedTuple):
    """One price at one adjustment: a result for each band, unless something is lacking."""

    bands: Sequence[RunPrice]
    """A run gives them its own VAT, and the indices and flags below."""
    indices: tuple[IndexWorking, ...] = ()
    flags: frozenset[Flag] = frozenset()
    lacks: frozenset[Lack] = frozenset()
    approved: RunPrice | None = None
    """Its first band in the approved run, where it is taken from one."""
    approved_on: date | None = None
    """The date of that run."""

    def charged(self, nets: Sequence[Decimal], why: str | None) -> "AdjustedPrice":
        """Returns the price charged at `nets`; without a `why`, at the formula's result."""
        bands = [
            each._replace(net=nets[band] if why else each.formula_net, charged_why=why)
            for band, each in enumerate(self.bands)
        ]
        return self._replace(bands=bands)
