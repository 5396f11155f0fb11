"""Sets a formula as mathematics, with its names or with their values."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from heatprice.core.blocks import Equation, Token
from heatprice.documents import german
from heatprice.tariffs.clauses import VAT
from heatprice.tariffs.formula import Call, Name, Negation, Node, Number, Operation
from heatprice.tariffs.formula_spelling import GERMAN_FUNCTIONS
from heatprice.tariffs.names import Side
from heatprice.tariffs.tariff import Version
from indexfeed.core.exact import Exact

_LONGEST_FRACTION = 60
"""A quotient of more characters is set with a slash, so that the line can break."""
_LONGEST_PIECE = 34
_SIDES = {Side.CURRENT: "", Side.BASE: "0", Side.PREVIOUS: "alt"}

_Spell = Callable[[str], list[Token]]


def symbol(version: Version, name: str) -> str:
    """Writes a formula's name for running text: `G₀`, `G (alt)`."""
    meaning = version.names[name]
    stem = "USt" if meaning.subject == VAT else meaning.subject
    return stem + {Side.BASE: "₀", Side.PREVIOUS: "\xa0(alt)"}.get(meaning.side, "")


def with_names(version: Version, price: str, root: Node) -> Equation:
    return _equation(_name(version, price), root, lambda name: [_name(version, name)])


def with_values(version: Version, price: str, root: Node, values: Mapping[str, Exact]) -> Equation:
    def spell(name: str) -> list[Token]:
        figure = [Token("number", german.number(values[name]))]
        return _bracketed(figure) if values[name] < 0 else figure

    return _equation(_name(version, price), root, spell)


def _name(version: Version, name: str) -> Token:
    meaning = version.names[name]
    stem, _, tail = symbol(version, meaning.subject).partition("_")
    if not stem:
        stem, tail = meaning.subject, ""
    return Token("name", stem, ",".join(filter(None, (tail, _SIDES[meaning.side]))))


def _equation(left: Token, root: Node, spell: _Spell) -> Equation:
    tokens = [left, Token("operator", "="), *_tokens(root, spell)]
    return Equation(list(_pieces(tokens)), _spoken(tokens))


def _pieces(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """Breaks before a plus or minus, and before any other operator once a piece is long."""
    piece: list[Token] = []
    unbroken = _in_short_brackets(tokens)
    for position, token in enumerate(tokens):
        is_free = position not in unbroken
        is_long = is_free and _width(piece) > _LONGEST_PIECE
        if token.role == "operator" and is_free and (token.text in "+−" or is_long):
            yield piece
            piece = []
        piece.append(token)
        if token.text == ";" and is_long and tokens[position + 1].role != "number":
            yield piece
            piece = []
    yield piece


def _in_short_brackets(tokens: Sequence[Token]) -> set[int]:
    inside: set[int] = set()
    opened = []
    for position, token in enumerate(tokens):
        if token.text == "(":
            opened.append(position)
        elif token.text == ")":
            start = opened.pop()
            if _width(tokens[start:position]) <= _LONGEST_PIECE:
                inside.update(range(start, position))
    return inside


def _tokens(node: Node, spell: _Spell) -> list[Token]:
    match node:
        case Number():
            return [Token("number", german.number(node.value))]
        case Name():
            return spell(node.text)
        case Negation():
            return [Token("prefix", "−"), *_operand(node.operand, spell, in_product=True)]
        case Call():
            inner = _tokens(node.arguments[0], spell)
            for argument in node.arguments[1:]:
                inner += [Token("bracket", ";"), *_tokens(argument, spell)]
            name = GERMAN_FUNCTIONS.get(node.function, node.function)
            return [Token("function", name), *_bracketed(inner)]
        case Operation():
            return _row(node, spell)


def _row(node: Operation, spell: _Spell) -> list[Token]:
    product = not _is_sum(node)
    tokens: list[Token] = []
    rest = [("", node.first), *node.rest]
    while rest:
        sign, operand = rest.pop(0)
        tokens += [Token("operator", german.SIGNS[sign])] if sign else []
        # a / b / c is (a / b) / c: a divisor never becomes a numerator.
        if sign != "/" and rest and rest[0][0] == "/":
            over, under = _tokens(operand, spell), _tokens(rest[0][1], spell)
            nested = any(token.role == "fraction" for token in (*over, *under))
            if not nested and max(_width(over), _width(under)) <= _LONGEST_FRACTION:
                tokens.append(Token("fraction", over=over, under=under))
                rest.pop(0)
                continue
        tokens += _operand(operand, spell, in_product=product)
    return tokens


def _operand(node: Node, spell: _Spell, *, in_product: bool) -> list[Token]:
    tokens = _tokens(node, spell)
    grouped = isinstance(node, Operation) and (in_product or _is_sum(node))
    return _bracketed(tokens) if grouped or isinstance(node, Negation) else tokens


def _is_sum(node: Operation) -> bool:
    return node.rest[0][0] in "+-"


def _bracketed(tokens: list[Token]) -> list[Token]:
    tall = any(token.role == "fraction" for token in tokens)
    return [Token("bracket", "(", tall=tall), *tokens, Token("bracket", ")", tall=tall)]


def _width(tokens: Sequence[Token]) -> int:
    return sum(
        max(_width(token.over), _width(token.under), len(token.text + token.subscript))
        + (token.role == "operator")
        for token in tokens
    )


def _spoken(tokens: Sequence[Token]) -> str:
    words = []
    for token in tokens:
        if token.role == "fraction":
            parts = (token.over, token.under)
            words.append("/".join(f"({_spoken(p)})" if len(p) > 1 else _spoken(p) for p in parts))
        elif token.role == "operator":
            words.append(f" {token.text} ")
        else:
            words.append("; " if token.text == ";" else token.text + token.subscript)
    return "".join(words)
