"""The rules: which expectations each is, and what a user is told when one fails."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from indexfeed.catalogue.expectations import Severity
from indexfeed.core.errors import quoted
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import months_between, spans
from indexfeed.validation.facts import Fact, Suspects, series_and_base

CROSS_CHECK = "agrees with its cross-check"
BASE_YEAR = "base year"
_NOT_NULL = "ExpectColumnValuesToNotBeNull"


class Check(NamedTuple):
    """One of Great Expectations' expectations. Its columns are attributes of a Fact."""

    expectation: str
    arguments: Mapping[str, Any]
    """A function stands for what it makes of the facts."""

    @property
    def columns(self) -> list[str]:
        single = (self.arguments.get(key) for key in ("column", "column_A", "column_B"))
        return [*filter(None, single), *self.arguments.get("column_list", ())]

    def fitted(self, facts: Sequence[Fact], table: Mapping[str, list[object]]) -> "Check | None":
        """Returns the check for these facts, or None if it has nothing to judge in any row."""
        arguments = {
            k: each(facts) if callable(each) else each for k, each in self.arguments.items()
        }
        missing = [[cell is None for cell in table[name]] for name in self.columns]
        skipped = set(map(any, zip(*missing, strict=True)))
        if arguments.get("value_set") == [] or (all(skipped) and self.expectation != _NOT_NULL):
            return None
        if "column_A" in arguments:  # looking for rows to ignore takes as long as the check
            arguments["ignore_row_if"] = "either_value_is_missing" if any(skipped) else "neither"
        return self._replace(arguments=arguments)


class Rule(NamedTuple):
    name: str
    severity: Severity
    checks: Sequence[Check]
    explain: Callable[[Fact], str]
    suspects: Suspects = Suspects.NONE


def _ascending(*columns: str, strictly: bool = False) -> list[Check]:
    pairs = ({"column_A": b, "column_B": a, "or_equal": not strictly} for a, b in pairwise(columns))
    return [Check("ExpectColumnPairValuesAToBeGreaterThanB", each) for each in pairs]


def _equal(column: str, other: str) -> list[Check]:
    return [Check("ExpectColumnPairValuesToBeEqual", {"column_A": column, "column_B": other})]


def _base_years(expectation: str, which: str) -> list[Check]:
    def value_set(facts: Sequence[Fact]) -> list[str]:
        years = {fact.row.series: fact.base_years for fact in facts if fact.base_years}
        return [series_and_base(s, y) for s, own in years.items() for y in getattr(own, which)]

    return [Check(expectation, {"column": "new_series_and_base", "value_set": value_set})]


def _known_years(fact: Fact) -> str:
    return ", ".join(map(str, fact.base_years.known if fact.base_years else ()))


def _wrong_base_year(fact: Fact) -> str:
    if fact.row.base_year is None:
        return f"has no base year; the series has {_known_years(fact)}."
    return (
        f"has base year {fact.row.base_year}; the series has {_known_years(fact) or 'none'}."
        " That looks like a slip. If the year is right, add it to base_years in series.toml."
    )


def _ratio(fact: Fact, before: Decimal | None) -> Fraction:
    return Fraction(fact.value or 0) / Fraction(before or 1)


def _change(fact: Fact, before: Decimal | None) -> str:
    percent = round_half_up(abs(_ratio(fact, before) - 1) * 100, 2)
    return f"by {percent} %, from {before} to {fact.value}."


def _slip(fact: Fact) -> str:
    ratios = ((abs(_ratio(fact, other)), other, period) for other, period in fact.slip_against)
    factors = [(round_half_up(max(ratio, 1 / ratio), 2), a, b) for ratio, a, b in ratios]
    factor, other, period = max(factors, key=lambda each: each[0])
    return (
        f"is {fact.value}, a factor of {factor} from {other} ({period or 'the stored value'}). That"
        " looks like a unit slip or a lost decimal mark; if it is real, raise slip_factor in"
        " series.toml."
    )


