"""Exact interval arithmetic with open and closed ends.

`enclose` returns a set that holds every value a formula can take, and possibly more. So a figure
outside it is proven unreachable, and a figure inside it is not yet proven reachable.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import reduce
from itertools import chain
from math import ceil
from typing import NamedTuple

from heatprice.tariffs.formula import THRESHOLD, Call, Name, Negation, Node, Number, Operation
from indexfeed.core.exact import cut, round_half_up

_MOST_PIECES = 32
"""A set in more pieces is widened to one interval."""


class Interval(NamedTuple):
    low: Fraction
    high: Fraction
    has_low: bool = True
    has_high: bool = True

    def holds(self, value: Fraction) -> bool:
        above = value > self.low or (self.has_low and value == self.low)
        return above and (value < self.high or (self.has_high and value == self.high))

    @property
    def ends(self) -> tuple[tuple[Fraction, bool], tuple[Fraction, bool]]:
        return (self.low, self.has_low), (self.high, self.has_high)


Pieces = list[Interval]
_Operator = Callable[[Interval, Interval], Interval]


class UnboundedError(ArithmeticError):
    """A divisor may come arbitrarily near to zero."""


def enclose(node: Node, box: Mapping[str, Interval]) -> Pieces:
    """Returns intervals that hold every value of a formula on a box. Raises UnboundedError."""
    match node:
        case Number():
            return [Interval(Fraction(node.value), Fraction(node.value))]
        case Name():
            return [box[node.text]]
        case Negation():
            return [_negated(piece) for piece in enclose(node.operand, box)]
        case Operation():
            result = enclose(node.first, box)
            for sign, operand in node.rest:
                result = _pairwise(_OPERATORS[sign], result, enclose(operand, box))
            return result
        case Call():
            arguments = [enclose(argument, box) for argument in node.arguments]
            if node.function in ("min", "max"):
                operator = _OPERATORS[node.function]
                return reduce(lambda one, other: _pairwise(operator, one, other), arguments)
            if node.function == THRESHOLD:
                return _behind_threshold(*arguments)
            places = 0 if node.function == "ceil" else int(arguments[1][0].low)
            stepped = (_stepped(piece, node.function, places) for piece in arguments[0])
            return _few(chain.from_iterable(stepped))


def _behind_threshold(new: Pieces, old: Pieces, limit: Pieces, *ratios: Pieces) -> Pieces:
    """Returns the new price's pieces, the old one's, or both, as the ratios may fall."""
    tests = ratios or [_pairwise(_OPERATORS["/"], new, old)]
    low, high = 1 - limit[0].low, 1 + limit[0].low
    may_move = any(each.low < low or each.high > high for test in tests for each in test)
    may_hold = all(any(each.low <= high and each.high >= low for each in test) for test in tests)
    return _few([*(new if may_move else ()), *(old if may_hold else ())])


def _pairwise(operator: _Operator, left: Pieces, right: Pieces) -> Pieces:
    return _few(operator(one, other) for one in left for other in right)


def _few(pieces: Iterable[Interval]) -> Pieces:
    distinct = list(dict.fromkeys(pieces))
    if len(distinct) <= _MOST_PIECES:
        return distinct
    return [_hull([end for piece in distinct for end in piece.ends])]


def _hull(ends: list[tuple[Fraction, bool]]) -> Interval:
    low, high = min(ends)[0], max(ends)[0]
    return Interval(low, high, (low, True) in ends, (high, True) in ends)


def _negated(x: Interval) -> Interval:
    return Interval(-x.high, -x.low, x.has_high, x.has_low)


def _sum(x: Interval, y: Interval) -> Interval:
    return Interval(
        x.low + y.low, x.high + y.high, x.has_low and y.has_low, x.has_high and y.has_high
    )


def _product(x: Interval, y: Interval) -> Interval:
    ends = [(a * b, has_a and has_b) for a, has_a in x.ends for b, has_b in y.ends]
    zero = Fraction()
    return _hull([*ends, (zero, True)] if x.holds(zero) or y.holds(zero) else ends)


def _inverse(x: Interval) -> Interval:
    if x.low <= 0 <= x.high:
        raise UnboundedError
    return Interval(1 / x.high, 1 / x.low, x.has_high, x.has_low)


def _smaller(x: Interval, y: Interval) -> Interval:
    low, high = min(x.low, y.low), min(x.high, y.high)
    has_high = all(piece.has_high for piece in (x, y) if piece.high == high)
    return Interval(low, high, x.holds(low) or y.holds(low), has_high)


_OPERATORS: dict[str, _Operator] = {
    "+": _sum,
    "-": lambda x, y: _sum(x, _negated(y)),
    "*": _product,
    "/": lambda x, y: _product(x, _inverse(y)),
    "min": _smaller,
    "max": lambda x, y: _negated(_smaller(_negated(x), _negated(y))),
}


def _stepped(x: Interval, function: str, places: int) -> Pieces:
    """Returns the values of `round`, `cut` or `ceil`, which never fall and skip no step."""
    step = Fraction(1, 10**places)

    def at(end: Fraction, is_included: bool, inward: int) -> Fraction:
        # No jump lies nearer to an end than step / (2 × its denominator), unless it is on it.
        value = end if is_included else end + inward * step / (4 * end.denominator)
        if function == "ceil":
            return Fraction(ceil(value))
        return Fraction((round_half_up if function == "round" else cut)(value, places))

    low, high = at(x.low, x.has_low, 1), at(x.high, x.has_high, -1)
    count = int((high - low) / step) + 1
    if count > _MOST_PIECES:
        return [Interval(low, high)]
    return [Interval(low + n * step, low + n * step) for n in range(count)]
