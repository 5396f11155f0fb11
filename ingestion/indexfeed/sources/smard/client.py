"""SMARD's chart data: a list of time stamps, and a chunk of one week's prices for each."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from indexfeed.core.errors import FetchError, InputError, NoValueError
from indexfeed.core.periods import Frequency, Period, spans
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.downloads import Download, FetchRequest, PlannedDownload
from indexfeed.sources.smard import SERIES, SmardSettings
from indexfeed.sources.smard.baseload import QUARTER_HOURS_FROM, ZONE_SPLIT, day_start
from indexfeed.sources.smard.bundling import BUNDLE
from indexfeed.sources.smard.day_ahead import FILTER, OLD_FILTER, moment_of
from indexfeed.sources.transport import without_secrets
from indexfeed.tables.json_files import load_object

DEFAULT_URL = "https://www.smard.de/app/chart_data"
FIRST_YEAR = 2015
LOOK_BACK = timedelta(days=30)

_LONGEST_CHUNK = timedelta(days=7, hours=1)  # the week of the autumn clock change
_BY_HAND = "Download the wholesale prices from smard.de and import them."

_Get = Callable[[str], BundledFile]


class _Chart(NamedTuple):
    """One zone's prices at one resolution."""

    number: str
    region: str
    resolution: str

    @classmethod
    def of(cls, quarter: Period) -> "_Chart":
        if quarter.start < ZONE_SPLIT:
            return cls(OLD_FILTER, "DE-AT-LU", "hour")
        return cls(FILTER, "DE", "hour" if quarter.start < QUARTER_HOURS_FROM else "quarterhour")


def plan(request: FetchRequest[SmardSettings]) -> list[PlannedDownload]:
    """Returns one download for each quarter that has ended and is not settled."""
    base = request.address() or DEFAULT_URL

    def get(path: str) -> BundledFile:
        url = f"{base}/{path}"
        return BundledFile(without_secrets(url), request.transport.file(url, by_hand=_BY_HAND))

    start_year = max(request.settings.start_year or request.start_year, FIRST_YEAR)
    quarter = Period(date(start_year, 1, 1), Frequency.QUARTER)
    wanted: dict[_Chart, list[Period]] = {}
    while quarter.last_day < request.fetch_state.today:
        if not request.fetch_state.is_settled(SERIES, quarter, LOOK_BACK):
            wanted.setdefault(_Chart.of(quarter), []).append(quarter)
        quarter = quarter.shifted(1)
    if not wanted:
        ending = NoValueError(f"SMARD: nothing new; {quarter} has not ended.")
        return [PlannedDownload.ended("SMARD", (SERIES,), ending)]
    return [each for chart in wanted for each in _downloads(chart, wanted[chart], get)]


def _downloads(chart: _Chart, quarters: list[Period], get: _Get) -> Iterator[PlannedDownload]:
    folder = f"{chart.number}/{chart.region}"
    try:
        starts = _chunk_starts(get(f"{folder}/index_{chart.resolution}.json"))
    except FetchError as error:
        yield PlannedDownload.ended(f"SMARD {spans(quarters)}", (SERIES,), error)
        return
    unlisted = []
    for quarter in quarters:
        begin, end = day_start(quarter.start), day_start(quarter.shifted(1).start)
        # By overlap: the newest stamp can be next week's, and no stamp can be computed.
        stamps = [s for s, start in starts.items() if begin - _LONGEST_CHUNK < start < end]
        if any(starts[stamp] >= begin for stamp in stamps):
            paths = [f"{folder}/{'_'.join(chart)}_{int(stamp)}.json" for stamp in stamps]
            yield PlannedDownload(f"SMARD {quarter}", (SERIES,), partial(_chunks, paths, get))
        else:
            unlisted.append(quarter)
    if unlisted:
        ending = NoValueError(f"SMARD: lists no prices for {spans(unlisted)}.")
        yield PlannedDownload.ended(f"SMARD {spans(unlisted)}", (SERIES,), ending)


def _chunk_starts(index: BundledFile) -> dict[Decimal, datetime]:
    try:
        stamps = sorted(load_object(index.content, index.origin)["timestamps"])
        return {stamp: moment_of(stamp) for stamp in stamps}
    except (InputError, KeyError, TypeError, ValueError):
        raise FetchError(f"{index.origin}: is not a list of time stamps. {_BY_HAND}") from None


def _chunks(paths: list[str], get: _Get) -> Download:
    return Download(Bundle(BUNDLE, list(map(get, paths))).pack())
