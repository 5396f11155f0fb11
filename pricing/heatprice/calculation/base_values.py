"""Holds an index's printed base value against the stored values of its `base_months`."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from heatprice.calculation.filling import IndexData, Wanted
from heatprice.calculation.rebasing_ways import NoWayError, mean_on
from heatprice.tariffs.conversions import Way
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months
from indexfeed.catalogue.observations import Quality
from indexfeed.core.exact import cut, places_of, round_half_up


class BaseCheck(NamedTuple):
    """A base value as the sheet prints it, and what the store says of it."""

    name: str
    value: Decimal
    months: Months
    series: str
    base_year: int | None
    stored: Decimal | None = None
    """The mean of those months on that series and base year; None if the store lacks some."""
    given_by: tuple[tuple[str, int | None], ...] = ()
    """Each series and base year whose mean gives the value."""

    @property
    def matches(self) -> bool:
        return (self.series, self.base_year) in self.given_by

    @property
    def is_doubtful(self) -> bool:
        """Whether its own values give another figure, or are lacking while another base fits."""
        fits_another_base = self.base_year and self.series in dict(self.given_by)
        return not self.matches and bool(self.stored is not None or fits_another_base)


def base_checks(version: Version, data: IndexData, others: Iterable[str] = ()) -> list[BaseCheck]:
    """Checks each base with `base_months`. One that does not match is sought in `others` too."""
    checks = []
    for claim in filter(None, (_as_printed(version, name) for name in version.clauses.index)):
        check = _checked(claim, version, data, [claim.series])
        if others and not check.matches:
            check = _checked(claim, version, data, dict.fromkeys([claim.series, *others]))
        checks.append(check)
    return checks


def _as_printed(version: Version, name: str) -> BaseCheck | None:
    """Returns what the file says of a base. A converted one is traced back to the printed one."""
    index = version.clauses.index[name]
    if not (index.base_months and index.series and isinstance(index.base, Decimal)):
        return None
    claim = BaseCheck(name, index.base, index.base_months, index.series, index.base_year)
    for each in reversed(version.clauses.index_conversion):
        old, new = each.old, each.new
        if (each.index, new.series, new.base or old.base) != (name, claim.series, claim.value):
            continue
        if each.way is Way.BASE_ANEW:
            return claim._replace(months=each.months or claim.months)
        if old.base and not (each.is_rebasing and each.factor):  # that leaves the base as it is
            claim = claim._replace(value=old.base, series=old.series, base_year=old.base_year)
        name = each.copy_of or name
    return claim


def _checked(claim: BaseCheck, version: Version, data: IndexData, ids: Iterable[str]) -> BaseCheck:
    clause, months = version.clauses.index[claim.name], claim.months.each()
    places = max(places_of(claim.value), 1 if claim.base_year else 0)  # 100 means 100.0
    stored, given_by = None, []
    for series, year in ((each, year) for each in ids for year in data.history.base_years(each)):
        values = filter(None, (data.on_day(series, year, month) for month in months))
        if any(value.quality is Quality.MADE_UP for value in values):
            continue
        unrounded = clause.model_copy(update={"series": series, "decimals": None})
        try:
            mean = mean_on(unrounded, Wanted(claim.name, months, None), year, data)
        except NoWayError:
            continue
        if (series, year) == (claim.series, claim.base_year):
            stored = round_half_up(mean, max(places, 2))
        as_contract = mean if clause.decimals is None else round_half_up(mean, clause.decimals)
        if claim.value in (round_half_up(mean, places), cut(mean, places), as_contract):
            given_by.append((series, year))
    return claim._replace(stored=stored, given_by=tuple(given_by))
