"""Mistakes in an index's window, delivery period and series."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.file_spelling import Slip
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months
from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import InputError
from indexfeed.core.futures import parent_of
from indexfeed.core.units import unit_key


def index_mistakes(version: Version, name: str) -> Iterator[Slip]:
    index, where = version.clauses.index[name], f"index.{name}"
    if index.series and index.window is None:
        yield where, 'the key "window" is missing.'
    has_own_months = index.base_months not in (None, version.clauses.indices.base_months)
    if has_own_months and (index.delivery or not isinstance(index.base, Decimal)):
        cause = "is for a base that is a number, of an index without delivery. Leave it out."
        yield f"{where}.base_months", cause
    if index.delivery and isinstance(index.base, Months):
        cause = "months do not say which future they are of. Give the base value as a number."
        yield f"{where}.base", cause
    for price, day in _adjustments(version, name):
        for key, examples in (("window", index.window), ("delivery", index.delivery)):
            if examples and not examples.covers(day.month):
                cause = f"has no example for {day:%B}, when {price} is adjusted."
                yield f"{where}.{key}", f'{cause} Add one that ends in "for {day:%Y-%m}".'
                return
        if cause := _delivery_fault(index, day):
            yield f"{where}.delivery", cause
            return


def untraded_on(version: Version, name: str) -> date | None:
    """Returns an adjustment for which the index's delivery period is not traded, if any."""
    index, days = version.clauses.index[name], (day for _, day in _adjustments(version, name))
    return next((d for d in days if (own := index.delivery_at(d)) and not own.is_traded), None)


def _adjustments(version: Version, index: str) -> Iterator[tuple[str, date]]:
    """Yields one year's adjustments of each price that names the index."""
    year = version.clauses.valid_from.year
    for price in version.users_of(index):
        yield from ((price, date(year, month, 1)) for month in version.calendars[price].months)


def _delivery_fault(index: IndexClause, day: date) -> str:
    delivery = index.delivery_at(day)
    if delivery and not delivery.is_traded:
        return (
            f"slid to the adjustment in {day:%B}, it is no quarter, season or calendar year. List"
            ' one example for each adjustment month: ["…", "…"].'
        )
    if delivery and index.window and index.window.at(day).each()[-1] > delivery.last_day:
        return (
            f"for {day:%Y-%m} it is {delivery}, whose delivery is over before the window is. The"
            " window gives the trading days, and delivery the product."
        )
    return ""


def mistakes_in_series(name: str, index: IndexClause, catalogue: Catalogue) -> Iterator[Slip]:
    """Yields an index's unknown series, or the ways in which the catalogue's do not fit it."""
    where = f"index.{name}"
    try:
        ids = [catalogue.id_of(each, where) for each in (index.series, index.stand_in) if each]
    except InputError as error:
        yield f"{where}.series", str(error).removeprefix(f"{where}: ")
        return
    # An entry without a name stands for a series that `check` knows nothing about.
    entries = {each: catalogue[each] for each in ids if catalogue[each].name}
    daily_units = {unit_key(each.unit) if each.daily else None for each in entries.values()}
    years = (each.base_years for each in entries.values())
    unfit = [series for series, each in entries.items() if each.futures != bool(index.delivery)]
    if index.stand_in and not index.series:
        yield where, "has a stand_in, but no series."
    elif len(daily_units) > 1:
        yield where, "only one of series and stand_in goes by day, or their units differ."
    elif daily_units - {None} and index.if_missing != "wait":
        yield where, "a daily series takes no if_missing."
    elif len({each == () for each in years if each is not None}) > 1:
        yield where, "only one of series and stand_in has base years."
    elif unfit and not index.delivery:
        example = 'delivery = "2024-Q1 for 2024-01"'
        yield where, f"{unfit[0]} has futures, so say which one counts: {example}."
    elif unfit:
        cause = f"{unfit[0]} has no delivery periods. In series.toml it needs futures = true."
        if unfit[0] != (parent := parent_of(unfit[0])):
            cause = f'{unfit[0]} is one product already. Write "{parent}".'
        yield f"{where}.delivery", cause
