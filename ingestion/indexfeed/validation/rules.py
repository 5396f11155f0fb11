"""The rules: which figure each has Great Expectations judge, and what a user is told."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from enum import Enum, StrEnum, auto
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from indexfeed.catalogue.expectations import Severity
from indexfeed.catalogue.observations import Quality
from indexfeed.core.errors import quoted
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import Frequency, months_between, spans
from indexfeed.validation.facts import Fact

CROSS_CHECK = "agrees with its cross-check"
BASE_YEAR = "base year"


class Expect(StrEnum):
    """The library's expectations that set a figure against its limit."""

    UNIQUE = "ExpectColumnValuesToBeUnique"
    PRESENT = "ExpectColumnValuesToNotBeNull"
    EQUAL = "ExpectColumnPairValuesToBeEqual"
    AT_MOST = "ExpectColumnPairValuesAToBeGreaterThanB"
    AMONG = "ExpectColumnValuesToBeInSet"
    NOT_AMONG = "ExpectColumnValuesToNotBeInSet"


class Suspects(Enum):
    """Which values may be wrong when a fact breaks a rule."""

    NONE = auto()
    VALUE = auto()
    REVISION = auto()
    """The value, unless the one that it replaces was the wrong one."""
    NEIGHBOURS = auto()
    """The value, or the one before it."""
    COUNTERPARTS = auto()
    """The value, or that of its cross-check."""
    BASE_YEAR = auto()
    """As ALL, unless a value of the base year itself was the wrong one."""
    ALL = auto()
    """The file's values of that series and base year."""


class Breach(NamedTuple):
    """A fact that breaks a rule. `cause` continues a sentence that starts with its period."""

    fact: Fact
    cause: str
    suspects: Suspects


class Rule(NamedTuple):
    severity: Severity
    name: str
    figures: Callable[[Fact], tuple[object, object]]
    """Returns a fact's figure and its limit. Where either is None, the rule does not apply."""
    explain: Callable[[Fact], str]
    expectation: Expect = Expect.AT_MOST
    suspects: Suspects = Suspects.NONE
    is_of_neighbours: bool = False
    """Whether it also judges the stored value that follows a new one."""


def percent_moved(earlier: Decimal | None, later: Decimal | None) -> Decimal | None:
    """Returns how far a value has moved either way, to two places."""
    if not earlier or later is None:
        return None
    return round_half_up(abs(Fraction(later) / Fraction(earlier) - 1) * 100, 2)


def _moved(fact: Fact, before: Decimal | None) -> str:
    return f"by {percent_moved(before, fact.value)} %, from {before} to {fact.value}."


def _base_among(fact: Fact, years: Iterable[int | None]) -> tuple[str, object]:
    """Names the series in the figure and the limit, since one expectation judges all series."""
    series = fact.row.series
    return f"{series} {fact.row.base_year}", [f"{series} {year}" for year in years] or None


def _known_years(fact: Fact) -> str:
    years = fact.context.known_years or filter(None, fact.context.allowed_years)
    return ", ".join(map(str, sorted(years))) or "none"


def _wrong_base_year(fact: Fact) -> str:
    if fact.row.base_year is None:
        return f"has no base year; the series has {_known_years(fact)}."
    return (
        f"has base year {fact.row.base_year}; the series has {_known_years(fact)}."
        " That looks like a slip. If the year is right, add it to base_years in series.toml."
    )


def _unit(fact: Fact) -> str | None:
    """Returns the file's unit, unless that is one of the ways to write the series' own."""
    written = getattr(fact.row, "unit", None)
    return None if fact.entry.takes_unit(written) else written


def _last_start(fact: Fact) -> date | None:
    may_lie_ahead = fact.entry.known_ahead or fact.row.quality is Quality.MADE_UP
    return None if may_lie_ahead else fact.context.today


def _slip(fact: Fact) -> tuple[Decimal | None, str]:
    """Returns the larger factor from its neighbour or the value it replaces, and which that is."""
    row, others = fact.row, {str(fact.before and fact.before.row.period): fact.moves_from}
    # A lone stored value may itself be the slip that is being corrected.
    if len(fact.context.history.values(row.series, row.base_year)) > 1:
        others["the stored value"] = fact.replaces
    factors = []
    for name, other in others.items():
        if other and row.value:
            ratio = abs(Fraction(row.value) / Fraction(other))
            factors.append((round_half_up(max(ratio, 1 / ratio), 2), f"{other} ({name})"))
    return max(factors, default=(None, ""))


def _gap(fact: Fact) -> str:
    period = fact.row.period
    count = months_between(fact.latest_start or fact.start, fact.start) // period.months
    lacking = (period.shifted(-n) for n in range(1, count + 1))
    return f"follows a gap: there is no value for {spans(lacking)}."


