"""Tries the usual slips on a figure that deviates. One that fits is a possibility, not a proof."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

from heatprice.audit.figures import NotPrintedError, PrintedFigures, with_rate
from heatprice.audit.findings import Finding, net_behind
from heatprice.documents.vat import FEE_PLACES, rate_on
from heatprice.runs.model import VAT_SERIES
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

Attempt = tuple[str, Node]
"""What was done differently, and the price that comes of it."""


def sheet_causes(found: Finding, figures: PrintedFigures) -> list[str]:
    """Those that need only the sheet's own figures."""
    attempts = _net_attempts if found.kind == "net" else _gross_attempts
    fitting: dict[str, list[str]] = {}
    for text, root in attempts(found, figures):
        try:
            if figures.value(root) == found.printed:
                cause, _, places = text.partition(" to #")
                fitting.setdefault(cause, []).append(places)
        except FormulaError:
            continue
    return [_worded(cause, places) for cause, places in fitting.items()]


def _worded(cause: str, places: list[str]) -> str:
    if not places[0]:
        return cause
    return f"{cause} to {' or '.join(places)} {'place' if places == ['1'] else 'places'}"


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
        yield f"VAT of {other} %" if other else "no VAT", rounded(with_rate(net, other), places)
    yield "the gross price is cut, not rounded", rounded(with_rate(net, rate), places, "cut")
    if found.is_fee:
        return
    try:
        adjustment = figures.version.adjustment(found.price, found.on)
        exact = figures.price(found.price, found.band - 1, adjustment)
    except NotPrintedError:
        return
    if isinstance(exact, Call):
        gross = rounded(with_rate(exact.arguments[0], rate), places)
        yield "VAT is added to the formula's unrounded result", gross


def _net_attempts(found: Finding, figures: PrintedFigures) -> Iterator[Attempt]:
    version, clause = figures.version, figures.version.clauses.price[found.price]
    adjustment = version.adjustment(found.price, found.on)
    if clause.formula is None or adjustment is None:
        return
    operands = figures.operands(found.price, found.band - 1, adjustment)
    root, places = clause.formula.root, clause.places
    exact = substituted(root, operands)
    yield "the price is cut, not rounded", rounded(exact, places, "cut")
    yield (
        f"the price is first rounded to #{places + 1}",
        rounded(rounded(exact, places + 1), places),
    )
    if places:
        yield f"the price is rounded to #{places - 1}", rounded(exact, places - 1)
    if clause.unit.endswith("/year"):
        monthly = rounded(combined(exact, "/", constant(12)), places)
        text = "the yearly price is twelve rounded monthly amounts"
        yield text, rounded(combined(monthly, "*", constant(12)), places)
    for text, other in _other_roundings(root, version):
        yield text, rounded(substituted(other, operands), places)
    for text, others in _other_means(operands, version):
        yield text, rounded(substituted(root, {**operands, **others}), places)


def _other_roundings(root: Node, version: Version) -> Iterator[Attempt]:
    plain = unrounded(root)
    if plain != root:
        yield "the roundings inside the formula are left out", plain
        yield "rounding and cutting are swapped inside the formula", rewritten(root, _swapped)
    parts: dict[str, Callable[[Node, Callable[[Node], Node]], Node]] = {
        "each index ratio": lambda node, step: _ratios(node, step, version),
        "each weighted term": _terms,
        "the sum in brackets": _sums,
    }
    for part, apply in parts.items():
        for function, verb in _VERBS.items():
            for places in range(2, 7):
                step = _step(places, function)
                yield f"{part} is {verb} to #{places}", _everywhere(plain, apply, step)


def _step(places: int, function: str) -> Callable[[Node], Node]:
    return lambda node: rounded(node, places, function)


def _everywhere(
    root: Node, apply: Callable[[Node, Callable[[Node], Node]], Node], step: Callable[[Node], Node]
) -> Node:
    return rewritten(root, lambda node: apply(node, step))


def _swapped(node: Node) -> Node:
    if isinstance(node, Call) and node.function in _VERBS:
        return replace(node, function="cut" if node.function == "round" else "round")
    return node


def _ratios(node: Node, step: Callable[[Node], Node], version: Version) -> Node:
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


def _terms(node: Node, step: Callable[[Node], Node]) -> Node:
    if not (isinstance(node, Operation) and _is_sum(node)):
        return node
    rest = tuple((sign, step(term)) for sign, term in node.rest)
    return replace(node, first=step(node.first), rest=rest)


def _sums(node: Node, step: Callable[[Node], Node]) -> Node:
    return step(node) if _is_sum(node) else node


def _other_means(
    operands: Mapping[str, Node], version: Version
) -> Iterator[tuple[str, Mapping[str, Node]]]:
    means = {
        name: unrounded(node)
        for name, node in operands.items()
        if version.names[name].kind is Kind.INDEX and version.names[name].side is not Side.BASE
    }
    yield "the means are not rounded", means
    for places in range(3):
        yield (
            f"the means are rounded to #{places}",
            {n: rounded(m, places) for n, m in means.items()},
        )
    for name in means:
        for factor in version.clauses.index[version.names[name].subject].factors.values():
            for sign, text in (("*", "is printed without"), ("/", "was used without")):
                other = combined(operands[name], sign, constant(factor))
                yield f"{name} {text} its chaining factor {factor}", {name: other}
