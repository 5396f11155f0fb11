"""One verdict for each series and rule."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from indexfeed.catalogue import Catalogue
from indexfeed.observations import Candidate, History, Observation, Quality
from indexfeed.validation.facts import Context, Counterpart, Fact, facts_of
from indexfeed.validation.rules import RULES, Rule, Severity


@dataclass(frozen=True)
class RuleResult:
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
) -> list[RuleResult]:
    """`batch` holds, by series, the rows that would change the store."""
    facts = [
        fact
        for series, candidates in batch.items()
        if candidates
        for others in [list(_counterparts(series, batch, history, catalogue))]
        for fact in facts_of(
            candidates, Context(catalogue[series], history, today, from_publisher, others)
        )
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
            RuleResult(
                series, rule.name, rule.expectation, rule.severity, checked[series], tuple(found)
            )
            for series, found in findings.items()
        ]
    return verdicts


def _counterparts(
    series: str, batch: Mapping[str, Sequence[Candidate]], history: History, catalogue: Catalogue
) -> Iterator[Counterpart]:
    """A cross-check runs whichever of its two series arrives second."""
    for name, entry in catalogue.series.items():
        if entry.cross_check and series in (name, entry.cross_check.series):
            other = entry.cross_check.series if series == name else name
            known: list[Observation | Candidate] = [*history.values(other, None).values()]
            values = {
                each.period: each.value
                for each in (*known, *batch.get(other, ()))
                if each.value is not None and each.quality is not Quality.MADE_UP
            }
            yield Counterpart(other, entry.cross_check, values)


def _finding(rule: Rule, fact: Fact) -> str:
    place = fact.place or (fact.previous.place if fact.previous else "")
    base = f" (base {fact.base_year})" if fact.base_year and rule.name != "base year" else ""
    return f"{place}: {fact.series} {fact.period}{base} {rule.explain(fact)}"
