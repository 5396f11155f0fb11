"""The downloads from GENESIS: how far back to ask for each table."""

from functools import partial

from indexfeed.catalogue.observations import Quality
from indexfeed.core.errors import InputError
from indexfeed.sources.downloads import Download, FetchRequest, PlannedDownload
from indexfeed.sources.genesis import GenesisSettings
from indexfeed.sources.genesis.client import GenesisClient, Selection, selections
from indexfeed.sources.genesis.flat_files import tables_of
from indexfeed.sources.genesis.items import matches

_Request = FetchRequest[GenesisSettings]


def plan(request: _Request) -> list[PlannedDownload]:
    client = GenesisClient.of(request)
    return [
        PlannedDownload(str(each), each.series, partial(_download, client, each, request))
        for each in selections(request.series, request.catalogue)
    ]


def _download(client: GenesisClient, selection: Selection, request: _Request) -> Download:
    start_year, this_year = request.settings.start_year, request.fetch_state.today.year
    since = min(_first_open_year(series, request) for series in selection.series)
    content = client.table(selection, since, this_year)
    if since > start_year and _has_another_base(content, selection, request):
        # A new base year restates the whole history.
        return Download(client.table(selection, start_year, this_year), start_year)
    return Download(content, since)


def _first_open_year(series: str, request: _Request) -> int:
    settings, fetch_state = request.settings, request.fetch_state
    whole = fetch_state.whole_base_years(series, settings.start_year)
    stored = fetch_state.history.values(series, whole[-1]) if whole else {}
    # Those printed on a sheet or made up do not say how far GENESIS has come.
    values = {p: v for p, v in stored.items() if v.quality.rank >= Quality.PROVISIONAL.rank}
    if not values:
        return settings.start_year
    newest = min(max(values).start.year, fetch_state.today.year)
    provisional = [period.start.year for period, v in values.items() if v.quality.is_flagged]
    return max(settings.start_year, min([newest - settings.look_back_years, *provisional]))


def _has_another_base(content: bytes, selection: Selection, request: _Request) -> bool:
    start_year = request.settings.start_year
    try:
        tables = tables_of(content, str(selection), request.catalogue)
    except InputError:
        return False  # it is reported like any other unreadable file
    return any(
        item.base_year not in request.fetch_state.whole_base_years(series, start_year)
        for series in selection.series
        if (codes := request.catalogue[series].genesis)
        for table in tables
        for item in table.codes_of
        if matches(codes, item)
    )
