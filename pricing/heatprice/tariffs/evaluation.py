"""Evaluates a formula exactly, as a list of terms over whole numbers."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import gcd
from typing import NamedTuple

from heatprice.tariffs.formula import (
    THRESHOLD,
    Call,
    Name,
    Negation,
    Node,
    Number,
    names_in,
    parse_formula,
    walk,
)
from indexfeed.core.exact import Exact, Ratio, round_ratio, rounded_units

MAX_BITS = 3000
"""Of a fraction's numerator or denominator: about 900 digits."""
NEGATION = "-"
_HUGE = 2**MAX_BITS


class FormulaError(ArithmeticError):
    """Its message continues a sentence that starts with the formula."""


class ZeroDivisorError(FormulaError):
    def __init__(self, divisor: str) -> None:
        super().__init__(f"divides by zero: {divisor} is 0.")


class Term(NamedTuple):
    """One operation of a formula. Its arguments are positions among the program's values."""

    text: str
    function: str
    """Empty for a row of sums or of products."""
    signs: str
    """What stands between the arguments: `+ - * /`, or a function's commas."""
    arguments: tuple[int, ...]


class Program:
    """A formula in the order of its evaluation. Its values are its names, numbers and terms."""

    def __init__(self, root: Node) -> None:
        self.names = names_in(root)
        numbers = {node.text: node.value for node in walk(root) if isinstance(node, Number)}
        self.numbers = list(numbers.values())
        self.terms: list[Term] = []
        self._texts = [*self.names, *numbers]
        self._given = {text: position for position, text in enumerate(self._texts)}
        self.result = self._add(root)
        self._ratios = [number.as_integer_ratio() for number in self.numbers]
        self._work = [
            (each.function, first, tuple(zip(each.signs, rest, strict=True)))
            for each in self.terms
            for first, *rest in [each.arguments]
        ]

    def _add(self, node: Node) -> int:
        """Adds a node's terms, and returns the position of its value."""
        if isinstance(node, Name | Number):
            return self._given[node.text]
        if isinstance(node, Negation):
            function, signs, inner = NEGATION, "", [node.operand]
        elif isinstance(node, Call):
            function, signs, inner = node.function, "," * len(node.arguments[1:]), [*node.arguments]
        else:
            function, signs = "", "".join(sign for sign, _ in node.rest)
            inner = [node.first, *(operand for _, operand in node.rest)]
        arguments = tuple(map(self._add, inner))
        self.terms.append(Term(node.text, function, signs, arguments))
        self._texts.append(node.text)
        return len(self._texts) - 1

    def ratios(self, operands: Iterable[Ratio]) -> list[Ratio]:
        """Returns every value as an unreduced ratio, which is fast. Raises FormulaError."""
        values = [*operands, *self._ratios]
        for function, first, rest in self._work:
            if function:
                values.append(_call(function, values[first], [values[at] for _, at in rest]))
                continue
            top, bottom = values[first]
            for sign, at in rest:
                numerator, denominator = values[at]
                if sign == "*":
                    top, bottom = top * numerator, bottom * denominator
                elif sign != "/":
                    added = numerator * bottom if sign == "+" else -numerator * bottom
                    top, bottom = top * denominator + added, bottom * denominator
                elif numerator > 0:
                    top, bottom = top * denominator, bottom * numerator
                elif numerator:
                    top, bottom = -top * denominator, -bottom * numerator
                else:
                    raise ZeroDivisorError(self._texts[at])
            small = bottom < _HUGE and abs(top) < _HUGE
            values.append((top, bottom) if small else _reduced(top, bottom))
        return values

    def values(self, operands: Sequence[Exact]) -> list[Exact]:
        """Returns every value: a decimal where it was given or rounded, else a fraction."""
        values: list[Exact] = [*operands, *self.numbers]
        ratios = self.ratios([each.as_integer_ratio() for each in operands])
        for (_, function, _, arguments), ratio in zip(
            self.terms, ratios[len(values) :], strict=True
        ):
            value: Exact
            if not function:
                value = Fraction(*ratio)
            elif function == NEGATION:
                value = values[arguments[0]]
                value = value.copy_negate() if value and isinstance(value, Decimal) else -value
            elif function in ("min", "max", THRESHOLD):
                value = next(values[at] for at in arguments if ratios[at] is ratio)
            else:
                value = round_ratio(*ratio, 0 if function == "ceil" else ratios[arguments[1]][0])
            values.append(value)
        return values

    def result_of(self, operands: Mapping[str, Ratio]) -> Fraction:
        return Fraction(*self.ratios(map(operands.__getitem__, self.names))[self.result])

    def evaluate(self, values: Mapping[str, Exact]) -> Exact:
        return self.values([values[name] for name in self.names])[self.result]


def _call(function: str, first: Ratio, others: Sequence[Ratio]) -> Ratio:
    top, bottom = first
    if function == "round":
        return rounded_units(top, bottom, others[0][0]), 10 ** others[0][0]
    if function == "cut":
        units = abs(top) * 10 ** others[0][0] // bottom
        return -units if top < 0 else units, 10 ** others[0][0]
    if function == "ceil":
        return -(-top // bottom), 1
    if function == THRESHOLD:
        new, old, limit, *ratios = (Fraction(*each) for each in (first, *others))
        moves = [abs(ratio - 1) > limit for ratio in ratios] or [abs(new - old) > limit * abs(old)]
        return first if any(moves) else others[0]
    if function == NEGATION:
        return -top, bottom
    return (min if function == "min" else max)([first, *others], key=lambda each: Fraction(*each))


def _reduced(top: int, bottom: int) -> Ratio:
    common = gcd(top, bottom)
    if max(abs(top), bottom) // common >= _HUGE:
        raise FormulaError("gives a fraction of over 900 digits, the limit. Round parts of it.")
    return top // common, bottom // common


@lru_cache(maxsize=1024)
def program_of(formula: str) -> Program:
    return Program(parse_formula(formula).root)


def evaluate(root: Node, values: Mapping[str, Exact]) -> Exact:
    """Evaluates a formula exactly. Raises FormulaError for a division by zero."""
    return values[root.text] if isinstance(root, Name) else Program(root).evaluate(values)
