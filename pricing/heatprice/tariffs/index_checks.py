"""Mistakes in an index's window, delivery period and series. Each raises InputError."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.names import Kind
from heatprice.tariffs.tariff import MistakesError, Version
from heatprice.tariffs.windows import Months, month_name
from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import InputError
from indexfeed.core.futures import parent_of
from indexfeed.core.units import unit_key


def check_index(version: Version, name: str, index: IndexClause) -> None:
    where = f"index.{name}"
    if index.series and index.window is None:
        raise version.error(where, 'the key "window" is missing.')
    has_own_months = index.base_months not in (None, version.clauses.indices.base_months)
    if has_own_months and (index.delivery or not isinstance(index.base, Decimal)):
        cause = "is for a base that is a number, of an index without delivery. Leave it out."
        raise version.error(f"{where}.base_months", cause)
    for price, adjustment in _adjustments(version, name):
        for key, examples in (("window", index.window), ("delivery", index.delivery)):
            if examples and not examples.covers(adjustment.month):
                raise version.error(
                    f"{where}.{key}",
                    f"has no example for {month_name(adjustment.month)}, when {price} is adjusted."
                    f' Add one that ends in "for {adjustment:%Y-%m}".',
                )
    if day := untraded_on(version, name):
        raise version.error(
            f"{where}.delivery",
            f"slid to the adjustment in {month_name(day.month)}, it is no quarter, season or"
            ' calendar year. List one example for each adjustment month: ["…", "…"].',
        )
    for _, adjustment in _adjustments(version, name):
        delivery = index.delivery_at(adjustment)
        if delivery and index.window and index.window.at(adjustment).each()[-1] > delivery.last_day:
            raise version.error(
                f"{where}.delivery",
                f"for {adjustment:%Y-%m} it is {delivery}, whose delivery is over before the window"
                " is. The window gives the trading days, and delivery the product.",
            )
    if index.delivery and isinstance(index.base, Months):
        cause = "months do not say which future they are of. Give the base value as a number."
        raise version.error(f"{where}.base", cause)


def untraded_on(version: Version, name: str) -> date | None:
    """Returns an adjustment for which the index's delivery period is not traded, if any."""
    index = version.clauses.index[name]
    days = (day for _, day in _adjustments(version, name)) if index.delivery else ()
    return next((d for d in days if (own := index.delivery_at(d)) and not own.is_traded), None)


def _adjustments(version: Version, index: str) -> Iterator[tuple[str, date]]:
    """Yields one year's adjustments of each price that names the index."""
    for price, calendar in version.calendars.items():
        if index in version.uses(price, Kind.INDEX):
            year = version.clauses.valid_from.year
            yield from ((price, date(year, month, 1)) for month in calendar.months)


def check_index_series(
    version: Version, name: str, index: IndexClause, catalogue: Catalogue
) -> None:
    where = f"index.{name}"
    try:
        ids = [
            catalogue.id_of(each, where) for each in filter(None, (index.series, index.stand_in))
        ]
    except InputError as error:
        mistake = version.mistake(f"{where}.series", str(error).removeprefix(f"{where}: "))
        raise MistakesError.of(version.place, [mistake._replace(where=where)]) from None
    if index.stand_in and not index.series:
        raise version.error(where, "has a stand_in, but no series.")
    # An entry without a name stands for a series that `check` knows nothing about.
    entries = {each: catalogue[each] for each in ids if catalogue[each].name}
    if len({each.daily for each in entries.values()}) > 1:
        raise version.error(where, "only one of series and stand_in goes by day.")
    if any(each.daily for each in entries.values()) and index.if_missing != "wait":
        raise version.error(where, "a daily series takes no if_missing.")
    if len({unit_key(each.unit) for each in entries.values() if each.daily}) > 1:
        raise version.error(where, "a daily series needs a stand_in in the same unit.")
    years = (each.base_years for each in entries.values())
    if len({each == () for each in years if each is not None}) > 1:
        raise version.error(where, "only one of series and stand_in has base years.")
    for series, entry in entries.items():
        if entry.futures and not index.delivery:
            raise version.error(
                where,
                f'{series} has futures, so say which one counts: delivery = "2024-Q1 for 2024-01".',
            )
        if index.delivery and not entry.futures:
            cause = f"{series} has no delivery periods. In series.toml it needs futures = true."
            if series != parent_of(series):
                cause = f'{series} is one product already. Write "{parent_of(series)}".'
            raise version.error(f"{where}.delivery", cause)