def _gap(fact: Fact) -> str:
    period = fact.row.period
    count = months_between(fact.next_start or fact.start, fact.start) // period.months
    lacking = (period.shifted(-n) for n in range(1, count + 1))
    return f"follows a gap: there is no value for {spans(lacking)}."


def _long_gap(fact: Fact) -> str:
    days = (fact.start - (fact.previous or fact).start).days - 1
    return f"follows {days} days without a value."


RULES = (
    Rule(
        "keys unique",
        Severity.ERROR,
        [Check("ExpectCompoundColumnsToBeUnique", {"column_list": ["series_and_base", "period"]})],
        lambda fact: "is given more than once, with different contents. Keep one.",
    ),
    Rule(
        "values present",
        Severity.ERROR,
        [Check(_NOT_NULL, {"column": "value"})],
        lambda fact: 'has no value. Fill it in, or write "..." for one not yet published.',
    ),
    Rule(
        "unit",
        Severity.ERROR,
        _equal("unit", "catalogue_unit"),
        lambda fact: f"is in {quoted(fact.unit)}; the series is in {fact.catalogue_unit}.",
    ),
    Rule(
        "frequency",
        Severity.ERROR,
        _equal("frequency", "catalogue_frequency"),
        lambda fact: f"is the wrong kind of period; the series goes by {fact.entry.goes_by}.",
    ),
    Rule(
        BASE_YEAR,
        Severity.ERROR,
        _base_years("ExpectColumnValuesToBeInSet", "allowed"),
        _wrong_base_year,
    ),
    Rule(
        "minimum",
        Severity.ERROR,
        _ascending("minimum", "value"),
        lambda fact: f"is {fact.value}, below the series' minimum of {fact.minimum}.",
    ),
    Rule(
        "maximum",
        Severity.ERROR,
        _ascending("value", "maximum"),
        lambda fact: f"is {fact.value}, above the series' maximum of {fact.maximum}.",
    ),
    Rule(
        "until",
        Severity.ERROR,
        _ascending("earliest_until", "until"),
        lambda fact: "has an until that lies before its start, or is not a step.",
    ),
    Rule(
        "not in the future",
        Severity.ERROR,
        _ascending("start", "today"),
        lambda fact: "has not begun, so no value can have been published.",
    ),
    Rule(
        "no unit slip",
        Severity.ERROR,
        _ascending("slip_low", "magnitude", "slip_high", strictly=True),
        _slip,
    ),
    Rule("no gaps", Severity.WARNING, _equal("start", "next_start"), _gap),
    Rule(
        "no long gaps between days", Severity.WARNING, _ascending("start", "next_day_by"), _long_gap
    ),
    Rule(
        CROSS_CHECK,
        Severity.WARNING,
        _ascending("counterpart_low", "cents", "counterpart_high"),
        lambda fact: f"is {fact.value}, against {fact.counterpart} in {fact.counterpart_series}.",
        Suspects.COUNTERPARTS,
    ),
    Rule(
        "size of jumps",
        Severity.WARNING,
        _ascending("jump_low", "value", "jump_high", strictly=True),
        lambda fact: f"moves {_change(fact, (fact.previous or fact).value)}",
        Suspects.NEIGHBOURS,
    ),
    Rule(
        "size of revisions",
        Severity.WARNING,
        _ascending("revision_low", "value", "revision_high", strictly=True),
        lambda fact: f"is revised {_change(fact, fact.replaces)}",
        Suspects.REVISION,
    ),
    Rule(
        "base year averages 100",
        Severity.WARNING,
        [
            Check(
                "ExpectColumnValuesToBeBetween",
                {"column": "base_year_mean", "min_value": 99, "max_value": 101},
            )
        ],
        lambda fact: (
            f"starts a base year that averages {fact.base_year_mean}, not 100."
            " Is the base year right?"
        ),
        Suspects.BASE_YEAR,
    ),
    Rule(
        "no new base year",
        Severity.WARNING,
        _base_years("ExpectColumnValuesToNotBeInSet", "new"),
        lambda fact: f"is on a new base year, stored beside {_known_years(fact)}. Is it right?",
    ),
)
