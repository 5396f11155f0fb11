"""The networks that a price is compared with: their quartiles, dates and order. No I/O."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from statistics import median_low
from typing import NamedTuple

from indexfeed.catalogue.networks import Network
from indexfeed.core.exact import cut, round_half_up, show

FAR_APART_DAYS = 183


class Among(StrEnum):
    ALL = "all"
    STATE = "state"
    FUEL = "fuel"


class PeerGroup(NamedTuple):
    among: Among
    name: str | None = None
    """The state or the fuel."""

    def holds(self, network: Network) -> bool:
        if self.name is None:
            return True
        return network.state == self.name if self.among is Among.STATE else network.uses(self.name)


class Quartiles(NamedTuple):
    lowest: Decimal
    lower_quartile: Decimal
    median: Decimal
    upper_quartile: Decimal
    highest: Decimal

    @property
    def shown(self) -> "Quartiles":
        """The quartiles at the two places of the platform's prices."""
        return Quartiles(*(round_half_up(price, 2) for price in self))


class PriceDates(NamedTuple):
    oldest: date
    median: date
    newest: date


@dataclass(frozen=True, eq=False)
class Peers:
    """A group's networks that have a price for one standard case. Each counts once."""

    group: PeerGroup
    prices: Sequence[Decimal]
    """The gross prices in ct/kWh, ascending."""
    dates: PriceDates | None
    """The dates of the prices that give one."""

    @classmethod
    def of(cls, networks: Iterable[Network], group: PeerGroup, case: int) -> "Peers":
        members = filter(group.holds, networks)
        own = [(price, member.price_date) for member in members if (price := member.prices[case])]
        days = [day for _, day in own if day]
        dates = PriceDates(min(days), median_low(days), max(days)) if days else None
        return cls(group, sorted(price for price, _ in own), dates)

    @cached_property
    def quartiles(self) -> Quartiles | None:
        """The exact quartiles, which interpolate as a spreadsheet's QUARTILE.INC does."""
        return Quartiles(*map(self._quartile, range(5))) if self.prices else None

    def rank(self, price: Decimal | None) -> int | None:
        """Returns one more than the number of networks that are cheaper."""
        return bisect_left(self.prices, price) + 1 if self.prices and price is not None else None

    def days_from(self, day: date) -> int | None:
        """Returns the days between a day and the median of their prices' dates."""
        return abs((self.dates.median - day).days) if self.dates else None

    def is_far_from(self, day: date) -> bool | None:
        days = self.days_from(day)
        return None if days is None else days > FAR_APART_DAYS

    def _quartile(self, number: int) -> Decimal:
        below, quarters = divmod(number * (len(self.prices) - 1), 4)
        low, high = (Fraction(self.prices[below + step]) for step in (0, bool(quarters)))
        value = low + (high - low) * quarters / 4
        return cut(value, 2) if cut(value, 2) == value else Decimal(show(value))
