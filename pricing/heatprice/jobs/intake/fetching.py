"""Fetches the series that the workspace's tariffs use."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any

from heatprice.analysis.series.stops import given_up
from heatprice.core.progress import Progress, Slow, silently
from heatprice.jobs.intake import importing
from heatprice.jobs.intake.importing import NothingNew, Result, Staged, StagedFile, ingestor_of
from heatprice.ledger.state import State
from indexfeed.core.errors import (
    FetchError,
    InputError,
    KnownRefusalError,
    LoginError,
    NoValueError,
    OutageError,
    did_you_mean,
    quoted,
)
from indexfeed.intake.arrivals import Arrival, Channel, Fetch
from indexfeed.sources.downloads import Download, FetchRequest, FetchState, PlannedDownload
from indexfeed.sources.reading import ReadOptions
from indexfeed.sources.registry import SOURCES, source_of
from indexfeed.sources.source import Source

if TYPE_CHECKING:
    from indexfeed.sources.transport import Transport

_YEARS_BEFORE_A_TARIFF = 3
"""Enough for the windows of its first adjustment."""
_OUTAGES_IN_A_ROW = 3
"""Then the source counts as down, and its other downloads are not waited for."""


def fetch(
    state: State,
    sources: Sequence[str],
    variables: Mapping[str, str],
    progress: Progress = silently,
    *,
    transport: "Transport | None" = None,
) -> Iterator[Result]:
    """Fetches and stores each source. One failing table or source holds up no other."""
    for source in sources:
        _require(source)
    for source in dict.fromkeys(sources):
        staged = download(state, source, variables, progress, transport=transport)
        for reference in staged.references:
            progress(f"Validating {reference['origin']}")
            yield from importing.store(state.workspace, reference, state.now)
        yield from staged.results


def download(
    state: State,
    source: str,
    variables: Mapping[str, str],
    progress: Progress = silently,
    *,
    transport: "Transport | None" = None,
) -> Staged:
    """Brings a source's files into the raw archive, and records the downloads that brought none."""
    _require(source)
    ingestor, now = ingestor_of(state.workspace), state.now
    fetch_state = ingestor.fetch_state(now)
    request = request_to(SOURCES[source], state, variables, fetch_state, transport)
    planned = SOURCES[source].plan(request)
    needed = Counter(series for each in planned for series in each.series)
    staged = Staged([], [])
    for each, brought in zip(planned, _attempted(planned, progress), strict=False):
        expected = {series: needed[series] for series in each.series}
        if isinstance(brought, Download):
            options = ReadOptions.of_download(brought.series, ingestor.catalogue)
            meant = Fetch(source, now, expected, brought.since_year)
            arrival = Arrival(brought.content, each.origin, Channel.FETCH, options, fetch=meant)
            if refusal := importing.refusal_of(ingestor, arrival, now):
                staged.results.append(refusal)
                continue
            staged.references.append(
                StagedFile(
                    sha256=ingestor.keep(arrival, now),
                    origin=each.origin,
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
            ingestor.record(Fetch(source, now, expected), each.origin, brought, now)
        if isinstance(brought, NoValueError | KnownRefusalError):
            staged.results.append(NothingNew(str(brought)))
        elif brought not in staged.results:
            staged.results.append(brought)
    return staged


def _attempted(
    planned: Sequence[PlannedDownload], progress: Progress
) -> Iterator[Download | FetchError | InputError]:
    """Runs one source's downloads, and stops asking a source that refuses the login or is down."""
    outages = 0
    for each in planned:
        if outages == _OUTAGES_IN_A_ROW:
            cause = f"not tried, nor what follows it, after {outages} outages in a row"
            yield from repeat(OutageError(f"{each.origin}: {cause}. Fetch again later."))
        progress(Slow(f"Fetching {each.origin}"))
        try:
            brought: Download | FetchError | InputError = each.run()
        except (FetchError, InputError) as error:
            brought = error
        outages = outages + 1 if isinstance(brought, OutageError) else 0
        yield from repeat(brought) if isinstance(brought, LoginError) else [brought]


def request_to(
    source: Source[Any],
    state: State,
    variables: Mapping[str, str],
    fetch_state: FetchState,
    transport: "Transport | None" = None,
) -> FetchRequest[Any]:
    """Asks for the source's series that the tariffs use."""
    from indexfeed.sources.transport import Transport  # slow to import

    catalogue = state.workspace.catalogue
    wanted = sorted(state.users.keys() - given_up(state))
    used = tuple(series for series in wanted if source_of(series, catalogue) == source.name)
    outlines = (state.outline(tariff) for series in used for tariff in state.users[series])
    starts = (outline.start for outline in outlines if outline)
    return FetchRequest(
        source.name,
        state.workspace.settings.sources[source.name],
        used,
        min(starts, default=fetch_state.today).year - _YEARS_BEFORE_A_TARIFF,
        catalogue,
        fetch_state,
        {name: variables.get(source.variable(name), "") for name in source.endings(catalogue)},
        transport or Transport(),
    )


def _require(source: str) -> None:
    if source not in SOURCES:
        raise InputError(
            f"There is no client for {quoted(source)}.{did_you_mean(source, SOURCES)}"
            f" The sources are {', '.join(SOURCES)}; other values can be imported as a plain table."
        )
