"""Tries the usual slips on a net price that deviates, with the sheet's own figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from heatprice.analysis.audit.findings import Finding, PossibleCause
from heatprice.analysis.audit.messages import Slip
from heatprice.analysis.audit.printed_figures import PrintedFigures
from heatprice.tariffs.evaluation import FormulaError
from heatprice.tariffs.formula import Call, Name, Node, Operation, names_in
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.rewriting import (
    combined,
    constant,
    rewritten,
    rounded,
    substituted,
    unrounded,
)
from heatprice.tariffs.tariff import Version

_Rewrite = Callable[[Node], Node]


class Attempt(NamedTuple):
    """A slip, and the price that comes of it. Those that differ only in `places` are one cause."""

    slip: Slip
    root: Node
    places: int | None = None
    names: tuple[str, ...] = ()
    figures: tuple[Decimal, ...] = ()


def net_causes(finding: Finding, figures: PrintedFigures) -> list[PossibleCause]:
    """Returns the possible causes of a net price that deviates, by the sheet's own figures."""
    return fitting(_net_attempts(finding, figures), finding, figures)


def fitting(
    attempts: Iterable[Attempt], finding: Finding, figures: PrintedFigures
) -> list[PossibleCause]:
    """Returns the causes of the attempts that give the sheet's figure."""
    fits: dict[PossibleCause, list[int]] = {}
    for slip, root, places, names, numbers in attempts:
        with suppress(FormulaError):
            if figures.value(root) == finding.printed:
                cause = PossibleCause(slip, names, numbers)
                fits.setdefault(cause, []).extend(() if places is None else [places])
    return [cause._replace(places=tuple(places)) for cause, places in fits.items()]


def _net_attempts(finding: Finding, figures: PrintedFigures) -> Iterator[Attempt]:
    version, clause = figures.version, figures.version.clauses.price[finding.price]
    adjustment = version.adjustment(finding.price, finding.on)
    if clause.formula is None or adjustment is None:
        return
    operands = figures.operands(finding.price, finding.band - 1, adjustment)
    root, places = clause.formula.root, clause.places
    exact = substituted(root, operands)
    yield Attempt(Slip.PRICE_CUT, rounded(exact, places, "cut"))
    twice = rounded(rounded(exact, places + 1), places)
    yield Attempt(Slip.PRICE_ROUNDED_TWICE, twice, places + 1)
    if places:
        yield Attempt(Slip.PRICE_ROUNDED, rounded(exact, places - 1), places - 1)
    if clause.unit.endswith("/year"):
        monthly = rounded(combined(exact, "/", constant(12)), places)
        yield Attempt(Slip.TWELVE_MONTHS, rounded(combined(monthly, "*", constant(12)), places))
    for attempt in _other_roundings(root, version):
        yield attempt._replace(root=rounded(substituted(attempt.root, operands), places))
    for attempt in _other_means(root, operands, version):
        yield attempt._replace(root=rounded(attempt.root, places))


def _other_roundings(root: Node, version: Version) -> Iterator[Attempt]:
    plain = unrounded(root)
    if plain != root:
        yield Attempt(Slip.ROUNDINGS_LEFT_OUT, plain)
        yield Attempt(Slip.ROUNDINGS_SWAPPED, rewritten(root, _swapped))
    parts: dict[tuple[Slip, Slip], Callable[[_Rewrite, Node], Node]] = {
        (Slip.RATIOS_ROUNDED, Slip.RATIOS_CUT): partial(_ratios, version),
        (Slip.TERMS_ROUNDED, Slip.TERMS_CUT): _terms,
        (Slip.SUM_ROUNDED, Slip.SUM_CUT): _sums,
    }
    for slips, apply in parts.items():
        for function, slip in zip(("round", "cut"), slips, strict=True):
            for places in range(2, 7):
                step = partial(rounded, places=places, function=function)
                yield Attempt(slip, rewritten(plain, partial(apply, step)), places)


def _swapped(node: Node) -> Node:
    if isinstance(node, Call) and node.function in ("round", "cut"):
        return replace(node, function="cut" if node.function == "round" else "round")
    return node


def _ratios(version: Version, step: _Rewrite, node: Node) -> Node:
    """Applies `step` to each pair of factors that names one index, as in `0.7 * G / G0`."""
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
    yield Attempt(Slip.MEANS_UNROUNDED, substituted(root, {**operands, **means}))
    for places in range(3):
        others = {name: rounded(mean, places) for name, mean in means.items()}
        yield Attempt(Slip.MEANS_ROUNDED, substituted(root, {**operands, **others}), places)
    for name in means:
        for factor in version.clauses.index[version.names[name].subject].factors.values():
            for sign, slip in (("*", Slip.PRINTED_WITHOUT_FACTOR), ("/", Slip.USED_WITHOUT_FACTOR)):
                other = combined(operands[name], sign, constant(factor))
                price = substituted(root, {**operands, name: other})
                yield Attempt(slip, price, names=(name,), figures=(factor,))
