"""How much of each price a connection takes: bands, billed kW, meters and factors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from heatprice.tariffs.checks import LOAD
from heatprice.tariffs.clauses import Clauses, PriceClause, Unit
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import Formula
from heatprice.tariffs.tariff import Tariff
from indexfeed.errors import InputError, did_you_mean, quoted
from indexfeed.exact import Exact, show

CENTS = 2


class UncostableError(InputError):
    """The tariff has no price for this connection. The message is the cause alone."""


class Basis(IntEnum):
    """What a price is multiplied by, besides the connection's size."""

    KWH = 0
    YEAR = 1
    MONTH = 2


class Measure(NamedTuple):
    basis: Basis
    to_euros: Fraction
    """Turns price × count × basis into EUR."""


MEASURES: Mapping[Unit, Measure] = {
    "ct/kWh": Measure(Basis.KWH, Fraction(1, 100)),
    "EUR/kWh": Measure(Basis.KWH, Fraction(1)),
    "EUR/MWh": Measure(Basis.KWH, Fraction(1, 1000)),
    "EUR/year": Measure(Basis.YEAR, Fraction(1)),
    "EUR/month": Measure(Basis.MONTH, Fraction(1)),
    "EUR/kW/year": Measure(Basis.YEAR, Fraction(1)),
    "EUR/meter/year": Measure(Basis.YEAR, Fraction(1)),
}


@dataclass(frozen=True)
class Connection:
    """All that decides a customer's prices, apart from time and consumption."""

    kw: Decimal
    meters: int = 1
    attributes: Mapping[str, Decimal] = field(default_factory=dict)


class Block(NamedTuple):
    band: int
    """From 1."""
    units: Fraction
    """Billed kW or meters; 1 where the price has neither."""


class Take(NamedTuple):
    """One block, unless the bands are stepped."""

    blocks: tuple[Block, ...]
    factor: Fraction


def take(clauses: Clauses, name: str, connection: Connection) -> Take:
    """Raises UncostableError."""
    clause = clauses.price[name]
    band = _band(name, clause, connection.kw)
    units = Fraction(connection.kw if clause.unit == "EUR/kW/year" else 1)
    if clause.quantity:
        units = _evaluated(clauses, f"the quantity of {name}", clause.quantity, connection)
    blocks = _steps(name, clause, units) if clause.bands == "stepped" else (Block(band, units),)
    if clause.unit == "EUR/meter/year":
        blocks = tuple(Block(each.band, each.units * connection.meters) for each in blocks)
    factor = Fraction(1)
    if clause.factor:
        factor = _evaluated(clauses, f"the factor of {name}", clause.factor, connection)
    return Take(blocks, factor)


def _band(name: str, clause: PriceClause, kw: Exact) -> int:
    for band, limit in enumerate(clause.band_limits, 1):
        if limit is None or kw <= limit:
            return band
    raise UncostableError(
        f"{show(kw)} kW is above the last band of {name}, which ends at {limit} kW."
    )


def _steps(name: str, clause: PriceClause, billed: Fraction) -> tuple[Block, ...]:
    if clause.unit != "EUR/kW/year" and clause.quantity is None:
        raise UncostableError(
            f"{name} has stepped bands, but {clause.unit} has no kW to split. Give it a quantity."
        )
    last = _band(name, clause, billed)
    edges = [Fraction(), *(Fraction(each or 0) for each in clause.band_limits[: last - 1]), billed]
    return tuple(Block(band, edges[band] - edges[band - 1]) for band in range(1, last + 1))


def _evaluated(clauses: Clauses, what: str, formula: Formula, connection: Connection) -> Fraction:
    values = {
        name: connection.kw if name == LOAD else _attribute(clauses, name, connection)
        for name in formula.names
    }
    try:
        return Fraction(evaluate(formula.root, values))
    except FormulaError as error:
        raise UncostableError(f"{what} {error}") from None


def _attribute(clauses: Clauses, name: str, connection: Connection) -> Decimal:
    attribute = clauses.attribute[name]
    value = connection.attributes.get(name, attribute.default)
    if value is None:
        raise UncostableError(f"the attribute {name} is not given, and the tariff has no default.")
    if not attribute.scale:
        return value
    for grade in attribute.scale:
        if grade.up_to is None or value <= grade.up_to:
            return grade.value
    raise UncostableError(f"{name} {show(value)} is above its scale, which ends at {grade.up_to}.")


def check_attributes(names: Iterable[str], tariffs: Iterable[Tariff]) -> None:
    known = {name for each in tariffs for own in each.versions for name in own.clauses.attribute}
    for name in names:
        if name not in known:
            hint = did_you_mean(name, known) or f" It has: {', '.join(sorted(known)) or 'none'}."
            raise InputError(f"{quoted(name)}: the tariff has no such attribute.{hint}")
