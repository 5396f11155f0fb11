"""Decides what the public sees of an approved period: which values, and which issued PDFs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from heatprice.calculation.comparison import Comparison
from heatprice.calculation.run import IndexWorking, Run
from heatprice.calculation.steps import Step, StepKind
from heatprice.core.formats import PDF_EDITION, DocumentFile, DocumentKind, Format
from heatprice.documents.context import DocumentContext
from heatprice.documents.lookup import Documents
from heatprice.ledger.decisions import Issue
from heatprice.ledger.schedule import PricePeriod, PriceSchedule
from heatprice.settings.website import Disclosure
from heatprice.tariffs.conversions import Conversion, IndexConversion
from heatprice.tariffs.names import Kind
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.shipped import built_in
from indexfeed.core.errors import StoreError
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Period


class Visibility(IntEnum):
    """How much is shown of a series."""

    NOTHING = 0
    MEANS = 1
    VALUES = 2


class _Level(NamedTuple):
    """How much is shown of one series of the index `name`."""

    name: str
    series: str
    visibility: Visibility


class PublicPeriod(NamedTuple):
    context: DocumentContext
    """For the price sheet."""
    working: DocumentContext
    """Without the values that are withheld, and without the prices whose steps show them."""
    is_abridged: bool
    """Whether that lacks anything."""
    hidden_series: set[str]
    """The series of which not even the means are shown."""
    pdfs: dict[DocumentKind, bytes]
    damaged: list[StoreError]
    """An error for each PDF that is left out because its issued file is damaged."""


def public_period(
    documents: Documents, schedule: PriceSchedule, period: PricePeriod, allowed: Disclosure
) -> PublicPeriod:
    """Returns what may be shown of a period."""
    issued, issue = documents.find(schedule.records.tariff, period.first_day, period.run.run_id)
    context, privacy = issued.for_customers, _Privacy(issued.catalogue, allowed)
    runs = list(filter(None, (context.run, context.previous)))
    levels = [level for run in runs for level in privacy.levels(run)]
    is_abridged = any(level.visibility < Visibility.VALUES for level in levels)
    hidden = {level.series for level in levels if level.visibility is Visibility.NOTHING}
    hidden.update(*map(privacy.hidden_in, context.clauses.conversions))
    withheld = {DocumentKind.CALCULATION, DocumentKind.LETTER} if is_abridged else set()
    if privacy.hides_revision(context):
        context, withheld = replace(context, replaced_run=None), set(DocumentKind)
    if change := context.clause_change:
        indices = [
            index._replace(conversion=None) if privacy.hidden_in(index.conversion) else index
            for index in change.indices
        ]
        context = replace(context, new_clause=replace(change, indices=indices))
    if not allowed.show_names:
        withheld.add(DocumentKind.LETTER)  # it is signed
    working = replace(context, run=_abridged(context.run, levels)) if is_abridged else context
    public = PublicPeriod(context, working, is_abridged, hidden, {}, [])
    may_show_old = (
        allowed.show_names
        and (allowed.show_contracts or not context.run.contract_prices)
        and not issued.previous_is_draft
    )
    for kind, sha256 in _issued_pdfs(issue) if issue else ():
        if kind in withheld:
            continue
        try:
            content = documents.state.workspace.issued.load(sha256)
        except StoreError as error:
            public.damaged.append(error)
            continue
        # No price sheet has ever had a person's name, a file's name or a contract's price.
        if kind is DocumentKind.SHEET or PDF_EDITION.encode() in content or may_show_old:
            public.pdfs[kind] = content
    return public


def _issued_pdfs(issue: Issue) -> Iterator[tuple[DocumentKind, str]]:
    for kind in DocumentKind:
        sha256 = issue.files.get(DocumentFile(Format.PDF, kind).name)
        if sha256 and not (kind is DocumentKind.LETTER and issue.letter_owed is False):
            yield kind, sha256


class _Privacy(NamedTuple):
    catalogue: Catalogue
    allowed: Disclosure

    def of_series(self, series: str, *, is_mean: bool = False) -> Visibility:
        """Returns how much is shown of a series. One day's value never passes as a mean."""
        entry, ids = self.catalogue.series.get(series), {series, parent_of(series)}
        if not ids.isdisjoint(self.allowed.show_series):
            return Visibility.VALUES
        is_daily = entry is not None and entry.daily
        if entry and not is_daily and (entry.genesis or series in built_in()):
            return Visibility.VALUES
        is_shown = not ids.isdisjoint(self.allowed.show_means) and (is_mean or not is_daily)
        return Visibility.MEANS if is_shown else Visibility.NOTHING

    def hidden_in(self, conversion: Conversion | None) -> list[str]:
        """Returns the series whose means a conversion states, though they are withheld."""
        if not isinstance(conversion, IndexConversion):
            return []
        stated = (side.series for side in (conversion.old, conversion.new) if side.mean)
        return [s for s in stated if self.of_series(s, is_mean=True) is Visibility.NOTHING]

    def levels(self, run: Run) -> Iterator[_Level]:
        for conversion in run.version.clauses.conversions:
            if isinstance(conversion, IndexConversion):  # each later working repeats its figures
                for series in self.hidden_in(conversion):
                    yield _Level(conversion.index, series, Visibility.MEANS)
        for index in run.indices:
            days: dict[tuple[str, str], set[Period | None]] = {}
            for value in index.inputs:
                if value.series:
                    days.setdefault((value.series, value.name), set()).add(value.period)
            for (series, _), own in days.items():
                visibility = self.of_series(series, is_mean=len(own) > 1)
                yield _Level(index.subject, parent_of(series), visibility)

    def hides_revision(self, context: DocumentContext) -> bool:
        """Tells whether a correction's reason may quote values that are withheld."""
        if context.replaced_run is None or context.settles:
            return False
        return any(
            was and now and was.value != now.value and now.series
            and self.of_series(now.series) < Visibility.VALUES
            for was, now in Comparison(context.replaced_run, context.run).inputs
        )  # fmt: skip


def _abridged(run: Run, levels: Sequence[_Level]) -> Run:
    """Returns the run without what is withheld, and without the prices whose steps show that."""
    hidden = {level.name for level in levels if level.visibility is Visibility.NOTHING}
    averaged = {level.name for level in levels if level.visibility is Visibility.MEANS}
    version = run.version
    kept = {
        name: price
        for name, price in version.clauses.price.items()
        if all(hidden.isdisjoint(version.uses(part, Kind.INDEX)) for part in version.parts_of(name))
    }
    return replace(
        run,
        version=version.with_clauses(price=kept),
        prices=tuple(price for price in run.prices if price.price in kept),
        indices=tuple(
            _as_means(index) if index.subject in averaged else index
            for index in run.indices
            if index.subject not in hidden
        ),
    )


def _as_means(index: IndexWorking) -> IndexWorking:
    """Returns an index's working with only the figures that go into the formula."""
    no_means = StepKind.FACTOR, StepKind.CONVERTED
    last = {step.label: step.value for step in index.averaging if step.kind not in no_means}
    means = tuple(Step(StepKind.MEAN, label, value) for label, value in last.items())
    return index._replace(inputs=(), averaging=means)
