"""One verdict for each series and rule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import groupby
from operator import attrgetter

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.expectations import Severity
from indexfeed.catalogue.observations import Candidate, History, Observation, Quality
from indexfeed.validation.facts import Breach, Counterpart, Fact, SeriesContext, facts_of
from indexfeed.validation.own_rules import broken_expectations
from indexfeed.validation.rules import RULES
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
        return tuple(_finding(each, with_base=self.rule != "base year") for each in self.breaches)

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
    """Judges a `batch` by every rule. It holds, by series, the rows that would change the store."""
    facts: list[Fact] = []
    for series, candidates in batch.items():
        if candidates:
            others = list(_counterparts(series, batch, history, catalogue))
            context = SeriesContext(catalogue[series], history, today, from_publisher, others)
            facts += facts_of(candidates, context)
    if not facts:
        return []
    touched = [fact for fact in facts if fact.place or fact.previous]  # the rest were judged before
    broken = _broken_rules(touched)
    by_series = {name: list(own) for name, own in groupby(facts, key=lambda e: e.row.series)}
    verdicts = []
    for rule in RULES:
        breaches: dict[str, list[Breach]] = {series: [] for series in by_series}
        for fact in (touched[position] for position in sorted(broken[rule.name])):
            breaches[fact.row.series].append(Breach(fact, rule.explain(fact), rule.suspects))
        about = rule.name, rule.checks[0].expectation, rule.severity
        verdicts += [
            RuleResult(series, *about, len(by_series[series]), found)
            for series, found in breaches.items()
        ]
    return [*verdicts, *(each for own in by_series.values() for each in _own_verdicts(own))]


def _broken_rules(facts: Sequence[Fact]) -> dict[str, set[int]]:
    """Returns, for each rule's name, the positions in `facts` that break it."""
    names = {name for rule in RULES for check in rule.checks for name in check.columns}
    columns = {name: list(map(attrgetter(name), facts)) for name in names}
    # Each expectation costs some milliseconds, even where it has no figure to judge.
    checks = [
        (r, fitted) for r in RULES for each in r.checks if (fitted := each.fitted(facts, columns))
    ]
    needed = {name: columns[name] for _, check in checks for name in check.columns}
    broken: dict[str, set[int]] = {rule.name: set() for rule in RULES}
    for (rule, _), result in zip(checks, judge(needed, [c for _, c in checks]), strict=True):
        if not result.success and not result.unexpected:  # a check that crashed must not pass
            raise RuntimeError(f"the rule {rule.name!r} did not run: {result.error}")
        broken[rule.name].update(result.unexpected)
    return broken


def _own_verdicts(facts: Sequence[Fact]) -> Iterator[RuleResult]:
    series, expectations = facts[0].row.series, facts[0].entry.expectations
    for each, broken in zip(
        expectations, broken_expectations(facts) if expectations else (), strict=True
    ):
        yield RuleResult(series, each.title, each.type, each.severity, len(facts), broken)


def _counterparts(
    series: str, batch: Mapping[str, Sequence[Candidate]], history: History, catalogue: Catalogue
) -> Iterator[Counterpart]:
    """Yields the series to agree with. A cross-check runs whichever of the two arrives second."""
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


def _finding(breach: Breach, *, with_base: bool) -> str:
    fact, cause, _ = breach
    place, year = fact.place or (fact.previous or fact).place, fact.row.base_year
    base = f" (base {year})" if year and with_base else ""
    return f"{place}: {fact.row.series} {fact.period}{base} {cause}"
