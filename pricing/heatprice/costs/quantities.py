"""How much of each price a connection takes: bands, billed kW or m², meters and factors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from heatprice.tariffs.clauses import Clauses, PriceClause
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import Formula
from heatprice.tariffs.tariff import Tariff
from heatprice.tariffs.units import (
    AREA,
    BUILT_IN_ATTRIBUTES,
    CONSUMED,
    HEAT,
    LOAD,
    TO_CENTS,
    WATER,
    Unit,
)
from indexfeed.core.caller import spelled
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.exact import Exact, show

CENTS = 2
M3_PLACES = 3
"""Water is split to the litre, and heat to the kWh."""


class UncostableError(InputError):
    """The tariff has no price for this connection. The message is the cause alone."""


class NotGivenError(UncostableError):
    """An attribute is lacking. The message says how to give it."""


class Basis(IntEnum):
    """What a price is multiplied by, besides the connection's size."""

    KWH = 0
    YEAR = 1
    MONTH = 2
    M3 = 3
    TWELFTHS = 4
    """Years, of which each month is a twelfth."""


class Measure(NamedTuple):
    basis: Basis
    to_euros: Fraction
    """Turns price × count × basis into EUR."""


MEASURES: Mapping[Unit, Measure] = {
    **{unit: Measure(Basis.KWH, Fraction(10) ** n / 100) for unit, n in TO_CENTS.items()},
    "EUR/year": Measure(Basis.YEAR, Fraction(1)),
    "EUR/month": Measure(Basis.MONTH, Fraction(1)),
    "EUR/kW/year": Measure(Basis.YEAR, Fraction(1)),
    "EUR/meter/year": Measure(Basis.YEAR, Fraction(1)),
    "EUR/meter/month": Measure(Basis.MONTH, Fraction(1)),
    "EUR/m3": Measure(Basis.M3, Fraction(1)),
    "EUR/m2/year": Measure(Basis.YEAR, Fraction(1)),
}

Yearly = Mapping[str, Exact]
"""A year's kWh, and its m3 if they are known. Bands of consumption go by these."""


def basis_of(clause: PriceClause) -> Basis:
    basis = MEASURES[clause.unit].basis
    return Basis.TWELFTHS if basis is Basis.YEAR and clause.prorate == "months" else basis


@dataclass(frozen=True)
class Connection:
    """All that decides a customer's prices, apart from time and consumption."""

    kw: Decimal
    meters: int = 1
    attributes: Mapping[str, Decimal] = field(default_factory=dict)
    """`m3` among them is consumed in the time that is costed, like the kWh."""
    is_customer: bool = False
    """A real customer takes none of the defaults, which describe the standard cases."""

    def value(self, clauses: Clauses, name: str) -> Decimal | None:
        """Returns the connection's kW or an attribute, else the default, if it takes that."""
        if name == LOAD:
            return self.kw
        default = None if self.is_customer else clauses.attribute[name].default
        return self.attributes.get(name, default)


class Block(NamedTuple):
    band: int
    """The band's number, from 1."""
    units: Fraction
    """The billed kW, m² or meters, else 1; in a block of consumption, times its share of that."""


class BilledQuantity(NamedTuple):
    """What a connection is billed of one price: one block, unless the bands are stepped."""

    blocks: tuple[Block, ...]
    factor: Fraction


def one_year(clauses: Clauses, connection: Connection, kwh: Exact) -> Yearly:
    """Returns a year's consumption, where the connection's m3 are a year's like `kwh`."""
    m3 = connection.value(clauses, WATER) if WATER in clauses.attribute else None
    return {HEAT: kwh} if m3 is None else {HEAT: kwh, WATER: m3}


