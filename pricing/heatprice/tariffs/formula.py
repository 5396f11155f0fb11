"""Parses formulas: numbers, names, `+ - * /`, brackets and six functions. Nothing is `eval`ed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from heatprice.tariffs.formula_spelling import NAME
from indexfeed.core.errors import did_you_mean, quoted
from indexfeed.core.exact import MAX_PLACES, beyond_limits

MAX_LENGTH = 4000
MAX_DEPTH = 30
THRESHOLD = "threshold"
FUNCTIONS = ("round", "cut", "ceil", "min", "max", THRESHOLD)

_TOKEN = re.compile(rf"(?P<number>[0-9]+(?:\.[0-9]+)?)|(?P<name>{NAME.pattern})|\*\*|//|\S")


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
    root = _Parser(text).formula()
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


class _Token(NamedTuple):
    kind: str | None
    text: str
    start: int
    end: int


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [_Token(m.lastgroup, m[0], *m.span()) for m in _TOKEN.finditer(text)]
        self.tokens.append(_Token("end", "", len(text), len(text)))
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def formula(self) -> Node:
        node = self._sum()
        if self.next.kind != "end":
            raise self._unexpected("an operator")
        return node

    def _take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def _since(self, start: int) -> str:
        return self.text[start : self.tokens[self.position - 1].end]

    def _sum(self) -> Node:
        return self._row(("+", "-"))

    def _row(self, operators: tuple[str, str]) -> Node:
        operand = self._factor if "*" in operators else lambda: self._row(("*", "/"))
        start = self.next.start
        first = operand()
        rest = []
        while self.next.text in operators:
            rest.append((self._take().text, operand()))
        return Operation(self._since(start), first, tuple(rest)) if rest else first

    def _factor(self) -> Node:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ValueError(f"is nested more than {MAX_DEPTH} deep, the limit.")
        node = self._atom()
        self.depth -= 1
        return node

    def _atom(self) -> Node:
        if self.next.kind not in ("number", "name") and self.next.text not in ("+", "-", "("):
            raise self._unexpected("a number, a name or a bracket")
        token = self._take()
        if token.kind == "number":
            if reason := beyond_limits(Decimal(token.text)):
                raise ValueError(f"{quoted(token.text)} {reason}.")
            return Number(token.text, Decimal(token.text))
        if token.kind == "name":
            return self._call(token) if self.next.text == "(" else Name(token.text)
        if token.text == "(":
            inner = self._sum()
            self._close()
            return inner
        operand = self._factor()
        return Negation(self._since(token.start), operand) if token.text == "-" else operand

    def _close(self) -> None:
        if self.next.text != ")":
            raise self._unexpected("an operator or a closing bracket")
        self._take()

    def _call(self, name: _Token) -> Call:
        if name.text not in FUNCTIONS:
            hint = did_you_mean(name.text, FUNCTIONS) or " To multiply, write * before the bracket."
            raise ValueError(f"{quoted(name.text)} is none of {', '.join(FUNCTIONS)}.{hint}")
        self._take()
        arguments = [self._sum()]
        while self.next.text == ",":
            self._take()
            arguments.append(self._sum())
        self._close()
        call = Call(self._since(name.start), name.text, tuple(arguments))
        _check_arguments(call)
        return call

    def _unexpected(self, wanted: str) -> ValueError:
        token = self.next
        if token.kind == "end":
            return ValueError(f"ends where {wanted} should follow.")
        hint = " To multiply, write * before it." if token.kind or token.text == "(" else ""
        if token.text == "=":
            hint = " Give only the right-hand side."
        near = self.text[max(0, token.start - 12) : token.end + 12]
        return ValueError(
            f"has {quoted(token.text)} where {wanted} should stand, in {quoted(near)}.{hint}"
        )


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
