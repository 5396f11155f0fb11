"""The rules: which expectation each is, and what a user is told when it fails."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from indexfeed.errors import quoted
from indexfeed.periods import spans
from indexfeed.validation.facts import Fact

CROSS_CHECK = "agrees with its cross-check"

_AT_MOST = "ExpectColumnPairValuesAToBeGreaterThanB"
_BETWEEN = "ExpectColumnValuesToBeBetween"
_NOT_IN_SET = "ExpectColumnValuesToNotBeInSet"
_PASS_OVER_MISSING = (_AT_MOST, _BETWEEN, _NOT_IN_SET)


class Severity(StrEnum):
    ERROR = "error"
    """Impossible: the series is quarantined."""
    WARNING = "warning"
    """Unusual: the series is stored."""


@dataclass(frozen=True)
class Rule:
    name: str
    severity: Severity
    expectation: str
    arguments: Mapping[str, Any]
    explain: Callable[[Fact], str]

    @property
    def columns(self) -> list[str]:
        single = (self.arguments.get(key) for key in ("column", "column_A", "column_B"))
        return [*filter(None, single), *self.arguments.get("column_list", ())]

    def applies_to(self, table: Mapping[str, Sequence[object]]) -> bool:
        """False if the expectation would pass over every row, for lack of a figure or a limit."""
        rows = zip(*(table[name] for name in self.columns), strict=True)
        skips = self.expectation in _PASS_OVER_MISSING
        return not skips or any(all(cell is not None for cell in row) for row in rows)


def _at_most(column: str, limit: str) -> tuple[str, Mapping[str, object]]:
    return _AT_MOST, {
        "column_A": limit,
        "column_B": column,
        "or_equal": True,
        "ignore_row_if": "either_value_is_missing",
    }


def _as_in_catalogue(column: str) -> tuple[str, Mapping[str, object]]:
    return "ExpectColumnPairValuesToBeEqual", {
        "column_A": column,
        "column_B": f"catalogue_{column}",
    }


def _up_to(column: str, limit: int) -> tuple[str, Mapping[str, object]]:
    return _BETWEEN, {"column": column, "max_value": limit}


def _never(column: str, value: object) -> tuple[str, Mapping[str, object]]:
    return _NOT_IN_SET, {"column": column, "value_set": [value]}


def _wrong_base_year(fact: Fact) -> str:
    if fact.base_year is None:
        return (
            f"has no base year; the series has {fact.known_base_years}."
            " Give it as base_year in a table, or pass --base-year."
        )
    return (
        f"has base year {fact.base_year}; the series has {fact.known_base_years or 'none'}."
        " If the year is right, add it to base_years in series.toml."
    )


def _gap(fact: Fact) -> str:
    lacking = (fact.period.shifted(-n) for n in range(1, (fact.periods_skipped or 0) + 1))
    return f"follows a gap: there is no value for {spans(lacking)}."


def _jump(fact: Fact) -> str:
    before = fact.previous.value if fact.previous else None
    return f"moves by {fact.jump_percent} %, from {before} to {fact.value}."


RULES = (
    Rule(
        "keys unique",
        Severity.ERROR,
        "ExpectCompoundColumnsToBeUnique",
        {"column_list": ["series", "base", "label"]},
        lambda fact: "is given more than once, with different contents. Keep one.",
    ),
    Rule(
        "values present",
        Severity.ERROR,
        "ExpectColumnValuesToNotBeNull",
        {"column": "value"},
        lambda fact: 'has no value. Fill it in, or write "..." for one not yet published.',
    ),
    Rule(
        "unit",
        Severity.ERROR,
        *_as_in_catalogue("unit"),
        lambda fact: f"is in {quoted(fact.unit)}; the series is in {fact.catalogue_unit}.",
    ),
    Rule(
        "frequency",
        Severity.ERROR,
        *_as_in_catalogue("frequency"),
        lambda fact: f"is the wrong kind of period; the series goes by {fact.catalogue_frequency}.",
    ),
    Rule("base year", Severity.ERROR, *_never("base_year_status", "unknown"), _wrong_base_year),
    Rule(
        "minimum",
        Severity.ERROR,
        *_at_most("minimum", "value"),
        lambda fact: f"is {fact.value}, below the series' minimum of {fact.minimum}.",
    ),
    Rule(
        "maximum",
        Severity.ERROR,
        *_at_most("value", "maximum"),
        lambda fact: f"is {fact.value}, above the series' maximum of {fact.maximum}.",
    ),
    Rule(
        "until",
        Severity.ERROR,
        *_never("until_fits", False),
        lambda fact: "has an until that lies before its start, or is not a step.",
    ),
    Rule(
        "not in the future",
        Severity.ERROR,
        *_up_to("days_ahead", 0),
        lambda fact: "has not begun, so no value can have been published.",
    ),
    Rule(
        "no unit slip",
        Severity.ERROR,
        *_at_most("factor", "slip_factor"),
        lambda fact: (
            f"is {fact.value}, a factor of {fact.factor} from {fact.factor_against}. That looks"
            " like a unit slip or a lost decimal mark; if it is real, raise slip_factor in"
            " series.toml."
        ),
    ),
    Rule("no gaps", Severity.WARNING, *_up_to("periods_skipped", 0), _gap),
    Rule(
        "no long gaps between days",
        Severity.WARNING,
        *_at_most("days_skipped", "days_skipped_limit"),
        lambda fact: f"follows {fact.days_skipped} days without a value.",
    ),
    Rule(
        CROSS_CHECK,
        Severity.WARNING,
        *_at_most("counterpart_off", "counterpart_limit"),
        lambda fact: f"is {fact.value}, against {fact.counterpart}.",
    ),
    Rule("size of jumps", Severity.WARNING, *_at_most("jump_percent", "jump_limit"), _jump),
    Rule(
        "size of revisions",
        Severity.WARNING,
        *_at_most("revision_percent", "revision_limit"),
        lambda fact: (
            f"is revised by {fact.revision_percent} %, from {fact.replaces} to {fact.value}."
        ),
    ),
    Rule(
        "base year averages 100",
        Severity.WARNING,
        *_up_to("base_year_mean_off", 1),
        lambda fact: (
            f"starts a base year that averages {fact.base_year_mean}, not 100."
            " Is the base year right?"
        ),
    ),
    Rule(
        "no new base year",
        Severity.WARNING,
        *_never("base_year_status", "new"),
        lambda fact: f"is on a new base year, stored beside {fact.known_base_years}.",
    ),
)
