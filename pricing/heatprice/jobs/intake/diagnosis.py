"""Finds out whether every series that the tariffs use can be had. It stores nothing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from heatprice.core.progress import Progress, silently
from heatprice.jobs.intake.fetching import request_to
from heatprice.ledger.state import State
from indexfeed.catalogue.observations import History
from indexfeed.core.errors import FetchError, InputError, KnownRefusalError, NoValueError
from indexfeed.core.futures import parent_of
from indexfeed.sources.downloads import FetchRequest, FetchState
from indexfeed.sources.file_kinds import read_file
from indexfeed.sources.reading import ReadOptions, ReadRequest
from indexfeed.sources.registry import SOURCES, source_of
from indexfeed.sources.source import SourceCheck


@dataclass(frozen=True)
class Diagnosis:
    sources: list[SourceCheck]
    by_hand: dict[str, list[str]]
    """The series that no source supplies, each with the tariffs that use it."""


def diagnose(
    state: State, variables: Mapping[str, str], progress: Progress = silently
) -> Diagnosis:
    """Asks the sources that are enabled, and those that have a check of their own."""
    # As for an empty store, so that there is always something to ask for.
    nothing = FetchState(History([]), state.today)
    checks = []
    for source in SOURCES.values():
        request = request_to(source, state, variables, nothing)
        check = SourceCheck(source.name, request.settings.enabled, list(request.series))
        if source.check:
            source.check(request, check, progress)
        elif not check.series:
            continue
        elif check.enabled:
            _try_newest(request, check)
        checks.append(check)
    by_hand = {
        series: list(tariffs)
        for series, tariffs in state.users.items()
        if not source_of(series, state.workspace.catalogue)
    }
    return Diagnosis(checks, by_hand)


def _try_newest(request: FetchRequest[Any], check: SourceCheck) -> None:
    check.tried.update(request.series)
    today = request.fetch_state.today
    for planned in {each.series: each for each in SOURCES[request.source].plan(request)}.values():
        try:
            brought = planned.run()
            options = ReadOptions.of_download(brought.series, request.catalogue)
            reading = ReadRequest(planned.origin, request.catalogue, options, today)
            candidates = read_file(brought.content, reading).candidates
        except (NoValueError, KnownRefusalError) as note:
            check.findings.append(str(note))
            continue
        except (FetchError, InputError) as error:
            check.problems.append(str(error))
            continue
        for series in planned.series:
            if given := [c for c in candidates if series in (c.series, parent_of(c.series))]:
                newest = max(given, key=lambda each: each.period)
                check.findings.append(f"{newest.series} works: {newest.period} is {newest.value}.")
            else:
                check.problems.append(f"{planned.origin}: has no value of {series}.")
