"""Repeats a forecast for each past month, to learn how far off it tends to be.

A trial puts the adjustment into a past month, and hides as much of each series as is unpublished
today. Its forecast, its outcome and the price before it all come from the real calculation.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain

from heatprice.analysis.forecast.projection import values_of
from heatprice.analysis.forecast.redating import redated, with_fixed_factors
from heatprice.calculation.calculator import Calculator
from heatprice.calculation.daily import last_weekday
from heatprice.calculation.filling import IndexData
from heatprice.costs.yearly import Nets, nets_of
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.index_checks import untraded_on
from heatprice.tariffs.index_months import windows_of
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months
from indexfeed.catalogue.observations import History, Observation
from indexfeed.core.errors import InputError
from indexfeed.core.periods import ONE_DAY, Frequency, Period, add_months, months_between

MAX_TRIAL_MONTHS = 240


@dataclass(frozen=True)
class Trial:
    on: date
    forecast: Decimal
    outcome: Decimal
    kept: Decimal
    """The price that was in force when the forecast was made."""
    cutoffs: Mapping[str, date]
    """Up to when each hidden series was known."""
    awaited: Mapping[str, Period]
    """The last period of each hidden series that the outcome takes."""

    def knew_outcome_of(self, earlier: "Trial") -> bool:
        known = (_is_known(last, self.cutoffs[series]) for series, last in earlier.awaited.items())
        return earlier.on < self.on and all(known)


def trials_of(
    version: Version, index_data: IndexData, since: date, on: date, cutoffs: Mapping[str, date]
) -> dict[tuple[str, int], list[Trial]]:
    """Returns the trials by price and band, oldest first. `cutoffs` end the open series."""
    version = with_fixed_factors(version, index_data)
    history = index_data.history
    open_series = {key: series for series in cutoffs for key in (series, *history.products(series))}
    untouched = list(values_of(history, {VAT_SERIES, *version.series} - cutoffs.keys()))
    trials = defaultdict(list)
    for back in range(MAX_TRIAL_MONTHS, 0, -1):
        day = add_months(on, -back)
        before = add_months(day, -max(1, months_between(since, on)))
        then = {series: _months_earlier(cutoff, back) for series, cutoff in cutoffs.items()}
        moved = redated(version, before, turn=-back)
        if any(untraded_on(moved, index) for index in moved.clauses.index):
            continue
        outcomes = _nets(moved, index_data, day)
        awaited = {name: dict(_awaited(moved, index_data, name, day, then)) for name, _ in outcomes}
        if not any(awaited.values()) or _hides_a_base(version, then):
            continue
        hidden = (_hidden_after(history, key, then[series]) for key, series in open_series.items())
        known = IndexData(index_data.catalogue, History(list(chain(untouched, *hidden))))
        forecasts, kept = _nets(moved, known, day), _nets(moved, known, before)
        for key in outcomes.keys() & forecasts.keys() & kept.keys():
            trial = Trial(day, forecasts[key], outcomes[key], kept[key], then, awaited[key[0]])
            trials[key].append(trial)
    return trials


def _nets(version: Version, index_data: IndexData, day: date) -> Nets:
    try:
        return nets_of(Calculator("", version, index_data).run(day))
    except InputError:  # such as a division by a levy that was zero then
        return {}


def _awaited(
    version: Version, index_data: IndexData, price: str, day: date, cutoffs: Mapping[str, date]
) -> Iterator[tuple[str, Period]]:
    windows = windows_of(version, price, day)
    for index, months, _ in sorted(windows, key=lambda window: window.months[-1]):
        clause = version.clauses.index[index]
        for series in cutoffs.keys() & {clause.series, clause.stand_in}:
            entry = index_data.catalogue[series]
            last = last_weekday(months[-1]) if entry.daily else months[-1]
            yield series, Period.containing(last, entry.frequency)


def _hides_a_base(version: Version, cutoffs: Mapping[str, date]) -> bool:
    return any(
        isinstance(index.base, Months) and index.base.each()[-1] > cutoffs[index.series]
        for index in version.clauses.index.values()
        if index.series and index.series in cutoffs
    )


def _is_known(period: Period, cutoff: date) -> bool:
    return (period.start if period.frequency is Frequency.STEP else period.last_day) <= cutoff


def _hidden_after(history: History, series: str, cutoff: date) -> Iterator[Observation]:
    """Yields the stored periods, where those after `cutoff` have the last value before it."""
    for year in history.base_years(series):
        values = [seen for _, seen in sorted(history.values(series, year).items())]
        known = bisect_left(values, True, key=lambda seen: not _is_known(seen.period, cutoff))
        if known:
            yield from values[:known]
            yield from (replace(seen, value=values[known - 1].value) for seen in values[known:])


def _months_earlier(cutoff: date, months: int) -> date:
    """Moves a day back by months. The end of a month stays the end of a month."""
    after = cutoff + ONE_DAY
    return add_months(after, -months) + timedelta(days=min(after.day, 28) - 2)
