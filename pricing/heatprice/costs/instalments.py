"""Monthly instalments, moved by the percentage of a price change (§ 25 (2) AVBFernwärmeV)."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.costs.quantities import CENTS, UncostableError
from heatprice.costs.timeline import PriceList
from indexfeed.core.exact import round_half_up

PERCENT_PLACES = 2


class Instalment(NamedTuple):
    """An instalment before and after a change of prices, in gross EUR a month."""

    old: Decimal
    percent: Decimal
    new: Decimal


def moved_instalment(old: Decimal, before: Decimal, after: Decimal) -> Instalment:
    """Moves an instalment by the change of the customer's gross cost of one year.

    The percentage is rounded first, so that a customer can check the new amount from the two
    figures beside it. Raises UncostableError unless `before` is above zero.
    """
    if before <= 0:
        raise UncostableError(f"a year at the old prices costs {before} EUR, so no percentage.")
    percent = round_half_up(100 * (Fraction(after) / Fraction(before) - 1), PERCENT_PLACES)
    new = round_half_up(Fraction(old) * (1 + Fraction(percent) / 100), CENTS)
    return Instalment(old, percent, new)


def unchanged_notes(used: Iterable[PriceList], on: date) -> list[str]:
    """Returns a note for each tariff whose prices in force on that day began earlier."""
    runs = (prices.run for prices in used)
    earlier = sorted({(run.tariff, run.on) for run in runs if run.on != on})
    return [f"{tariff}: no prices start on {on}; the last did on {day}." for tariff, day in earlier]
