"""Forecasts one run date, by running the real calculation on an extended history."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import chain

from heatprice.analysis.forecast.assumptions import Assumption
from heatprice.analysis.forecast.forecasts import Forecast, PriceForecast, WindowShare
from heatprice.analysis.forecast.projection import (
    MAX_HELD_MONTHS,
    Edge,
    edge_of,
    extended,
)
from heatprice.analysis.forecast.ranges import range_around, track_record
from heatprice.analysis.forecast.trials import trials_of
from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.calculator import calculators
from heatprice.calculation.english import band_label, describe_lacks
from heatprice.calculation.filling import IndexData
from heatprice.calculation.inputs import Remedy
from heatprice.calculation.run import Run
from heatprice.costs.yearly import Nets, nets_of
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.index_months import IndexMonths, windows_of
from heatprice.tariffs.tariff import Tariff
from indexfeed.catalogue.observations import History
from indexfeed.core.futures import DeliveryPeriod, delivery_of, parent_of, product_id
from indexfeed.core.periods import Frequency, Period, add_months, months_between


class Outlook:
    """One tariff on one run date, seen from `today`. No I/O and no clock."""

    def __init__(
        self,
        tariff: Tariff,
        on: date,
        today: date,
        index_data: IndexData,
        approved: ApprovedRuns | None = None,
        assumptions: Mapping[str, Assumption] | None = None,
    ) -> None:
        self.tariff, self.on, self.today = tariff, on, today
        self.index_data, self.approved = index_data, approved
        self.assumptions = assumptions or {}
        self.version = tariff.version_on(on)
        prices = self.version.clauses.price
        self._prices = {name: price for name, price in prices.items() if not price.per_contract}
        windows = {window for name in self._prices for window in windows_of(self.version, name, on)}
        order = list(self.version.clauses.index)
        self._windows = sorted(windows, key=lambda used: (order.index(used.subject), used.months))
        self._published = self._run(index_data)
        self._obstacles: dict[str, str] = {}
        self._edges = dict(self._open_series())

    def forecast(self, since: date | None, current: Nets) -> Forecast:
        """Returns the forecast without ranges. `current` are the prices of the run date `since`."""
        central = self._run(self._extended({})) if self._edges else self._published
        nets, published = nets_of(central), nets_of(self._published)
        acting = self._acting_assumptions()
        scenario = nets_of(self._run(self._extended(acting))) if self.assumptions else {}
        waived = {name for name in self._prices if self.version.charged(name, self.on)}
        prices = [
            PriceForecast(
                price=name,
                band=band,
                label=", ".join(filter(None, [name, band_label(clause, band)])),
                unit=clause.unit,
                current=current.get((name, band)),
                central=nets.get((name, band)),
                certain=(name, band) in published or (name in waived and (name, band) in nets),
                scenario=scenario.get((name, band)),
            )
            for name, clause in self._prices.items()
            for band in range(1, len(clause.band_limits) + 1)
        ]
        return Forecast(
            tariff=self.tariff.id,
            name=self.version.clauses.name,
            on=self.on,
            since=since,
            prices=tuple(prices),
            windows=tuple(self._share(window, acting) for window in self._windows),
            assumptions=tuple(self.assumptions.values()),
            acting=frozenset(acting.values()),
            flags=tuple(central.flag_kinds),
            notes=tuple(self._notes(central)),
        )

    def with_ranges(self, forecast: Forecast) -> Forecast:
        """Adds ranges by repeating the forecast for each past month. It takes a second or two."""
        if not forecast.open_prices:
            return forecast
        indices = self.version.clauses.index
        cutoffs = {
            series: edge.known_until
            for source, edge in self._edges.items()
            for clause in indices.values()
            if {source, parent_of(source)} & {clause.series, clause.stand_in}
            for series in filter(None, (clause.series, clause.stand_in))
        }
        since = forecast.since or self.on
        trials = trials_of(self.version, self.index_data, since, self.on, cutoffs)
        prices = []
        for price in forecast.prices:
            tried = trials.get((price.price, price.band))
            if tried and price.central is not None and not price.certain:
                record = track_record(tried)
                ends = None if record.held_percent is None else range_around(price.central, tried)
                prices.append(replace(price, range=ends, record=record))
            else:
                prices.append(price)
        return replace(forecast, prices=tuple(prices), is_tried=True)

    def _run(self, index_data: IndexData) -> Run:
        return calculators(self.tariff, index_data, self.approved)[self.version].run(self.on)

    def _source(self, index: str, delivery: DeliveryPeriod | None) -> str:
        """Returns the series that reaches further: an index's own, or its stand-in."""
        clause = self.version.clauses.index[index]

        def reach(series: str) -> date:
            edge = edge_of(self.index_data, series)
            return edge.known_until if edge else date.min

        named = filter(None, (clause.series, clause.stand_in))
        return max((product_id(series, delivery) for series in named), key=reach, default="")

    def _lacking(self) -> Iterator[tuple[str, str, Period]]:
        """Yields each lacking series, the one to extend for it, and its last lacking period."""
        lacks = self._published.lacks
        last = dict(sorted((lack.series, lack.period) for lack in lacks if lack.period))
        for index, clause in self.version.clauses.index.items():
            for series, period in last.items():
                if clause.series in (series, parent_of(series)):
                    delivery = delivery_of(series) if clause.delivery else None
                    yield series, self._source(index, delivery), period

    def _open_series(self) -> Iterator[tuple[str, Edge]]:
        """Yields the series whose last value can stand in for what the run lacks."""
        for _, series, last in self._lacking():
            edge = edge_of(self.index_data, series)
            if edge is None:
                self._obstacles[series] = "has no stored value"
            elif months_between(edge.known_until, last.start) > MAX_HELD_MONTHS:
                self._obstacles[series] = (
                    f"ends with {edge.last[0].period}, over {MAX_HELD_MONTHS} months too early"
                )
            elif edge.ends_before(last.start):
                yield series, edge

    def _acting_assumptions(self) -> dict[str, Assumption]:
        """Returns the assumptions that fill a month, by the series that each extends."""
        acting = {}
        for index, months, delivery in self._windows:
            clause, source = self.version.clauses.index[index], self._source(index, delivery)
            named = (source, parent_of(source), clause.series or "")
            assumption = next(filter(None, map(self.assumptions.get, named)), None)
            edge = self._scenario_edge(source)
            if assumption and edge and edge.ends_before(months[-1]):
                acting[source] = assumption
        return acting

    def _scenario_edge(self, series: str) -> Edge | None:
        """Returns where a scenario starts. A statutory rate without end changes from next month."""
        edge = edge_of(self.index_data, series)
        if edge and self.index_data.catalogue[series].open_ended and not edge.last[0].until:
            this_month = Period.containing(self.today, Frequency.MONTH)
            return edge._replace(known_until=max(edge.known_until, this_month.last_day))
        return self._edges.get(series)

    def extended_data(self) -> IndexData:
        """Returns the values that the scenario is computed from; without one, the forecast's."""
        return self._extended(self._acting_assumptions())

    def _extended(self, assumptions: Mapping[str, Assumption]) -> IndexData:
        assumed = {series: edge for series in assumptions if (edge := self._scenario_edge(series))}
        edges = self._edges | assumed
        if not edges:
            return self.index_data
        months = (window.months[-1] for window in self._windows)
        until = add_months(max(months, default=self.on), 1)
        history = self.index_data.history
        stored = (
            seen
            for named in {VAT_SERIES, *self.tariff.series}
            for series in (named, *history.products(named))
            for year in history.base_years(series)
            for seen in history.values(series, year).values()
        )
        added = (extended(edge, until, assumptions.get(series)) for series, edge in edges.items())
        return IndexData(self.index_data.catalogue, History(list(chain(stored, *added))))

    def _share(self, window: IndexMonths, assumptions: Mapping[str, Assumption]) -> WindowShare:
        index, months, delivery = window
        product = product_id(self.version.clauses.index[index].series or "", delivery)
        source = self._source(index, delivery)
        assumption = assumptions.get(source)
        edge = self._scenario_edge(source) if assumption else self._edges.get(source)
        lacking = [
            lack.period for lack in self._published.lacks if lack.series == product and lack.period
        ]
        open_months = [
            month
            for month in months
            if (edge and edge.ends_before(month))
            or any(period.start.replace(day=1) <= month <= period.last_day for period in lacking)
        ]
        share = WindowShare(index, source, months, len(months) - len(open_months))
        if not open_months or edge is None:
            return share
        last, entry = edge.last[0], self.index_data.catalogue[source]
        expected = entry.expected_on(last.period if entry.daily else last.period.shifted(1))
        return replace(
            share,
            last=last,
            taken_as=assumption.value(last.value) if assumption else last.value,
            overdue=expected is not None and add_months(expected, 1) <= self.today,
        )

    def _notes(self, central: Run) -> Iterator[str]:
        for series, obstacle in self._obstacles.items():
            yield f"{series} {obstacle}, so the prices that use it have no forecast."
        told = {series for series, source, _ in self._lacking() if source in self._obstacles}
        if sheets := {lack.series for lack in central.lacks if lack.remedy is Remedy.ADD_SHEET}:
            yield f"{', '.join(sorted(sheets))}: taken from sheets, so not forecast."
        told |= sheets
        for line in describe_lacks(lack for lack in central.lacks if lack.series not in told):
            yield f"{line}: is missing from the store, and a forecast fills no gap."
        if agreed := [name for name in self.version.clauses.price if name not in self._prices]:
            yield f"{', '.join(agreed)}: agreed by contract, so not forecast."
