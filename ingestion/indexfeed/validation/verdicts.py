"""One verdict for each series and rule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.expectations import Severity
from indexfeed.catalogue.observations import Candidate, History
from indexfeed.validation.facts import Fact, SeriesContext, facts_of
from indexfeed.validation.own_rules import broken_expectations
from indexfeed.validation.rules import BASE_YEAR, RULES, Breach, Expect, Rule
from indexfeed.validation.suites import judge


@dataclass(frozen=True)
class RuleResult:
    series: str
    rule: str
    expectation: str
    severity: Severity
    checked: int
    breaches: Sequence[Breach]

    @cached_property
    def findings(self) -> tuple[str, ...]:
        """A sentence for each row that breaks the rule, starting with its place in the file."""
        return tuple(_finding(each, with_base=self.rule != BASE_YEAR) for each in self.breaches)

    @property
    def quarantines(self) -> bool:
        return bool(self.breaches) and self.severity is Severity.ERROR


def validate(
    batch: Mapping[str, Sequence[Candidate]],
    history: History,
    catalogue: Catalogue,
    today: date,
    *,
    from_publisher: bool,
) -> list[RuleResult]:
    """Judges a `batch` by every rule. It holds, by series, the rows that would change the store."""
    by_series = {
        series: list(
            facts_of(SeriesContext(series, batch, history, catalogue, today, from_publisher))
        )
        for series, rows in batch.items()
        if rows
    }
    touched = [fact for own in by_series.values() for fact in own if fact.is_new or fact.previous]
    breaches: dict[tuple[str, str], list[Breach]] = {}
    for expectation in Expect:
        for rule, fact in _broken(expectation, touched):
            breach = Breach(fact, rule.explain(fact), rule.suspects)
            breaches.setdefault((fact.row.series, rule.name), []).append(breach)
    verdicts = []
    for series, facts in by_series.items():
        for rule in RULES:
            about = series, rule.name, rule.expectation, rule.severity, len(facts)
            verdicts.append(RuleResult(*about, breaches.get((series, rule.name), ())))
        for own, found in broken_expectations(facts):
            verdicts.append(
                RuleResult(series, own.title, own.type, own.severity, len(facts), found)
            )
    return verdicts


def _broken(expectation: Expect, facts: Sequence[Fact]) -> Iterator[tuple[Rule, Fact]]:
    """Yields each fact with the rule that it breaks, of the rules that share one expectation.

    Their figures are judged as one table, since each call costs some milliseconds.
    """
    judged, figures, limits = [], [], list[Any]()
    for rule in (rule for rule in RULES if rule.expectation is expectation):
        for fact in (fact for fact in facts if fact.is_new or rule.is_of_neighbours):
            figure, limit = rule.figures(fact)
            if expectation is Expect.PRESENT or (figure is not None and limit is not None):
                judged.append((rule, fact))
                figures.append(figure)
                limits.append(limit)
    if not judged:
        return
    columns, arguments = {"figure": figures}, dict[str, Any](column="figure")
    if expectation in (Expect.EQUAL, Expect.AT_MOST):
        columns["limit"], arguments = limits, {"column_A": "limit", "column_B": "figure"}
        arguments |= {"or_equal": True} if expectation is Expect.AT_MOST else {}
    elif expectation in (Expect.AMONG, Expect.NOT_AMONG):
        arguments["value_set"] = sorted({each for limit in limits for each in limit})
    result = judge(columns, expectation.value, arguments)
    if not result.success and not result.unexpected:  # a check that crashed must not pass
        raise RuntimeError(f"{expectation} did not run: {result.error}")
    yield from (judged[position] for position in sorted(result.unexpected))


def _finding(breach: Breach, *, with_base: bool) -> str:
    fact, cause, _ = breach
    place, year = (fact if fact.is_new else fact.previous or fact).place, fact.row.base_year
    base = f" (base {year})" if year and with_base else ""
    return f"{place}: " * bool(place) + f"{fact.row.series} {fact.row.period}{base} {cause}"
