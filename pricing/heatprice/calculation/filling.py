"""Fills a window's months with values of one base year.

In this order: stored values, the tariff's printed inputs, the stand-in, carrying forward.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from heatprice.calculation.daily import trading_days
from heatprice.calculation.flags import Flag
from heatprice.calculation.inputs import Input, Lack, Remedy, Use
from heatprice.calculation.stand_ins import Overlap, months_around, overlap_of
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.conversions import IndexConversion
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.futures import DeliveryPeriod, product_id
from indexfeed.core.periods import Frequency, Period, add_months, german_day
from indexfeed.core.units import INDEX, unit_key

MAX_CARRIED_MONTHS = 3
FRESH_FETCH = timedelta(days=14)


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


Partial = list[Input | None]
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

    @property
    def contract_year(self) -> int | None:
        return self.clause.base_year if self.index_data.has_base_years(self.clause.series) else None

    @property
    def links_stand_in(self) -> bool:
        """Whether the stand-in is on another level, as all are but prices in the same unit."""
        series, stand_in = self.clause.series, self.clause.stand_in
        if not (series and stand_in):
            return False
        units = {unit_key(self.index_data.catalogue[each].unit) for each in (series, stand_in)}
        return len(units) > 1 or INDEX in units or self.index_data.has_base_years(series)

    def overlap(self, window: Sequence[Input | None], year: int | None) -> Overlap:
        """Returns the values that link a window's stand-in to the series on one base year.

        They are those of a window's length before the gap, or else after it.
        """
        gap = _first_stand_in(window)
        if not (gap and gap.month and self.links_stand_in):
            return ()
        series, stand_in = self.clause.series or "", self.clause.stand_in or ""
        count = self.clause.window.count if self.clause.window else 1
        on_day = self.index_data.on_day
        for months in months_around(gap.month):
            pairs = ((on_day(series, year, m), on_day(stand_in, gap.base_year, m)) for m in months)
            if found := overlap_of(pairs, count):
                return found
        return ()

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

    def _fill(self, wanted: Wanted, *, use_printed: bool) -> tuple[Fillings, list[Lack]]:
        series, stand_in = self.clause.series, self.clause.stand_in
        if series is None or not wanted.months:
            if wanted.printed:
                return self.printed(wanted), []
            return {}, [Lack(wanted.name, None, remedy=Remedy.NAME_SERIES)]
        if self.index_data.catalogue[series].daily:
            return self._days(series, wanted)
        empty: Partial = [None] * len(wanted.months)
        partial = {
            year: self._from(series, Use.STORED, year, wanted, empty)
            for year in self._years(wanted, series)
        }
        if complete := _complete(partial):
            return complete, []
        if wanted.printed and use_printed:
            return self.printed(wanted, partial.get(self.contract_year)), []
        if stand_in:
            stood_in = {
                year: self._from(stand_in, Use.STAND_IN, year, wanted, partial.get(year, empty))
                for year in self._years(wanted, series, stand_in)
            }
            usable = {year: each for year, each in stood_in.items() if self._is_usable(year, each)}
            if complete := _complete(usable) or self._across_bases(stand_in, wanted, partial):
                return complete, []
            if _complete(stood_in):
                lacks = self._lacks(series, wanted, partial)
                return {}, [each._replace(remedy=Remedy.LINK_STAND_IN) for each in lacks]
            partial |= usable
        carried = {
            year: self._carried(series, year, wanted, each) for year, each in partial.items()
        }
        if complete := _complete(carried):
            return complete, []
        return {}, self._lacks(series, wanted, partial)

    def printed(self, wanted: Wanted, stored: Partial | None = None) -> Fillings:
        """Fills a window with printed figures, which are on the contract's base year."""
        year, series = self.contract_year, self.clause.series
        template = Input(
            wanted.name,
            Use.PRINTED,
            None,
            series,
            None,
            year,
            Decimal(),
            Quality.PRINTED,
            self.sheet,
        )
        if len(wanted.printed) != len(wanted.months):
            return {year: (template._replace(use=Use.PRINTED_MEAN, value=wanted.printed[0]),)}
        inputs = (
            template._replace(month=month, period=self._period(month), value=value)
            for month, value in zip(wanted.months, wanted.printed, strict=True)
        )
        pairs = zip(stored or [None] * len(wanted.months), inputs, strict=True)
        return {year: tuple(have or printed for have, printed in pairs)}

    def _days(self, series: str, wanted: Wanted) -> tuple[Fillings, list[Lack]]:
        """Fills a window of a daily series. A stand-in fills whole months: no day counts twice."""
        stand_in = self.clause.stand_in
        months = {m: self._quotes(series, Use.STORED, wanted, m) for m in wanted.months}
        if wanted.printed and not all(months.values()):
            return self.printed(wanted), []
        for month, found in months.items():
            if stand_in and not found:
                months[month] = self._quotes(stand_in, Use.STAND_IN, wanted, month)
        quotes = [each for found in months.values() for each in found]
        if all(months.values()) and self._is_usable(None, quotes):
            return {None: tuple(quotes)}, []
        limit, product = (
            self.index_data.catalogue[series].max_gap_days,
            product_id(series, wanted.delivery),
        )
        lacking = (self._period(month) for month, found in months.items() if not found)
        if all(months.values()):
            gaps = {self._period(e.month) for e in quotes if e.month and e.use is Use.STAND_IN}
            return {}, [Lack(product, each, None, Remedy.LINK_STAND_IN) for each in sorted(gaps)]
        return {}, [Lack(product, each, None, Remedy.FILL_MONTH, (limit,)) for each in lacking]

    def _quotes(self, series: str, use: Use, wanted: Wanted, month: date) -> list[Input]:
        limit = self.index_data.catalogue[series].max_gap_days
        found = trading_days(
            self.index_data.history, product_id(series, wanted.delivery), month, limit
        )
        return [Input.of(wanted.name, use, month, seen) for seen in found or ()]

    def _period(self, month: date) -> Period:
        """Returns the period whose value `month` takes; for a step, the month itself."""
        entry = self.index_data.catalogue.series.get(self.clause.series or "")
        if entry is None or entry.frequency is Frequency.STEP:
            return Period(month, Frequency.MONTH)
        return Period.containing(month, entry.frequency)

    def _across_bases(
        self, stand_in: str, wanted: Wanted, partial: Mapping[int | None, Partial]
    ) -> Fillings:
        """Fills a window from a stand-in on another base year, keeping most of the series' own.

        Of equal ways, it takes the one that is linked nearest to the window.
        """
        ways: dict[tuple[int, timedelta], Fillings] = {}
        for year, have in partial.items():
            for other in self.index_data.history.base_years(stand_in):
                window = self._from(stand_in, Use.STAND_IN, other, wanted, have)
                if all(window) and (overlap := self.overlap(window, year)):
                    distance = abs(overlap[0][0].period.start - wanted.months[0])
                    ways.setdefault((have.count(None), distance), _complete({year: window}))
        return ways[min(ways)] if ways else {}

    def _is_usable(self, year: int | None, inputs: Sequence[Input | None]) -> bool:
        """Returns whether a window's stand-in needs no link, or can be linked."""
        needs_link = _first_stand_in(inputs) and self.links_stand_in
        return not needs_link or bool(self.overlap(inputs, year))

    def _oldest(self, wanted: Wanted) -> int:
        """Returns the oldest base year for a window: the contract's, or a conversion's by then."""
        day = wanted.adjustment
        years = (each.new.base_year or 0 for each in self.conversions if day and each.on <= day)
        return max([self.contract_year or 0, *years])

    def _years(self, wanted: Wanted, *series: str) -> list[int | None]:
        years = {year for each in series for year in self.index_data.history.base_years(each)}
        oldest = self._oldest(wanted)
        return sorted((year for year in years if (year or 0) >= oldest), key=lambda year: year or 0)

    def _from(
        self, series: str, use: Use, year: int | None, wanted: Wanted, have: Partial
    ) -> Partial:
        filled = []
        for month, known in zip(wanted.months, have, strict=True):
            seen = None if known else self.index_data.on_day(series, year, month)
            filled.append(Input.of(wanted.name, use, month, seen) if seen else known)
        return filled

    def _carried(self, series: str, year: int | None, wanted: Wanted, have: Partial) -> Partial:
        last = self._last_published(series, year, wanted, have)
        if last is None or not self._known_to_be_unpublished(series, wanted):
            return have
        return [
            known or Input.of(wanted.name, Use.CARRIED, month, last)
            for month, known in zip(wanted.months, have, strict=True)
        ]

    def _last_published(
        self, series: str, year: int | None, wanted: Wanted, have: Partial
    ) -> Observation | None:
        """Returns the value to carry, if the clause allows it and only the window's end lacks."""
        if self.clause.if_missing == "wait" or wanted.adjustment is None or len(have) == 1:
            return None
        start = have.index(None)
        if any(have[start:]) or len(have) - start > MAX_CARRIED_MONTHS:
            return None
        history = self.index_data.history
        for other in history.base_years(series):
            # A later value, on any base year, shows that this is a gap in the store.
            if max(history.values(series, other)).start >= wanted.months[start]:
                return None
        return self.index_data.on_day(series, year, add_months(wanted.months[start], -1))

    def _known_to_be_unpublished(self, series: str, wanted: Wanted) -> bool:
        """Returns whether a recent fetch, or the user, vouches that values are not out yet."""
        fetched = self.index_data.fetched_at.get(series)
        if self.index_data.carry_forward:
            return True
        return bool(
            fetched and wanted.adjustment and german_day(fetched) >= wanted.adjustment - FRESH_FETCH
        )

    def _ends(self, series: str, year: int | None, wanted: Wanted) -> bool:
        """Returns whether a base year was given up before the window's end, so never fills it."""
        published = self.index_data.catalogue[series].base_published.items()
        end = min((day.year for new, day in published if year and new > year), default=None)
        if end is None or wanted.months[-1].year < end:
            return False
        return all(each.start.year < end for each in self.index_data.history.values(series, year))

    def _lacks(
        self, series: str, wanted: Wanted, partial: Mapping[int | None, Partial]
    ) -> list[Lack]:
        """Returns what is lacking on the newest base year that lacks least and can be completed."""
        options = {y: have for y, have in partial.items() if not self._ends(series, y, wanted)}
        newest = max(self.index_data.catalogue[series].base_years or (), default=None)
        options = options or {newest: [None] * len(wanted.months)}
        year = min(reversed(list(options)), key=lambda each: options[each].count(None))
        months = [m for m, have in zip(wanted.months, options[year], strict=True) if not have]
        may_carry = self._last_published(series, year, wanted, options[year])
        remedy = Remedy.CARRY if may_carry else Remedy.NONE
        stored_years = self.index_data.history.base_years(series)
        on_another = any(self.index_data.on_day(series, y, m) for y in stored_years for m in months)
        return [
            Lack(series, self._period(month), year if on_another else None, remedy)
            for month in months
        ]


def _first_stand_in(window: Sequence[Input | None]) -> Input | None:
    return next((each for each in window if each and each.use is Use.STAND_IN), None)


def _complete(partial: Mapping[int | None, Sequence[Input | None]]) -> Fillings:
    return {year: tuple(filter(None, inputs)) for year, inputs in partial.items() if all(inputs)}
