"""A price's terms in a customer's German: its bands, the billed quantity and any factor.

A formula is read from the inside out, as a subject and what is then done to it. Only an operand
that is itself such a chain needs brackets.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from heatprice.costs.quantities import Basis, basis_of
from heatprice.documents import german
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.formula import Call, Name, Negation, Node, Number, Operation
from heatprice.tariffs.units import AREA, CONSUMED, HEAT, LOAD, METER_SIZE, WATER

_OPERATORS = {"+": "zuzüglich", "-": "abzüglich", "*": "mal", "/": "geteilt durch"}
_BANDS_BY = {
    LOAD: ("Die Anschlussleistung", "der Leistung"),
    HEAT: ("Der Jahresverbrauch", "des Jahresverbrauchs"),
    WATER: ("Die Wassermenge eines Jahres", "der Wassermenge eines Jahres"),
    AREA: ("Die Fläche", "der Fläche"),
    METER_SIZE: ("Die Zählergröße", "der Zählergröße"),
}
_LIMITS = {"max": "mindestens", "min": "höchstens"}
_ROUNDINGS = {"ceil": "aufgerundet", "cut": "abgerundet", "round": "kaufmännisch gerundet"}


class _Phrase(NamedTuple):
    words: tuple[str, ...]
    unit: str = ""
    """The unit of its result, and so of a number that is added to it or limits it."""

    def then(self, step: str, unit: str | None = None) -> "_Phrase":
        return _Phrase((*self.words, step), self.unit if unit is None else unit)

    def __str__(self) -> str:
        return ", ".join(self.words)


def terms(clauses: Clauses, price: str, *, with_bands: bool = True) -> str:
    """Returns a price's terms in whole sentences; nothing for a price that its unit explains."""
    clause = clauses.price[price]
    sentences = []
    if with_bands and len(clause.band_limits) > 1:
        by = clause.bands_by
        subject, part = _BANDS_BY.get(by, ("", "der abgerechneten Menge"))
        if clause.bands != "whole":
            sentences.append(f"Jede Stufe gilt für den Teil {part}, der in sie fällt.")
        elif subject:
            sentences.append(f"{subject} bestimmt die Stufe.")
        else:
            sentences.append(f"Die Stufe richtet sich nach: {clauses.attribute[by].name or by}.")
        if by in CONSUMED:
            sentences.append("Für kürzere Zeiträume gelten die Grenzen anteilig.")
    if basis_of(clause) is Basis.TWELFTHS:
        sentences.append("Je Monat wird ein Zwölftel berechnet.")
    if clause.quantity:
        sentences.append(f"Berechnet wird: {in_words(clauses, clause.quantity.root)}.")
    if clause.factor:
        root = clause.factor.root
        sentences.append(
            _surcharge(clauses, root)
            or f"Mit einem Faktor multipliziert: {in_words(clauses, root)}."
        )
    return " ".join(sentences)


def in_words(clauses: Clauses, root: Node) -> str:
    """Words a formula: `max(kW, 5)` is `Anschlussleistung, mindestens 5 kW`."""
    return str(_phrase(clauses, root))


def _phrase(clauses: Clauses, node: Node) -> _Phrase:
    match node:
        case Number() | Negation(operand=Number()):
            return _Phrase((_operand(clauses, node),))
        case Name(text=name) if name == LOAD:
            return _Phrase(("Anschlussleistung",), "kW")
        case Name(text=name):
            attribute = clauses.attribute[name]
            if attribute.scale:
                return _Phrase((f"Tabellenwert für {attribute.name or name}",))
            return _Phrase((attribute.name or name,), attribute.unit or "")
        case Negation():
            return _phrase(clauses, node.operand).then("mit umgekehrtem Vorzeichen")
        case Call() if node.function in _LIMITS:
            return _limited(clauses, node)
        case Call():
            return _rounded(clauses, node)
        case Operation():
            return _row(clauses, node)


def _operand(clauses: Clauses, node: Node, unit: str = "") -> str:
    match node:
        case Number():
            return german.measured(node.value, unit)
        case Negation(operand=Number(value=value)):
            return german.measured(-value, unit)
    phrase = _phrase(clauses, node)
    return f"({phrase})" if len(phrase.words) > 1 else str(phrase)


def _row(clauses: Clauses, node: Operation) -> _Phrase:
    first, rest = _subject_first(node)
    phrase = _phrase(clauses, first)
    for sign, operand in rest:
        is_share_of_load = sign == "*" and phrase.unit == "kW"
        if is_share_of_load and isinstance(operand, Number) and operand.value < 1:
            phrase = phrase.then(f"davon {_percent(operand.value)}")
            continue
        unit = phrase.unit if sign in "+-" else ""
        phrase = phrase.then(f"{_OPERATORS[sign]} {_operand(clauses, operand, unit)}", unit)
    return phrase


def _subject_first(node: Operation) -> tuple[Node, Sequence[tuple[str, Node]]]:
    """Returns the operands with a leading number second: `1 + x` as `x + 1`."""
    (sign, second), *others = node.rest
    if isinstance(node.first, Number) and sign in "+*":
        return second, [(sign, node.first), *others]
    return node.first, node.rest


def _limited(clauses: Clauses, node: Call) -> _Phrase:
    if excess := _excess(node):
        phrase = _phrase(clauses, excess[0])
        return phrase.then(f"davon der Teil über {german.measured(excess[1], phrase.unit)}")
    subject, *limits = sorted(node.arguments, key=lambda argument: isinstance(argument, Number))
    phrase = _phrase(clauses, subject)
    for limit in limits:
        phrase = phrase.then(f"{_LIMITS[node.function]} {_operand(clauses, limit, phrase.unit)}")
    return phrase


def _excess(node: Node) -> tuple[Node, Decimal] | None:
    """Returns `x` and `n` if the node is `max(x - n, 0)`."""
    match node:
        case Call(function="max", arguments=(Number(value=0), inner) | (inner, Number(value=0))):
            match inner:
                case Operation(first=subject, rest=(("-", Number(value=limit)),)):
                    return subject, limit
    return None


def _rounded(clauses: Clauses, node: Call) -> _Phrase:
    inner, *rest = node.arguments
    match node.function, inner:
        case "ceil", Operation(first=subject, rest=(("/", Number(value=step)),)):
            if (phrase := _phrase(clauses, subject)).unit:
                return phrase.then(
                    f"je angefangene {german.measured(step, phrase.unit)} einmal", ""
                )
    phrase, places = _phrase(clauses, inner), int(rest[0].text) if rest else 0
    to = f"volle {phrase.unit}" if phrase.unit else "eine ganze Zahl"
    if places:
        to = f"{places} Nachkommastellen" if places > 1 else "eine Nachkommastelle"
    return phrase.then(f"{_ROUNDINGS[node.function]} auf {to}")


def _surcharge(clauses: Clauses, root: Node) -> str:
    """Words `1 + rate * max(x - n, 0)`, the usual price of a high return temperature."""
    match isinstance(root, Operation) and _subject_first(root):
        case Operation() as product, [("+", Number(value=1))]:
            match _subject_first(product):
                case inner, [("*", Number(value=rate))] if excess := _excess(inner):
                    what, unit = _operand(clauses, excess[0]), _phrase(clauses, excess[0]).unit
                    return (
                        f"Zuschlag von {_percent(rate)} je {unit or 'Einheit'} {what} über"
                        f" {german.measured(excess[1], unit)}."
                    )
    return ""


def _percent(share: Decimal) -> str:
    return german.measured((share * 100).normalize() + 0, "%")
