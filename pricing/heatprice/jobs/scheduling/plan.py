"""Lists the DAGs of a workspace. Reads its TOML files, and neither the store nor the network."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from heatprice.jobs.scheduling.rhythm import Rhythm
from heatprice.ledger.done import DoneList
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.settings import Settings, load_settings
from heatprice.settings.schedule import ScheduleSettings
from heatprice.tariffs.clauses import VAT_SERIES
from indexfeed.core.errors import InputError, StoreError
from indexfeed.core.files import replace_file
from indexfeed.core.hashing import sha256_of
from indexfeed.tables import toml_files

APPROVAL_DAG = "heatprice_approval"
PUBLISHING_DAG = "heatprice_publish"
INBOX = "inbox"
WEBSITE_ASSET = "heatprice.public"
PRICED, PUBLISHED = "scheduling/priced", "scheduling/published"
"""The DoneLists of the tariffs' DAGs, and of the publishing DAG's tasks."""
ASKED = "scheduling/asked"
"""The DoneList that names the questions which the publishing DAG has left open."""
_PRICE_DAG = "heatprice_price_"


@dataclass(frozen=True)
class PricePlan:
    """What one tariff's DAG is made from."""

    tariff: str
    title: str
    assets: Sequence[str]
    rhythm: Rhythm
    ended: bool = False

    @property
    def dag_id(self) -> str:
        return price_dag_id(self.tariff)


def plain(name: str) -> str:
    """Returns `name` if Airflow takes it in every id; else a likeness, kept apart by a hash."""
    if re.fullmatch(r"[\w-]+(\.[\w-]+)*", name, re.ASCII) and len(name) <= 80:
        return name
    digest = sha256_of(name.encode(errors="surrogateescape"))
    return re.sub(r"[^\w-]", "_", name[:60], flags=re.ASCII) + f"-{digest[:8]}"


def price_dag_id(tariff: str) -> str:
    return _PRICE_DAG + plain(tariff)


def ingestion_dag_id(source: str) -> str:
    return f"heatprice_ingest_{source}"


def prices_asset(tariff: str) -> str:
    return f"heatprice.prices.{plain(tariff)}"


def source_asset(source: str) -> str:
    return f"heatprice.source.{source}"


def series_asset(series: str) -> str:
    return f"heatprice.series.{plain(series)}"


def tariff_asset(tariff: str) -> str:
    return f"heatprice.tariff.{plain(tariff)}"


def export_asset(name: str) -> str:
    return f"heatprice.export.{plain(name)}"


def last_good_settings(workspace: WorkspaceFolder) -> Settings:
    """Returns the settings; while heatprice.toml is broken, the last that were in order.

    A slip there must neither make the DAGs vanish nor silence the alerts. Their tasks report it.
    """
    path, kept = workspace.home / "heatprice.toml", workspace.cache / "last-good-settings.toml"
    if not path.exists():
        return Settings()
    data: Mapping[str, Any] = {}
    with suppress(InputError):
        text = toml_files.read_text(path, path.name)
        data = toml_files.parse(text, path.name)
        settings = Settings.read(data, path.name)
        with suppress(OSError, StoreError):
            if not kept.exists() or kept.read_bytes() != text.encode():
                replace_file(kept, text.encode())
        return settings
    with suppress(InputError):
        if kept.exists():
            return load_settings(kept)
    return _only_recipients(data.get("schedule"))


def _only_recipients(schedule: object) -> Settings:
    """Returns the defaults, with the recipients of a broken file's `[schedule]` if it has any."""
    with suppress(InputError):
        if isinstance(schedule, Mapping):
            keys = {key: schedule[key] for key in ("mail_to", "notifiers") if key in schedule}
            return Settings.read({"schedule": keys}, "heatprice.toml")
    return Settings()


def price_plans(
    workspace: WorkspaceFolder, today: date, dag_id: str | None = None
) -> list[PricePlan]:
    """Returns a plan for each tariff, be it broken or removed; with `dag_id`, only that DAG's."""
    known = sorted({*workspace.tariffs.files, *DoneList(workspace.cache, PRICED).names})
    tariffs = [tariff for tariff in known if dag_id in (None, price_dag_id(tariff))]
    if dag_id and dag_id.startswith(_PRICE_DAG) and not tariffs:  # removed before its first task
        tariffs = [dag_id.removeprefix(_PRICE_DAG)]
    settings = last_good_settings(workspace).schedule
    return [_plan(workspace, tariff, settings.of(tariff), today) for tariff in tariffs]


def _plan(
    workspace: WorkspaceFolder, name: str, settings: ScheduleSettings, today: date
) -> PricePlan:
    assets = [tariff_asset(name)]
    if name not in workspace.tariffs.files:
        never = Rhythm([], 0, 0, settings.hour)
        return PricePlan(name, "Ended: its file was removed", assets, never, ended=True)
    try:
        tariff = workspace.tariffs.get(name)
    except InputError:  # its own file is broken, or series.toml is
        daily = Rhythm(None, 0, 0, settings.hour)
        return PricePlan(name, "Cannot be read; the task's log says why", assets, daily)
    assets += map(series_asset, sorted({*tariff.series, VAT_SERIES}))
    # A horizon that moves once a year, since each move makes a new version of the DAG.
    dates = tariff.run_dates_until(date(today.year + 2, 12, 31))
    rhythm = Rhythm(dates, settings.days_before, settings.days_after, settings.hour)
    if tariff.end <= today:
        title = f"Ended on {tariff.last_day}: {tariff.name}"
        return PricePlan(name, title, assets, rhythm, ended=True)
    return PricePlan(name, tariff.name, assets, rhythm)
