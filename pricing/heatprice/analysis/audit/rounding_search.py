"""Decides whether a formula can give a figure while its inputs move within their rounding.

"Yes" needs inputs that give the figure exactly. "No" needs interval arithmetic to exclude it on
every part of the inputs' range. The range is halved until one of the two is found.
"""

import heapq
import operator
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import count, product
from math import ceil
from typing import NamedTuple

from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import THRESHOLD, Call, Name, Negation, Node, Number, Operation
from heatprice.tariffs.rewriting import unrounded
from indexfeed.core.exact import Exact, cut, places_of, round_half_up

MOST_BOXES = 2000
_MOST_PIECES = 32
"""A set in more pieces is widened to one interval."""
_HAIR = Fraction(1, 10**40)
"""A part of an interval so small that no mean of published values lies within it of an end."""
_OPERATORS: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "min": min,
    "max": max,
}


class Interval(NamedTuple):
    low: Fraction
    high: Fraction

    def holds(self, value: Exact) -> bool:
        return self.low <= value <= self.high

    @property
    def half_open(self) -> "Interval":
        """The interval without its end that is further from zero, where a half rounds away."""
        hair = (self.high - self.low) * _HAIR
        return Interval(self.low + hair * (self.low < 0), self.high - hair * (self.high > 0))


Box = Mapping[str, Interval]
Pieces = list[Interval]


class Reach(NamedTuple):
    is_decided: bool
    witness: Mapping[str, Fraction] | None = None
    """The inputs that give the figure."""


def rounding_to(printed: Decimal) -> Interval:
    """Returns the interval whose `half_open` values round to `printed`."""
    value, half = Fraction(printed), Fraction(1, 2 * 10 ** places_of(printed))
    return Interval(value - half, value + half)


def reach(root: Node, means: Mapping[str, Decimal], figure: Decimal) -> Reach:
    """Searches for means that round to the printed ones and give the figure."""
    names, smooth, order = list(means), unrounded(root), count()
    whole = {name: rounding_to(printed) for name, printed in means.items()}
    waiting: list[tuple[Fraction, int, int, Box]] = [(Fraction(), 0, 0, whole)]
    for _ in range(MOST_BOXES):
        if not waiting:
            break
        *_, depth, box = heapq.heappop(waiting)
        inside = {name: side.half_open for name, side in box.items()}
        if not _may_give(root, inside, figure):
            continue
        # A figure may be reached only on a half, which is the end nearer to zero.
        corner = {name: min(side, key=abs) for name, side in inside.items()}
        for point in (_middle(box), corner):
            if result_of(root, point) == figure:
                return Reach(True, point)
        if not names:
            continue
        name = names[depth % len(names)]
        middle = _middle(box)[name]
        for side in (Interval(box[name].low, middle), Interval(middle, box[name].high)):
            half = {**box, name: side}
            distance = abs(Fraction(result_of(smooth, _middle(half)) or figure) - Fraction(figure))
            heapq.heappush(waiting, (distance, next(order), depth + 1, half))
    return Reach(not waiting)


def result_of(root: Node, values: Mapping[str, Exact]) -> Exact | None:
    """Evaluates a formula; None where it has no result."""
    try:
        return evaluate(root, values)
    except FormulaError:
        return None


def _middle(box: Box) -> dict[str, Fraction]:
    return {name: (low + high) / 2 for name, (low, high) in box.items()}


def _may_give(root: Node, box: Box, figure: Decimal) -> bool:
    try:
        return any(piece.holds(figure) for piece in enclose(root, box))
    except ZeroDivisionError:
        return True


def enclose(node: Node, box: Box) -> Pieces:
    """Returns intervals that hold every value of a formula on a box, and possibly more.

    Raises ZeroDivisionError if a divisor may be zero.
    """
    match node:
        case Number():
            return [Interval(Fraction(node.value), Fraction(node.value))]
        case Name():
            return [box[node.text]]
        case Negation():
            return [Interval(-high, -low) for low, high in enclose(node.operand, box)]
        case Operation():
            result = enclose(node.first, box)
            for sign, operand in node.rest:
                result = _combined(result, sign, enclose(operand, box))
            return result
        case Call():
            result, *others = (enclose(argument, box) for argument in node.arguments)
            if node.function == THRESHOLD:
                return _behind_threshold(result, *others)
            if node.function in ("min", "max"):
                for other in others:
                    result = _combined(result, node.function, other)
                return result
            places = int(others[0][0].low) if others else 0
            return _few(step for piece in result for step in _steps(piece, node.function, places))


def _combined(left: Pieces, sign: str, right: Pieces) -> Pieces:
    """Applies an operator, each of which is least and greatest at its operands' ends."""
    if sign == "/" and any(piece.holds(Fraction()) for piece in right):
        raise ZeroDivisionError
    ends = ([_OPERATORS[sign](a, b) for a, b in product(*pair)] for pair in product(left, right))
    return _few(Interval(min(values), max(values)) for values in ends)


def _behind_threshold(new: Pieces, old: Pieces, limit: Pieces, *ratios: Pieces) -> Pieces:
    """Returns the new price's pieces, the old one's, or both, as the ratios may fall."""
    tests = ratios or [_combined(new, "/", old)]
    low, high = 1 - limit[0].low, 1 + limit[0].low
    may_move = any(each.low < low or each.high > high for test in tests for each in test)
    may_hold = all(any(each.low <= high and each.high >= low for each in test) for test in tests)
    return _few([*(new if may_move else ()), *(old if may_hold else ())])


def _steps(piece: Interval, function: str, places: int) -> Pieces:
    """Returns the values of `round`, `cut` or `ceil`, which never fall and skip no step."""
    rounding = {"round": round_half_up, "cut": cut}.get(function)
    low, high = (Fraction(rounding(end, places) if rounding else ceil(end)) for end in piece)
    step = Fraction(1, 10**places)
    steps = range(int((high - low) / step) + 1)
    if steps.stop > _MOST_PIECES:
        return [Interval(low, high)]
    return [Interval(low + n * step, low + n * step) for n in steps]


def _few(pieces: Iterable[Interval]) -> Pieces:
    distinct = list(dict.fromkeys(pieces))
    if len(distinct) <= _MOST_PIECES:
        return distinct
    return [Interval(min(low for low, _ in distinct), max(high for _, high in distinct))]
