"""Previews what a new base year does to a tariff. Nothing is stored."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatprice.calculation.calculator import calculators
from heatprice.calculation.filling import IndexData
from heatprice.calculation.inputs import Use
from heatprice.calculation.run import Run
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.state import State
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.catalogue.chaining import Chain, LinkMethod, NoLinkError, combined
from indexfeed.core.exact import Exact, places_of, round_half_up
from indexfeed.core.periods import spans

CONTRACT = "contract"


@dataclass(frozen=True)
class Factor:
    """One way to link an index's newest base year to the one that the contract is on."""

    index: str
    series: str
    old: int
    new: int
    method: str
    in_use: bool
    factor: Exact | None
    base: Decimal | None
    converted_base: Decimal | None
    lacking: str
    flagged: frozenset[str]


@dataclass(frozen=True)
class Preview:
    tariff: Tariff
    factors: list[Factor]
    before: Run | None
    """As the tariff is run today."""
    after: dict[LinkMethod, Run]
    """With every window on the newest base year that covers it."""
    overlaps: bool
    """Whether `before` and `after` differ in a base year, and not only in their factors."""


def preview(state: State, tariff_id: str, on: date | None) -> Preview:
    """Returns a tariff's factors and prices on `on`, or on the last date that both bases cover."""
    tariff = state.tariff(tariff_id)
    if on:
        tariff.require_run_date(on)
    index_data, today = state.index_data, state.today
    factors = [
        factor
        for name, clause in tariff.version_on(on or today).clauses.index.items()
        for factor in _factors(name, clause, index_data)
    ]
    dates = [on] if on else tariff.run_dates_until(tariff.horizon(today))
    records = state.records.of(tariff.id)
    before = _runs(tariff, dates, index_data, records)
    newest = replace(index_data, newest_base_first=True)
    after = {
        method: _runs(_linked(tariff, method), dates, newest, records) for method in LinkMethod
    }
    indexed = [day for day in dates if _bases(before[day])]
    fullest = max((len(before[day].prices) for day in indexed), default=0)
    complete = [day for day in indexed if len(before[day].prices) == fullest]
    overlapping = [
        day
        for day in complete
        if any(_bases(runs[day]) - _bases(before[day]) for runs in after.values())
    ]
    day = on or max(overlapping or complete, default=None)
    if day is None:
        return Preview(tariff, factors, None, {}, overlaps=False)
    on_day = {method: runs[day] for method, runs in after.items()}
    return Preview(tariff, factors, before[day], on_day, overlaps=day in overlapping)


def _runs(
    tariff: Tariff, dates: list[date], index_data: IndexData, records: TariffRecords
) -> dict[date, Run]:
    by_version = calculators(tariff, index_data, records.approved_runs)
    return {day: by_version[tariff.version_on(day)].run(day, reason="a preview") for day in dates}


def _bases(run: Run) -> set[tuple[str, int | None]]:
    return {
        (each.name, each.base_year)
        for each in run.inputs
        if each.base_year and each.use is not Use.LINK
    }


def _linked(tariff: Tariff, method: LinkMethod) -> Tariff:
    def relinked(version: Version) -> Version:
        update = {"link": method, "factors": {}}
        index = {
            name: each.model_copy(update=update) for name, each in version.clauses.index.items()
        }
        return version.with_clauses(index=index)

    return replace(tariff, versions=tuple(map(relinked, tariff.versions)))


def _factors(index: str, clause: IndexClause, index_data: IndexData) -> Iterator[Factor]:
    years = list(filter(None, index_data.history.base_years(clause.series or "")))
    if not clause.series or not years or (old := clause.base_year or years[0]) >= years[-1]:
        return
    ways = {method.value: (method, dict[int, Decimal]()) for method in LinkMethod}
    if clause.factors:
        ways = {CONTRACT: (clause.link, clause.factors), **ways}
    base = clause.base if isinstance(clause.base, Decimal) else None
    entry = index_data.catalogue[clause.series]
    for name, (method, given) in ways.items():
        in_use = name == (CONTRACT if clause.factors else clause.link)
        found = Factor(
            index, clause.series, old, years[-1], name, in_use, None, base, None, "", frozenset()
        )
        try:
            links = Chain(clause.series, entry, index_data.history, method, given).links(
                old, years[-1]
            )
        except NoLinkError as error:
            lacking = (
                f"{spans(periods)} on base {year}" for year, periods in error.lacking.items()
            )
            yield replace(found, lacking=", ".join(lacking))
            continue
        factor = combined(links)
        converted = None
        if base is not None and factor:
            places = max(places_of(base), 2) if clause.decimals is None else clause.decimals
            converted = round_half_up(Fraction(base) / factor, places)
        qualities = (each.quality for link in links for each in link.observations)
        yield replace(
            found,
            factor=links[0].factor if len(links) == 1 else factor,
            converted_base=converted,
            flagged=frozenset(each.value for each in qualities if each.is_flagged),
        )
