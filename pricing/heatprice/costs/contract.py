"""One contract's cost over real periods, line by line. The portfolio is held equal to this."""

from calendar import isleap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from heatprice.costs.consumption import DAY, MeterReading, Shares, consumed_by, month_parts
from heatprice.costs.quantities import Basis, Connection
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.costs.yearly import CostLine, line, total, vat_on


@dataclass(frozen=True)
class Supply:
    """Days with one load, both included. A change of load starts another."""

    timeline: Timeline
    first: date
    last: date
    connection: Connection
    kwh: Decimal
    readings: Sequence[MeterReading] = ()
    """In order, counted from `first`, and before `last`."""


@dataclass(frozen=True)
class CostPeriod:
    first: date
    last: date
    kwh: Decimal
    prices: PriceList
    vat_percent: Decimal
    lines: tuple[CostLine, ...]


@dataclass(frozen=True)
class ContractCost:
    parts: tuple[CostPeriod, ...]

    @property
    def net_by_rate(self) -> dict[Decimal, Decimal]:
        amounts: dict[Decimal, list[Decimal]] = defaultdict(list)
        for part in self.parts:
            amounts[part.vat_percent] += [each.amount for each in part.lines]
        return {rate: total(own) for rate, own in amounts.items()}

    @property
    def net(self) -> Decimal:
        return total(self.net_by_rate.values())

    @property
    def vat(self) -> Decimal:
        """Rounded once for each rate."""
        return total(vat_on(net, rate) for rate, net in self.net_by_rate.items())

    @property
    def gross(self) -> Decimal:
        return total([self.net, self.vat])


def contract_cost(contract: str | None, supplies: Iterable[Supply], shares: Shares) -> ContractCost:
    """Raises UncostableError."""
    return ContractCost(tuple(part for each in supplies for part in _parts(contract, each, shares)))


def _parts(contract: str | None, supply: Supply, shares: Shares) -> Iterator[CostPeriod]:
    timeline = supply.timeline
    cuts = {each.first for each in timeline.stretches}
    cuts |= timeline.own_starts.get(contract or "", set())
    inside = sorted(day for day in cuts if supply.first < day <= supply.last)
    opening, closing = (
        MeterReading(supply.first - DAY, Decimal()),
        MeterReading(supply.last, supply.kwh),
    )
    spans = list(pairwise([opening, *supply.readings, closing]))
    so_far = Decimal()
    for first, end in pairwise([supply.first, *inside, supply.last + DAY]):
        last, stretch = end - DAY, timeline.at(first)
        prices = stretch.require_prices()
        before, after = next(span for span in spans if last <= span[1].day)
        kwh = consumed_by(last, before, after, shares) - so_far
        so_far += kwh
        extents = {
            Basis.KWH: Fraction(kwh),
            Basis.YEAR: Fraction((end - first).days, 365 + isleap(first.year)),
            Basis.MONTH: sum((part for _, part in month_parts(first, last)), Fraction()),
        }
        clauses, nets = prices.run.version.clauses, prices.nets_for(contract, first)
        lines = (line(clauses, name, nets, supply.connection, extents) for name in clauses.price)
        yield CostPeriod(first, last, kwh, prices, stretch.vat_percent, tuple(lines))
