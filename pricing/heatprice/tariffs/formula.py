"""Parses formulas: numbers, names, `+ - * /`, brackets and six functions. Nothing is `eval`ed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache, partial
from typing import TypeGuard

from heatprice.tariffs.formula_spelling import NAME
from indexfeed.core.errors import did_you_mean, quoted
from indexfeed.core.exact import MAX_PLACES, beyond_limits

MAX_LENGTH = 4000
MAX_DEPTH = 30
THRESHOLD = "threshold"
FUNCTIONS = ("round", "cut", "ceil", "min", "max", THRESHOLD)

_TOKEN = re.compile(rf"(?P<number>[0-9]+(?:\.[0-9]+)?)|(?P<name>{NAME.pattern})|\*\*|//|\S|$")


@dataclass(frozen=True, slots=True)
class Number:
    text: str
    value: Decimal


@dataclass(frozen=True, slots=True)
class Name:
    text: str


@dataclass(frozen=True, slots=True)
class Negation:
    text: str
    operand: "Node"


@dataclass(frozen=True, slots=True)
class Operation:
    """A row of sums and differences, or of products and quotients, taken from left to right."""

    text: str
    first: "Node"
    rest: tuple[tuple[str, "Node"], ...]


@dataclass(frozen=True, slots=True)
class Call:
    text: str
    function: str
    arguments: tuple["Node", ...]


Node = Number | Name | Negation | Operation | Call


@dataclass(frozen=True)
class Formula:
    text: str
    root: Node
    names: tuple[str, ...]
    """In the order in which they first appear."""


@lru_cache(maxsize=1024)
def parse_formula(source: str) -> Formula:
    """Parses a formula in plain spelling. Raises ValueError with a sentence for the user."""
    text = " ".join(source.split())
    if len(text) > MAX_LENGTH:
        raise ValueError(f"is longer than {MAX_LENGTH} characters, the limit.")
    parser = _Parser(text)
    root = parser.row(depth=1)
    parser.expect("", "an operator")
    return Formula(text, root, names_in(root))


def names_in(root: Node) -> tuple[str, ...]:
    """Returns the names in a formula, in the order in which they first appear."""
    return tuple(dict.fromkeys(node.text for node in walk(root) if isinstance(node, Name)))


def walk(node: Node) -> Iterator[Node]:
    yield node
    match node:
        case Negation():
            yield from walk(node.operand)
        case Operation():
            yield from walk(node.first)
            for _, operand in node.rest:
                yield from walk(operand)
        case Call():
            for argument in node.arguments:
                yield from walk(argument)


def is_threshold(node: Node | None) -> TypeGuard[Call]:
    return isinstance(node, Call) and node.function == THRESHOLD


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self._tokens = text, _TOKEN.finditer(text)
        self.next, self._end = next(self._tokens), 0

    def row(self, depth: int, signs: tuple[str, str] = ("+", "-")) -> Node:
        """Reads a sum of products, or with the signs `*` and `/` one product."""
        operand = self._operand if "*" in signs else partial(self.row, signs=("*", "/"))
        start, first, rest = self.next.start(), operand(depth), []
        while self.next[0] in signs:
            rest.append((self._take(), operand(depth)))
        return Operation(self.text[start : self._end], first, tuple(rest)) if rest else first

    def expect(self, word: str, wanted: str) -> None:
        if self.next[0] != word:
            raise self._unexpected(wanted)
        self._take()

    def _take(self) -> str:
        word, self.next = self.next, next(self._tokens, self.next)
        self._end = word.end()
        return word[0]

    def _operand(self, depth: int) -> Node:
        kind, start = self.next.lastgroup, self.next.start()
        if depth > MAX_DEPTH:
            raise ValueError(f"is nested more than {MAX_DEPTH} deep, the limit.")
        if not kind and self.next[0] not in ("+", "-", "("):
            raise self._unexpected("a number, a name or a bracket")
        word = self._take()
        if kind == "number":
            if reason := beyond_limits(Decimal(word)):
                raise ValueError(f"{quoted(word)} {reason}.")
            return Number(word, Decimal(word))
        if kind == "name":
            return self._call(word, start, depth) if self.next[0] == "(" else Name(word)
        if word == "(":
            inner = self.row(depth + 1)
            self.expect(")", "an operator or a closing bracket")
            return inner
        operand = self._operand(depth + 1)
        return Negation(self.text[start : self._end], operand) if word == "-" else operand

    def _call(self, function: str, start: int, depth: int) -> Call:
        if function not in FUNCTIONS:
            hint = did_you_mean(function, FUNCTIONS) or " To multiply, write * before the bracket."
            raise ValueError(f"{quoted(function)} is none of {', '.join(FUNCTIONS)}.{hint}")
        arguments: list[Node] = []
        while not arguments or self.next[0] == ",":
            self._take()
            arguments.append(self.row(depth + 1))
        self.expect(")", "an operator or a closing bracket")
        call = Call(self.text[start : self._end], function, tuple(arguments))
        _check_arguments(call)
        return call

    def _unexpected(self, wanted: str) -> ValueError:
        word = self.next[0]
        if not word:
            return ValueError(f"ends where {wanted} should follow.")
        hint = " To multiply, write * before it." if self.next.lastgroup or word == "(" else ""
        hint = " Give only the right-hand side." if word == "=" else hint
        near = quoted(self.text[max(0, self.next.start() - 12) : self.next.end() + 12])
        return ValueError(f"has {quoted(word)} where {wanted} should stand, in {near}.{hint}")


def _check_arguments(call: Call) -> None:
    count = len(call.arguments)
    if call.function == "ceil" and count != 1:
        raise ValueError(f"{quoted(call.text)}: ceil takes one value.")
    if call.function in ("min", "max") and count < 2:
        raise ValueError(f"{quoted(call.text)}: {call.function} takes two values or more.")
    limit = call.arguments[2] if count > 2 else None
    if call.function == THRESHOLD and not (isinstance(limit, Number) and limit.value < 1):
        raise ValueError(f"{quoted(call.text)}: write threshold(new price, AP_prev, 5 %).")
    if call.function in ("round", "cut"):
        places = call.arguments[-1]
        allowed = [str(n) for n in range(MAX_PLACES + 1)]
        if count != 2 or not isinstance(places, Number) or places.text not in allowed:
            raise ValueError(
                f"{quoted(call.text)}: write {call.function}(value, places),"
                f" with places from 0 to {MAX_PLACES}."
            )
