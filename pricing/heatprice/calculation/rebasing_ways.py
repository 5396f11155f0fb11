"""The ways in which a clause can cross a rebasing: the figures of each, and its prices."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.calculator import Calculator, calculators
from heatprice.calculation.doubts import Alternative, Doubt, DoubtKind
from heatprice.calculation.filling import Filler, IndexData, Wanted
from heatprice.calculation.indices import Averaging
from heatprice.calculation.inputs import Lack
from heatprice.calculation.run import Run
from heatprice.calculation.steps import Linked
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.conversions import IndexConversion, IndexSide, Way
from heatprice.tariffs.names import Side
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.warnings import lacks_base_year
from heatprice.tariffs.windows import Months
from indexfeed.catalogue.chaining import FACTOR_PLACES, Chain, LinkBasis, LinkMethod, NoLinkError
from indexfeed.core.caller import spelled
from indexfeed.core.errors import InputError
from indexfeed.core.exact import MAX_PLACES, Exact, places_of, round_half_up, show
from indexfeed.core.periods import Frequency, Period

_YEARS_SEARCHED = 12
_GIVEN = (LinkBasis.CONTRACT, LinkBasis.CONVERSION)


@dataclass(frozen=True)
class Crossing:
    """An index that goes from one base year to the next, with its adjustments from `on`."""

    index: str
    old: int
    new: int
    on: date
    base_months: Months | None = None
    """Those that a printed base value stands for."""
    prices: Sequence[str] = ()
    """Those whose last window links it. By default, all."""


class NoWayError(Exception):
    """A way does not fit a clause, which its text then says, or it lacks values."""

    def __init__(self, cause: str = "", lacks: Sequence[Lack] = ()) -> None:
        super().__init__(cause)
        self.lacks = lacks


def figure(value: Exact) -> Decimal:
    """Returns a mean as a tariff file can hold it: with at most eight places."""
    rounded = round_half_up(value, MAX_PLACES)
    return value if isinstance(value, Decimal) else Decimal(show(Fraction(rounded)))


def mean_on(clause: IndexClause, wanted: Wanted, year: int | None, data: IndexData) -> Decimal:
    """Returns a mean of the series' own values on one base year. Raises NoWayError."""
    keys = {"base_year": year, "stand_in": None, "multiplier": None, "if_missing": "wait"}
    filler = Filler(clause.model_copy(update=keys), data, "")
    fillings, lacks = filler.fill(wanted, use_printed=False)
    if year not in fillings:
        series = clause.series or ""
        months = (month for month in wanted.months if not data.on_day(series, year, month))
        own = [Lack(series, Period(month, Frequency.MONTH), year) for month in months]
        raise NoWayError(lacks=own if year else lacks)
    averaging = Averaging(wanted.name, date.min, frozenset({Side.CURRENT}), filler)
    return figure(averaging.resolve({Side.CURRENT: fillings}).operands[wanted.name].value)


def crossed_by(way: Way, crossing: Crossing, version: Version, data: IndexData) -> IndexConversion:
    """Returns the conversion that takes an index across in one way. Raises NoWayError."""
    clause = version.clauses.index[crossing.index]
    if lacks_base_year(version, crossing.index):
        raise NoWayError(f"{crossing.index} has no base_year; add that of the contract's figures")
    months: Months | None
    if way is Way.BASE_ANEW:
        months, means = _base_anew(crossing, version, data)
    elif way is Way.LAST_WINDOW:
        months, means = _last_window(crossing, version, data)
    else:
        months, means = _chained(LinkMethod(way), crossing, clause, data)
    side = partial(IndexSide.model_construct, series=clause.series or "")
    base = version.index_bases.get(f"{crossing.index}0")
    old = side(base_year=crossing.old, base=base, mean=means[0])
    new = side(base_year=crossing.new, mean=means[1])
    conversion = IndexConversion.model_construct(
        on=crossing.on, index=crossing.index, way=way, months=months, old=old, new=new
    )
    if means[0] and means[1]:
        factor = round_half_up(Fraction(means[0]) / Fraction(means[1]), FACTOR_PLACES)
        return conversion.model_copy(update={"factor": factor})
    if means[1] and base:
        return conversion.with_result(round_half_up(means[1], max(places_of(base), 2)))
    return conversion.with_result(means[1]) if means[1] else conversion


_Figures = tuple[Months | None, tuple[Decimal | None, Decimal | None]]
"""The months that a way goes by, with their mean on the old and on the new base."""


def _chained(
    method: LinkMethod, crossing: Crossing, clause: IndexClause, data: IndexData
) -> _Figures:
    series = clause.series or ""
    chain = Chain(series, data.catalogue[series], data.history, method, {})
    try:
        link = chain.links(crossing.old, crossing.new)[-1]
    except NoLinkError as error:
        lacks = [Lack(series, p, year) for year, own in error.lacking.items() for p in own]
        raise NoWayError(lacks=lacks) from None
    first, quotient = date(crossing.new, 1, 1), link.quotient
    if method is LinkMethod.JANUARY:
        return Months(first, 1), (figure(quotient[0]), figure(quotient[1]))
    mean = Fraction(quotient[0]) / int(quotient[1]) if quotient else 100 * Fraction(link.factor)
    return Months(first, 12), (figure(mean), Decimal(100))


