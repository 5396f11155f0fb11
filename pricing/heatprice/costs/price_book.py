"""Costs from a workspace's standing runs: the approved ones, else the newest."""

from datetime import date
from functools import cached_property

from heatprice.costs.consumption import Shares
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.runs.filling import IndexData
from heatprice.runs.records import Records
from heatprice.tariffs.files import tariff_files
from heatprice.tariffs.tariff import Tariff
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import InputError, did_you_mean, quoted
from indexfeed.store.tables import read_history


class PriceBook:
    """One snapshot of the store, so that all costs of a job come from the same runs."""

    def __init__(self, workspace: WorkspaceFolder, *, many: bool = False) -> None:
        """For `many` tariffs, all files are read at once."""
        self.workspace = workspace
        self._all = workspace.tariffs() if many else None
        self.records = Records(workspace.store.snapshot())
        self.shares: Shares = workspace.settings.costs.shares

    @cached_property
    def index_data(self) -> IndexData:
        catalogue = self.workspace.catalogue
        return IndexData(catalogue, read_history(self.records.snapshot, catalogue))

    @cached_property
    def tariff_ids(self) -> list[str]:
        return list(tariff_files(self.workspace.tariff_folder))

    def tariff(self, name: str) -> Tariff:
        """Raises InputError if it is unknown or broken."""
        ids = self.tariff_ids
        alike = [name] if name in ids else [each for each in ids if each.lower() == name.lower()]
        if len(alike) != 1:
            hint = did_you_mean(name, ids) or " See `heatprice status`."
            raise InputError(f"there is no tariff {quoted(name)}.{hint}")
        tariffs = self._all or self.workspace.tariffs(alike)
        if alike[0] in tariffs.broken:
            raise tariffs.broken[alike[0]]
        return next(each for each in tariffs.usable if each.id == alike[0])

    def run_dates(self, tariff: Tariff, last: date) -> list[date]:
        """Those of its calendar, and those that were run off it."""
        stored = (day for day in self.records.dates(tariff.id) if day <= last)
        return sorted({*tariff.run_dates_until(last), *stored})

    def standing(self, tariff: str, on: date) -> PriceList | None:
        run_id = self.records.standing(tariff, on)
        if run_id is None:
            return None
        status = "approved" if self.records.approval_of(run_id) else "draft"
        return PriceList(self.records.load(run_id), run_id, status)

    def timeline(self, name: str, first: date, last: date) -> Timeline:
        """Raises InputError if the tariff is unknown or broken."""
        tariff = self.tariff(name)
        dates = self.run_dates(tariff, max(last, tariff.versions[0].clauses.valid_from))
        return Timeline.of(
            tariff.id, dates, lambda on: self.standing(tariff.id, on), self.index_data, first, last
        )
