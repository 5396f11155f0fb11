"""The steps of a calculation: an operation, its operands and its result. None holds a sentence."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Literal, NamedTuple

from heatprice.tariffs.conversions import IndexConversion
from indexfeed.catalogue.chaining import LinkBasis
from indexfeed.core.exact import Exact, places_of


class StepKind(StrEnum):
    SUM = "sum"
    MEAN = "mean"
    FACTOR = "factor"
    CHAINED = "chained"
    CONVERTED = "converted"
    """A base value by the file's conversion, or a stand-in's value by its factor."""
    ROUNDED = "rounded"
    PREVIOUS = "previous"
    OPERAND = "operand"
    TERM = "term"
    NET = "net"
    CHARGED = "charged"
    GROSS = "gross"


class ClosedDays(NamedTuple):
    """The weekdays for which a daily series has no value."""

    days: tuple[date, ...]


class Linked(NamedTuple):
    """The base years that a factor links, and how it was found."""

    old: int
    new: int
    basis: LinkBasis


class OnBase(NamedTuple):
    year: int


class ApprovedMean(NamedTuple):
    """A chain's previous mean, where today's vintage differs from that of an approved price."""

    day: date
    """That price's adjustment."""
    its_base_year: int | None = None
    read_on: int | None = None
    """Set where the mean is not the approved one, since both sides are read on this base year."""


GivenAs = Literal["given", "provisional", "printed"]
"""Why a price is not computed. A "given" one is where a chain is taken over."""


class PriceOrigin(NamedTuple):
    """Which price an operand is, and of which adjustment."""

    kind: Literal["base", "formula", "charged"] | GivenAs = "base"
    day: date | None = None


class ApprovedFor(NamedTuple):
    day: date


class Waiver(NamedTuple):
    why: str


class VatRate(NamedTuple):
    percent: Decimal


Note = ClosedDays | Linked | OnBase | ApprovedMean | PriceOrigin | ApprovedFor | Waiver | VatRate


class Step(NamedTuple):
    """One operation: `value` is `function` of the `arguments`, joined by `signs`, or is given.

    `round(7 / 3, 2)` has the function `round`, the signs `/,` and three arguments.
    """

    kind: StepKind
    label: str
    value: Exact
    function: str = ""
    signs: str = ""
    arguments: tuple[Exact, ...] = ()
    note: Note | None = None


def rounding_step(kind: StepKind, label: str, exact: Exact, rounded: Decimal, places: int) -> Step:
    return Step(kind, label, rounded, "round", ",", (exact, Decimal(places)))


def conversion_step(conversion: IndexConversion) -> Step | None:
    """Returns how a conversion's figures give its factor or base value; None if they do not."""
    result, function, figures = conversion.result, conversion.rounding, conversion.figures
    if not (result and function):
        return None
    kind, suffix = (StepKind.FACTOR, "") if conversion.factor else (StepKind.CONVERTED, "0")
    signs, places = ("", "/", "*/")[len(figures) - 1] + ",", Decimal(places_of(result))
    return Step(kind, conversion.index + suffix, result, function, signs, (*figures, places))
