"""Approving a run, which freezes its prices, and discarding a draft."""

from datetime import date, datetime

from heatprice.pipeline.pricing import Scope, compute
from heatprice.runs.model import describe_lacks
from heatprice.runs.records import Approval, Records
from heatprice.runs.tables import APPROVALS
from heatprice.runs.writing import NewRows
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import InputError
from indexfeed.store import Snapshot


class RunWaitsError(InputError):
    """There is nothing to approve yet."""


def approve(
    workspace: WorkspaceFolder,
    tariff: str,
    on: date,
    *,
    by: str,
    why: str | None,
    accept_flags: bool,
    now: datetime,
    run_id: str | None = None,
) -> Approval:
    """Approves the newest stored run; approving it again changes nothing.

    `run_id` is the run that the approver looked at. Raises InputError if that is no longer the
    newest, if values or the tariff have changed since it was stored, or if flags are not accepted.
    """
    if not by.strip():
        raise InputError("--by needs the approver's name.")
    with workspace.store.writer(now) as writer:
        records = Records(writer.snapshot)
        newest = records.newest.get((tariff, on))
        standing = records.approved.get((tariff, on))
        if standing and standing.run_id == (run_id or newest):
            return standing
        newest = _current(workspace, writer.snapshot, tariff, on, now)
        if run_id not in (None, newest):
            raise InputError(
                f"{tariff}, {on}: the newest run is {newest}, not {run_id}. Look at it first."
            )
        head = records.by_id[newest]
        if head["flags"] and not accept_flags:
            raise InputError(
                f"{tariff}, {on}: the run has flagged inputs. Pass --accept-flags to acknowledge"
                " them:" + "".join(f"\n  {note}" for note in head["flag_notes"])
            )
        row = {
            "run_id": newest,
            "tariff": tariff,
            "valid_from": on,
            "approved_by": by.strip(),
            "reason": why,
            "accepted_flags": head["flags"],
            "approved_at": writer.now,
        }
        writer.commit({APPROVALS: [row]})
    return Approval(newest, by.strip(), why, writer.now, tuple(head["flags"]))


def _current(
    workspace: WorkspaceFolder, snapshot: Snapshot, tariff: str, on: date, now: datetime
) -> str:
    """The newest stored run, if running today would give the same."""
    pricing = compute(workspace, snapshot, Scope([tariff], on), now)
    if pricing.errors:
        raise pricing.errors[0]
    [result] = pricing.tariffs
    stored = pricing.records.newest.get((tariff, on))
    if stored and not pricing.changes_store:
        return stored
    if result.waiting:
        lacking = "; ".join(describe_lacks(result.waiting[0].lacks))
        raise RunWaitsError(f"{tariff}, {on}: cannot be approved while it waits for {lacking}.")
    state = (
        "the tariff or its values have changed since it was run" if stored else "has not been run"
    )
    raise InputError(f"{tariff}, {on}: {state}. First: heatprice run {tariff} --on {on}")


def discard(
    workspace: WorkspaceFolder,
    tariff: str,
    on: date,
    *,
    why: str,
    now: datetime,
    by: str | None = None,
) -> str:
    """Takes a run out of `prices`, by a new record, and returns its id.

    An approval can be revoked only by a named person, and only off the tariff's calendar: on it,
    another run must be approved instead.
    """
    with workspace.store.writer(now) as writer:
        records = Records(writer.snapshot)
        run_id = records.newest.get((tariff, on)) or records.standing(tariff, on)
        if run_id is None:
            raise InputError(f"{tariff}, {on}: there is no stored run.")
        revoked_by = None
        if records.approval_of(run_id):
            if on in workspace.tariff(tariff).run_dates_until(on):
                raise InputError(
                    f"{tariff}, {on}: is approved. Only approving another run replaces it."
                )
            if not (revoked_by := (by or "").strip()):
                raise InputError(f"{tariff}, {on}: is approved. To revoke that, pass --by NAME.")
        rows = NewRows(records, writer.now)
        rows.discard(tariff, on, why, revoked_by)
        writer.commit(rows.take())
    return run_id
