"""Approves, rejects and discards runs. An approval freezes prices and issues their documents."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from heatprice.calculation.comparison import Comparison
from heatprice.calculation.english import counted, describe_doubt, describe_flags, describe_lacks
from heatprice.calculation.run import Run
from heatprice.core.errors import RunWaitsError
from heatprice.jobs.pricing import price
from heatprice.ledger.decisions import Approval, Rejection, person
from heatprice.ledger.due import Scope
from heatprice.ledger.readiness import RunState
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.review import Review
from heatprice.ledger.run_rows import NewRows, commit_rows
from heatprice.ledger.run_tables import APPROVALS, ISSUES, REJECTIONS
from heatprice.ledger.state import State
from indexfeed.core.caller import spelled
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.periods import ONE_DAY
from indexfeed.store.writing import Writer

_CHANGED = "the tariff or its values have changed since it was run"


class Approved(NamedTuple):
    """What an approval has done."""

    run: Run
    approval: Approval
    new_drafts: list[date]
    """The later dates that build on these prices."""
    missing: int
    """How many more people must approve before the run stands."""
    stood: bool
    """Whether the run was approved before."""
    correction: Comparison | None
    """The approved run of its date that it replaces, beside it."""


class OpenDoubtsError(InputError):
    """A run has doubts that were not accepted by name and with a reason."""


def approve(
    state: State,
    name: str,
    on: date,
    *,
    by: str,
    account: str,
    why: str | None,
    accept_flags: bool,
    accept_doubts: Collection[str] = (),
    run_id: str | None = None,
    automatic: bool = False,
    customer_reason: str | None = None,
) -> Approved:
    """Approves the newest stored run, and brings the stored dates after it in line.

    The same person's second approval changes nothing. `run_id` is the run that they looked at.

    Raises InputError if that run is no longer the newest, if values or the tariff have changed
    since it was stored, or if flags or doubts are not accepted.
    """
    if not (by and by.strip()):
        raise InputError("--by needs the approver's name.")
    _store_earlier_links(state, state.stored(name), on)
    with state.writing() as (state, writer):
        review = _to_approve(state, state.stored(name), on, run_id)
        run, stands = review.run, review.scheduled.approval is not None
        correction = review.correction
        told, told_before = (customer_reason or "").strip() or None, _customer_reason(review)
        approval = Approval(
            run_id=run.id,
            on=on,
            by=by.strip(),
            why=why,
            at=writer.now,
            accepted_flags=tuple(run.flag_kinds) if accept_flags else (),
            decisive=False,
            account=account,
            required=review.required,
            automatic=automatic,
            customer_reason=told if stands else told or told_before,
        )
        own = next((each for each in review.approvals if person(each.by) == person(by)), None)
        people = len(review.approvals) + (own is None)
        missing = 0 if stands else max(0, review.required - people)
        if stands and accept_doubts:  # it has gained them since
            approval = approval._replace(accepted_doubts=_accepted(review, accept_doubts, why))
        elif not stands:
            if own is None:
                check_account(review, approval, review.approvals)
            _check_doubts(review, accept_doubts)
            accepted = _accepted(review, accept_doubts, why)
            _check_flags(run, accept_flags=accept_flags)
            approval = approval._replace(decisive=not missing, accepted_doubts=accepted)
        if approval.decisive:
            check_settings(state, review.schedule.records, people)
        is_reworded = told not in (None, told_before)
        if own and not (approval.decisive or approval.accepted_doubts or is_reworded):
            approval = own
        else:
            _commit(state, writer, review.schedule.records, approval)
    drafts = [] if missing else _price_later_dates(state, review.schedule.records, on)
    return Approved(run, approval, drafts, missing, stands, correction)


def _store_earlier_links(state: State, records: TariffRecords, on: date) -> None:
    """Brings the drafts up to date that a chain is computed from, so that their doubts count."""
    if on not in records.newest or records.tariff not in state.workspace.tariffs.files:
        return
    is_chained = records.load(records.newest[on]).is_chained
    if is_chained and not records.approval_of(records.newest[on]):
        after = max((day for day in records.approved if day < on), default=date.min)
        price(state, [records.tariff], Scope(until=on - ONE_DAY, after=after))


def _price_later_dates(state: State, records: TariffRecords, on: date) -> list[date]:
    """Runs the stored dates after an approved one again, and returns those with a new draft."""
    tariff, last = records.tariff, max(records.current)
    if on >= last or tariff not in state.workspace.tariffs.files:
        return []
    pricing = price(state.refreshed(), [tariff], Scope(until=last, after=on))
    return pricing.tariffs[tariff].dates(RunState.READY)


def _customer_reason(review: Review) -> str | None:
    """Returns the reason for customers that came last with an approval that still counts."""
    first = review.scheduled.approval or next(iter(review.approvals), None)
    return first and review.schedule.records.customer_reason(first)


def check_account(review: Review, approval: Approval, others: Iterable[Approval]) -> None:
    """Refuses a second name under an account that has given one of the other approvals."""
    for other in () if review.settings.trust_names else others:
        if other.account == approval.account:
            raise InputError(
                f"{review.tariff}, {approval.on}: {other.by} has approved it under this account,"
                f" {other.account}, and one account is one person. The next must use their own."
                " If a program that knows its users approves for them, set trust_names = true"
                " under [approval]."
            )


def _check_doubts(review: Review, names: Collection[str]) -> None:
    """Checks that every open doubt is named. Raises OpenDoubtsError."""
    if refused := [doubt for doubt in review.open_doubts if doubt.name not in names]:
        where = f"{review.tariff}, {review.scheduled.on}"
        options = dict.fromkeys(f"--accept-doubt {doubt.name}" for doubt in refused)
        lines = "".join(f"\n  {d.name}: " + "\n  ".join(describe_doubt(d)) for d in refused)
        raise OpenDoubtsError(
            f"{where}: is not approved, since it has {counted(len(refused), 'doubt')}:{lines}\n"
            "Mend the cause. If you have made sure that the prices are right, pass"
            f" {' '.join(options)} --why TEXT"
        )


def _accepted(review: Review, names: Collection[str], why: str | None) -> tuple[str, ...]:
    """Returns the keys of the open doubts with these names, which needs a reason."""
    doubts = [doubt for doubt in review.open_doubts if doubt.name in names]
    if doubts and not (why and why.strip()):
        where = f"{review.tariff}, {review.scheduled.on}"
        raise OpenDoubtsError(f"{where}: accepting a doubt needs a reason. Pass --why TEXT.")
    return tuple(doubt.key for doubt in doubts)


def _check_flags(run: Run, *, accept_flags: bool) -> None:
    if run.flags and not accept_flags:
        how = spelled("Pass --accept-flags", page="Tick their box")
        raise InputError(
            f"{run.tariff}, {run.on}: the run has flagged inputs. {how} to"
            " acknowledge them:" + "".join(f"\n  {note}" for note in describe_flags(run.flags))
        )


def check_settings(state: State, records: TariffRecords, people: int) -> None:
    """Refuses where a misspelt id, or a file renamed by hand, would let fewer people approve."""
    sections = state.workspace.settings.approval.tariffs
    named = {name.casefold() for name in sections}
    if named.isdisjoint(map(str.casefold, state.records.ids_of(records.tariff))):
        for name, own in sections.items():
            if (required := own.required) > people and state.stray_sections("approval", [name]):
                raise InputError(
                    f"heatprice.toml, approval.tariffs: {quoted(name)} requires {required}"
                    f" approvals, but is no tariff, and could mean {records.tariff}. Correct or"
                    " remove that id first."
                )


def _not_run(tariff: str, on: date, cause: str) -> InputError:
    then = spelled(f"First: heatprice run {tariff} --on {on}", page="Wait for its new draft.")
    return InputError(f"{tariff}, {on}: {cause}. {then}")


def _commit(state: State, writer: Writer, records: TariffRecords, approval: Approval) -> None:
    """Stores the approval and its documents, or neither."""
    from heatprice.jobs.publishing.issuing import issue_rows

    issues = []
    if approval.decisive:
        approved = state.schedule(records.tariff).as_approved(approval)
        issues = issue_rows(state, records.tariff, approved, approval.at)
        approval = approved.approval or approval
    writer.commit({APPROVALS: [approval.row(records.tariff)], ISSUES: issues})


def reject(
    state: State,
    name: str,
    on: date,
    *,
    by: str,
    account: str,
    why: str | None,
    run_id: str | None = None,
) -> Rejection:
    """Records an objection to a draft, by default the newest. Its approvals so far lapse."""
    if not (by and by.strip()):
        raise InputError("--by needs the name of who rejects.")
    with state.writing() as (state, writer):
        records = state.stored(name)
        where, run_id = f"{records.tariff}, {on}", run_id or records.newest.get(on)
        if run_id is None or run_id not in records.ids_on(on):
            raise InputError(f"{where}: there is no such stored run.")
        if records.approval_of(run_id):
            raise InputError(f"{where}: is approved. Only approving another run replaces it.")
        rejection = Rejection(run_id, on, by.strip(), why, writer.now, account)
        for last in records.rejections_of(run_id)[-1:]:
            if last[:4] == rejection[:4] and not records.approvals_of(run_id):
                return last
        row = (run_id, records.tariff, *rejection[1:])
        writer.commit({REJECTIONS: [dict(zip(REJECTIONS.schema.names, row, strict=True))]})
    return rejection


def _to_approve(state: State, records: TariffRecords, on: date, run_id: str | None) -> Review:
    """Returns the newest stored run if it is what today gives, or the approved one if it is meant.

    Raises InputError.
    """
    tariff, newest, standing = records.tariff, records.newest.get(on), records.approved.get(on)
    if standing and standing.run_id == (run_id or newest):
        has_file = tariff in state.workspace.tariffs.files
        if not run_id and has_file and on in state.readiness(tariff).dates(RunState.READY):
            raise _not_run(tariff, on, _CHANGED)
        return Review(state, tariff, standing.run_id)
    fresh, found = state.run(tariff, on), state.runs(tariff, Scope(on))
    if fresh.lacks and (newest is None or found.outdated):
        lacking = "; ".join(describe_lacks(fresh.lacks))
        raise RunWaitsError(f"{tariff}, {on}: cannot be approved while it waits for {lacking}.")
    if newest is None or found.unstored:
        raise _not_run(tariff, on, _CHANGED if newest else "has not been run")
    if run_id not in (None, newest):
        raise InputError(
            f"{tariff}, {on}: the newest run is {newest}, not {run_id}. Look at it first."
        )
    return Review(state, tariff, newest)


def discard_drafts(state: State, name: str, *, why: str, account: str) -> tuple[str, list[date]]:
    """Discards all drafts of a tariff whose file is gone, and returns its id and their dates."""
    with state.writing() as (state, writer):
        records, rows = state.stored(name), NewRows(state.records)
        if (tariff := records.tariff) in state.workspace.tariffs.files:
            raise InputError(f"{tariff}: has a file, so name the run with --on DATE.")
        if not (days := [day for day in records.current if day not in records.approved]):
            raise InputError(f"{tariff}: has no draft. Name an approved run with --on DATE.")
        for day in days:
            rows.discard(tariff, day, why, account=account)
        commit_rows(writer, [rows.take()])
    return tariff, days


def discard(
    state: State, name: str, on: date, *, why: str, account: str, by: str | None = None
) -> Run:
    """Takes a run out of `prices`, by a new record.

    An approval can be revoked only by a named person, and only off the tariff's calendar: on it,
    another run must be approved instead.
    """
    with state.writing() as (state, writer):
        records = state.stored(name)
        tariff, run_id = records.tariff, (records.current | records.newest).get(on)
        if run_id is None:
            raise InputError(f"{tariff}, {on}: there is no stored run.")
        revoked_by = None
        if records.approval_of(run_id):
            has_file = tariff in state.workspace.tariffs.files
            if has_file and on in state.tariff(tariff).run_dates_until(on):
                raise InputError(
                    f"{tariff}, {on}: is approved. Only approving another run replaces it."
                )
            if not (revoked_by := (by or "").strip()):
                raise InputError(f"{tariff}, {on}: is approved. To revoke that, pass --by NAME.")
        rows = NewRows(state.records)
        rows.discard(tariff, on, why, revoked_by, account)
        commit_rows(writer, [rows.take()])
    return records.load(run_id)