def billed_quantity(
    clauses: Clauses, name: str, connection: Connection, yearly: Yearly
) -> BilledQuantity:
    """Returns what a connection is billed of the price `name`. Raises UncostableError."""
    clause = clauses.price[name]
    size = _size(clauses, name, clause.bands_by, connection, yearly)
    band, units = band_of(name, clause, size), Fraction(1)
    if clause.counts == WATER:
        _size(clauses, name, WATER, connection, yearly)
    if clause.quantity:
        units = evaluated(clauses, f"the quantity of {name}", clause.quantity, connection)
    elif clause.counts in (LOAD, AREA):
        units = _size(clauses, name, clause.counts, connection, yearly)
    blocks: tuple[Block, ...] = (Block(band, units),)
    if clause.bands == "stepped" and clause.bands_by not in CONSUMED:
        blocks = _steps(name, clause, units)
    elif clause.bands == "stepped" and size:
        blocks = _times(_steps(name, clause, size), units / size)
    if clause.per_meter:
        blocks = _times(blocks, connection.meters)
    factor = Fraction(1)
    if clause.factor:
        factor = evaluated(clauses, f"the factor of {name}", clause.factor, connection)
    return BilledQuantity(blocks, factor)


def _size(
    clauses: Clauses, price: str, name: str, connection: Connection, yearly: Yearly
) -> Fraction:
    value = yearly.get(name) if name in CONSUMED else connection.value(clauses, name)
    if value is None:
        raise _not_given(price, name)
    if name in BUILT_IN_ATTRIBUTES and min(value, connection.attributes.get(name, 0)) < 0:
        raise UncostableError(f"{name} is negative.")
    return Fraction(value)


def _not_given(what: str, name: str) -> NotGivenError:
    zero = " (0 if there are none)" if name == WATER else ""
    how = spelled(f"--attribute {name}=N", f'attributes={{"{name}": N}}')
    return NotGivenError(
        f"{what} goes by {name}, which is not given. Give it{zero} with {how},"
        f" or in a contracts file's column {name}."
    )


def band_of(name: str, clause: PriceClause, size: Fraction) -> int:
    """Returns the number of a size's band, from 1. Raises UncostableError above the last."""
    for band, limit in enumerate(clause.band_limits, 1):
        if limit is None or size <= limit:
            return band
    by = clause.bands_by
    amount = f"{show(size)} {by}" if by in (LOAD, AREA) else f"{by} {show(size)}"
    if by in CONSUMED:
        amount = f"{show(size)} {by} a year"
    unit = f" {by}" if by in (LOAD, AREA, *CONSUMED) else ""
    raise UncostableError(
        f"{amount} is above the last band of {name}, which ends at {limit}{unit}."
    )


def _steps(name: str, clause: PriceClause, billed: Fraction) -> tuple[Block, ...]:
    last = band_of(name, clause, billed)
    limits = (Fraction(limit or 0) for limit in clause.band_limits[: last - 1])
    edges = [Fraction(), *limits, billed]
    return tuple(Block(band, edges[band] - edges[band - 1]) for band in range(1, last + 1))


def _times(blocks: Iterable[Block], factor: Fraction | int) -> tuple[Block, ...]:
    return tuple(Block(block.band, block.units * factor) for block in blocks)


def evaluated(clauses: Clauses, what: str, formula: Formula, connection: Connection) -> Fraction:
    """Evaluates a price's `quantity` or `factor`. An UncostableError calls the formula `what`."""
    values = {
        name: connection.kw if name == LOAD else _attribute(clauses, what, name, connection)
        for name in formula.names
    }
    try:
        return Fraction(evaluate(formula.root, values))
    except FormulaError as error:
        raise UncostableError(f"{what} {error}") from None


def _attribute(clauses: Clauses, what: str, name: str, connection: Connection) -> Decimal:
    attribute, value = clauses.attribute[name], connection.value(clauses, name)
    if value is None and connection.is_customer:
        raise _not_given(what, name)
    if value is None:
        raise UncostableError(f"the attribute {name} is not given, and the tariff has no default.")
    if not attribute.scale:
        return value
    for grade in attribute.scale:
        if grade.up_to is None or value <= grade.up_to:
            return grade.value
    raise UncostableError(f"{name} {show(value)} is above its scale, which ends at {grade.up_to}.")


def check_attributes(names: Iterable[str], tariffs: Iterable[Tariff]) -> None:
    """Checks that one of the tariffs has each of these attributes. Raises InputError."""
    versions = (version for tariff in tariffs for version in tariff.versions)
    known = {name for version in versions for name in version.clauses.attribute}
    for name in names:
        if name not in known:
            hint = did_you_mean(name, known) or f" It has: {', '.join(sorted(known)) or 'none'}."
            raise InputError(f"{quoted(name)}: the tariff has no such attribute.{hint}")
