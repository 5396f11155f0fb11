"""Approving a run, which freezes its prices, and discarding a draft."""

from datetime import date
from typing import NamedTuple

from heatprice.errors import RunWaitsError
from heatprice.pipeline.pricing import price
from heatprice.runs.due import Scope
from heatprice.runs.english import describe_flags, describe_lacks
from heatprice.runs.model import Run
from heatprice.runs.records import Approval
from heatprice.runs.tables import APPROVALS
from heatprice.runs.writing import NewRows, commit_rows
from heatprice.workspace.readiness import RunState
from heatprice.workspace.state import State
from indexfeed.errors import InputError


class Approved(NamedTuple):
    run: Run
    approval: Approval
    new_drafts: list[date]
    """The later dates that build on these prices."""


def approve(
    state: State,
    name: str,
    on: date,
    *,
    by: str,
    why: str | None,
    accept_flags: bool,
    run_id: str | None = None,
) -> Approved:
    """Approves the newest stored run, and brings the stored dates after it in line.

    Approving it again changes nothing. `run_id` is the run that the approver looked at. Raises
    InputError if that is no longer the newest, if values or the tariff have changed since it was
    stored, or if flags are not accepted.
    """
    if not by.strip():
        raise InputError("--by needs the approver's name.")
    with state.writing() as (state, writer):
        records = state.stored(name)
        tariff, approval = records.tariff, records.approved.get(on)
        if not (approval and approval.run_id == (run_id or records.newest.get(on))):
            run = _approvable(state, tariff, on, run_id, accept_flags=accept_flags)
            approval = Approval(run.id, on, by.strip(), why, writer.now, tuple(run.flag_kinds))
            row = (run.id, tariff, on, approval.by, why, run.flag_kinds, writer.now)
            writer.commit({APPROVALS: [dict(zip(APPROVALS.schema.names, row, strict=True))]})
    drafts = []
    if on < (last := max(records.standing)) and tariff in state.workspace.tariffs.files:
        pricing = price(state.refreshed(), [tariff], Scope(until=last, after=on))
        drafts = pricing.tariffs[tariff].dates(RunState.READY)
    return Approved(records.load(approval.run_id), approval, drafts)


def _approvable(
    state: State, tariff: str, on: date, run_id: str | None, *, accept_flags: bool
) -> Run:
    """The newest stored run, if running today would give the same."""
    fresh, found = state.run(tariff, on), state.runs(tariff, Scope(on))
    newest = found.records.newest.get(on)
    if fresh.lacks and (newest is None or found.outdated):
        lacking = "; ".join(describe_lacks(fresh.lacks))
        raise RunWaitsError(f"{tariff}, {on}: cannot be approved while it waits for {lacking}.")
    if newest is None or found.unstored:
        cause = (
            "the tariff or its values have changed since it was run"
            if newest
            else "has not been run"
        )
        raise InputError(f"{tariff}, {on}: {cause}. First: heatprice run {tariff} --on {on}")
    if run_id not in (None, newest):
        raise InputError(
            f"{tariff}, {on}: the newest run is {newest}, not {run_id}. Look at it first."
        )
    run = found.records.load(newest)
    if run.flags and not accept_flags:
        raise InputError(
            f"{tariff}, {on}: the run has flagged inputs. Pass --accept-flags to acknowledge"
            " them:" + "".join(f"\n  {note}" for note in describe_flags(run.flags))
        )
    return run


def discard(state: State, name: str, on: date, *, why: str, by: str | None = None) -> Run:
    """Takes a run out of `prices`, by a new record.

    An approval can be revoked only by a named person, and only off the tariff's calendar: on it,
    another run must be approved instead.
    """
    with state.writing() as (state, writer):
        records = state.stored(name)
        tariff, run_id = records.tariff, (records.standing | records.newest).get(on)
        if run_id is None:
            raise InputError(f"{tariff}, {on}: there is no stored run.")
        revoked_by = None
        if records.approval_of(run_id):
            if on in state.tariff(tariff).run_dates_until(on):
                raise InputError(
                    f"{tariff}, {on}: is approved. Only approving another run replaces it."
                )
            if not (revoked_by := (by or "").strip()):
                raise InputError(f"{tariff}, {on}: is approved. To revoke that, pass --by NAME.")
        rows = NewRows(state.records)
        rows.discard(tariff, on, why, revoked_by)
        commit_rows(writer, [rows.take()])
    return records.load(run_id)
