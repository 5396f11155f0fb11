"""Derives one formula from another. A derived node keeps the `text` of its original."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import islice

from heatprice.tariffs.formula import (
    Call,
    Formula,
    Name,
    Negation,
    Node,
    Number,
    Operation,
    is_threshold,
    parse_formula,
    walk,
)

_MOST_NODES = 400


def rewritten(node: Node, rule: Callable[[Node], Node]) -> Node:
    """Applies `rule` to every node, from the inside out."""
    match node:
        case Negation():
            node = replace(node, operand=rewritten(node.operand, rule))
        case Operation():
            rest = tuple((sign, rewritten(operand, rule)) for sign, operand in node.rest)
            node = replace(node, first=rewritten(node.first, rule), rest=rest)
        case Call():
            node = replace(node, arguments=tuple(rewritten(each, rule) for each in node.arguments))
    return rule(node)


def substituted(node: Node, by_name: Mapping[str, Node]) -> Node:
    return rewritten(
        node, lambda each: by_name.get(each.text, each) if isinstance(each, Name) else each
    )


def unrounded(node: Node, where: Callable[[Node], bool] = lambda _: True) -> Node:
    """Returns a formula without the `round` and `cut` calls whose argument meets `where`."""

    def rule(each: Node) -> Node:
        if isinstance(each, Call) and each.function in ("round", "cut"):
            return each.arguments[0] if where(each.arguments[0]) else each
        return each

    return rewritten(node, rule)


def without_threshold(root: Node) -> Node:
    """Returns a formula as if it were always applied. It keeps its names, in their order."""
    if not is_threshold(root):
        return root
    new, *others = root.arguments
    return Operation(root.text, new, tuple(("+", combined(constant(0), "*", e)) for e in others))


def before_threshold(formula: Formula) -> Formula:
    """Returns the new price's formula alone, if there is a threshold around it."""
    return parse_formula(formula.root.arguments[0].text) if is_threshold(formula.root) else formula


def is_large(node: Node) -> bool:
    """Returns whether a formula has grown too long, as prices that name each other can."""
    return next(islice(walk(node), _MOST_NODES, None), None) is not None


def constant(value: Decimal | int) -> Number:
    return Number(f"{Decimal(value):f}", Decimal(value))


def rounded(node: Node, places: int, function: str = "round") -> Call:
    return Call(node.text, function, (node, constant(places)))


def combined(left: Node, sign: str, right: Node) -> Operation:
    return Operation(left.text, left, ((sign, right),))
