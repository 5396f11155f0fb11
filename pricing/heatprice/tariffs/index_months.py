"""The months of each index that a price draws on."""

from datetime import date
from typing import NamedTuple

from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Version
from indexfeed.core.futures import DeliveryPeriod
from indexfeed.core.periods import ONE_DAY, add_months

_STATUTORY = "law."


class IndexMonths(NamedTuple):
    """The months of one index that an adjustment takes."""

    subject: str
    months: tuple[date, ...]
    delivery: DeliveryPeriod | None = None


def windows_of(version: Version, price: str, on: date) -> set[IndexMonths]:
    """Returns the windows behind a price on a day, with those of the prices that it names."""
    adjustment = version.adjustment(price, on)
    if adjustment is None:
        return set()
    windows = set()
    for index, sides in version.uses(price, Kind.INDEX).items():
        clause = version.clauses.index[index]
        if clause.window and sides != {Side.BASE}:
            is_current = Side.CURRENT in sides
            day = adjustment if is_current else version.calendars[price].previous(adjustment)
            windows.add(IndexMonths(index, clause.window.at(day).each(), clause.delivery_at(day)))
    for other, sides in version.uses(price, Kind.PRICE).items():
        if Side.CURRENT in sides:
            windows |= windows_of(version, other, adjustment)
    return windows


def arrears_until(version: Version, on: date) -> date | None:
    """Returns the last day of the windows behind a date's prices, if it is after that month.

    Such prices are fixed in arrears. Statutory values do not count, since they are set ahead.
    """
    indices = version.clauses.index
    examples = (e for index in indices.values() if index.window for e in index.window.examples)
    if all(window.offset + window.count <= 1 for window in examples):  # as in most tariffs
        return None
    months = (
        window.months[-1]
        for price in version.clauses.price
        for window in windows_of(version, price, on)
        if not (indices[window.subject].series or "").startswith(_STATUTORY)
    )
    last = max(months, default=on)
    return add_months(last, 1) - ONE_DAY if last > on else None
