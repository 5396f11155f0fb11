"""The windows that a price draws on."""

from datetime import date
from typing import NamedTuple

from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Version


class Need(NamedTuple):
    subject: str
    """The index."""
    months: tuple[date, ...]


def needs_of(version: Version, price: str, on: date) -> set[Need]:
    """Those of its adjustment in force on that day, also through the prices that it names."""
    adjustment = version.adjustment(price, on)
    if adjustment is None:
        return set()
    needs = set()
    for index, sides in version.uses(price, Kind.INDEX).items():
        window = version.clauses.index[index].window
        if window and Side.CURRENT in sides:
            needs.add(Need(index, window.at(adjustment).each()))
        elif window and Side.PREVIOUS in sides:
            needs.add(Need(index, window.at(version.calendars[price].previous(adjustment)).each()))
    for other, sides in version.uses(price, Kind.PRICE).items():
        if Side.CURRENT in sides:
            needs |= needs_of(version, other, adjustment)
    return needs
