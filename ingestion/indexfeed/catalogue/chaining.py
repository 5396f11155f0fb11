"""Factors between base years: old-base value = new-base value × factor.

Pure functions. A published value is never overwritten; chained ones are derived on reading.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from itertools import pairwise
from math import prod

from indexfeed.catalogue import Series
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.exact import Exact, exact_sum, round_half_up
from indexfeed.core.periods import Period

FACTOR_PLACES = 5


class LinkMethod(StrEnum):
    JANUARY = "january"
    """Old over new in January of the new base year. No rule prescribes it for contracts."""
    ANNUAL_MEAN = "annual mean"
    """The old base's mean of the new base year, over 100."""


class LinkBasis(StrEnum):
    """How a factor was found. The values are stored."""

    CONTRACT = "contract"
    CONVERSION = "conversion"
    JANUARY = "january"
    JANUARY_FROM_CATALOGUE = "january, catalogue"
    ANNUAL_MEAN = "annual mean"
    ANNUAL_MEAN_FROM_CATALOGUE = "annual mean, catalogue"

    def text(self, new: int) -> str:
        january = f"old over new base in January {new}"
        mean = f"mean of {new} on the old base, over 100"
        return {
            LinkBasis.CONTRACT: "as the contract states it",
            LinkBasis.CONVERSION: "old over new mean, as the clause was converted",
            LinkBasis.JANUARY: january,
            LinkBasis.JANUARY_FROM_CATALOGUE: f"{january}, the old value from the catalogue",
            LinkBasis.ANNUAL_MEAN: mean,
            LinkBasis.ANNUAL_MEAN_FROM_CATALOGUE: f"{mean}, from the catalogue",
        }[self]


@dataclass(frozen=True)
class Link:
    """The factor between two neighbouring base years, and how it came about."""

    old: int
    new: int
    factor: Decimal
    basis: LinkBasis
    quotient: tuple[Exact, ...] = ()
    """The first, divided by the others and rounded, is the factor. Empty where that is given."""
    observations: tuple[Observation, ...] = ()


class NoLinkError(LookupError):
    """Neither the contract, the store nor the catalogue links two base years."""

    def __init__(self, old: int, new: int, lacking: Mapping[int, tuple[Period, ...]]) -> None:
        super().__init__(f"no factor from base {new} to base {old}")
        self.old = old
        self.new = new
        self.lacking = lacking
        """The periods, by base year, that would give the factor."""


@dataclass(frozen=True)
class Chain:
    """The base years of one series, and the rule by which they are linked."""

    series: str
    entry: Series
    history: History
    method: LinkMethod
    contract_factors: Mapping[int, Decimal]

    def links(self, one: int, other: int) -> list[Link]:
        """Returns every link between two base years, oldest first. Raises NoLinkError."""
        oldest, newest = sorted((one, other))
        stored = filter(None, self.history.base_years(self.series))
        known = {oldest, newest, *stored, *(self.entry.base_years or ()), *self.contract_factors}
        years = sorted(year for year in known if oldest <= year <= newest)
        return [self._link(old, new) for old, new in pairwise(years)]

    def _link(self, old: int, new: int) -> Link:
        if new in self.contract_factors:
            return Link(old, new, self.contract_factors[new], LinkBasis.CONTRACT)
        if self.method is LinkMethod.JANUARY:
            return self._january(old, new)
        return self._annual_mean(old, new)

    def _january(self, old: int, new: int) -> Link:
        january = date(new, 1, 1)
        on_old, on_new = self._usable(old, january), self._usable(new, january)
        old_value = on_old.value if on_old else None
        basis = LinkBasis.JANUARY
        shipped = self.entry.links.get(new)
        if old_value is None and shipped and shipped.old_base_year == old:
            old_value = shipped.january
            basis = LinkBasis.JANUARY_FROM_CATALOGUE
        if old_value is None or on_new is None:
            periods = (Period.containing(january, self.entry.frequency),)
            sides = ((old, old_value), (new, on_new))
            raise NoLinkError(old, new, {year: periods for year, have in sides if have is None})
        factor = round_half_up(Fraction(old_value) / Fraction(on_new.value), FACTOR_PLACES)
        used = tuple(filter(None, (on_old, on_new)))
        return Link(old, new, factor, basis, (old_value, on_new.value), used)

    def _annual_mean(self, old: int, new: int) -> Link:
        months = (date(new, month, 1) for month in range(1, 13))
        periods = sorted({Period.containing(month, self.entry.frequency) for month in months})
        by_period = {period: self._usable(old, period.start) for period in periods}
        if lacking := tuple(period for period, value in by_period.items() if value is None):
            shipped = self.entry.links.get(new)
            if shipped and shipped.old_base_year == old and shipped.annual_factor:
                return Link(old, new, shipped.annual_factor, LinkBasis.ANNUAL_MEAN_FROM_CATALOGUE)
            raise NoLinkError(old, new, {old: lacking})
        values = tuple(filter(None, by_period.values()))
        total = exact_sum(observation.value for observation in values)
        factor = round_half_up(total / len(values) / 100, FACTOR_PLACES)
        quotient = (total, Decimal(len(values)), Decimal(100))
        return Link(old, new, factor, LinkBasis.ANNUAL_MEAN, quotient, values)

    def _usable(self, base_year: int, day: date) -> Observation | None:
        value = self.history.on_day(self.series, base_year, day)
        # A supplier's sheet may print a vintage that the other base never saw.
        return value if value and value.quality is not Quality.PRINTED and value.value > 0 else None


def combined(links: Iterable[Link]) -> Fraction:
    """Returns the product of the links' factors, without further rounding."""
    return prod((Fraction(link.factor) for link in links), start=Fraction(1))


@dataclass(frozen=True)
class ChainedValue:
    base_year: int
    value: Fraction
    factor: Fraction
    published: Observation
    links: tuple[Link, ...]


def long_series(chain: Chain, base_year: int) -> Iterator[ChainedValue]:
    """Yields every period on `base_year`: as published, else from the nearest linked base."""
    stored = filter(None, chain.history.base_years(chain.series))
    values: dict[Period, ChainedValue] = {}
    for other in sorted(stored, key=lambda year: (year < base_year, abs(year - base_year))):
        try:
            links = chain.links(base_year, other)
        except NoLinkError:
            continue
        if not (factor := combined(links)):
            continue
        if other < base_year:
            factor = 1 / factor
        for period, published in chain.history.values(chain.series, other).items():
            if period not in values:
                value = Fraction(published.value) * factor
                values[period] = ChainedValue(base_year, value, factor, published, tuple(links))
    yield from (values[period] for period in sorted(values))
