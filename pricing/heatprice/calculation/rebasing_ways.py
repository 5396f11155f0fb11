"""The ways in which a clause can cross a rebasing, and the prices that each gives."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.calculator import Calculator, calculators
from heatprice.calculation.doubts import Alternative, Doubt, DoubtKind
from heatprice.calculation.filling import IndexData
from heatprice.calculation.run import Run
from heatprice.calculation.steps import Linked
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.windows import Months
from indexfeed.catalogue.chaining import FACTOR_PLACES, LinkMethod
from indexfeed.core.errors import InputError
from indexfeed.core.exact import exact_sum, round_half_up

_CHOOSING_KEYS = ("rebase", "link", "factors")
_YEARS_SEARCHED = 12


class Way(NamedTuple):
    """One way across a rebasing."""

    line: str
    """What to write into the index's entry, to choose it."""
    keys: Mapping[str, object]


class RebasingWays:
    """Prices a tariff in each way, for the indices whose file chooses none."""

    def __init__(
        self, tariff: Tariff, index_data: IndexData, approved: ApprovedRuns | None
    ) -> None:
        self._tariff, self._data, self._approved = tariff, index_data, approved
        self._calculators: dict[tuple[str, str], list[Calculator]] = {}

    def doubts(self, run: Run, version: Version) -> Iterator[Doubt]:
        """Yields a doubt for each index that the run chains by default, unless all ways agree."""
        for working in run.indices:
            index, clause = working.subject, version.clauses.index[working.subject]
            if not clause.model_fields_set.isdisjoint(_CHOOSING_KEYS):
                continue
            links = [step.note for step in working.steps if isinstance(step.note, Linked)]
            if not links:
                continue
            link = max(links)
            ways = self._ways(version, index, link, working.adjustment)
            nets = {way.line: self._nets(index, way, version, run.on) for way in ways}
            prices = next(iter(nets.values()))
            alternatives = tuple(
                Alternative(line, *price, own.get(price))
                for price in prices
                if len({own.get(price) for own in nets.values()}) > 1
                for line, own in nets.items()
            )
            if alternatives:
                facts = clause.series, link.old, link.new
                yield Doubt(DoubtKind.REBASING, index, facts, alternatives)

    def _ways(self, version: Version, index: str, link: Linked, adjustment: date) -> Iterator[Way]:
        """Yields the default way, and then the others that fit the clause and the stored values."""
        clause = version.clauses.index[index]
        for method in LinkMethod:
            yield Way(f'link = "{method}"', {"link": method})
        if clause.base is not None and clause.base_year:
            yield Way('rebase = "base"', {"rebase": "base"})
        if isinstance(clause.base, Months) and self._sum(version, index, clause.base, link.new):
            yield Way(f"base_year = {link.new}", {"base_year": link.new})
        if factor := self._at_last_window(version, index, link, adjustment):
            yield Way(f"factors = {{ {link.new} = {factor} }}", {"factors": {link.new: factor}})

    def _at_last_window(
        self, version: Version, index: str, link: Linked, adjustment: date
    ) -> Decimal | None:
        """Returns the factor that keeps the mean of the last window which both base years cover."""
        window, day = version.clauses.index[index].window, adjustment
        while window and day.year > adjustment.year - _YEARS_SEARCHED:
            day = version.calendar.previous(day)
            if window.covers(day.month):
                old, new = (self._sum(version, index, window.at(day), y) for y in link[:2])
                if old and new:
                    return round_half_up(old / new, FACTOR_PLACES)
        return None

    def _sum(self, version: Version, index: str, months: Months, year: int) -> Fraction | None:
        """Returns the sum of an index's values on one base year; None if a month is lacking."""
        series = version.clauses.index[index].series or ""
        values = [self._data.on_day(series, year, month) for month in months.each()]
        return exact_sum(seen.value for seen in values if seen) if all(values) else None

    def _nets(
        self, index: str, way: Way, version: Version, on: date
    ) -> dict[tuple[str, int], Decimal]:
        """Returns the formulas' prices by name and band. One contract stands for all."""
        if (index, way.line) not in self._calculators:
            versions = tuple(_choosing(way, index, each) for each in self._tariff.versions)
            made = calculators(replace(self._tariff, versions=versions), self._data, self._approved)
            self._calculators[index, way.line] = list(made.values())
        calculator = self._calculators[index, way.line][self._tariff.versions.index(version)]
        oldest = sorted(self._tariff.contracts_on(on), key=lambda base: base.start, reverse=True)
        try:
            run = calculator.run(on, list({base.price: base for base in oldest}.values()))
        except InputError:
            return {}
        return {(price.price, price.band): price.formula_net for price in run.all_prices}


def _choosing(way: Way, index: str, version: Version) -> Version:
    """Returns a version whose index takes that way, unless it has chosen one itself."""
    indices = version.clauses.index
    if index not in indices or not indices[index].model_fields_set.isdisjoint(_CHOOSING_KEYS):
        return version
    return version.with_clauses(index=indices | {index: indices[index].model_copy(update=way.keys)})
