"""Tries the usual slips on a net price that deviates, with the sheet's own figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial

from heatprice.analysis.audit.findings import Finding, PossibleCause
from heatprice.analysis.audit.messages import Slip
from heatprice.analysis.audit.printed_figures import PrintedFigures
from heatprice.analysis.audit.rounding_search import result_of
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
from indexfeed.core.exact import Exact

_Rewrite = Callable[[Node], Node]
_Attempts = Iterator[tuple[PossibleCause, Node]]
"""Slips, each with the formula that comes of it."""


def net_causes(finding: Finding, figures: PrintedFigures) -> list[PossibleCause]:
    """Returns the possible causes of a net price that deviates, by the sheet's own figures."""
    version, clause = figures.version, figures.version.clauses.price[finding.price]
    adjustment = version.adjustment(finding.price, finding.on)
    if clause.formula is None or adjustment is None:
        return []
    operands = figures.operands(finding.price, finding.band - 1, adjustment)
    root, places = clause.formula.root, clause.places
    attempts = [
        *_other_results(substituted(root, operands), places, clause.unit),
        *((cause, substituted(other, operands)) for cause, other in _other_steps(root, version)),
        *_other_means(root, operands, version),
    ]
    prices = ((cause, result_of(rounded(node, places), figures.means)) for cause, node in attempts)
    return fitting(prices, finding.printed)


def fitting(
    attempts: Iterable[tuple[PossibleCause, Exact | None]], printed: Decimal
) -> list[PossibleCause]:
    """Returns the causes that give the printed figure. Those that differ only in places are one."""
    fits: dict[PossibleCause, list[int]] = {}
    for cause, figure in attempts:
        if figure == printed:
            fits.setdefault(cause._replace(places=()), []).extend(cause.places)
    return [cause._replace(places=tuple(places)) for cause, places in fits.items()]


def _other_results(exact: Node, places: int, unit: str) -> _Attempts:
    yield PossibleCause(Slip.PRICE_CUT), rounded(exact, places, "cut")
    yield PossibleCause(Slip.PRICE_ROUNDED_TWICE, (places + 1,)), rounded(exact, places + 1)
    if places:
        yield PossibleCause(Slip.PRICE_ROUNDED, (places - 1,)), rounded(exact, places - 1)
    if unit.endswith("/year"):
        monthly = rounded(combined(exact, "/", constant(12)), places)
        yield PossibleCause(Slip.TWELVE_MONTHS), combined(monthly, "*", constant(12))


def _other_steps(root: Node, version: Version) -> _Attempts:
    plain = unrounded(root)
    if plain != root:
        yield PossibleCause(Slip.ROUNDINGS_LEFT_OUT), plain
        yield PossibleCause(Slip.ROUNDINGS_SWAPPED), rewritten(root, _swapped)
    parts: dict[tuple[Slip, Slip], Callable[[_Rewrite, Node], Node]] = {
        (Slip.RATIOS_ROUNDED, Slip.RATIOS_CUT): partial(_ratios, version),
        (Slip.TERMS_ROUNDED, Slip.TERMS_CUT): _terms,
        (Slip.SUM_ROUNDED, Slip.SUM_CUT): _sums,
    }
    for slips, apply in parts.items():
        for function, slip in zip(("round", "cut"), slips, strict=True):
            for places in range(2, 7):
                step = partial(rounded, places=places, function=function)
                yield PossibleCause(slip, (places,)), rewritten(plain, partial(apply, step))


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


def _other_means(root: Node, operands: Mapping[str, Node], version: Version) -> _Attempts:
    means = {
        name: unrounded(node)
        for name, node in operands.items()
        if version.names[name].kind is Kind.INDEX and version.names[name].side is not Side.BASE
    }
    yield PossibleCause(Slip.MEANS_UNROUNDED), substituted(root, {**operands, **means})
    for places in range(3):
        others = {**operands, **{name: rounded(mean, places) for name, mean in means.items()}}
        yield PossibleCause(Slip.MEANS_ROUNDED, (places,)), substituted(root, others)
    for name in means:
        for factor in version.clauses.index[version.names[name].subject].factors.values():
            for sign, slip in (("*", Slip.PRINTED_WITHOUT_FACTOR), ("/", Slip.USED_WITHOUT_FACTOR)):
                others = {**operands, name: combined(operands[name], sign, constant(factor))}
                yield PossibleCause(slip, (), (name,), (factor,)), substituted(root, others)
