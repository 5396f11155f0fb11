"""Brings a stand-in to the level of the series that it stands in for."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.steps import Step, StepKind
from indexfeed.catalogue.chaining import FACTOR_PLACES
from indexfeed.catalogue.observations import Observation
from indexfeed.core.exact import exact_sum, round_half_up
from indexfeed.core.periods import add_months

Overlap = Sequence[tuple[Observation, Observation]]
"""A series' value and its stand-in's, for each month that links them."""
_MONTHS_SEARCHED = 120
_PLACES = 4


class LinkedWindow(NamedTuple):
    window: list[Input]
    published: list[Input]
    """The values behind the factor, and the stand-in's own."""
    steps: list[Step]


def months_around(gap: date) -> Iterable[Iterable[date]]:
    """Returns the months before a gap and those after it, each the nearest first."""
    ranges = range(-1, -_MONTHS_SEARCHED, -1), range(1, _MONTHS_SEARCHED)
    return [(add_months(gap, n) for n in each) for each in ranges]


def overlap_of(
    pairs: Iterable[tuple[Observation | None, Observation | None]], count: int
) -> Overlap:
    """Returns the first so many pairs in which both values can be linked."""
    both = ((own, other) for own, other in pairs if own and other)
    return list(islice((pair for pair in both if min(e.value for e in pair) > 0), count))


def linked(name: str, window: Sequence[Input], overlap: Overlap) -> LinkedWindow:
    """Multiplies a stand-in's values by the quotient of both series' means over the overlap."""
    sides = [sorted(side, key=lambda seen: seen.period) for side in zip(*overlap, strict=True)]
    own, other = (exact_sum(seen.value for seen in side) / len(side) for side in sides)
    factor = round_half_up(own / other, FACTOR_PLACES)
    figures = own, other, Decimal(FACTOR_PLACES)
    steps = [Step(StepKind.FACTOR, name, factor, "round", "/,", figures)]
    published = [Input.of(name, Use.LINK, None, seen) for side in sides for seen in side]
    values, base_year = list(window), sides[0][0].base_year
    for position, each in enumerate(window):
        if each.use is Use.STAND_IN:
            value = round_half_up(Fraction(each.value) * Fraction(factor), _PLACES)
            values[position] = each._replace(use=Use.LINKED, value=value, base_year=base_year)
            published.append(each._replace(use=Use.LINK, month=None))
            product = each.value, factor, Decimal(_PLACES)
            steps.append(Step(StepKind.CONVERTED, name, value, "round", "*,", product))
    return LinkedWindow(values, list(dict.fromkeys(published)), list(dict.fromkeys(steps)))
