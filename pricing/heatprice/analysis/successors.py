"""Finds the series that are nearest to one that has stopped."""

from collections import Counter
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from heatprice.calculation.filling import IndexData
from indexfeed.catalogue.search import search
from indexfeed.core.exact import exact_sum
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Period, add_months

COMPARED_MONTHS = 60
_FEWEST_MONTHS = 12
_OFFERED = 5


class Successor(NamedTuple):
    """A series, and how closely it has followed the old one on the same average level."""

    series: str
    name: str
    last: Period | None
    """Its last stored period."""
    months: int = 0
    """How many were compared."""
    mean_gap: Fraction | None = None
    """As a part of the old series' value. None with fewer than twelve months."""
    widest_gap: Fraction | None = None


def successors_of(old: str, data: IndexData) -> list[Successor]:
    """Returns the stored series that followed `old` best, and those with the most of its words."""
    entries = {
        series: entry
        for series, entry in data.catalogue.series.items()
        if series != old and series == parent_of(series) and not series.startswith("law.")
    }
    title = data.catalogue[old].german_name or data.catalogue[old].name
    words = [word for word in title.replace(",", " ").split() if word.isalpha()]
    hits = [search(word, entries).series for word in words]
    alike = Counter[str]()
    for found in hits:  # a rare word says more
        alike.update(dict.fromkeys(found, len(entries) // max(len(found), 1)))
    compared = [_compared(old, series, data) for series in entries]
    compared.sort(key=lambda each: (each.mean_gap is None, each.mean_gap, -alike[each.series]))
    closest = (each.series for each in compared[:_OFFERED] if each.mean_gap is not None)
    fewest = min((points for _, points in alike.most_common(_OFFERED)), default=0)
    offered = {*closest, *(series for series, points in alike.items() if points >= fewest)}
    return [each for each in compared if each.series in offered]


def _compared(old: str, series: str, data: IndexData) -> Successor:
    """Compares the old series' last months, on the two base years that share the most of them."""
    history, pairs = data.history, list[tuple[Fraction, Fraction]]()
    for old_year, year in product(history.base_years(old), history.base_years(series)):
        end = max(history.values(old, old_year)).last_day
        months = (add_months(end, -back) for back in range(COMPARED_MONTHS))
        seen = ((data.on_day(old, old_year, m), data.on_day(series, year, m)) for m in months)
        both = [(Fraction(a.value), Fraction(b.value)) for a, b in seen if a and b]
        pairs = max([pair for pair in both if min(pair) > 0], pairs, key=len)
    last = max((max(history.values(series, y)) for y in history.base_years(series)), default=None)
    found = Successor(series, data.catalogue[series].name, last, len(pairs))
    if len(pairs) < _FEWEST_MONTHS:
        return found
    level = exact_sum(own for own, _ in pairs) / exact_sum(other for _, other in pairs)
    gaps = [abs(other * level / own - 1) for own, other in pairs]
    return found._replace(mean_gap=exact_sum(gaps) / len(gaps), widest_gap=max(gaps))
