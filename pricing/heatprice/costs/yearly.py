"""A year's cost at one date's prices. No I/O, and nothing that is slow to import."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.calculation.run import Run
from heatprice.costs.quantities import (
    CENTS,
    MEASURES,
    Basis,
    BilledQuantity,
    Connection,
    UncostableError,
    Yearly,
    basis_of,
    billed_quantity,
    one_year,
)
from heatprice.tariffs.clauses import Clauses, Notice
from heatprice.tariffs.units import HEAT, WATER, Unit
from indexfeed.core.exact import Exact, Ratio, round_half_up, rounded_units

Nets = Mapping[tuple[str, int], Decimal]
"""Net prices by name and band, from 1."""


class Case(NamedTuple):
    name: str
    german: str
    kw: Decimal
    kwh: Decimal


# Those of the price transparency platform's table: 1,800 hours a year at full load.
STANDARD_CASES = (
    Case("house", "Einfamilienhaus", Decimal(15), Decimal(27_000)),
    Case("block of flats", "Mehrfamilienhaus", Decimal(160), Decimal(288_000)),
    Case("business", "Gewerbe und Industrie", Decimal(600), Decimal(1_080_000)),
)


@dataclass(frozen=True)
class CostLine:
    """One price over one period of time: Σ(units × net price) × factor × extent, in EUR."""

    price: str
    unit: Unit
    quantity: BilledQuantity
    nets: tuple[Decimal, ...]
    """The net price of each of the quantity's blocks."""
    basis: Basis
    extent: Fraction
    """The kWh, m³, years or months, as `basis` says."""
    amount: Decimal
    own_vat: Decimal | None = None
    """The price's own VAT in percent, in place of heat's."""

    def vat_at(self, on_heat: Decimal) -> Decimal:
        return on_heat if self.own_vat is None else self.own_vat


class TaxedLines(ABC):
    """The sums of some lines, with the VAT rounded once for each rate."""

    @property
    @abstractmethod
    def at_rates(self) -> list[tuple[CostLine, Decimal]]:
        """Each line, with the VAT rate on heat of its days."""

    @property
    def net_by_rate(self) -> dict[Decimal, Decimal]:
        amounts: dict[Decimal, list[Decimal]] = {}
        for line, on_heat in self.at_rates:
            amounts.setdefault(line.vat_at(on_heat), []).append(line.amount)
        return {rate: total(own) for rate, own in amounts.items()}

    @property
    def net(self) -> Decimal:
        return total(line.amount for line, _ in self.at_rates)

    @property
    def vat(self) -> Decimal:
        return total(vat_amount(net, rate) for rate, net in self.net_by_rate.items())

    @property
    def gross(self) -> Decimal:
        return total([self.net, self.vat])


@dataclass(frozen=True)
class YearlyCost(TaxedLines):
    kwh: Decimal
    lines: tuple[CostLine, ...]
    vat_percent: Decimal
    left_out: tuple[str, ...]
    """Prices that are agreed by contract and were not given, and those that a standard case has no
    attribute for. Say so wherever a sum is shown."""

    @property
    def at_rates(self) -> list[tuple[CostLine, Decimal]]:
        return [(line, self.vat_percent) for line in self.lines]

    @property
    def mixed_net(self) -> Decimal | None:
        """The net cost in ct/kWh, to two places; None without consumption."""
        return self._per_kwh(self.net)

    @property
    def mixed_gross(self) -> Decimal | None:
        return self._per_kwh(self.gross)

    def _per_kwh(self, euros: Decimal) -> Decimal | None:
        return round_half_up(100 * Fraction(euros) / Fraction(self.kwh), 2) if self.kwh else None


class Repricing:
    """A yearly cost at other prices of the same clauses, in whole numbers, for many runs.

    It is about eighty times as fast as `yearly_cost`.
    """

    def __init__(self, cost: YearlyCost) -> None:
        self._kwh = cost.kwh.as_integer_ratio()
        self._lines = []
        self._own_vat = [line.own_vat for line in cost.lines]
        for line in cost.lines:
            rate = _rate(line.unit, line.quantity, line.extent)
            euros = {(line.price, block.band): block.units * rate for block in line.quantity.blocks}
            self._lines.append([(key, *each.as_integer_ratio()) for key, each in euros.items()])

    def hundredths(
        self, nets: Mapping[tuple[str, int], Ratio], vat_percent: Decimal
    ) -> tuple[int, int, int, int]:
        """Returns net, gross, mixed net and mixed gross in hundredths. It needs consumption."""
        by_rate: dict[Decimal, int] = {}
        for blocks, own_vat in zip(self._lines, self._own_vat, strict=True):
            top, bottom = 0, 1
            for key, units, per in blocks:
                price, scale = nets[key]
                top, bottom = top * per * scale + units * price * bottom, bottom * per * scale
            rate = vat_percent if own_vat is None else own_vat
            by_rate[rate] = by_rate.get(rate, 0) + rounded_units(top, bottom, CENTS)
        net = gross = sum(by_rate.values())
        for rate, taxed in by_rate.items():
            percent, scale = rate.as_integer_ratio()
            gross += rounded_units(taxed * percent, 100 * scale, 0)
        kwh, per = self._kwh
        return net, gross, rounded_units(net * per, kwh, 2), rounded_units(gross * per, kwh, 2)


