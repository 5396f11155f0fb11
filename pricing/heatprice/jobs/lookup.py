"""Finds the run that a user means by a tariff and a date."""

from dataclasses import dataclass
from datetime import date, datetime

from heatprice.jobs.pricing import Scope, compute
from heatprice.runs.model import Run
from heatprice.runs.records import Records
from heatprice.workspace import Workspace
from indexfeed.errors import InputError


@dataclass(frozen=True)
class Found:
    run: Run
    standing: str
    remark: str = ""


def look_up(workspace: Workspace, tariff: str, on: date, now: datetime) -> Found:
    """The stored run, even if its tariff file is gone or broken; else one computed now."""
    records = Records(workspace.store.snapshot())
    run_id = records.newest.get((tariff, on))
    try:
        pricing = compute(workspace, records.snapshot, Scope([tariff], on), now)
        if pricing.errors:
            raise pricing.errors[0]
    except InputError as error:
        if run_id is None:
            raise
        remark = f"the tariff cannot be run today: {error}"
    else:
        fresh = pricing.tariffs[0].runs[0]
        if run_id is None:
            return Found(fresh, "waiting, so not stored" if fresh.lacks else "not stored yet")
        changed = (
            f"the tariff or its values have changed since. See `heatprice run {tariff} --on {on}`."
        )
        remark = "" if fresh.id == run_id or fresh.lacks else changed
    computed = records.by_id[run_id]["computed_at"]
    return Found(
        records.load(run_id), f"draft, run {run_id} of {computed:%Y-%m-%d %H:%M} UTC", remark
    )
