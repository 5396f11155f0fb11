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


def _with_periods(found: dict[Flag, list[Period]]) -> Iterator[Flag]:
    return (flag._replace(periods=tuple(sorted(set(own)))) for flag, own in found.items())


def input_flags(inputs: Iterable[Input], *, by_day: bool = False) -> Iterator[Flag]:
    """Yields the flags of inputs. With `by_day` they name months, not hundreds of days."""
    found: dict[Flag, list[Period]] = {}
    for each in inputs:
        series, periods = each.series or each.name, [each.period] if each.period else []
        if by_day and each.month:
            periods = [Period(each.month, Frequency.MONTH)]
        if each.quality.is_flagged:
            use = each.use if each.use in (Use.PRINTED_MEAN, Use.LINK) else None
            found.setdefault(Flag(FlagKind(each.quality), series, (), use), []).extend(periods)
        if each.use.stands_in:
            flag = Flag(FlagKind.STAND_IN, series, stands_for=each.name)
            found.setdefault(flag, []).extend(periods)
        if each.use is Use.CARRIED and each.month:
            flag = Flag(FlagKind.CARRIED, series, carried_from=each.period)
            found.setdefault(flag, []).append(Period(each.month, Frequency.MONTH))
    return _with_periods(found)


def base_year_flags(
    inputs: Iterable[Input], adjustment: date, catalogue: Catalogue
) -> Iterator[Flag]:
    """Yields a flag for inputs on a base year that appeared only after the adjustment.

    A rebasing also reweights, so a later base does not give the price of the time.
    """
    found: dict[Flag, list[Period]] = {}
    for each in inputs:
        if each.series and (year := each.base_year) and each.period and each.use is not Use.LINK:
            entry = catalogue[each.series]
            day = entry.base_published.get(year)
            if (
                day
                and adjustment < day
                and (older := [y for y in entry.base_years or () if y < year])
            ):
                flag = Flag(FlagKind.BASE_YEAR, each.series, base_year=year, appeared_on=day)
                found.setdefault(flag._replace(older_base_year=max(older)), []).append(each.period)
    return _with_periods(found)


def withdrawn_flags(inputs: Iterable[Input]) -> Iterator[Flag]:
    found: dict[Flag, list[Period]] = {}
    for each in inputs:
        flag = Flag(FlagKind.WITHDRAWN, each.series or each.name)
        found.setdefault(flag, []).extend(filter(None, [each.period]))
    return _with_periods(found)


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
