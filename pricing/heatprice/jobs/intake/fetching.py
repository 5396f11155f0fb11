"""Fetches the series that the workspace's tariffs use."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any

from heatprice.analysis.series.stops import given_up
from heatprice.core.progress import Progress, Slow, silently
from heatprice.jobs.intake.importing import ingestor_of, take
from heatprice.jobs.intake.messages import Level, Message, Result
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
        if source not in SOURCES:
            raise InputError(
                f"There is no client for {quoted(source)}.{did_you_mean(source, SOURCES)} The"
                f" sources are {', '.join(SOURCES)}; other values can be imported as a plain table."
            )
    for source in dict.fromkeys(sources):
        for file in downloads(state, source, variables, progress, transport):
            if isinstance(file, Arrival):
                progress(f"Validating {file.origin}")
                yield from take(state.workspace, file, state.now)
            else:
                yield file


def downloads(
    state: State,
    source: str,
    variables: Mapping[str, str],
    progress: Progress = silently,
    transport: "Transport | None" = None,
) -> Iterator[Arrival | Result]:
    """Yields a source's files. It records the downloads that bring none, and says why once."""
    ingestor, now, said = ingestor_of(state.workspace), state.now, list[object]()
    request = request_to(SOURCES[source], state, variables, ingestor.fetch_state(now), transport)
    planned = SOURCES[source].plan(request)
    needed = Counter(series for each in planned for series in each.series)
    for each, brought in zip(planned, _attempted(planned, progress), strict=False):
        expected = {series: needed[series] for series in each.series}
        if isinstance(brought, Download):
            options = ReadOptions.of_download(brought.series, ingestor.catalogue)
            meant = Fetch(source, now, expected, brought.since_year)
            yield Arrival(brought.content, each.origin, Channel.FETCH, options, fetch=meant)
            continue
        if isinstance(brought, FetchError | NoValueError):  # else unusable settings: nothing began
            ingestor.record(Fetch(source, now, expected), each.origin, brought, now)
        if isinstance(brought, NoValueError | KnownRefusalError):
            yield Message(Level.NOTE, str(brought))
        elif brought not in said:
            said.append(brought)
            yield brought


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
