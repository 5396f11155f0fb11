"""What an audit finds about one printed figure or index value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Literal, NamedTuple

from heatprice.analysis.audit.messages import Obstacle, Slip
from heatprice.calculation.inputs import Input, Lack
from heatprice.costs.quantities import CENTS
from heatprice.costs.yearly import Case
from indexfeed.catalogue.observations import Quality
from indexfeed.core.exact import Exact, round_half_up


class Verdict(StrEnum):
    """Whether the sheet's own figures give a printed one."""

    MATCHES = "matches"
    WITHIN_INPUT_ROUNDING = "within_input_rounding"
    DEVIATES = "deviates"
    UNVERIFIED = "unverified"


class Agreement(StrEnum):
    """Whether the official values give a printed figure."""

    MATCHES = "matches"
    DIFFERS = "differs"
    UNKNOWN = "unknown"


class Reason(NamedTuple):
    """An obstacle, with the formula's names or the lacking values that it concerns."""

    obstacle: Obstacle
    names: tuple[str, ...] = ()
    lacks: frozenset[Lack] = frozenset()


class Vintage(NamedTuple):
    """The official values as known on a sheet's date, or as stored before a revision."""

    known_on: date | None = None
    revised_at: datetime | None = None


TODAY = Vintage()


class PossibleCause(NamedTuple):
    """A slip that gives the sheet's figure: a possibility, not a proof."""

    slip: Slip
    places: tuple[int, ...] = ()
    """The numbers of places with which the slip fits."""
    names: tuple[str, ...] = ()
    figures: tuple[Decimal, ...] = ()
    """A rate, a factor, a price, or the ends of a range."""
    vintage: Vintage = TODAY


@dataclass(frozen=True)
class OfficialResult:
    """What the official values of one vintage give for a printed figure."""

    computed: Decimal | None = None
    agrees: bool = False
    inputs: tuple[Input, ...] = ()
    reason: Reason | None = None
    """Why the agreement is unknown, which it may be although a figure was computed."""
    with_printed: Decimal | None = None
    """A price that lacks values, with printed ones in their place, if the others change it."""
    vintage: Vintage = TODAY
    earlier: "OfficialResult | None" = None
    """The result on the sheet's date, if it is another; failing that, one that gives the figure."""
    is_same_on_date: bool | None = None
    """Whether the values known on the sheet's date give the same; None if the store lacks them."""

    @property
    def agreement(self) -> Agreement:
        if self.reason:
            return Agreement.UNKNOWN
        return Agreement.MATCHES if self.agrees else Agreement.DIFFERS

    @property
    def is_provisional(self) -> bool:
        return any(value.quality is Quality.PROVISIONAL for value in self.inputs)

    @property
    def lacks(self) -> frozenset[Lack]:
        return self.reason.lacks if self.reason else frozenset()

    @property
    def may_be_revised(self) -> bool:
        """Whether it differs, while nothing is known of the values that the sheet's author had."""
        return self.agreement is Agreement.DIFFERS and not (self.is_same_on_date or self.earlier)

    @property
    def is_notable(self) -> bool:
        """Whether it differs: today, in an earlier vintage, or as far as the values go."""
        is_other = self.earlier is not None or self.with_printed is not None
        return is_other or self.agreement is Agreement.DIFFERS


class PrintedInput(NamedTuple):
    """One index value that a sheet prints, for one month or as the mean of several."""

    on: date
    name: str
    months: tuple[date, ...]
    printed: Decimal
    prices: tuple[str, ...]
    """The prices that rest on it."""
    official: OfficialResult


@dataclass(frozen=True)
class Finding:
    """One printed figure. That of the kind `vat` is the rate that all gross figures imply."""

    on: date
    price: str
    band: int
    kind: Literal["net", "gross", "vat"]
    printed: Decimal
    is_fee: bool = False
    is_leading: bool = False
    """Whether it is a net price, or a gross price whose net price the sheet does not state."""
    is_provisional: bool = False
    """Whether it is the price that the file bills until the final one is known."""
    vat_percent: Decimal | None = None
    """The rate that a gross figure is judged at."""
    computed: Decimal | None = None
    reason: Reason | None = None
    """Why it is unverified."""
    recorded: str | None = None
    """The reason in `charged`, where that holds the printed price."""
    witness: tuple[tuple[str, Fraction], ...] = ()
    """Means that round to the printed ones and give the printed price."""
    causes: tuple[PossibleCause, ...] = ()
    operands: Mapping[str, Exact] = field(default_factory=dict)
    """The value of each name in the formula of a net price that differs."""
    official: OfficialResult | None = None
    """The official values' result; None without a store, and for a figure that no index moves."""
    case: Case | None = None
    """The customer who pays this band."""
    quantity: Fraction | None = None
    """The EUR a year that one unit of the price makes for that customer; None if unknown."""

    @property
    def verdict(self) -> Verdict:
        if self.reason:
            return Verdict.UNVERIFIED
        if self.computed == self.printed:
            return Verdict.MATCHES
        return Verdict.WITHIN_INPUT_ROUNDING if self.witness else Verdict.DEVIATES

    @property
    def difference(self) -> Decimal | None:
        return None if self.computed is None else self.printed - self.computed

    @property
    def official_difference(self) -> Decimal | None:
        official = self.official
        if official is None or official.computed is None or official.reason:
            return None
        return self.printed - official.computed

    def per_year(self, difference: Decimal | None) -> Decimal | None:
        """Returns the EUR that a difference makes for the `case`; None without either."""
        if not (difference and self.case and self.quantity is not None):
            return None
        return round_half_up(self.quantity * Fraction(difference), CENTS)

    @property
    def is_recorded(self) -> bool:
        """Whether `charged` accounts for a difference."""
        return bool(self.recorded and self.difference)

    @property
    def fails(self) -> bool:
        return self.verdict is Verdict.DEVIATES and self.recorded is None

    @property
    def is_fixed(self) -> bool:
        """Whether a figure that differs is a net price that no formula has moved."""
        return self.kind == "net" and not self.operands

    @property
    def is_unexplained(self) -> bool:
        """Whether causes were tried for a deviation, and none fits."""
        return self.fails and not (self.causes or self.is_fixed)

    @property
    def is_notable(self) -> bool:
        """Whether it differs from the computed figure, or a leading one from the official."""
        official = self.is_leading and self.official
        return bool(self.difference or (official and official.is_notable))
