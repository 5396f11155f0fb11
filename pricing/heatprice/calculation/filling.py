"""Fills a window's months with values of one base year.

In this order: stored values, the tariff's printed inputs, the stand-in, carrying forward.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

from heatprice.calculation.daily import trading_days
from heatprice.calculation.flags import Flag
from heatprice.calculation.inputs import Input, Lack, Remedy, Use
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.conversions import IndexConversion
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.futures import DeliveryPeriod, product_id
from indexfeed.core.periods import Frequency, Period, add_months, german_day
from indexfeed.core.units import INDEX, unit_key

MAX_CARRIED_MONTHS = 3
FRESH_FETCH = timedelta(days=14)
_MONTHS_SEARCHED = 120


@dataclass(frozen=True, eq=False)
class IndexData:
    """The values, catalogue and fetch times that a run may draw on."""

    catalogue: Catalogue
    history: History
    fetched_at: Mapping[str, datetime] = field(default_factory=dict)
    carry_forward: bool = False
    """The user vouches that the missing values are unpublished, not merely unfetched."""

    withdrawn: frozenset[tuple[object, ...]] = frozenset()
    """The values that were stored and no longer stand, each as an Input's `figure`."""
    cautions: Mapping[tuple[object, ...], str] = field(default_factory=dict)
    """What is odd about each value that may be mistyped or cut, by its `figure`."""
    unconfirmed_bases: frozenset[tuple[str, int]] = frozenset()
    """The base years that may be mistyped, each with its series."""

    # What has been worked out so far, for all tariffs.
    filled: dict[object, tuple["Fillings", list[Lack]]] = field(default_factory=dict, init=False)
    flags: dict[object, frozenset[Flag]] = field(default_factory=dict, init=False)
    resolved: dict[object, dict[object, Any]] = field(default_factory=dict, init=False)

    def is_withdrawn(self, each: Input) -> bool:
        return each.raw_sha256 is not None and each.figure in self.withdrawn

    @cached_property
    def doubted(self) -> set[object]:
        """The series with a withdrawn value, a caution or an unconfirmed base year."""
        return {each[0] for each in (*self.withdrawn, *self.cautions, *self.unconfirmed_bases)}

    @cached_property
    def carrying(self) -> "IndexData":
        return replace(self, carry_forward=True)

    def on_day(self, series: str, base_year: int | None, day: date) -> Observation | None:
        open_ended = self.catalogue[series].open_ended
        return self.history.on_day(series, base_year, day, open_ended=open_ended)

    def has_base_years(self, series: str | None) -> bool:
        if series is None:
            return False
        return bool(self.catalogue[series].base_years) or any(self.history.base_years(series))


class Wanted(NamedTuple):
    """One side of an index: `G`, `G0` or `G_prev`."""

    name: str
    months: tuple[date, ...]
    adjustment: date | None
    """None for fixed base months, which are never carried forward."""
    printed: tuple[Decimal, ...] = ()
    delivery: DeliveryPeriod | None = None


_Window = list[tuple[Input, ...]]
"""Each month's value, or its days' values; none where it is lacking."""
Fillings = dict[int | None, tuple[Input, ...]]
"""The complete ways to fill a window, by base year, oldest first."""


