"""SMARD's chart data: a list of time stamps, and a chunk of one week's prices for each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial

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


@dataclass(frozen=True)
class _Chart:
    """One zone's prices at one resolution."""

    number: str
    region: str
    resolution: str

    @classmethod
    def of(cls, quarter: Period) -> "_Chart":
        if quarter.start < ZONE_SPLIT:
            return cls(OLD_FILTER, "DE-AT-LU", "hour")
        return cls(FILTER, "DE", "hour" if quarter.start < QUARTER_HOURS_FROM else "quarterhour")

    @property
    def index(self) -> str:
        return f"{self.number}/{self.region}/index_{self.resolution}.json"

    def chunk(self, stamp: int) -> str:
        name = f"{self.number}_{self.region}_{self.resolution}_{stamp}.json"
        return f"{self.number}/{self.region}/{name}"


def plan(request: FetchRequest[SmardSettings]) -> list[PlannedDownload]:
    """One download for each quarter that has ended and is not settled."""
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
    return [each for chart, own in wanted.items() for each in _downloads(chart, own, get)]


def _downloads(chart: _Chart, quarters: list[Period], get: _Get) -> Iterator[PlannedDownload]:
    try:
        starts = _chunk_starts(get(chart.index))
    except FetchError as error:
        yield PlannedDownload.ended(f"SMARD {spans(quarters)}", (SERIES,), error)
        return
    unlisted = []
    for quarter in quarters:
        begin, end = day_start(quarter.start), day_start(quarter.shifted(1).start)
        # By overlap: the newest stamp can be next week's, and no stamp can be computed.
        stamps = [s for s, start in starts.items() if begin - _LONGEST_CHUNK < start < end]
        if any(starts[stamp] >= begin for stamp in stamps):
            run = partial(_chunks, chart, stamps, get)
            yield PlannedDownload(f"SMARD {quarter}", (SERIES,), run)
        else:
            unlisted.append(quarter)
    if unlisted:
        ending = NoValueError(f"SMARD: lists no prices for {spans(unlisted)}.")
        yield PlannedDownload.ended(f"SMARD {spans(unlisted)}", (SERIES,), ending)


def _chunk_starts(index: BundledFile) -> dict[int, datetime]:
    try:
        stamps = sorted(load_object(index.content, index.origin)["timestamps"])
        return {int(stamp): start for stamp in stamps if (start := moment_of(stamp))}
    except (InputError, KeyError, TypeError, ValueError):
        raise FetchError(f"{index.origin}: is not a list of time stamps. {_BY_HAND}") from None


def _chunks(chart: _Chart, stamps: list[int], get: _Get) -> Download:
    return Download(Bundle(BUNDLE, [get(chart.chunk(stamp)) for stamp in stamps]).pack())
