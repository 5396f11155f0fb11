"""SMARD's chart data: a list of time stamps, and a chunk of one week's prices for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial

from indexfeed.errors import FetchError, InputError, NoValueError
from indexfeed.periods import Frequency, Period, spans
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.downloads import Download, FetchRequest, PlannedDownload
from indexfeed.sources.smard import SERIES, SmardSettings
from indexfeed.sources.smard.baseload import QUARTER_HOURS_FROM, ZONE_SPLIT, day_start
from indexfeed.sources.smard.bundling import BUNDLE
from indexfeed.sources.smard.day_ahead import FILTER, OLD_FILTER, moment_of
from indexfeed.sources.transport import Transport, without_secrets
from indexfeed.tabular.json_files import load_object

DEFAULT_URL = "https://www.smard.de/app/chart_data"
FIRST_YEAR = 2015
LOOK_BACK = timedelta(days=30)

_LONGEST_CHUNK = timedelta(days=7, hours=1)  # the week of the autumn clock change
_BY_HAND = "Download the wholesale prices from smard.de and import them."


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
    client = SmardClient(request.address() or DEFAULT_URL, request.transport)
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
    return [each for chart, own in wanted.items() for each in client.downloads(chart, own)]


@dataclass(frozen=True)
class SmardClient:
    url: str
    transport: Transport

    def downloads(self, chart: _Chart, quarters: list[Period]) -> Iterator[PlannedDownload]:
        try:
            starts = self._starts(chart)
        except FetchError as error:
            yield PlannedDownload.ended(f"SMARD {spans(quarters)}", (SERIES,), error)
            return
        unlisted = []
        for quarter in quarters:
            begin, end = day_start(quarter.start), day_start(quarter.shifted(1).start)
            # By overlap: the newest stamp can be next week's, and no stamp can be computed.
            stamps = [s for s, start in starts.items() if begin - _LONGEST_CHUNK < start < end]
            if any(starts[stamp] >= begin for stamp in stamps):
                yield PlannedDownload(
                    f"SMARD {quarter}", (SERIES,), partial(self._chunks, chart, stamps)
                )
            else:
                unlisted.append(quarter)
        if unlisted:
            ending = NoValueError(f"SMARD: lists no prices for {spans(unlisted)}.")
            yield PlannedDownload.ended(f"SMARD {spans(unlisted)}", (SERIES,), ending)

    def _starts(self, chart: _Chart) -> dict[int, datetime]:
        part = self._get(chart.index)
        try:
            stamps = sorted(load_object(part.content, part.origin)["timestamps"])
            return {int(stamp): start for stamp in stamps if (start := moment_of(stamp))}
        except (InputError, KeyError, TypeError, ValueError):
            raise FetchError(f"{part.origin}: is not a list of time stamps. {_BY_HAND}") from None

    def _chunks(self, chart: _Chart, stamps: list[int]) -> Download:
        return Download(Bundle(BUNDLE, [self._get(chart.chunk(s)) for s in stamps]).pack())

    def _get(self, path: str) -> BundledFile:
        url = f"{self.url}/{path}"
        return BundledFile(without_secrets(url), self.transport.file(url, by_hand=_BY_HAND))
