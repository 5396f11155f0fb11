"""Finds the runs that a user means by a tariff and a date."""

from dataclasses import dataclass
from datetime import date, datetime

from heatprice.pipeline.pricing import Scope, compute
from heatprice.runs.model import Run
from heatprice.runs.records import Records
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import InputError, did_you_mean, quoted


@dataclass(frozen=True)
class Found:
    run: Run
    standing: str
    remark: str = ""


def look_up(
    workspace: WorkspaceFolder,
    tariff: str,
    on: date,
    now: datetime,
    as_of: datetime | None = None,
    run_id: str | None = None,
) -> Found:
    """The run in `prices`, even if its tariff file is gone or broken; else one computed now."""
    records = Records(workspace.store.snapshot(), as_of)
    if run_id:
        own = [
            row["run_id"]
            for row in records.rows
            if (row["tariff"], row["valid_from"]) == (tariff, on)
        ]
        if run_id not in own:
            raise InputError(
                f"{tariff}, {on}: there is no run {quoted(run_id)}.{did_you_mean(run_id, own)}"
            )
        return stored(records, run_id)
    run_id = records.standing(tariff, on)
    if run_id is None:
        return _unstored(_fresh(workspace, records, tariff, on, now))
    found = stored(records, run_id)
    try:
        fresh = _fresh(workspace, records, tariff, on, now)
    except InputError as error:
        return Found(found.run, found.standing, f"the tariff cannot be run today: {error}")
    if as_of or fresh.lacks or fresh.id == run_id:
        return found
    remark = (
        f"the tariff or its values have changed since. See `heatprice diff {tariff} --on {on}`."
    )
    return Found(found.run, found.standing, remark)


def pair_to_compare(
    workspace: WorkspaceFolder, tariff: str, on: date, now: datetime
) -> tuple[Found, Found]:
    """The approved run and the newest. Without an approval, the last two drafts.

    The newest is computed afresh if values or the tariff have changed since the last run.
    """
    records = Records(workspace.store.snapshot())
    standing = records.standing(tariff, on)
    fresh = _fresh(workspace, records, tariff, on, now)
    if standing is None:
        raise InputError(f"{tariff}, {on}: no run is stored, so there is nothing to compare.")
    newest = records.newest.get((tariff, on))
    carried = fresh.lacks and newest and "carried" in records.by_id[newest]["flags"]
    if newest is None or not (carried or records.is_newest(fresh)):
        return stored(records, standing), _unstored(fresh)
    if not records.approval_of(standing):
        drafts = [
            row["run_id"]
            for row in records.rows
            if (row["tariff"], row["valid_from"]) == (tariff, on)
        ]
        standing = drafts[-2:][0]
    return stored(records, standing), stored(records, newest)


def stored(records: Records, run_id: str) -> Found:
    head = records.by_id[run_id]
    text = f"run {run_id} of {head['computed_at']:%Y-%m-%d %H:%M} UTC"
    given = [approval for _, approval in records.approvals if approval.run_id == run_id]
    if not given:
        return Found(records.load(run_id), f"draft, {text}")
    approval = given[-1]
    text += f", approved by {approval.by} on {approval.at:%Y-%m-%d %H:%M} UTC"
    text += f" ({approval.why})" if approval.why else ""
    return Found(
        records.load(run_id), text if records.approval_of(run_id) else f"{text}, since replaced"
    )


def _unstored(run: Run) -> Found:
    return Found(run, "waiting, so not stored" if run.lacks else "not stored yet")


def _fresh(
    workspace: WorkspaceFolder, records: Records, tariff: str, on: date, now: datetime
) -> Run:
    pricing = compute(workspace, records.snapshot, Scope([tariff], on, as_of=records.as_of), now)
    if pricing.errors:
        raise pricing.errors[0]
    return pricing.tariffs[0].runs[0]
