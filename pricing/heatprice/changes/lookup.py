"""Finds the runs that a user means by a tariff and a date."""

from dataclasses import dataclass
from datetime import date

from heatprice.runs.flags import FlagKind
from heatprice.runs.model import Run
from heatprice.runs.records import TariffRecords
from heatprice.workspace.state import State
from indexfeed.errors import InputError, did_you_mean, quoted


@dataclass(frozen=True)
class Found:
    run: Run
    standing: str
    remark: str = ""


def look_up(state: State, name: str, on: date, run_id: str | None = None) -> Found:
    """The run in `prices`, even if its tariff file is gone or broken; else one computed now."""
    records = state.stored(name)
    tariff = records.tariff
    if run_id:
        if run_id not in (own := records.ids_on(on)):
            raise InputError(
                f"{tariff}, {on}: there is no run {quoted(run_id)}.{did_you_mean(run_id, own)}"
            )
        return stored(records, run_id)
    if on not in records.current:
        return unstored(state.run(tariff, on))
    found = stored(records, records.current[on])
    try:
        fresh = state.run(tariff, on)
    except InputError as error:
        return Found(found.run, found.standing, f"the tariff cannot be run today: {error}")
    if state.as_of or fresh.lacks or fresh.id == found.run.id:
        return found
    remark = (
        f"the tariff or its values have changed since. See `heatprice diff {tariff} --on {on}`."
    )
    return Found(found.run, found.standing, remark)


def pair_to_compare(state: State, name: str, on: date) -> tuple[Found, Found]:
    """The approved run and the newest. Without an approval, the last two drafts.

    The newest is computed afresh if values or the tariff have changed since the last run.
    """
    records, fresh = state.stored(name), state.run(name, on)
    standing, newest = records.current.get(on), records.newest.get(on)
    if standing is None:
        raise InputError(f"{fresh.tariff}, {on}: no run is stored, so there is nothing to compare.")
    carried = fresh.lacks and newest and FlagKind.CARRIED in records.load(newest).flag_kinds
    if newest is None or not (carried or records.is_newest(fresh)):
        return stored(records, standing), unstored(fresh)
    if on not in records.approved:
        standing = records.ids_on(on)[-2:][0]
    return stored(records, standing), stored(records, newest)


def stored(records: TariffRecords, run_id: str) -> Found:
    text = f"run {run_id} of {records.by_id[run_id].computed_at:%Y-%m-%d %H:%M} UTC"
    given = [
        approval
        for approval in records.approvals
        if approval.run_id == run_id and approval.decisive
    ]
    if not given:
        return Found(records.load(run_id), f"draft, {text}")
    approval = given[-1]
    text += f", approved by {approval.by} on {approval.at:%Y-%m-%d %H:%M} UTC"
    text += f" ({approval.why})" if approval.why else ""
    return Found(
        records.load(run_id), text if records.approval_of(run_id) else f"{text}, since replaced"
    )


def unstored(run: Run) -> Found:
    return Found(run, "waiting, so not stored" if run.lacks else "not stored yet")
