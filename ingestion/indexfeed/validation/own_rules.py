"""Runs the expectations that series.toml adds, on each base year of their series."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from math import nan
from typing import Any

from indexfeed.catalogue.expectations import Expectation
from indexfeed.core.errors import quoted
from indexfeed.validation.facts import Fact
from indexfeed.validation.rules import Breach, Suspects
from indexfeed.validation.suites import judge

_IN_ORDER = ("ExpectColumnValuesToBeIncreasing", "ExpectColumnValuesToBeDecreasing")


def broken_expectations(facts: Sequence[Fact]) -> Iterator[tuple[Expectation, list[Breach]]]:
    """Yields each expectation of one series, with the rows that break it and how."""
    for expectation in facts[0].entry.expectations:
        by_base = (list(rows) for _, rows in groupby(facts, key=lambda fact: fact.row.base_year))
        yield expectation, [breach for rows in by_base for breach in _broken(expectation, rows)]


def _broken(expectation: Expectation, rows: Sequence[Fact]) -> Iterator[Breach]:
    """Yields the rows that break an expectation, and how. Those stored before do not count."""
    columns = _columns(rows)
    result = judge(columns, expectation.type, _as_floats(expectation.arguments))
    if result.success:
        return
    rule, column = f"{expectation.title} in series.toml", expectation.arguments.get("column")
    first = next(fact for fact in rows if fact.is_new)
    if result.error:
        error = " ".join(result.error.split())[:300]
        yield Breach(first, f"cannot be checked by {rule}: {error}", Suspects.ALL)
    elif not result.unexpected:
        seen = "" if result.observed is None else f" It finds {str(result.observed)[:200]}."
        yield Breach(first, f"is new in a series that breaks {rule}.{seen}", Suspects.ALL)
    follows = expectation.type in _IN_ORDER or column == "change_percent"
    for position in result.unexpected:
        fact = rows[position]
        if fact.is_new or (follows and fact.previous):
            cell = fact.value if column in (None, "value") else columns[column][position]
            shown = quoted(f"{cell:.2f}" if isinstance(cell, float) else cell)
            what = f"is {fact.value}" if column in (None, "value") else f"has the {column} {shown}"
            suspects = Suspects.NEIGHBOURS if follows and fact.previous else Suspects.VALUE
            yield Breach(fact, f"{what}, which breaks {rule}.", suspects)


def _columns(rows: Sequence[Fact]) -> dict[str, Sequence[object]]:
    """Returns the columns to judge, with copies of the values as floats, as the library needs.

    Up to 15 digits, floats compare as the decimals do. Nothing that is stored comes from the copy.
    """
    values = [fact.value for fact in rows]
    changes = (
        (value - before) / abs(before) * 100 if before and value is not None else None
        for before, value in zip([None, *values], values, strict=False)
    )
    return {
        "period": [str(fact.row.period) for fact in rows],
        "start": [fact.start for fact in rows],
        "until": [fact.row.until for fact in rows],
        "value": [nan if each is None else float(each) for each in values],
        "change_percent": [nan if each is None else float(each) for each in changes],
        "base_year": [fact.row.base_year for fact in rows],
        "quality": [fact.row.quality.value for fact in rows],
        "source": [fact.row.source for fact in rows],
    }


def _as_floats(argument: Any) -> Any:
    if isinstance(argument, dict):
        return {key: _as_floats(each) for key, each in argument.items()}
    if isinstance(argument, list):
        return list(map(_as_floats, argument))
    return float(argument) if isinstance(argument, Decimal) else argument
