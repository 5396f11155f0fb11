"""Flags: they mark every input that is not a final, published value for its own month."""

from collections.abc import Iterable, Iterator
from datetime import date
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from heatprice.calculation.inputs import Input, Lack, Remedy, Use, lacks_by_series
from indexfeed.catalogue import Catalogue
from indexfeed.core.periods import Frequency, Period


class FlagKind(StrEnum):
    PRINTED = "printed"
    PROVISIONAL = "provisional"
    MADE_UP = "made up"
    CARRIED = "carried"
    STAND_IN = "stand-in"
    BASE_YEAR = "base year"
    WITHDRAWN = "withdrawn"
    CONTRACTS_WAITING = "contracts waiting"
    PROVISIONAL_PRICE = "provisional price"
    PRINTED_PRICE = "printed price"


class Flag(NamedTuple):
    kind: FlagKind
    series: str
    """For an index without a series, its name in the formula. For a given price, its key."""
    periods: tuple[Period, ...] = ()
    use: Use | None = None
    """Of a flagged quality: set for a printed mean, and for a value in a chaining factor."""
    stands_for: str | None = None
    """Of a stand-in: the name in the formula."""
    carried_from: Period | None = None
    base_year: int | None = None
    """The one that appeared too late, or that contracts wait for."""
    appeared_on: date | None = None
    older_base_year: int | None = None
    remedy: Remedy = Remedy.NONE
    """With `figures`, as in the Lack that contracts wait for."""
    figures: tuple[int, ...] = ()


@lru_cache(maxsize=4096)
def kinds_of(flags: frozenset[Flag]) -> tuple[str, ...]:
    return tuple(sorted({flag.kind.value for flag in flags}))


def _joined(found: Iterable[tuple[Flag, Period | None]]) -> Iterator[Flag]:
    """Yields each flag once, with all its periods."""
    periods: dict[Flag, set[Period | None]] = {}
    for flag, period in found:
        periods.setdefault(flag, set()).add(period)
    return (flag._replace(periods=tuple(sorted(filter(None, p)))) for flag, p in periods.items())


def input_flags(inputs: Iterable[Input], *, by_day: bool = False) -> Iterator[Flag]:
    """Yields the flags of inputs. With `by_day` they name months, not hundreds of days."""
    found = []
    for each in inputs:
        series, period = each.series or each.name, each.period
        if by_day and each.month:
            period = Period(each.month, Frequency.MONTH)
        if each.quality.is_flagged:
            use = each.use if each.use in (Use.PRINTED_MEAN, Use.LINK) else None
            found.append((Flag(FlagKind(each.quality), series, (), use), period))
        if each.use.stands_in:
            found.append((Flag(FlagKind.STAND_IN, series, stands_for=each.name), period))
        if each.use is Use.CARRIED and each.month:
            month = Period(each.month, Frequency.MONTH)
            found.append((Flag(FlagKind.CARRIED, series, carried_from=each.period), month))
    return _joined(found)


def base_year_flags(
    inputs: Iterable[Input], adjustment: date, catalogue: Catalogue
) -> Iterator[Flag]:
    """Yields a flag for inputs on a base year that appeared only after the adjustment.

    A rebasing also reweights, so a later base does not give the price of the time.
    """
    found = []
    for each in inputs:
        if each.series and (year := each.base_year) and each.period and each.use is not Use.LINK:
            entry = catalogue[each.series]
            day = entry.base_published.get(year, date.min)
            if adjustment < day and (older := [y for y in entry.base_years or () if y < year]):
                flag = Flag(FlagKind.BASE_YEAR, each.series, base_year=year, appeared_on=day)
                found.append((flag._replace(older_base_year=max(older)), each.period))
    return _joined(found)


def withdrawn_flags(inputs: Iterable[Input]) -> Iterator[Flag]:
    return _joined((Flag(FlagKind.WITHDRAWN, e.series or e.name), e.period) for e in inputs)


def waiting_flags(lacks: Iterable[Lack]) -> Iterator[Flag]:
    """Yields flags for what the prices of single contracts lack."""
    for lack, periods in lacks_by_series(lacks).items():
        flag = Flag(FlagKind.CONTRACTS_WAITING, lack.series, tuple(periods))
        yield flag._replace(base_year=lack.base_year, remedy=lack.remedy, figures=lack.figures)


def contracts_lack(flags: Iterable[Flag]) -> Iterator[Lack]:
    """Yields what the prices of single contracts lack, from a run's flags."""
    for flag in (each for each in flags if each.kind is FlagKind.CONTRACTS_WAITING):
        for period in flag.periods or (None,):
            yield Lack(flag.series, period, flag.base_year, flag.remedy, flag.figures)
