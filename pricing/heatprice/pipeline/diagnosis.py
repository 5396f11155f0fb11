"""Finds out whether every series that the tariffs use can be had. It stores nothing."""

from dataclasses import dataclass, field, replace
from datetime import datetime

from heatprice.pipeline.access import Access
from heatprice.pipeline.fetching import errands_of, used_series
from heatprice.progress import Progress, silently
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import FetchError, InputError, NoValueError
from indexfeed.observations import History
from indexfeed.periods import german_day
from indexfeed.sources.downloads import PlannedDownload
from indexfeed.sources.fetch_state import FetchState
from indexfeed.sources.genesis.code_checks import CodeCheck, CodeChecker
from indexfeed.sources.layouts import read_file
from indexfeed.sources.reading import ReadOptions, ReadRequest
from indexfeed.sources.registry import SOURCES, source_of


@dataclass
class SourceCheck:
    source: str
    enabled: bool
    series: list[str]
    findings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    codes: list[CodeCheck] = field(default_factory=list)

    @property
    def fails(self) -> bool:
        return bool(self.problems) or not all(check.works for check in self.codes)


@dataclass(frozen=True)
class Diagnosis:
    sources: list[SourceCheck]
    by_hand: dict[str, list[str]]
    """The series that no source supplies, each with the tariffs that use it."""


def diagnose(
    workspace: WorkspaceFolder, access: Access, now: datetime, progress: Progress = silently
) -> Diagnosis:
    """Asks the sources that are enabled, and GENESIS also when it merely has a login."""
    used = used_series(workspace)
    supply = {series: source_of(series, workspace.catalogue) for series in used}
    checks = [
        SourceCheck(source, source in workspace.settings.enabled_sources, series)
        for source in SOURCES
        if (series := [name for name in used if supply[name] == source]) or source == "genesis"
    ]
    for check in checks:
        if check.source == "genesis":
            _check_genesis(check, workspace, access, now, progress)
        elif check.enabled:
            # As for an empty store, so that there is always something to ask for.
            nothing = FetchState(History([]), german_day(now))
            errands = errands_of(workspace, check.source, access, nothing)
            _try_newest(
                check, errands, ReadRequest("", workspace.catalogue, fetched_on=nothing.today)
            )
    by_hand = {name: [tariff.id for tariff in used[name]] for name in used if not supply[name]}
    return Diagnosis(checks, by_hand)


def _check_genesis(
    check: SourceCheck,
    workspace: WorkspaceFolder,
    access: Access,
    now: datetime,
    progress: Progress,
) -> None:
    try:
        client = access.genesis()
    except InputError as error:
        (check.problems if check.enabled else check.findings).append(str(error))
        return
    checker = CodeChecker(client, workspace.catalogue, german_day(now).year)
    try:
        client.check_login()
        check.findings.append("The login works.")
        for series in check.series:
            progress(f"Checking {series}")
            if codes := workspace.catalogue[series].genesis:
                check.codes.append(checker.check(series, codes))
    except FetchError as error:
        check.problems.append(str(error))


def _try_newest(check: SourceCheck, errands: list[PlannedDownload], request: ReadRequest) -> None:
    for errand in {errand.series: errand for errand in errands}.values():
        try:
            brought = errand.run()
            own = replace(request, origin=errand.origin, options=ReadOptions(brought.series))
            candidates = read_file(brought.content, own).candidates
        except NoValueError as note:
            check.findings.append(str(note))
            continue
        except (FetchError, InputError) as error:
            check.problems.append(str(error))
            continue
        for series in errand.series:
            if given := [each for each in candidates if each.series == series]:
                newest = max(given, key=lambda each: each.period)
                check.findings.append(f"{series} works: {newest.period} is {newest.value}.")
            else:
                check.problems.append(f"{errand.origin}: has no value of {series}.")
