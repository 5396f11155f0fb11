"""Takes the values that outsiders may not see out of all that documents are worded from.

So no sentence needs a rule of its own. An issued document may be shown if it reads the same
without these values.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from heatprice.calculation.run import IndexWorking, Run, RunPrice
from heatprice.calculation.steps import Step, StepKind
from heatprice.core.formats import DocumentKind
from heatprice.documents.context import DocumentContext
from heatprice.documents.rendering import compose
from heatprice.tariffs.conversions import Conversion, IndexConversion
from heatprice.tariffs.names import Kind
from indexfeed.catalogue.shipped import built_in
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Period


class Visibility(IntEnum):
    """How much is shown of a series."""

    NOTHING = 0
    MEANS = 1
    VALUES = 2


class _Level(NamedTuple):
    """How much is shown of a series, and for its sake of the index `name`."""

    name: str
    series: str
    of_index: Visibility
    of_series: Visibility


@dataclass(frozen=True)
class Redaction:
    """One issue's documents without the values of own and daily series, but for the named ones."""

    issued: DocumentContext
    show_series: Collection[str]
    show_means: Collection[str] | None = None
    """The series whose means may be shown; None for all."""

    @cached_property
    def context(self) -> DocumentContext:
        """What customers read, with no withheld value left in it."""
        context = self.issued.for_customers
        if not self._levels:
            return context
        previous, change = context.previous and self._run(context.previous), context.new_clause
        if change:
            indices = [
                index._replace(conversion=None) if self._hidden_in(index.conversion) else index
                for index in change.indices
            ]
            change = replace(change, indices=indices)
        return replace(
            context,
            run=self._run(context.run),
            previous=previous,
            known_previous=previous,
            replaced_run=context.replaced_run and self._run(context.replaced_run),
            new_clause=change,
            is_abridged=True,
        )

    def spares(self, kind: DocumentKind) -> bool:
        """Tells whether a document shows nothing that is withheld."""
        return not self._levels or compose(self.issued, kind) == compose(self.context, kind)

    def series(self, at_most: Visibility) -> set[str]:
        """Returns the series of which no more than that is shown."""
        return {level.series for level in self._levels if level.of_series <= at_most}

    def _visibility(self, series: str, *, is_mean: bool) -> Visibility:
        """Returns how much is shown of a series. One day's value never passes as a mean."""
        entry, ids = self.issued.catalogue.series.get(series), {series, parent_of(series)}
        is_daily = entry is not None and entry.daily
        is_official = entry and not is_daily and (entry.genesis or series in built_in())
        if is_official or not ids.isdisjoint(self.show_series):
            return Visibility.VALUES
        has_means = self.show_means is None or not ids.isdisjoint(self.show_means)
        return Visibility.MEANS if has_means and (is_mean or not is_daily) else Visibility.NOTHING

    def _hidden_in(self, conversion: Conversion | None) -> list[str]:
        """Returns the series whose means a conversion states, though they are withheld."""
        if not isinstance(conversion, IndexConversion):
            return []
        stated = (side.series for side in (conversion.old, conversion.new) if side.mean)
        return [s for s in stated if self._visibility(s, is_mean=True) is Visibility.NOTHING]

    @cached_property
    def _levels(self) -> list[_Level]:
        context = self.issued.for_customers
        runs = filter(None, (context.run, context.previous, context.replaced_run))
        levels = (level for run in runs for level in self._levels_of(run))
        return [level for level in levels if level.of_series < Visibility.VALUES]

    def _levels_of(self, run: Run) -> Iterator[_Level]:
        for conversion in run.version.clauses.conversions:
            if isinstance(conversion, IndexConversion):  # each later working repeats its figures
                for series in self._hidden_in(conversion):
                    yield _Level(conversion.index, series, Visibility.MEANS, Visibility.NOTHING)
        for index in run.indices:
            days: dict[tuple[str, str], set[Period | None]] = {}
            for value in index.inputs:
                if value.series:
                    days.setdefault((value.series, value.name), set()).add(value.period)
            for (series, _), own in days.items():
                shown = self._visibility(series, is_mean=len(own) > 1)
                yield _Level(index.subject, parent_of(series), shown, shown)

    def _run(self, run: Run) -> Run:
        """Returns a run without what is withheld, and without the steps that show it."""
        version, abridged = run.version, {level.name for level in self._levels}
        hidden = {level.name for level in self._levels if level.of_index is Visibility.NOTHING}

        def shown(indices: tuple[IndexWorking, ...]) -> tuple[IndexWorking, ...]:
            kept = (index for index in indices if index.subject not in hidden)
            return tuple(_as_means(index) if index.subject in abridged else index for index in kept)

        def stripped(price: RunPrice) -> RunPrice:
            price = price._replace(indices=shown(price.indices))
            used = (version.uses(part, Kind.INDEX) for part in version.parts_of(price.price))
            if price.formula is None or all(map(hidden.isdisjoint, used)):
                return price
            return price._replace(formula=None, operands=(), approved_for=run.on, taken_from=run.id)

        conversions = tuple(c for c in version.clauses.conversions if not self._hidden_in(c))
        return replace(
            run.known_as(run.id),
            version=version.with_clauses(conversions=conversions),
            indices=shown(run.indices),
            prices=tuple(map(stripped, run.prices)),
            contract_prices=tuple(c._replace(price=stripped(c.price)) for c in run.contract_prices),
        )


def _as_means(index: IndexWorking) -> IndexWorking:
    """Returns an index's working with only the figures that go into the formula."""
    no_means = StepKind.FACTOR, StepKind.CONVERTED
    last = {step.label: step.value for step in index.averaging if step.kind not in no_means}
    means = tuple(Step(StepKind.MEAN, label, value) for label, value in last.items())
    base = tuple(Step(step.kind, step.label, step.value) for step in index.moved_base[-1:])
    return index._replace(inputs=(), averaging=means, moved_base=base)
