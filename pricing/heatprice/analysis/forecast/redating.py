"""A tariff's clauses as if they had been in force at another time."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from heatprice.calculation.filling import IndexData
from heatprice.tariffs.calendar import Calendar
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.catalogue.chaining import Chain, LinkMethod, NoLinkError, long_series
from indexfeed.catalogue.observations import History, Observation
from indexfeed.core.exact import MAX_PLACES, round_half_up


class Rechaining(NamedTuple):
    """A series whose values on an old base year stand in on a new one."""

    series: str
    old: int
    new: int


def redated(
    version: Version, valid_from: date, *, first_adjustment: date | None = None, turn: int = 0
) -> Version:
    """Returns a version with another start, and without its printed inputs and charged prices.

    `turn` moves every adjustment by that many months.
    """

    def turned(months: tuple[int, ...] | None) -> tuple[int, ...] | None:
        return months and tuple(sorted((month - 1 + turn) % 12 + 1 for month in months))

    clauses = version.clauses
    prices = {
        name: price.model_copy(update={"charged": (), "adjust_months": turned(price.adjust_months)})
        for name, price in clauses.price.items()
    }
    return version.with_clauses(
        valid_from=valid_from,
        first_adjustment=first_adjustment,
        runs_from=None,
        adjust_months=turned(clauses.adjust_months),
        printed=(),
        price=prices,
        index={name: _turned(index, turn) for name, index in clauses.index.items()},
    )


def _turned(index: IndexClause, turn: int) -> IndexClause:
    window = index.window.turned(turn) if index.window else None
    delivery = index.delivery.turned(turn) if index.delivery else None
    if (window, delivery) == (index.window, index.delivery):
        return index
    return index.model_copy(update={"window": window, "delivery": delivery})


def chain_from(version: Version, start: date) -> Version:
    """Returns a chained version that has its base prices on `start`."""
    first_adjustment = next(Calendar(version.calendar.months).after(start))
    return redated(version, start, first_adjustment=first_adjustment)


def begun_earlier(tariff: Tariff, start: date) -> Tariff:
    """Returns a tariff with its first file's clauses from `start` on. A chain starts there."""
    if tariff.start <= start:
        return tariff
    versions = tuple(version.with_clauses(runs_from=None) for version in tariff.versions)
    if versions[0].clauses.valid_from <= start:
        return replace(tariff, versions=versions)
    if versions[0].chains:
        return replace(tariff, versions=(chain_from(versions[0], start),))
    return replace(tariff, versions=(redated(versions[0], start), *versions))


def with_fixed_factors(version: Version, index_data: IndexData) -> Version:
    """States each chaining factor, so that hiding the months that it comes from leaves it alone."""
    indices = {name: _fixed(index, index_data) for name, index in version.clauses.index.items()}
    return version.with_clauses(index=indices)


def _fixed(clause: IndexClause, index_data: IndexData) -> IndexClause:
    if clause.series is None:
        return clause
    entry, history = index_data.catalogue[clause.series], index_data.history
    chain = Chain(clause.series, entry, history, clause.link, clause.factors)
    years = {clause.base_year, *history.base_years(clause.series), *(entry.base_years or ())}
    factors = dict(clause.factors)
    for old, new in pairwise(sorted(filter(None, years))):
        with suppress(NoLinkError):
            factors |= {link.new: link.factor for link in chain.links(old, new)}
    return clause.model_copy(update={"factors": factors})


def on_newest_bases(
    data: IndexData, tariffs: Iterable[Tariff]
) -> tuple[IndexData, dict[tuple[object, ...], Rechaining]]:
    """Adds each value that is stored only on an older base year, chained to the newest one.

    A run takes no base older than its contract's, which a clause that is carried back needs. The
    first clause that names a series gives the link; failing that, the annual mean does. Also
    returns where each added value comes from, by its `figure`.
    """
    added: dict[object, Observation] = {}
    origins, history = {}, data.history
    versions = (version for tariff in tariffs for version in tariff.versions)
    for index in (index for version in versions for index in version.clauses.index.values()):
        series = index.series
        if not (series and any(stored := history.base_years(series))):
            continue
        newest = max(filter(None, (index.base_year, *stored)))
        for method in dict.fromkeys((index.link, LinkMethod.ANNUAL_MEAN)):
            chain = Chain(series, data.catalogue[series], history, method, index.factors)
            for chained in long_series(chain, newest):
                seen = chained.published
                key, old = (series, newest, seen.period), seen.base_year or newest
                if old < newest and key not in added:
                    value = round_half_up(chained.value, MAX_PLACES)
                    added[key] = replace(seen, base_year=newest, value=value)
                    origins[added[key].figure] = Rechaining(series, old, newest)
    return replace(data, history=History([*history, *added.values()])), origins
