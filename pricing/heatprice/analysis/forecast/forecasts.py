"""A forecast of one run date: the real calculation on an extended history. It stores nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice

from heatprice.analysis.forecast.assumptions import Assumption, read_assumptions
from heatprice.analysis.forecast.projection import Projection
from heatprice.analysis.forecast.ranges import (
    MIN_TESTS,
    MIN_TRIALS,
    TrackRecord,
    range_around,
    track_record,
)
from heatprice.analysis.forecast.trials import trials_of
from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.calculator import calculators
from heatprice.calculation.english import band_label, describe_lacks
from heatprice.calculation.filling import IndexData
from heatprice.calculation.inputs import Remedy
from heatprice.calculation.run import Run
from heatprice.costs.yearly import nets_of
from heatprice.ledger.state import State
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.tariff import Tariff
from indexfeed.core.periods import ONE_DAY

MAX_DATES_AHEAD = 13


@dataclass
class PriceForecast:
    """The net figures of one price's band."""

    price: str
    band: int
    label: str
    unit: str
    current: Decimal | None
    central: Decimal | None
    """The forecast; None where a series has nothing to go on, as the notes say."""
    certain: bool
    """Whether all its values are published."""
    scenario: Decimal | None
    range: tuple[Decimal, Decimal] | None = None
    record: TrackRecord | None = None

    @property
    def range_held(self) -> str:
        """How often its range held in the past, to be shown wherever that is. Empty without one."""
        return self.record.held_text if self.range and self.record else ""


class Forecast:
    """One tariff on one run date, seen from `today`, beside the `current` run."""

    def __init__(
        self,
        tariff: Tariff,
        on: date,
        today: date,
        data: IndexData,
        approved: ApprovedRuns | None = None,
        assumptions: Mapping[str, Assumption] | None = None,
        current: Run | None = None,
    ) -> None:
        self.tariff, self.on, self.version = tariff, on, tariff.version_on(on)
        self.since = current.on if current else None
        self.assumptions = list(assumptions.values()) if assumptions else []
        self._data, self._approved = data, approved
        published = self._run(data)
        self._projection = Projection(published, data, today, assumptions or {})
        self.windows = self._projection.shares()
        self.acting = set(self._projection.acting.values())
        """The assumptions that change something for this date."""
        self._central = self._run(self.data(as_assumed=False)) if published.lacks else published
        self.flags = self._central.flag_kinds
        """The kinds of flag on the published values that it rests on, such as `made up`."""
        self.is_tried = False
        """Whether it has been repeated for past months, to find its ranges."""
        self.prices = list(self._prices(published, current))

    def data(self, *, as_assumed: bool) -> IndexData:
        """Returns the values that the forecast is computed from, or its scenario."""
        return self._projection.data({VAT_SERIES, *self.tariff.series}, as_assumed=as_assumed)

    def _run(self, data: IndexData) -> Run:
        return calculators(self.tariff, data, self._approved)[self.version].run(self.on)

    def _prices(self, published: Run, current: Run | None) -> Iterator[PriceForecast]:
        known, nets = nets_of(published), nets_of(self._central)
        old = nets_of(current) if current else {}
        scenario = nets_of(self._run(self.data(as_assumed=True))) if self.assumptions else {}
        for name, clause in self.version.clauses.price.items():
            is_waived = bool(self.version.charged(name, self.on))
            for band in () if clause.per_contract else range(1, len(clause.band_limits) + 1):
                key, label = (name, band), ", ".join(filter(None, [name, band_label(clause, band)]))
                certain = key in known or (is_waived and key in nets)
                figures = old.get(key), nets.get(key), certain, scenario.get(key)
                yield PriceForecast(name, band, label, clause.unit, *figures)

    def add_ranges(self) -> None:
        """Finds the ranges by repeating the forecast for each past month. It takes a second."""
        if not self.open_prices:
            return
        self.is_tried, cutoffs = True, self._projection.cutoffs
        trials = trials_of(self.version, self._data, self.since or self.on, self.on, cutoffs)
        for price in self.open_prices:
            if (tried := trials.get((price.price, price.band))) and price.central is not None:
                price.record = track_record(tried)
                if price.record.held_percent is not None:
                    price.range = range_around(price.central, tried)

    @property
    def certain(self) -> bool:
        """Whether it is no guess, but the prices that `run` computes."""
        return all(price.certain for price in self.prices)

    @property
    def open_prices(self) -> list[PriceForecast]:
        """The prices that are not yet known, but can be forecast."""
        return [price for price in self.prices if not price.certain and price.central is not None]

    @property
    def known_percent(self) -> int:
        """The published share of all windows' months, rounded down so that 100 means all."""
        months = sum(len(share.months) for share in self.windows)
        return 100 * sum(share.known for share in self.windows) // months if months else 100

    @property
    def notes(self) -> Iterator[str]:
        """Why prices have no forecast."""
        obstacles, lacks = self._projection.obstacles, self._central.lacks
        for obstacle in dict.fromkeys(obstacles.values()):
            yield f"{obstacle}, so the prices that use it have no forecast."
        if sheets := {lack.series for lack in lacks if lack.remedy is Remedy.ADD_SHEET}:
            yield f"{', '.join(sorted(sheets))}: taken from sheets, so not forecast."
        for line in describe_lacks(e for e in lacks if e.series not in {*obstacles, *sheets}):
            yield f"{line}: is missing from the store, and a forecast fills no gap."
        if agreed := [name for name, e in self.version.clauses.price.items() if e.per_contract]:
            yield f"{', '.join(agreed)}: agreed by contract, so not forecast."

    @property
    def cautions(self) -> Iterator[str]:
        """The warnings about values that are old and, once it is tried, about its ranges."""
        rangeless = {price.price: price.record for price in self.open_prices if not price.range}
        for name, record in rangeless.items() if self.is_tried else ():
            trials, tested = (record.trials, record.tested) if record else (0, 0)
            if tested >= MIN_TESTS:
                yield f"{name}: has no range, since it is or has often been at or across zero."
            else:
                yield (
                    f"{name}: the stored history is too short for a range: it allows {trials}"
                    f" trials ({MIN_TRIALS} are needed) and {tested} tests ({MIN_TESTS})."
                    " Import earlier years."
                )
        if overdue := sorted({share.series for share in self.windows if share.overdue}):
            yield f"Newer values should be out; fetch or import them: {', '.join(overdue)}."


