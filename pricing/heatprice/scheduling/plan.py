"""Which DAGs a workspace has. Reads its TOML files, and neither the store nor the network."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from heatprice.scheduling.marks import Marks
from heatprice.scheduling.rhythm import Rhythm
from heatprice.settings import Settings
from heatprice.settings.schedule import ScheduleSettings
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.tariff import Tariff
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import InputError

APPROVAL_DAG = "heatprice_approval"
PUBLISHING_DAG = "heatprice_publish"
INBOX = "inbox"
_PRICE_DAG = "heatprice_price_"


@dataclass(frozen=True)
class PricePlan:
    tariff: str
    title: str
    assets: Sequence[str]
    rhythm: Rhythm
    ended: bool = False

    @property
    def dag_id(self) -> str:
        return price_dag_id(self.tariff)


def plain(name: str) -> str:
    """`name` if Airflow takes it in every kind of id; else a likeness, kept apart by a hash."""
    if re.fullmatch(r"[\w-]+(\.[\w-]+)*", name, re.ASCII) and len(name) <= 80:
        return name
    digest = hashlib.sha256(name.encode(errors="surrogateescape")).hexdigest()
    return re.sub(r"[^\w-]", "_", name[:60], flags=re.ASCII) + f"-{digest[:8]}"


def price_dag_id(tariff: str) -> str:
    return _PRICE_DAG + plain(tariff)


def ingestion_dag_id(source: str) -> str:
    return f"heatprice_ingest_{source}"


def prices_asset(tariff: str) -> str:
    return f"heatprice.prices.{plain(tariff)}"


def series_asset(series: str) -> str:
    return f"heatprice.series.{plain(series)}"


def tariff_asset(tariff: str) -> str:
    return f"heatprice.tariff.{plain(tariff)}"


def series_of(tariff: Tariff) -> list[str]:
    return sorted({*tariff.series, VAT_SERIES})


def settings_or_defaults(workspace: WorkspaceFolder) -> Settings:
    """A slip in heatprice.toml must not make the DAGs vanish. Their tasks report it."""
    try:
        return workspace.settings
    except InputError:
        return Settings()


def price_plans(
    workspace: WorkspaceFolder, today: date, dag_id: str | None = None
) -> list[PricePlan]:
    """One for each tariff, be it broken or removed; with `dag_id`, only for that one."""
    files = workspace.tariffs.files
    known = sorted({*files, *Marks(workspace).tariffs})
    ids = [tariff for tariff in known if dag_id in (None, price_dag_id(tariff))]
    if dag_id and dag_id.startswith(_PRICE_DAG) and not ids:  # removed before its first task
        ids = [dag_id.removeprefix(_PRICE_DAG)]
    schedule = settings_or_defaults(workspace).schedule
    usable = {tariff.id: tariff for tariff in _usable(workspace, [e for e in ids if e in files])}
    return [
        _plan(usable[tariff], schedule.of(tariff), today)
        if tariff in usable
        else _plan_without_clauses(tariff, schedule, ended=tariff not in files)
        for tariff in ids
    ]


def _plan_without_clauses(tariff: str, schedule: ScheduleSettings, *, ended: bool) -> PricePlan:
    title = "Ended: its file was removed" if ended else "Cannot be read; the task's log says why"
    rhythm = Rhythm([] if ended else None, 0, 0, schedule.hour)
    return PricePlan(tariff, title, [tariff_asset(tariff)], rhythm, ended)


def _usable(workspace: WorkspaceFolder, ids: Sequence[str]) -> Iterator[Tariff]:
    try:
        yield from (e for e in map(workspace.tariffs.try_to_get, ids) if isinstance(e, Tariff))
    except InputError:  # series.toml is broken, and every tariff with it
        return


def _plan(tariff: Tariff, schedule: ScheduleSettings, today: date) -> PricePlan:
    # A horizon that moves once a year, since each move makes a new version of the DAG.
    dates = tariff.run_dates_until(date(today.year + 2, 12, 31))
    rhythm = Rhythm(
        dates,
        # The daily runs always include the day on which the deadline has passed.
        lead_days=max(schedule.lead_days, schedule.deadline_days),
        retry_days=schedule.retry_days + max(0, -schedule.deadline_days),
        hour=schedule.hour,
    )
    assets = [tariff_asset(tariff.id), *map(series_asset, series_of(tariff))]
    ended = tariff.end <= today
    title = f"Ended on {tariff.last_day}: {tariff.name}" if ended else tariff.name
    return PricePlan(tariff.id, title, assets, rhythm, ended)
