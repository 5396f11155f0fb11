"""What an audit finds about one printed figure or index value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Literal, NamedTuple

from heatprice.analysis.audit.messages import Comment, Obstacle, Slip
from heatprice.calculation.inputs import Input, Lack
from heatprice.costs.yearly import Case
from indexfeed.catalogue.observations import Quality
from indexfeed.core.exact import Exact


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
    names: tuple[str, ...] = ()
    figures: tuple[Decimal, ...] = ()
    """A rate, a factor, a price, or the ends of a range."""
    places: tuple[int, ...] = ()
    """The numbers of places with which the slip fits."""
    vintage: Vintage = TODAY


@dataclass(frozen=True)
class OfficialResult:
    """What the official values of one vintage give for a printed figure."""

    agreement: Agreement
    computed: Decimal | None = None
    reason: Reason | None = None
    """Why the agreement is unknown, which it may be although a figure was computed."""
    inputs: tuple[Input, ...] = ()
    with_printed: Decimal | None = None
    """A price that lacks values, with printed ones in their place, if the others change it."""
    vintage: Vintage = TODAY
    earlier: "OfficialResult | None" = None
    """The result on the sheet's date, if it is another; failing that, one that gives the figure."""
    is_same_on_date: bool | None = None
    """Whether the values known on the sheet's date give the same; None if the store lacks them."""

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


@dataclass(frozen=True)
class PrintedInput:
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
    sheet: int = 0
    """The number of its `[[printed]]` block, from 0. One date can have two."""
    is_fee: bool = False
    is_leading: bool = False
    """Whether it is a net price, or a gross price whose net price the sheet does not state."""
    is_provisional: bool = False
    """Whether it is the price that the file bills until the final one is known."""
    vat_percent: Decimal | None = None
    """The rate that a gross figure is judged at."""
    computed: Decimal | None = None
    verdict: Verdict = Verdict.UNVERIFIED
    reason: Reason | None = None
    """Why it is unverified."""
    recorded: str | None = None
    """The reason in `charged`, where that holds the printed price."""
    witness: tuple[tuple[str, Fraction], ...] = ()
    """Means that round to the printed ones and give the printed price."""
    case: Case | None = None
    """The customer for whom `euros` and `official_euros` give the two differences over a year."""
    euros: Decimal | None = None
    official_euros: Decimal | None = None
    causes: tuple[PossibleCause, ...] = ()
    operands: Mapping[str, Exact] = field(default_factory=dict)
    """The value of each name in the formula of a net price that differs."""
    official: OfficialResult | None = None
    """The official values' result; None without a store, and for a figure that no index moves."""

    @property
    def difference(self) -> Decimal | None:
        return None if self.computed is None else self.printed - self.computed

    @property
    def official_difference(self) -> Decimal | None:
        official = self.official
        if official is None or official.computed is None or official.reason:
            return None
        return self.printed - official.computed

    @property
    def is_recorded(self) -> bool:
        """Whether `charged` accounts for a difference."""
        return bool(self.recorded and self.difference)

    @property
    def fails(self) -> bool:
        return self.verdict is Verdict.DEVIATES and self.recorded is None

    @property
    def is_price(self) -> bool:
        return not self.is_fee and self.kind != "vat"

    @property
    def is_fixed(self) -> bool:
        """Whether a figure that differs is a net price that no formula has moved."""
        return self.kind == "net" and not self.operands

    @property
    def remarks(self) -> list[Comment]:
        """What every rendering says of the figure, in this order; nothing if all agrees."""
        remarks = [Comment.DIFFERENCE, *self.explanations] if self.difference else []
        if self.is_leading and self.official and (self.difference or self.official.is_notable):
            remarks += self._official_remarks(self.official)
        return remarks

    @property
    def explanations(self) -> Iterator[Comment]:
        """The remarks that account for a difference from the computed figure."""
        if self.witness:
            yield Comment.WITNESS
        if self.is_recorded:
            yield Comment.RECORDED
        if self.causes:
            yield Comment.CAUSES
        elif self.fails and not self.is_fixed:
            yield Comment.NO_CAUSE

    def _official_remarks(self, official: OfficialResult) -> Iterator[Comment]:
        if official.with_printed is not None:
            yield Comment.PARTLY_OFFICIAL
        if official.agreement is Agreement.UNKNOWN:
            return
        is_as_computed = official.computed == self.computed
        if official.agreement is Agreement.MATCHES:
            yield Comment.OFFICIAL_AS_PRINTED
        else:
            yield (Comment.OFFICIAL_AS_COMPUTED if is_as_computed else Comment.OFFICIAL_DIFFERENCE)
        if official.earlier:
            yield Comment.EARLIER_VINTAGE
        elif official.is_same_on_date:
            yield Comment.SAME_ON_DATE
        elif official.may_be_revised and not is_as_computed:
            yield Comment.MAY_BE_REVISED
