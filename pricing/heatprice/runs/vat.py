"""Gross prices."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from heatprice.tariffs.evaluation import Step, StepKind, operand_text
from indexfeed.exact import round_ratio, show


def with_vat(net: Decimal, vat_percent: Decimal, places: int) -> tuple[Decimal, Step]:
    """The rounded net price plus VAT, rounded half up."""
    factor, factor_text, note = _factor(vat_percent)
    numerator, denominator = net.as_integer_ratio()
    gross = round_ratio(numerator * factor.numerator, denominator * factor.denominator, places)
    working = f"round({operand_text(net)} × {factor_text}, {places})"
    return gross, Step(StepKind.GROSS, "gross", working, gross, note)


@lru_cache
def _factor(vat_percent: Decimal) -> tuple[Fraction, str, str]:
    factor = 1 + Fraction(vat_percent) / 100
    return factor, show(factor), f"{show(Fraction(vat_percent))} % VAT"