def _base_anew(crossing: Crossing, version: Version, data: IndexData) -> _Figures:
    index, clause = crossing.index, version.clauses.index[crossing.index]
    sides = version.users_of(index).values()
    if clause.multiplier or any(len(each) == 1 for each in sides):
        raise NoWayError(f"{index} is set against a figure that cannot be read anew")
    if not any(Side.BASE in each for each in sides):
        return None, (None, None)
    months = clause.base if isinstance(clause.base, Months) else crossing.base_months
    months = months or clause.base_months
    if months is None:
        where = spelled(": --base-months", page=" in the field Base months")
        raise NoWayError(f"a base value is a number; name the months that it stands for{where}")
    return months, (None, mean_on(clause, Wanted(index, months.each(), None), crossing.new, data))


def _last_window(crossing: Crossing, version: Version, data: IndexData) -> _Figures:
    """Returns the last window before the crossing that both base years cover."""
    index, clause = crossing.index, version.clauses.index[crossing.index]
    clause = clause.model_copy(update={"decimals": None})
    prices = crossing.prices or version.users_of(index)
    adjusted = {month for name in prices for month in version.calendars[name].months}
    day, errors = crossing.on, []
    while adjusted and clause.window and day.year > crossing.on.year - _YEARS_SEARCHED:
        day = version.calendar.previous(day) if day.day == 1 else day.replace(day=1)
        if day.month in adjusted:
            wanted = Wanted(index, clause.window.at(day).each(), day)
            try:
                old, new = (mean_on(clause, wanted, y, data) for y in (crossing.old, crossing.new))
            except NoWayError as error:
                errors.append(error)
            else:
                return clause.window.at(day), (old, new)
    raise errors[0] if errors else NoWayError(f"no formula uses {index}")


class RebasingWays:
    """Prices a tariff's versions as they would be in one way or another."""

    def __init__(
        self, tariff: Tariff, index_data: IndexData, approved: ApprovedRuns | None
    ) -> None:
        self._tariff, self._data, self._approved = tariff, index_data, approved
        self._calculators: dict[object, list[Calculator]] = {}

    def run(self, versions: Sequence[Version], on: date, *, key: object = None) -> Run:
        """Computes a run under other versions. Those of one `key` are the same each time.

        The oldest contract of each price stands for all.
        """
        tariff = replace(self._tariff, versions=tuple(versions))
        key = key or tariff.versions
        if key not in self._calculators:
            self._calculators[key] = list(calculators(tariff, self._data, self._approved).values())
        calculator = self._calculators[key][versions.index(tariff.version_on(on))]
        oldest = sorted(tariff.contracts_on(on), key=lambda base: base.start, reverse=True)
        return calculator.run(on, list({base.price: base for base in oldest}.values()))

    def doubts(self, run: Run, version: Version) -> Iterator[Doubt]:
        """Yields a doubt for each index that the run chains by default, unless all ways agree."""
        for working in run.indices:
            index, clause = working.subject, version.clauses.index[working.subject]
            notes = () if clause.names_its_way else (step.note for step in working.steps)
            links = [e for e in notes if isinstance(e, Linked) and e.basis not in _GIVEN]
            if not links:
                continue
            crossing = Crossing(index, *max(links)[:2], working.adjustment)
            lines = self._lines(crossing, version)
            nets = {line: self._nets(index, line, keys, clause, run.on) for line, keys in lines}
            alternatives = tuple(
                Alternative(line, *price, own.get(price))
                for price in next(iter(nets.values()))
                if len({own.get(price) for own in nets.values()}) > 1
                for line, own in nets.items()
            )
            if alternatives:
                facts = clause.series, crossing.old, crossing.new
                yield Doubt(DoubtKind.REBASING, index, facts, alternatives)

    def _lines(self, crossing: Crossing, version: Version) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yields each way that one line in the index's entry can choose, with that line's keys."""
        clause = version.clauses.index[crossing.index]
        for way in Way:
            if way in (Way.JANUARY, Way.ANNUAL_MEAN):
                yield f'link = "{way}"', {"link": LinkMethod(way)}
                continue
            with suppress(NoWayError):
                conversion = crossed_by(way, crossing, version, self._data)
                if conversion.factor:
                    factors = {**clause.factors, crossing.new: conversion.factor}
                    listed = ", ".join(f"{year} = {each}" for year, each in factors.items())
                    yield f"factors = {{ {listed} }}", {"factors": factors}
                elif conversion.months:
                    yield f"base_year = {crossing.new}", {"base_year": crossing.new}

    def _nets(
        self, index: str, line: str, keys: dict[str, Any], clause: IndexClause, on: date
    ) -> dict[tuple[str, int], Decimal]:
        """Returns the formulas' prices by name and band, with a line in each version's index."""
        versions = list(self._tariff.versions)
        for position, version in enumerate(versions):
            own = version.clauses.index.get(index)
            if own and own.series == clause.series and not own.names_its_way:
                versions[position] = version.with_index(index, **keys)
        try:
            run = self.run(versions, on, key=(index, clause.series, line))
        except InputError:
            return {}
        return {(price.price, price.band): price.formula_net for price in run.all_prices}
