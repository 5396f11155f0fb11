"""Tells a series that has stopped from one that is late, or that nobody has fetched.

It goes by the records of deliveries and fetches, and reads no value.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from enum import Enum, auto
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from heatprice.analysis.series.expectations import SURELY_OUT
from heatprice.ledger.state import State
from indexfeed.core.futures import delivery_of
from indexfeed.core.periods import Frequency, Period, german_day
from indexfeed.sources.genesis import REPORT
from indexfeed.sources.reading import PLAIN_TABLE
from indexfeed.sources.registry import source_of
from indexfeed.store import Row
from indexfeed.store.tables import FETCHES, read_deliveries


class Sign(Enum):
    """What shows that a series has stopped."""

    NO_MATCH = auto()
    """Its source has nothing under the code that used to deliver."""
    OVERDUE = auto()
    """A fetch brought nothing newer, long after that was due."""
    LEFT_BEHIND = auto()
    """A publisher's file goes on for months with other series alone."""


class Stop(NamedTuple):
    last: Period
    """The period of the series' last value."""
    sign: Sign
    seen_on: date
    origin: str
    """The source, or the file."""


class Deliveries(NamedTuple):
    """The accepted deliveries of index values, oldest first."""

    by_series: Mapping[str, Sequence[Row]]
    by_publishers_file: Mapping[str, Sequence[Row]]


@lru_cache(maxsize=1)
def deliveries_of(state: State) -> Deliveries:
    series: dict[str, list[Row]] = {}
    files: dict[str, list[Row]] = {}
    for row in read_deliveries(state.snapshot):
        if row["accepted"] and row["last_period"]:
            series.setdefault(row["series"], []).append(row)
            if row["layout"] != PLAIN_TABLE:
                files.setdefault(row["raw_sha256"], []).append(row)
    return Deliveries(series, files)


def stops_of(state: State) -> Iterator[tuple[str, Stop]]:
    """Yields each series in use that has stopped. Steps and futures end in the ordinary way."""
    for series in state.users:
        entry, rows = state.workspace.catalogue[series], deliveries_of(state).by_series.get(series)
        if rows and entry.goes_by != Frequency.STEP and not delivery_of(series):
            newest = max(rows, key=itemgetter("last_period"))
            last = Period.parse(newest["last_period"])
            frequency = Frequency.MONTH if entry.daily else entry.frequency
            lacking = Period.containing(last.start, frequency).shifted(1)
            if sign := _by_fetches(state, newest, lacking) or _by_files(state, newest, lacking):
                yield series, Stop(last, *sign)


def given_up(state: State) -> set[str]:
    """Returns the series that their source no longer has, and that only earlier versions use."""
    if not state.failed_fetches:
        return set()
    outlines = filter(None, map(state.outline, state.workspace.tariffs.files))
    indices = (index for each in outlines if each.end > state.today for index in each.indices)
    needed = {series for index in indices for series in (index.series, index.stand_in)}
    return {series for series, stop in stops_of(state) if stop.sign is Sign.NO_MATCH} - needed


def _by_fetches(state: State, newest: Row, lacking: Period) -> tuple[Sign, date, str] | None:
    series, catalogue = newest["series"], state.workspace.catalogue
    fetched, source = state.fetched_at.get(series), source_of(series, catalogue)
    if not (fetched and source):
        return None
    rows = state.snapshot.rows(FETCHES, series=series) if series in state.failed_fetches else ()
    misses = [row["fetched_at"] for row in rows if row["absent"] and row["fetched_at"] > fetched]
    if misses and newest["received_at"] < misses[0]:  # else it goes on, and comes by hand
        return Sign.NO_MATCH, german_day(misses[-1]), source
    due = catalogue[series].expected_on(lacking) or lacking.last_day
    if german_day(fetched) > due + SURELY_OUT:
        return Sign.OVERDUE, german_day(fetched), source
    return None


def _by_files(state: State, newest: Row, lacking: Period) -> tuple[Sign, date, str] | None:
    """Looks at the files with the last value, and at later editions of a report that had it.

    Any other file may have been downloaded without the series.
    """
    by_series, files = deliveries_of(state)
    own = [
        row for row in by_series[newest["series"]] if row["last_period"] == newest["last_period"]
    ]
    evidence = [files.get(row["raw_sha256"], ()) for row in own]
    if since := min((row["received_at"] for row in own if row["layout"] == REPORT), default=None):
        later = (rows for rows in files.values() if rows[0]["received_at"] > since)
        whole = (rows for rows in later if len({row["series"] for row in rows}) > 1)
        evidence += (rows for rows in whole if rows[0]["layout"] == REPORT)
    for row in (row for rows in evidence for row in rows):
        if Period.parse(row["last_period"]).start > lacking.last_day + SURELY_OUT:
            seen_on = row["published_on"] or german_day(row["received_at"])
            return Sign.LEFT_BEHIND, seen_on, row["origin"]
    return None
