"""Tries the usual slips on a figure that deviates. One that fits is a possibility, not a proof."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from heatprice.audit.figures import NotPrintedError, PrintedFigures, with_rate
from heatprice.audit.findings import Finding, net_behind
from heatprice.runs.vat import FEE_PLACES, rate_on
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.evaluation import FormulaError
from heatprice.tariffs.formula import Call, Name, Node, Operation
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.rewriting import (
    combined,
    constant,
    names_in,
    rewritten,
    rounded,
    substituted,
    unrounded,
)
from heatprice.tariffs.tariff import Version

_VERBS = {"round": "rounded", "cut": "cut"}

_Rewrite = Callable[[Node], Node]


class Attempt(NamedTuple):
    """What was done differently, and the price that comes of it."""

    cause: str
    root: Node
    places: int | None = None
    """Attempts that differ only in these are named together."""


def sheet_causes(found: Finding, figures: PrintedFigures) -> list[str]:
    """Those that need only the sheet's own figures."""
    attempts = _net_attempts if found.kind == "net" else _gross_attempts
    fitting: dict[str, list[int | None]] = {}
    for cause, root, places in attempts(found, figures):
        with suppress(FormulaError):
            if figures.value(root) == found.printed:
                fitting.setdefault(cause, []).append(places)
    return [_worded(cause, places) for cause, places in fitting.items()]


def _worded(cause: str, places: list[int | None]) -> str:
    if None in places:
        return cause
    return f"{cause} to {' or '.join(map(str, places))} {'place' if places == [1] else 'places'}"


def _gross_attempts(found: Finding, figures: PrintedFigures) -> Iterator[Attempt]:
    clauses = figures.version.clauses
    rate = rate_on(figures.rates, found.on) or Decimal()
    if found.is_fee:
        amount = clauses.fees[found.price].net
        net: Node = constant(amount if isinstance(amount, Decimal) else 0)
        places = FEE_PLACES
    else:
        block = next(b for b in clauses.printed if b.on == found.on and found.price in b.gross)
        net, places = net_behind(found, figures, block), clauses.price[found.price].gross_places
    known = {each.value for each in figures.rates.values(VAT_SERIES, None).values()}
    for other in sorted({Decimal(), *known}):
        gross = rounded(with_rate(net, other), places)
        yield Attempt(f"VAT of {other} %" if other else "no VAT", gross)
    gross = rounded(with_rate(net, rate), places, "cut")
    yield Attempt("the gross price is cut, not rounded", gross)
    if found.is_fee:
        return
    try:
        adjustment = figures.version.adjustment(found.price, found.on)
        exact = figures.price(found.price, found.band - 1, adjustment)
    except NotPrintedError:
        return
    if isinstance(exact, Call):
        gross = rounded(with_rate(exact.arguments[0], rate), places)
        yield Attempt("VAT is added to the formula's unrounded result", gross)


def _net_attempts(found: Finding, figures: PrintedFigures) -> Iterator[Attempt]:
    version, clause = figures.version, figures.version.clauses.price[found.price]
    adjustment = version.adjustment(found.price, found.on)
    if clause.formula is None or adjustment is None:
        return
    operands = figures.operands(found.price, found.band - 1, adjustment)
    root, places = clause.formula.root, clause.places
    exact = substituted(root, operands)
    yield Attempt("the price is cut, not rounded", rounded(exact, places, "cut"))
    twice = rounded(rounded(exact, places + 1), places)
    yield Attempt("the price is first rounded", twice, places + 1)
    if places:
        yield Attempt("the price is rounded", rounded(exact, places - 1), places - 1)
    if clause.unit.endswith("/year"):
        monthly = rounded(combined(exact, "/", constant(12)), places)
        text = "the yearly price is twelve rounded monthly amounts"
        yield Attempt(text, rounded(combined(monthly, "*", constant(12)), places))
    for each in _other_roundings(root, version):
        yield each._replace(root=rounded(substituted(each.root, operands), places))
    for each in _other_means(root, operands, version):
        yield each._replace(root=rounded(each.root, places))


def _other_roundings(root: Node, version: Version) -> Iterator[Attempt]:
    plain = unrounded(root)
    if plain != root:
        yield Attempt("the roundings inside the formula are left out", plain)
        swapped = rewritten(root, _swapped)
        yield Attempt("rounding and cutting are swapped inside the formula", swapped)
    parts: dict[str, Callable[[_Rewrite, Node], Node]] = {
        "each index ratio": partial(_ratios, version),
        "each weighted term": _terms,
        "the sum in brackets": _sums,
    }
    for part, apply in parts.items():
        for function, verb in _VERBS.items():
            for places in range(2, 7):
                step = partial(rounded, places=places, function=function)
                yield Attempt(f"{part} is {verb}", rewritten(plain, partial(apply, step)), places)


def _swapped(node: Node) -> Node:
    if isinstance(node, Call) and node.function in _VERBS:
        return replace(node, function="cut" if node.function == "round" else "round")
    return node


def _ratios(version: Version, step: _Rewrite, node: Node) -> Node:
    """`0.7 * G / G0` is one row of factors; its ratio is the pair that names one index."""
    if not isinstance(node, Operation):
        return node
    row: list[tuple[str, Node]] = [("*", node.first)]
    for sign, operand in node.rest:
        before, last = row[-1]
        is_pair = (
            (before, sign) == ("*", "/") and isinstance(last, Name) and isinstance(operand, Name)
        )
        if is_pair and version.names[last.text][:2] == version.names[operand.text][:2]:
            row[-1] = before, step(combined(last, "/", operand))
        else:
            row.append((sign, operand))
    return replace(node, first=row[0][1], rest=tuple(row[1:]))


def _is_sum(node: Node) -> bool:
    return isinstance(node, Operation) and node.rest[0][0] in "+-" and bool(names_in(node))


def _terms(step: _Rewrite, node: Node) -> Node:
    if not (isinstance(node, Operation) and _is_sum(node)):
        return node
    rest = tuple((sign, step(term)) for sign, term in node.rest)
    return replace(node, first=step(node.first), rest=rest)


def _sums(step: _Rewrite, node: Node) -> Node:
    return step(node) if _is_sum(node) else node


def _other_means(root: Node, operands: Mapping[str, Node], version: Version) -> Iterator[Attempt]:
    means = {
        name: unrounded(node)
        for name, node in operands.items()
        if version.names[name].kind is Kind.INDEX and version.names[name].side is not Side.BASE
    }
    yield Attempt("the means are not rounded", substituted(root, {**operands, **means}))
    for places in range(3):
        others = {name: rounded(mean, places) for name, mean in means.items()}
        yield Attempt("the means are rounded", substituted(root, {**operands, **others}), places)
    for name in means:
        for factor in version.clauses.index[version.names[name].subject].factors.values():
            for sign, text in (("*", "is printed without"), ("/", "was used without")):
                other = combined(operands[name], sign, constant(factor))
                cause = f"{name} {text} its chaining factor {factor}"
                yield Attempt(cause, substituted(root, {**operands, name: other}))
