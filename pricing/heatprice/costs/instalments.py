"""Monthly instalments, moved by the percentage of a price change (§ 25 (2) AVBFernwärmeV)."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from heatprice.costs.quantities import CENTS, UncostableError
from heatprice.costs.timeline import PriceList
from heatprice.settings.instalments import InstalmentSettings
from indexfeed.core.exact import round_half_up

PERCENT_PLACES = 2


class Instalment(NamedTuple):
    """An instalment before and after a change of prices, in gross EUR a month."""

    old: Decimal
    percent: Decimal
    new: Decimal
    unrounded: Decimal
    """The old one moved by the percentage, before the supplier's rounding and thresholds."""


def moved_instalment(
    old: Decimal, before: Decimal, after: Decimal, rule: InstalmentSettings
) -> Instalment:
    """Moves an instalment by the change of the customer's gross cost of one year.

    The percentage is rounded first, so that a customer can check the new amount from the two
    figures beside it. Raises UncostableError unless `before` is above zero.
    """
    if before <= 0:
        raise UncostableError(f"a year at the old prices costs {before} EUR, so no percentage.")
    percent = round_half_up(100 * (Fraction(after) / Fraction(before) - 1), PERCENT_PLACES)
    moved = round_half_up(Fraction(old) * (1 + Fraction(percent) / 100), CENTS)
    cents = cents_by_rule(int(100 * old), int(100 * moved), int(100 * percent), rule)
    return Instalment(old, percent, Decimal(cents).scaleb(-CENTS), moved)


def cents_by_rule(old: Any, moved: Any, percent: Any, rule: InstalmentSettings) -> Any:
    """Returns the new instalment, by the supplier's rounding and thresholds.

    The arguments are in hundredths, as whole numbers or as arrays of them. An instalment also
    stays where rounding would move it against the prices, or down to nothing.
    """
    step = int(100 * rule.round_to)
    rounded = (moved + (0 if rule.round_down else step // 2)) // step * step
    moves = (
        (abs(rounded - old) >= int(100 * rule.from_eur))
        & (abs(percent) >= int(100 * rule.from_percent))
        & (((rounded > old) & (moved > old)) | ((rounded < old) & (moved < old)))
        & ((rounded > 0) | (rounded == moved))
    )
    return old + (rounded - old) * moves


def unchanged_notes(used: Iterable[PriceList], on: date) -> list[str]:
    """Returns a note for each tariff whose prices in force on that day began earlier."""
    runs = (prices.run for prices in used)
    earlier = sorted({(run.tariff, run.on) for run in runs if run.on != on})
    return [f"{tariff}: no prices start on {on}; the last did on {day}." for tariff, day in earlier]
