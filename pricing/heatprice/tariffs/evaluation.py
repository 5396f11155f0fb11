"""Evaluates a formula exactly, noting each operation with its numbers filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from heatprice.tariffs.formula import Call, Name, Negation, Node, Number, Operation
from indexfeed.exact import Exact, cut, round_half_up, show

MAX_BITS = 3000
"""Of a fraction's numerator or denominator: about 900 digits."""
_SIGNS = {"+": "+", "-": "-", "*": "×", "/": "/"}


class StepKind(StrEnum):
    SUM = "sum"
    MEAN = "mean"
    FACTOR = "factor"
    CHAINED = "chained"
    ROUNDED = "rounded"
    OPERAND = "operand"
    TERM = "term"
    NET = "net"
    CHARGED = "charged"
    GROSS = "gross"


class Step(NamedTuple):
    """`working` is arithmetic on plain numbers that gives `value`; empty for a given value."""

    kind: StepKind
    label: str
    working: str
    value: Exact
    note: str = ""


class FormulaError(ArithmeticError):
    """Its message continues a sentence that starts with the formula."""


class ZeroDivisorError(FormulaError):
    def __init__(self, divisor: str) -> None:
        super().__init__(f"divides by zero: {divisor} is 0.")


def operand_text(value: Exact) -> str:
    text = show(value)
    return f"({text})" if text[0] == "-" else text


def _is_huge(numerator: int, denominator: int) -> bool:
    return numerator.bit_length() > MAX_BITS or denominator.bit_length() > MAX_BITS


@dataclass
class Evaluation:
    values: Mapping[str, Exact]
    steps: list[Step]
    rounding: bool = True
    """Off, `round` and `cut` pass their value through."""

    def of(self, node: Node) -> Exact:
        """Raises FormulaError."""
        if isinstance(node, Name):
            return self.values[node.text]
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Negation):
            value = self.of(node.operand)
            return value.copy_negate() if value and isinstance(value, Decimal) else -value
        working, result = self._call(node) if isinstance(node, Call) else self._operation(node)
        self.steps.append(Step(StepKind.TERM, node.text, working, result))
        return result

    def _operation(self, node: Operation) -> tuple[str, Exact]:
        first = self.of(node.first)
        # Whole numbers, reduced once at the end: several times as fast as a Fraction a step.
        top, bottom = first.as_integer_ratio()
        working = operand_text(first)
        for sign, operand in node.rest:
            value = self.of(operand)
            numerator, denominator = value.as_integer_ratio()
            if sign == "*":
                top, bottom = top * numerator, bottom * denominator
            elif sign == "/":
                if not numerator:
                    raise ZeroDivisorError(operand.text)
                top, bottom = top * denominator, bottom * numerator
            else:
                added = numerator * bottom
                top = top * denominator + (added if sign == "+" else -added)
                bottom *= denominator
            working += f" {_SIGNS[sign]} {operand_text(value)}"
        result = Fraction(top, bottom)
        if _is_huge(top, bottom) and _is_huge(*result.as_integer_ratio()):
            raise FormulaError("gives a fraction of over 900 digits, the limit. Round parts of it.")
        return working, result

    def _call(self, node: Call) -> tuple[str, Exact]:
        values = [self.of(argument) for argument in node.arguments]
        working = f"{node.function}({', '.join(map(show, values))})"
        if node.function in ("min", "max"):
            return working, min(values) if node.function == "min" else max(values)
        if node.function == "ceil":
            return working, Decimal(ceil(values[0]))
        if not self.rounding:
            return working, values[0]
        rounded = round_half_up if node.function == "round" else cut
        return working, rounded(values[0], int(values[1]))
