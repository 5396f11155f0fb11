"""Doubts: what only a person can tell about a run. None is part of a run's id."""

from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple


class DoubtKind(StrEnum):
    """The kinds of doubt. Each says what a Doubt's subject and facts are. The values are stored."""

    BASE_YEAR = "base-year"
    """An index without `base_year`; its series and the base year that was taken."""
    BASE_VALUE = "base-value"
    """An index whose `base_months` do not give its base; that value, the months and the series."""
    REBASING = "rebasing"
    """An index whose file names no way across a rebasing; its series, old and new base year."""
    NEW_INDEX = "new-index"
    """A price that a version's other indices move; its first day, and those indices."""
    VALUE = "value"
    """A series; the period and value that may be mistyped or cut."""
    NEW_BASE = "new-base"
    """A series; a base year that neither the catalogue nor a publisher's file has."""
    DISTORTED = "distorted"
    """A series; the first and the last day of values that its catalogue entry warns of."""
    PRINTED = "printed"
    """A price; the sheet's day, net or gross, the band, the printed figure and the run's."""
    WEIGHTS = "weights"
    """A price; its base, and what the formula gives at the base values."""
    FILE = "file"
    """A key of the tariff file; the likely slip in it."""
    PAY_TABLE = "pay-table"
    """The family of wages; the first day of the table that nobody has confirmed."""
    CODE = "code"
    """An index; the code of goods that it is read as, after Destatis' renumbering."""
    WITHDRAWN = "withdrawn"
    """A series; the period of a withdrawn value that the prices rest on."""
    NO_CONTRACTS = "no-contracts"
    """A price per contract without rows; the last approved date that had some, if any."""
    COLUMN = "column"
    """An unread column of `contracts/ID.csv` that is no note; a hash of its entries."""
    LOST_APPROVAL = "lost-approval"
    """A date; the run whose approval the store has lost."""
    REPAIR = "repair"
    """A series; the start of the hash of a file whose values a repair could not vouch for."""


class LostDecision(NamedTuple):
    """A decision that a repair could not restore, as its table describes it."""

    repaired_at: datetime
    tariff: str | None
    valid_from: date | None
    lost_run: str | None
    series: str | None
    raw_sha256: str | None
    known_by: datetime | None


class Alternative(NamedTuple):
    """What one price would be, if the doubt were settled in one way."""

    way: str
    price: str
    band: int
    net: Decimal | None
    """None where values are lacking for that way."""


class Doubt(NamedTuple):
    """Something that stands in the way of approval until it is mended, or accepted by name."""

    kind: DoubtKind
    subject: str
    facts: tuple[object, ...]
    alternatives: tuple[Alternative, ...] = ()
    finding: str = ""
    """What was found: who entered a suspect value, what distorts it, or why a change is unsound."""

    @property
    def name(self) -> str:
        """The name by which a person accepts it, such as `rebasing:G`."""
        return f"{self.kind}:{self.subject}"

    @property
    def key(self) -> str:
        """What an acceptance covers, on any date of the tariff. It is stored."""
        return " ".join(map(str, (self.name, *self.facts)))
