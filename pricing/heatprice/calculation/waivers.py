"""Lays a waiver over an adjusted price. The formula's result stays as it is."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from heatprice.calculation.adjusted import AdjustedPrice
from heatprice.tariffs.tariff import Version


def charging(price: AdjustedPrice, nets: Sequence[Decimal], why: str | None) -> AdjustedPrice:
    """Returns a price charged at `nets`, by band; without a `why`, at the formula's result."""
    bands = [
        (result, nets[band] if why else result, formula, operands, why, approved_for)
        for band, (result, _, formula, operands, _, approved_for) in enumerate(price.bands)
    ]
    return price._replace(bands=bands)


def waived_since(versions: Sequence[Version], price: str, day: date) -> date:
    """Returns the last day up to `day` on which a waiver of the price started or was over.

    An approval of an earlier run says nothing of what is charged from then on.
    """
    *before, version = versions
    if days := [each for each in version.waiver_days.get(price, ()) if each <= day]:
        return max(days)
    if not before:
        return date.min
    start = version.clauses.valid_from
    eve = start - timedelta(days=1)
    if before[-1].charged(price, eve) != version.charged(price, start):
        return start
    return waived_since(before, price, eve)


def waiver_end(version: Version, price: str, begun_by: date, day: date) -> date:
    """Returns the day after the waiver of `begun_by`, if it is over by `day`; else `date.min`."""
    waiver = version.charged(price, begun_by)
    if waiver and waiver.until and waiver.until < day:
        return waiver.until + timedelta(days=1)
    return date.min