class CaseCost(NamedTuple):
    """A standard case's cost, or the reason why the tariff has none for it."""

    case: Case
    cost: YearlyCost | None
    refusal: str = ""


def total(amounts: Iterable[Decimal]) -> Decimal:
    return round_half_up(sum(map(Fraction, amounts), Fraction()), CENTS)


def vat_amount(net: Exact, percent: Decimal) -> Decimal:
    return round_half_up(Fraction(net) * Fraction(percent) / 100, CENTS)


def nets_of(run: Run) -> dict[tuple[str, int], Decimal]:
    """Returns the net prices that a run charges, which may differ from the formulas' results."""
    return {(price.price, price.band): price.net for price in run.prices}


def cost_line(
    clauses: Clauses,
    name: str,
    nets: Nets,
    connection: Connection,
    extents: Mapping[Basis, Fraction],
    yearly: Yearly,
) -> CostLine:
    """Returns the line of the price `name`, rounded to the cent. Raises UncostableError."""
    unit = clauses.price[name].unit
    quantity = billed_quantity(clauses, name, connection, yearly)
    if any((name, block.band) not in nets for block in quantity.blocks):
        raise UncostableError(f"the price {name} is not known yet.")
    prices = tuple(nets[name, block.band] for block in quantity.blocks)
    priced = sum(b.units * Fraction(net) for b, net in zip(quantity.blocks, prices, strict=True))
    basis = basis_of(clauses.price[name])
    amount = round_half_up(priced * _rate(unit, quantity, extents[basis]), CENTS)
    return CostLine(
        name, unit, quantity, prices, basis, extents[basis], amount, clauses.price[name].vat
    )


def _rate(unit: Unit, quantity: BilledQuantity, extent: Fraction) -> Fraction:
    """Turns units × net price into EUR."""
    return quantity.factor * MEASURES[unit].to_euros * extent


def yearly_cost(
    clauses: Clauses,
    nets: Nets,
    connection: Connection,
    kwh: Decimal,
    vat_percent: Decimal,
    without: Collection[str] = (),
) -> YearlyCost:
    """Returns a connection's cost of one year. Raises UncostableError.

    A contract's own prices go into `nets` as band 1.
    """
    left_out = tuple(
        name
        for name, clause in clauses.price.items()
        if name in without or (clause.per_contract and (name, 1) not in nets)
    )
    yearly = one_year(clauses, connection, kwh)
    lines = tuple(
        cost_line(clauses, name, nets, connection, _extents(yearly), yearly)
        for name in clauses.price
        if name not in left_out
    )
    return YearlyCost(kwh, lines, vat_percent, left_out)


def lacking_attributes(clauses: Clauses, name: str) -> list[str]:
    """Returns the attributes without a default that a price's unit or bands go by."""
    return [need for need in clauses.price[name].needs if clauses.attribute[need].default is None]


def case_cost(
    clauses: Clauses, nets: Nets, case: Case | Notice, vat_percent: Decimal
) -> YearlyCost:
    """Returns the yearly cost of a case, with one meter and the attributes' defaults.

    Leaves out the prices with `lacking_attributes`. Raises UncostableError.
    """
    without = [name for name in clauses.price if lacking_attributes(clauses, name)]
    return yearly_cost(clauses, nets, Connection(case.kw), case.kwh, vat_percent, without)


def standard_cases(clauses: Clauses, nets: Nets, vat_percent: Decimal) -> list[CaseCost]:
    """Returns the cost of each standard case, or why the tariff has none."""
    results = []
    for case in STANDARD_CASES:
        try:
            results.append(CaseCost(case, case_cost(clauses, nets, case, vat_percent)))
        except UncostableError as error:
            results.append(CaseCost(case, None, str(error)))
    return results


def yearly_quantity(
    clauses: Clauses, name: str, band: int, connection: Connection, kwh: Decimal
) -> Fraction:
    """Returns the EUR a year that one unit of this band's price makes, unrounded.

    Zero where the connection takes another band. Raises UncostableError.
    """
    yearly = one_year(clauses, connection, kwh)
    quantity = billed_quantity(clauses, name, connection, yearly)
    basis, to_euros = MEASURES[clauses.price[name].unit]
    units = sum(block.units for block in quantity.blocks if block.band == band)
    return units * quantity.factor * to_euros * _extents(yearly)[basis]


def _extents(yearly: Yearly) -> dict[Basis, Fraction]:
    return {
        Basis.KWH: Fraction(yearly[HEAT]),
        Basis.M3: Fraction(yearly.get(WATER, 0)),
        Basis.YEAR: Fraction(1),
        Basis.TWELFTHS: Fraction(1),
        Basis.MONTH: Fraction(12),
    }
