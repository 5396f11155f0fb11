"""Finds the runs that a user means by a tariff and a date, and says where they stand."""

from datetime import date
from typing import NamedTuple

from heatprice.calculation.flags import FlagKind
from heatprice.calculation.run import Run
from heatprice.ledger.schedule import PriceSchedule
from heatprice.ledger.state import State
from heatprice.present.run_status import LAPSES
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.periods import german_time


class LookedUpRun(NamedTuple):
    """A run, with the words for where it stands and anything that its reader should know."""

    run: Run
    standing: str
    remark: str = ""


def look_up(state: State, name: str, on: date, run_id: str | None = None) -> LookedUpRun:
    """Returns the run in `prices`, even if its file is gone or broken; else one computed now."""
    schedule = state.schedule(name)
    records, tariff = schedule.records, schedule.records.tariff
    if run_id:
        if run_id not in (ids := records.ids_on(on)):
            raise InputError(
                f"{tariff}, {on}: there is no run {quoted(run_id)}.{did_you_mean(run_id, ids)}"
            )
        return _stored(schedule, run_id)
    if on not in records.current:
        return _unstored(state.run(tariff, on))
    stored = _stored(schedule, records.current[on])
    try:
        fresh = state.run(tariff, on)
    except InputError as error:
        return stored._replace(remark=f"the tariff cannot be run today: {error}")
    if state.as_of or fresh.lacks or fresh.id == stored.run.id:
        return stored
    see = f"See `heatprice diff {tariff} --on {on}`."
    return stored._replace(remark=f"the tariff or its values have changed since. {see}")


def pair_to_compare(state: State, name: str, on: date) -> tuple[LookedUpRun, LookedUpRun]:
    """Returns the approved run and the newest; without an approval, the last two drafts.

    The newest is computed afresh if values or the tariff have changed since the last run.
    """
    schedule, fresh = state.schedule(name), state.run(name, on)
    records = schedule.records
    old, newest = records.current.get(on), records.newest.get(on)
    if old is None:
        raise InputError(f"{fresh.tariff}, {on}: no run is stored, so there is nothing to compare.")
    carried = fresh.lacks and newest and FlagKind.CARRIED in records.load(newest).flag_kinds
    if newest is None or not (carried or records.is_newest(fresh)):
        return _stored(schedule, old), _unstored(fresh)
    if on not in records.approved:
        old = records.ids_on(on)[-2:][0]
    return _stored(schedule, old), _stored(schedule, newest)


def _stored(schedule: PriceSchedule, run_id: str) -> LookedUpRun:
    """Returns a stored run with its status and id, who approved it, and why it has lapsed."""
    run = schedule[run_id]
    standing = f"{run.status} ({LAPSES[run.lapse]})" if run.lapse else run.status.value
    standing += f", run {run_id} of {german_time(schedule.records.by_id[run_id].computed_at)}"
    if approval := run.approval:
        why = f" ({approval.why})" if approval.why else ""
        standing += f", approved by {approval.by} on {german_time(approval.at)}{why}"
    return LookedUpRun(schedule.load(run), standing)


def _unstored(run: Run) -> LookedUpRun:
    return LookedUpRun(run, "waiting, so not stored" if run.lacks else "not stored yet")
