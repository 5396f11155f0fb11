"""Decides whether a formula can give a figure while its inputs move within their rounding.

"Yes" needs inputs that give the figure exactly. "No" needs interval arithmetic to exclude it on
every part of the inputs' range. The range is halved until one of the two is found.
"""

import heapq
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from heatprice.analysis.audit.intervals import Interval, UnboundedError, enclose
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import Node
from heatprice.tariffs.rewriting import unrounded
from indexfeed.core.exact import places_of

MOST_BOXES = 2000

Box = Mapping[str, Interval]


class Reach(NamedTuple):
    is_decided: bool
    witness: Mapping[str, Fraction] | None = None
    """The inputs that give the figure."""


def rounding_to(printed: Decimal) -> Interval:
    """Returns every value that rounds to `printed`. Halves go away from zero."""
    value, half = Fraction(printed), Fraction(1, 2 * 10 ** places_of(printed))
    return Interval(value - half, value + half, value > 0, value < 0)


def reach(root: Node, means: Mapping[str, Decimal], figure: Decimal) -> Reach:
    names, target, smooth = list(means), Fraction(figure), unrounded(root)
    order = count()
    whole = {name: rounding_to(printed) for name, printed in means.items()}
    waiting: list[tuple[Fraction, int, int, Box]] = [(Fraction(), 0, 0, whole)]
    for _ in range(MOST_BOXES):
        if not waiting:
            break
        *_, depth, box = heapq.heappop(waiting)
        if not _may_give(root, box, target):
            continue
        for point in (_middle(box), _corner(box)):
            if _value(root, point) == target:
                return Reach(True, point)
        for half in _halves(box, names[depth % len(names)]) if names else ():
            near = _value(smooth, _middle(half))
            distance = Fraction() if near is None else abs(near - target)
            heapq.heappush(waiting, (distance, next(order), depth + 1, half))
    return Reach(not waiting)


def _may_give(root: Node, box: Box, target: Fraction) -> bool:
    try:
        return any(piece.holds(target) for piece in enclose(root, box))
    except UnboundedError:
        return True


def _value(root: Node, point: Mapping[str, Fraction]) -> Fraction | None:
    try:
        return Fraction(evaluate(root, point))
    except FormulaError:
        return None


def _middle(box: Box) -> dict[str, Fraction]:
    return {name: (side.low + side.high) / 2 for name, side in box.items()}


def _corner(box: Box) -> dict[str, Fraction]:
    """Returns the ends that belong to the box, since a figure may be reached only there."""
    ends = {name: end for name, side in box.items() for end, has in side.ends if has}
    return _middle(box) | ends


def _halves(box: Box, name: str) -> tuple[Box, Box]:
    whole = box[name]
    middle = (whole.low + whole.high) / 2
    lower = whole._replace(high=middle, has_high=middle < 0)
    upper = whole._replace(low=middle, has_low=middle >= 0)
    return {**box, name: lower}, {**box, name: upper}
