"""A tariff's fingerprint: all that its runs depend on, known without computing them."""

from datetime import date
from typing import NamedTuple

from heatprice.tariffs.clauses import VAT_SERIES, IndexClause
from heatprice.tariffs.tariff import Tariff


class Fingerprint(NamedTuple):
    """The hashes of all that a tariff's runs are computed from. It decides what is priced."""

    own: str
    """Its files, its series' catalogue entries, its approvals, and the fetches it carries from."""
    values: str
    """The stored values of its series."""
    due: date | None
    """The day from which a further run is due."""


class IndexOutline(NamedTuple):
    """How an index of a tariff's last version would meet a change of its series."""

    name: str
    series: str
    base_year: int | None
    """The newest that the file names. None if it needs none, or has a rule for every new one."""
    stand_in: str | None

    @classmethod
    def of(cls, name: str, index: IndexClause) -> "IndexOutline":
        years = [index.base_year, *index.factors] if index.base_year else []
        year = None if index.names_its_way else max(years, default=None)
        return cls(name, index.series or "", year, index.stand_in)


class Outline(NamedTuple):
    """What is needed of a tariff to take its fingerprint, or to list it, without parsing it."""

    name: str
    files: str
    """The hash of the files that this outlines."""
    series: tuple[str, ...]
    carried: tuple[str, ...]
    contracts: int
    """How many base prices its contracts have of their own."""
    start: date
    end: date
    since: date | None
    due: date | None
    """With `since`: the run dates before and after the day on which this was made."""
    indices: tuple[IndexOutline, ...]

    @classmethod
    def of(cls, tariff: Tariff, files: str, today: date) -> "Outline":
        series, carried = sorted({*tariff.series, VAT_SERIES}), sorted(tariff.carried_series)
        dates = max(tariff.run_dates_until(today), default=None), tariff.next_date(today)
        uses = tuple(series), tuple(carried), len(tariff.contracts)
        last = tariff.versions[-1]
        indices = (IndexOutline.of(n, last.clauses.index[n]) for n in sorted(last.used_indices))
        return cls(tariff.name, files, *uses, tariff.start, tariff.end, *dates, tuple(indices))

    def holds(self, files: str, today: date) -> bool:
        return files == self.files and (self.since or date.min) <= today < (self.due or date.max)
