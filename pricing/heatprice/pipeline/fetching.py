"""Fetches the series that the workspace's tariffs use."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime

from heatprice.pipeline.access import Access
from heatprice.pipeline.intake import NothingNew, Reference, Result, Staged, ingestor_of, store
from heatprice.progress import Progress, silently
from heatprice.tariffs.tariff import Tariff
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import (
    FetchError,
    InputError,
    LoginError,
    NoValueError,
    OutageError,
    did_you_mean,
    quoted,
)
from indexfeed.ingest import Channel, Fetch
from indexfeed.sources.downloads import Download, PlannedDownload
from indexfeed.sources.eex.files import AUCTION_MEAN, ECARBIX
from indexfeed.sources.fetch_state import FetchState
from indexfeed.sources.genesis.downloads import GenesisPlan
from indexfeed.sources.registry import SOURCES, source_of

__all__ = ["SOURCES", "Access", "download", "errands_of", "fetch", "used_series"]

_YEARS_BEFORE_A_TARIFF = 3
"""Enough for the windows of its first adjustment."""
_OUTAGES_IN_A_ROW = 3
"""Then the source counts as down, and its other downloads are not waited for."""


def fetch(
    workspace: WorkspaceFolder,
    sources: Sequence[str],
    access: Access,
    now: datetime,
    progress: Progress = silently,
) -> Iterator[Result]:
    """One failing table or source keeps none of the others from being stored."""
    for source in sources:
        _require(source)
    for source in dict.fromkeys(sources):
        staged = download(workspace, source, access, now, progress)
        for reference in staged.references:
            progress(f"Validating {reference['origin']}")
            yield from store(workspace, reference, now)
        yield from staged.results


def download(
    workspace: WorkspaceFolder,
    source: str,
    access: Access,
    now: datetime,
    progress: Progress = silently,
) -> Staged:
    """Brings a source's files into the raw archive, and records the downloads that brought none."""
    _require(source)
    ingestor = ingestor_of(workspace)
    fetch_state = FetchState.of(workspace.store.snapshot(), workspace.catalogue, now)
    errands = errands_of(workspace, source, access, fetch_state)
    needed = Counter(series for errand in errands for series in errand.series)
    staged = Staged([], [])
    attempts = _Attempts(progress)
    for errand in errands:
        expected = {series: needed[series] for series in errand.series}
        brought = attempts.run(errand)
        if isinstance(brought, Download):
            staged.references.append(
                Reference(
                    sha256=ingestor.archive.keep(brought.content, errand.origin, now),
                    origin=errand.origin,
                    channel=Channel.FETCH.value,
                    source=source,
                    fetched_at=now.isoformat(),
                    expected=expected,
                    since_year=brought.since_year,
                    series=brought.series,
                )
            )
            continue
        if isinstance(brought, FetchError | NoValueError):  # else unusable settings: nothing began
            ingestor.record(Fetch(source, now, expected), errand.origin, brought, now)
        if isinstance(brought, NoValueError):
            staged.results.append(NothingNew(errand.origin, str(brought)))
        elif brought not in staged.results:
            staged.results.append(brought)
    return staged


class _Attempts:
    """Runs one source's errands, and stops asking a source that refuses the login or is down."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.outages = 0
        self.given_up: FetchError | None = None

    def run(self, errand: PlannedDownload) -> Download | FetchError | InputError:
        if self.given_up:
            return self.given_up
        if self.outages == _OUTAGES_IN_A_ROW:
            self.given_up = OutageError(
                f"{errand.origin}: not tried, nor what follows it, after {self.outages} outages in"
                " a row. Fetch again later."
            )
            return self.given_up
        self.progress(f"Fetching {errand.origin}")
        try:
            brought: Download | FetchError | InputError = errand.run()
        except LoginError as error:
            brought = self.given_up = error
        except (FetchError, InputError) as error:
            brought = error
        self.outages = self.outages + 1 if isinstance(brought, OutageError) else 0
        return brought


def used_series(workspace: WorkspaceFolder) -> dict[str, list[Tariff]]:
    """Each with the tariffs that use it."""
    used: dict[str, list[Tariff]] = {}
    for tariff in workspace.tariffs().usable:
        for series in tariff.series:
            used.setdefault(series, []).append(tariff)
    return dict(sorted(used.items()))


def errands_of(
    workspace: WorkspaceFolder, source: str, access: Access, fetch_state: FetchState
) -> list[PlannedDownload]:
    """The downloads that would bring a source's series up to date."""
    catalogue, settings = workspace.catalogue, workspace.settings.sources
    used = {
        s: own for s, own in used_series(workspace).items() if source_of(s, catalogue) == source
    }
    if not used:
        return []
    series = tuple(used)
    first_day = min(t.versions[0].clauses.valid_from for own in used.values() for t in own)
    start_year = first_day.year - _YEARS_BEFORE_A_TARIFF
    try:
        if source == "genesis":
            years = settings.genesis.start_year, settings.genesis.look_back_years
            return GenesisPlan(access.genesis(), catalogue, fetch_state, *years).errands(series)
        if source == "eex":
            series += (AUCTION_MEAN,) if ECARBIX in series and settings.eex.cross_check else ()
            return access.eex().errands(series, fetch_state, settings.eex.start_year or start_year)
        if source == "smard":
            return access.smard().errands(fetch_state, settings.smard.start_year or start_year)
        return access.tvv().errands(series)
    except InputError as error:
        return [PlannedDownload.ended(source, series, error)]


def _require(source: str) -> None:
    if source not in SOURCES:
        raise InputError(
            f"There is no client for {quoted(source)}.{did_you_mean(source, SOURCES)}"
            f" The sources are {', '.join(SOURCES)}; other values can be imported as a plain table."
        )