def forecast_on(
    state: State, tariff: Tariff, day: date, assumptions: Mapping[str, Assumption] | None = None
) -> Forecast:
    """Forecasts a run date, without ranges. Raises InputError."""
    schedule, current = state.schedule(tariff.id), None
    if since := max(schedule.run_dates(min(state.today, day - ONE_DAY)), default=None):
        current = schedule.standing_run(since) or state.run(tariff.id, since)
    # Only published months count as certain, even where a run may carry the last one forward.
    data = IndexData(state.workspace.catalogue, state.history)
    approved = schedule.records.approved_runs
    return Forecast(tariff, day, state.today, data, approved, assumptions, current)


def forecasts_ahead(
    state: State, tariff: Tariff, on: date | None, assume: Sequence[str]
) -> list[Forecast]:
    """Forecasts a run date, with ranges. Raises InputError.

    By default that is the next one and, if it leaves nothing open, also the first that does.
    """
    assumptions = read_assumptions(assume, tariff.series, state.workspace.catalogue)
    if on:
        tariff.require_run_date(on)
    coming = islice((day for day in tariff.run_dates() if day > state.today), MAX_DATES_AHEAD)
    forecasts: list[Forecast] = []
    for day in [on] if on else coming:
        forecast = forecast_on(state, tariff, day, assumptions)
        is_open = forecast.acting if assume else not forecast.certain
        if is_open or not forecasts:
            forecast.add_ranges()
            forecasts.append(forecast)
        if is_open:
            break
    return forecasts