def _long_gap(fact: Fact) -> str:
    days = (fact.start - (fact.previous or fact).start).days - 1
    return f"follows {days} days without a value."


def _difference(fact: Fact) -> tuple[object, object]:
    """Compares with the counterpart in cents, since only one may have a third decimal."""
    if fact.value is None or not (other := fact.counterpart):
        return None, None
    cents = round_half_up(fact.value, 2) - round_half_up(other.value, 2)
    return abs(cents), abs(other.value) * other.percent / 100


_impossible, _unusual = partial(Rule, Severity.ERROR), partial(Rule, Severity.WARNING)
RULES = (
    _impossible(
        "keys unique",
        lambda fact: (f"{fact.row.series} {fact.row.base_year} {fact.row.period}", ""),
        lambda fact: "is given more than once, with different contents. Keep one.",
        Expect.UNIQUE,
    ),
    _impossible(
        "values present",
        lambda fact: (fact.value, ""),
        lambda fact: 'has no value. Fill it in, or write "..." for one not yet published.',
        Expect.PRESENT,
    ),
    _impossible(
        "unit",
        lambda fact: (_unit(fact), fact.entry.unit),
        lambda fact: f"is in {quoted(_unit(fact))}; the series is in {fact.entry.unit}.",
        Expect.EQUAL,
    ),
    _impossible(
        "frequency",
        lambda fact: (fact.row.period.frequency.value, fact.entry.frequency.value),
        lambda fact: f"is the wrong kind of period; the series goes by {fact.entry.goes_by}.",
        Expect.EQUAL,
    ),
    _impossible(
        BASE_YEAR,
        lambda fact: _base_among(fact, fact.context.allowed_years),
        _wrong_base_year,
        Expect.AMONG,
    ),
    _impossible(
        "minimum",
        lambda fact: (fact.entry.minimum, fact.value),
        lambda fact: f"is {fact.value}, below the series' minimum of {fact.entry.minimum}.",
    ),
    _impossible(
        "maximum",
        lambda fact: (fact.value, fact.entry.maximum),
        lambda fact: f"is {fact.value}, above the series' maximum of {fact.entry.maximum}.",
    ),
    _impossible(
        "until",
        lambda f: (f.start if f.entry.goes_by == Frequency.STEP else date.max, f.row.until),
        lambda fact: "has an until that lies before its start, or is not a step.",
    ),
    _impossible(
        "not in the future",
        lambda fact: (fact.start, _last_start(fact)),
        lambda fact: "has not begun, so no value can have been published.",
    ),
    _impossible(
        "no unit slip",
        lambda fact: (_slip(fact)[0], fact.entry.slip_factor),
        lambda fact: (
            "is {}, a factor of {} from {}. That looks like a unit slip or a lost decimal mark;"
            " if it is real, raise slip_factor in series.toml."
        ).format(fact.value, *_slip(fact)),
        is_of_neighbours=True,
    ),
    _unusual(
        "no gaps",
        lambda fact: (fact.start, None if fact.entry.daily else fact.latest_start),
        _gap,
        is_of_neighbours=True,
    ),
    _unusual(
        "no long gaps between days",
        lambda fact: (fact.start, fact.latest_start if fact.entry.daily else None),
        _long_gap,
        is_of_neighbours=True,
    ),
    _unusual(
        CROSS_CHECK,
        _difference,
        lambda fact: f"is {fact.value}, against {fact.counterpart}.",
        suspects=Suspects.COUNTERPARTS,
    ),
    _unusual(
        "size of jumps",
        lambda fact: (percent_moved(fact.moves_from, fact.value), fact.entry.jump_percent),
        lambda fact: f"moves {_moved(fact, fact.moves_from)}",
        suspects=Suspects.NEIGHBOURS,
        is_of_neighbours=True,
    ),
    _unusual(
        "size of revisions",
        lambda fact: (percent_moved(fact.replaces, fact.value), fact.entry.revision_percent),
        lambda fact: f"is revised {_moved(fact, fact.replaces)}",
        suspects=Suspects.REVISION,
    ),
    _unusual(
        "base year averages 100",
        lambda fact: (percent_moved(Decimal(100), fact.base_year_mean), 1),
        lambda fact: (
            f"starts a base year that averages {fact.base_year_mean}, not 100."
            " Is the base year right?"
        ),
        suspects=Suspects.BASE_YEAR,
    ),
    _unusual(
        "no new base year",
        lambda fact: _base_among(fact, fact.context.new_years),
        lambda fact: f"is on a new base year, stored beside {_known_years(fact)}. Is it right?",
        Expect.NOT_AMONG,
    ),
)
