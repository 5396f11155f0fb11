"""One verdict for each series and rule."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from indexfeed.catalogue import Catalogue
from indexfeed.observations import Candidate, History
from indexfeed.validation.facts import Context, Fact, facts_of
from indexfeed.validation.rules import RULES, Rule, Severity

__all__ = ["Severity", "Verdict", "validate"]


@dataclass(frozen=True)
class Verdict:
    series: str
    rule: str
    expectation: str
    severity: Severity
    checked: int
    findings: tuple[str, ...]
    """A sentence for each row that breaks the rule, starting with its place in the file."""

    @property
    def quarantines(self) -> bool:
        return bool(self.findings) and self.severity is Severity.ERROR


def validate(
    batch: Mapping[str, Sequence[Candidate]],
    history: History,
    catalogue: Catalogue,
    today: date,
    *,
    from_publisher: bool,
) -> list[Verdict]:
    """`batch` holds, by series, the rows that would change the store."""
    facts = [
        fact
        for series, candidates in batch.items()
        if candidates
        for fact in facts_of(candidates, Context(catalogue[series], history, today, from_publisher))
    ]
    if not facts:
        return []
    from indexfeed.validation.suites import unexpected_rows  # only for new data

    unexpected = unexpected_rows(facts)
    checked = Counter(fact.series for fact in facts)
    verdicts = []
    for rule in RULES:
        findings: dict[str, list[str]] = {series: [] for series in checked}
        for position in unexpected[rule.name]:
            findings[facts[position].series].append(_finding(rule, facts[position]))
        verdicts += [
            Verdict(
                series, rule.name, rule.expectation, rule.severity, checked[series], tuple(found)
            )
            for series, found in findings.items()
        ]
    return verdicts


def _finding(rule: Rule, fact: Fact) -> str:
    place = fact.place or (fact.previous.place if fact.previous else "")
    base = f" (base {fact.base_year})" if fact.base_year and rule.name != "base year" else ""
    return f"{place}: {fact.series} {fact.period}{base} {rule.explain(fact)}"
