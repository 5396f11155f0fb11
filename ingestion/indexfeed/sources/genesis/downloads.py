"""Decides how far back to ask GENESIS for each table."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from indexfeed.catalogue import Catalogue
from indexfeed.errors import InputError
from indexfeed.sources.downloads import Download, PlannedDownload
from indexfeed.sources.fetch_state import FetchState
from indexfeed.sources.genesis.client import GenesisClient, Selection, selections
from indexfeed.sources.layouts import read_file
from indexfeed.sources.reading import ReadRequest


@dataclass(frozen=True)
class GenesisPlan:
    client: GenesisClient
    catalogue: Catalogue
    fetch_state: FetchState
    start_year: int
    look_back_years: int

    def errands(self, series: Iterable[str]) -> list[PlannedDownload]:
        return [
            PlannedDownload(str(selection), selection.series, partial(self._download, selection))
            for selection in selections(series, self.catalogue)
        ]

    def _download(self, selection: Selection) -> Download:
        this_year = self.fetch_state.today.year
        since = min(map(self._first_open_year, selection.series))
        content = self.client.table(selection, since, this_year)
        if since > self.start_year and self._has_another_base(content, selection):
            # A new base year restates the whole history.
            since = self.start_year
            content = self.client.table(selection, since, this_year)
        return Download(content, since)

    def _first_open_year(self, series: str) -> int:
        whole = self.fetch_state.whole_base_years(series, self.start_year)
        values = self.fetch_state.published(series, whole[-1]) if whole else {}
        if not values:
            return self.start_year
        newest = min(max(values).start.year, self.fetch_state.today.year)
        provisional = [period.start.year for period, v in values.items() if v.quality.is_flagged]
        return max(self.start_year, min([newest - self.look_back_years, *provisional]))

    def _has_another_base(self, content: bytes, selection: Selection) -> bool:
        try:
            reading = read_file(content, ReadRequest(str(selection), self.catalogue))
        except InputError:
            return False  # it is archived and reported like any other unreadable file
        held = {(each.series, each.base_year) for each in reading.candidates}
        return any(
            base_year not in self.fetch_state.whole_base_years(series, self.start_year)
            for series, base_year in held
            if series in selection.series
        )
