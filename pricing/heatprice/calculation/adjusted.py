"""One price at one adjustment, before VAT."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from heatprice.calculation.flags import Flag
from heatprice.calculation.inputs import Lack
from heatprice.calculation.run import IndexWorking, Operand, RunPrice
from heatprice.tariffs.contracts import ContractBase


class PriceSubject(NamedTuple):
    """A price of the tariff, or one contract's."""

    name: str
    contract: ContractBase | None = None


BandNet = tuple[Decimal, Decimal, str | None, tuple[Operand, ...], str | None, date | None]
"""The fields of a RunPrice from `formula_net` to `approved_for`."""


class AdjustedPrice(NamedTuple):
    """One price at one adjustment: a result for each band, unless something is lacking."""

    bands: Sequence[BandNet]
    indices: tuple[IndexWorking, ...] = ()
    flags: frozenset[Flag] = frozenset()
    lacks: frozenset[Lack] = frozenset()
    taken_from: str | None = None
    approved: RunPrice | None = None
    """Its first band in the approved run, where it is taken from one."""
    approved_on: date | None = None
    """The date of that run."""