@dataclass(frozen=True)
class Filler:
    clause: IndexClause
    index_data: IndexData
    sheet: str
    written_on: date = date.max
    """The first day of the tariff's file."""
    conversions: Sequence[IndexConversion] = ()
    """Those that have brought the index onto its series."""

    @cached_property
    def contract_year(self) -> int | None:
        return self.clause.base_year if self.index_data.has_base_years(self.clause.series) else None

    @cached_property
    def is_daily(self) -> bool:
        entry = self.index_data.catalogue.series.get(self.clause.series or "")
        return entry is not None and entry.daily

    def overlap(
        self, inputs: Iterable[Input], year: int | None
    ) -> list[tuple[Observation, Observation]] | None:
        """Returns the series' and its stand-in's values that link them; None if none are needed.

        They are those of a window's length before the gap, or else after it. Only a price in the
        same unit is on the series' level as it is.
        """
        series, stand_in, data = self.clause.series, self.clause.stand_in, self.index_data
        gap = next((e for e in inputs if e.use is Use.STAND_IN), None) if stand_in else None
        if not (series and stand_in and gap and gap.month):
            return None
        units = {unit_key(data.catalogue[each].unit) for each in (series, stand_in)}
        if len(units) == 1 and INDEX not in units and not data.has_base_years(series):
            return None
        for direction in (-1, 1):
            months = (add_months(gap.month, direction * n) for n in range(1, _MONTHS_SEARCHED))
            both = (
                (own, other)
                for month in months
                if (own := data.on_day(series, year, month)) and own.value > 0
                if (other := data.on_day(stand_in, gap.base_year, month)) and other.value > 0
            )
            if found := list(islice(both, self.clause.window.count if self.clause.window else 1)):
                return found
        return []

    def fill(self, wanted: Wanted, *, use_printed: bool) -> tuple[Fillings, list[Lack]]:
        """Returns the ways to fill a window, or else the values that are lacking."""
        if wanted.printed:
            return self._fill(wanted, use_printed=use_printed)
        clause, known = self.clause, self.index_data.filled
        key = (wanted, clause.series, clause.stand_in, clause.if_missing, self._oldest(wanted))
        return known.get(key) or known.setdefault(key, self._fill(wanted, use_printed=False))

    def unstated_rebasing(self, fillings: Fillings) -> tuple[int, int] | None:
        """Returns the old and the new base year, if a file without `base_year` predates the new.

        The figures that it sets the index against cannot be on that base.
        """
        year, inputs = next(iter(fillings.items()))
        series = self.clause.series
        if self.clause.base_year or not (series and year and any(e.raw_sha256 for e in inputs)):
            return None
        entry = self.index_data.catalogue[series]
        known = [*(entry.base_years or ()), *self.index_data.history.base_years(series)]
        older = [own for own in known if own and own < year]
        appeared = entry.base_published.get(year, date(year + 1, 1, 1))
        return (max(older), year) if older and self.written_on < appeared else None

    def printed(self, wanted: Wanted, stored: _Window | None = None) -> Fillings:
        """Fills a window with printed figures, which are on the contract's base year."""
        year = self.contract_year

        def figure(use: Use, month: date | None, value: Decimal) -> tuple[Input]:
            facts = self.clause.series, self._period(month) if month else None, year, value
            return (Input(wanted.name, use, month, *facts, Quality.PRINTED, self.sheet),)

        if len(wanted.printed) != len(wanted.months):
            return {year: figure(Use.PRINTED_MEAN, None, wanted.printed[0])}
        months = zip(
            stored or [()] * len(wanted.months), wanted.months, wanted.printed, strict=True
        )
        return _complete({year: [have or figure(Use.PRINTED, m, v) for have, m, v in months]})

    def _fill(self, wanted: Wanted, *, use_printed: bool) -> tuple[Fillings, list[Lack]]:
        series, stand_in = self.clause.series, self.clause.stand_in
        if series is None or not wanted.months:
            if wanted.printed:
                return self.printed(wanted), []
            return {}, [Lack(wanted.name, None, remedy=Remedy.NAME_SERIES)]
        partial = {
            y: self._from(series, Use.STORED, y, wanted) for y in self._years(wanted, series)
        }
        if complete := _complete(partial):
            return complete, []
        if wanted.printed and use_printed:
            stored = None if self.is_daily else partial.get(self.contract_year)
            return self.printed(wanted, stored), []
        if stand_in:
            stood_in = {
                year: self._from(stand_in, Use.STAND_IN, year, wanted, partial.get(year))
                for year in self._years(wanted, series, stand_in)
            }
            usable = {y: own for y, own in stood_in.items() if self.overlap(chain(*own), y) != []}
            if complete := _complete(usable) or self._across_bases(stand_in, wanted, partial):
                return complete, []
            if _complete(stood_in):
                lacks = self._lacks(series, wanted, partial)
                return {}, [e._replace(remedy=Remedy.LINK_STAND_IN, figures=()) for e in lacks]
            partial |= usable
        carried = {year: self._carried(series, year, wanted, own) for year, own in partial.items()}
        complete = _complete(carried)
        return complete, [] if complete else self._lacks(series, wanted, partial)

    def _period(self, month: date) -> Period:
        """Returns the period whose value `month` takes; for a step, the month itself."""
        entry = self.index_data.catalogue.series.get(self.clause.series or "")
        if entry is None or entry.frequency is Frequency.STEP:
            return Period(month, Frequency.MONTH)
        return Period.containing(month, entry.frequency)

    def _across_bases(
        self, stand_in: str, wanted: Wanted, partial: Mapping[int | None, _Window]
    ) -> Fillings:
        """Fills a window from a stand-in on another base year, keeping most of the series' own.

        Of equal ways, it takes the one that is linked nearest to the window.
        """
        ways: dict[tuple[int, timedelta], Fillings] = {}
        for year, have in partial.items():
            for other in self.index_data.history.base_years(stand_in):
                window = self._from(stand_in, Use.STAND_IN, other, wanted, have)
                if all(window) and (overlap := self.overlap(chain(*window), year)):
                    distance = abs(overlap[0][0].period.start - wanted.months[0])
                    ways.setdefault((have.count(()), distance), _complete({year: window}))
        return ways[min(ways)] if ways else {}

    def _oldest(self, wanted: Wanted) -> int:
        """Returns the oldest base year for a window: the contract's, or a conversion's by then."""
        day = wanted.adjustment
        years = (each.new.base_year or 0 for each in self.conversions if day and each.on <= day)
        return max([self.contract_year or 0, *years])

    def _years(self, wanted: Wanted, *series: str) -> list[int | None]:
        if self.is_daily:
            return [None]
        years = {year for each in series for year in self.index_data.history.base_years(each)}
        oldest = self._oldest(wanted)
        return sorted((year for year in years if (year or 0) >= oldest), key=lambda year: year or 0)

    def _from(
        self, series: str, use: Use, year: int | None, wanted: Wanted, have: _Window | None = None
    ) -> _Window:
        """Fills the months that `have` lacks from a series. So no day counts twice."""
        data, name, window = self.index_data, wanted.name, list(have or [()] * len(wanted.months))
        for at, month in enumerate(wanted.months):
            if self.is_daily and not window[at]:
                limit = data.catalogue[series].max_gap_days
                days = trading_days(data.history, product_id(series, wanted.delivery), month, limit)
                window[at] = tuple(Input.of(name, use, month, seen) for seen in days)
            elif not window[at] and (seen := data.on_day(series, year, month)):
                window[at] = (Input.of(name, use, month, seen),)
        return window

    def _carried(self, series: str, year: int | None, wanted: Wanted, have: _Window) -> _Window:
        """Fills a window's end, if a recent fetch or the user vouches that it is not out yet."""
        fetched, day = self.index_data.fetched_at.get(series), wanted.adjustment
        is_fresh = fetched and day and german_day(fetched) >= day - FRESH_FETCH
        last = self._last_published(series, year, wanted, have)
        if not (last and (is_fresh or self.index_data.carry_forward)):
            return have
        months = zip(wanted.months, have, strict=True)
        return [known or (Input.of(wanted.name, Use.CARRIED, m, last),) for m, known in months]

    def _last_published(
        self, series: str, year: int | None, wanted: Wanted, have: _Window
    ) -> Observation | None:
        """Returns the value to carry, if the clause allows it and only the window's end lacks."""
        if self.clause.if_missing == "wait" or wanted.adjustment is None or len(have) == 1:
            return None
        start = have.index(())
        if any(have[start:]) or len(have) - start > MAX_CARRIED_MONTHS:
            return None
        history = self.index_data.history
        for other in history.base_years(series):
            # A later value, on any base year, shows that this is a gap in the store.
            if max(history.values(series, other)).start >= wanted.months[start]:
                return None
        return self.index_data.on_day(series, year, add_months(wanted.months[start], -1))

    def _ends(self, series: str, year: int | None, wanted: Wanted) -> bool:
        """Returns whether a base year was given up before the window's end, so never fills it."""
        published = self.index_data.catalogue[series].base_published.items()
        end = min((day.year for new, day in published if year and new > year), default=None)
        if end is None or wanted.months[-1].year < end:
            return False
        return all(each.start.year < end for each in self.index_data.history.values(series, year))

    def _lacks(
        self, series: str, wanted: Wanted, partial: Mapping[int | None, _Window]
    ) -> list[Lack]:
        """Returns what is lacking on the newest base year that lacks least and can be completed."""
        options = {y: have for y, have in partial.items() if not self._ends(series, y, wanted)}
        newest = max(self.index_data.catalogue[series].base_years or (), default=None)
        options = options or {newest: [()] * len(wanted.months)}
        year = min(reversed(list(options)), key=lambda each: options[each].count(()))
        months = [m for m, have in zip(wanted.months, options[year], strict=True) if not have]
        periods, data = map(self._period, months), self.index_data
        if self.is_daily:
            product = product_id(series, wanted.delivery)
            limit = data.catalogue[series].max_gap_days
            return [Lack(product, each, None, Remedy.FILL_MONTH, (limit,)) for each in periods]
        may_carry = self._last_published(series, year, wanted, options[year])
        remedy = Remedy.CARRY if may_carry else Remedy.NONE
        years = data.history.base_years(series)
        on_another = any(data.on_day(series, other, month) for other in years for month in months)
        return [Lack(series, each, year if on_another else None, remedy) for each in periods]


def _complete(partial: Mapping[int | None, _Window]) -> Fillings:
    return {year: tuple(chain(*window)) for year, window in partial.items() if all(window)}
