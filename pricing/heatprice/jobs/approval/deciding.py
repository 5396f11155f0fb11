"""Approves, rejects and discards runs. An approval freezes prices and issues their documents."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from heatprice.calculation.english import counted, describe_doubt, describe_flags, describe_lacks
from heatprice.calculation.run import Run
from heatprice.core.accounts import system_account
from heatprice.core.errors import RunWaitsError
from heatprice.jobs.pricing import price
from heatprice.ledger.decisions import Approval, person
from heatprice.ledger.due import Scope
from heatprice.ledger.readiness import RunState
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.review import Review
from heatprice.ledger.run_rows import NewRows, commit_rows
from heatprice.ledger.run_tables import APPROVALS, ISSUES, REJECTIONS
from heatprice.ledger.state import State
from indexfeed.core.caller import spelled
from indexfeed.core.errors import InputError, check_text, quoted
from indexfeed.core.periods import ONE_DAY
from indexfeed.store.writing import Writer

_CHANGED = "the tariff or its values have changed since it was run"


@dataclass
class Decision:
    """Who decides and why, be it by a command, from Python, on the page or in Airflow."""

    by: str
    why: str | None = None
    account: str = field(default_factory=system_account)
    accept_flags: bool = False
    accept_doubts: Collection[str] = ()
    """The names of the doubts that it accepts."""
    customer_reason: str | None = None
    """The reason for the documents to give. Customers never read `why`."""
    automatic: bool = False

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_text(value, name)
        self.by, self.why = (self.by or "").strip(), (self.why or "").strip() or None
        self.customer_reason = (self.customer_reason or "").strip() or None
        if not self.by:
            raise InputError("--by needs your name.")

    def require_reason(self) -> "Decision":
        if not self.why:
            raise InputError("--why needs your reason.")
        return self

    def approval(self, review: Review, at: datetime) -> Approval:
        """Returns it as the record of an approval that does not make the run stand yet."""
        return Approval(
            run_id=review.run_id,
            on=review.scheduled.on,
            by=self.by,
            why=self.why,
            at=at,
            accepted_flags=tuple(review.run.flag_kinds) if self.accept_flags else (),
            decisive=False,
            account=self.account,
            required=review.required,
            automatic=self.automatic,
            customer_reason=self.customer_reason,
        )


class Approved(NamedTuple):
    """A run's Review before and after an approval."""

    before: Review
    after: Review
    missing: int
    """How many more people must approve before the run stands."""
    new_drafts: list[date]
    """The later dates that build on these prices."""

    def warnings(self) -> Iterator[str]:
        from heatprice.jobs.publishing.issuing import issue_warnings

        for last in self.after.schedule.records.rejections_of(self.after.run_id)[-1:]:
            yield f"{last.by} had rejected this run" + (f": {last.why}" if last.why else ".")
        yield from issue_warnings(self.after.state, self.after.run)


class OpenDoubtsError(InputError):
    """A run has doubts that were not accepted by name and with a reason."""


def approve(
    state: State, name: str, on: date, decision: Decision, run_id: str | None = None
) -> Approved:
    """Approves the newest stored run, and brings the stored dates after it in line.

    The same person's second approval changes nothing. `run_id` is the run that they looked at.
    An approved run only has the doubts accepted that it has gained since.

    Raises InputError if that run is no longer the newest, if values or the tariff have changed
    since it was stored, or if flags or doubts are not accepted.
    """
    _store_earlier_links(state, state.stored(name), on)
    with state.writing() as (state, writer):
        review = _to_approve(state, state.stored(name), on, run_id)
        state.forget_runs()
        records, missing, told = review.schedule.records, 0, review.customer_reason
        approval = decision.approval(review, writer.now)
        if not review.scheduled.approval:
            missing = people_missing(review, decision, review.approvals)
            _check_doubts_and_flags(review, decision)
            reason = decision.customer_reason or told
            approval = approval._replace(decisive=not missing, customer_reason=reason)
        approval = approval._replace(accepted_doubts=_accepted(review, decision))
        is_repeated = person(decision.by) in {person(each.by) for each in review.approvals}
        is_reworded = decision.customer_reason not in (None, told)
        if approval.decisive or approval.accepted_doubts or is_reworded or not is_repeated:
            _commit(state, writer, records, approval)
    drafts = [] if missing else _price_later_dates(state, records, on)
    after = Review(state.refreshed(), records.tariff, review.run_id)
    return Approved(review, after, missing, drafts)


def check_doubt_names(
    state: State, runs: Iterable[tuple[str, date]], names: Collection[str]
) -> None:
    """Refuses a name that is no doubt of any of some runs, which are given by tariff and date."""
    known: set[str] = set()
    for tariff, on in runs if names else ():
        schedule = state.schedule(tariff)
        ids = {schedule.records.current.get(on), schedule.records.newest.get(on)}
        if ids == {None}:  # approving it names that fault, which comes first
            return
        stored = map(schedule.records.load, filter(None, ids))
        known.update(doubt.name for run in stored for doubt in schedule.doubts(run))
    if unknown := [name for name in names if name not in known]:
        others = f"The doubts are: {', '.join(sorted(known))}." if known else "There is none."
        raise InputError(f"{quoted(unknown[0])} is no doubt about these prices. {others}")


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


def people_missing(review: Review, decision: Decision, others: Sequence[Approval]) -> int:
    """Returns how many people must still approve, after this one and those of `others`.

    It refuses a second name under an account that has given one of the other approvals.
    """
    people = {person(other.by) for other in others}
    is_one_more = person(decision.by) not in people
    for other in others if is_one_more and not review.settings.trust_names else ():
        if other.account == decision.account:
            raise InputError(
                f"{review.tariff}, {other.on}: {other.by} has approved it under this account,"
                f" {other.account}, and one account is one person. The next must use their own."
                " If a program that knows its users approves for them, set trust_names = true"
                " under [approval]."
            )
    count = len(people) + is_one_more
    if count >= review.required:
        _check_settings(review.state, review.tariff, count)
    return max(0, review.required - count)


def _check_settings(state: State, tariff: str, people: int) -> None:
    """Refuses where a misspelt id, or a file renamed by hand, would let fewer people approve."""
    sections = state.workspace.settings.approval.tariffs
    named = {name.casefold() for name in sections}
    if named.isdisjoint(map(str.casefold, state.records.ids_of(tariff))):
        for name, own in sections.items():
            if (required := own.required) > people and state.stray_sections("approval", [name]):
                raise InputError(
                    f"heatprice.toml, approval.tariffs: {quoted(name)} requires {required}"
                    f" approvals, but is no tariff, and could mean {tariff}. Correct or"
                    " remove that id first."
                )


def _check_doubts_and_flags(review: Review, decision: Decision) -> None:
    where, flags = f"{review.tariff}, {review.scheduled.on}", review.run.flags
    if refused := [d for d in review.open_doubts if d.name not in decision.accept_doubts]:
        options = dict.fromkeys(f"--accept-doubt {doubt.name}" for doubt in refused)
        lines = "".join(f"\n  {d.name}: " + "\n  ".join(describe_doubt(d)) for d in refused)
        raise OpenDoubtsError(
            f"{where}: is not approved, since it has {counted(len(refused), 'doubt')}:{lines}\n"
            "Mend the cause. If you have made sure that the prices are right, pass"
            f" {' '.join(options)} --why TEXT"
        )
    if flags and not decision.accept_flags:
        how = spelled("Pass --accept-flags", page="Tick their box")
        notes = "".join(f"\n  {note}" for note in describe_flags(flags))
        raise InputError(f"{where}: the run has flagged inputs. {how} to acknowledge them:{notes}")


def _accepted(review: Review, decision: Decision) -> tuple[str, ...]:
    """Returns the keys of the open doubts that a decision names, which needs a reason."""
    keys = tuple(d.key for d in review.open_doubts if d.name in decision.accept_doubts)
    if keys and not decision.why:
        where = f"{review.tariff}, {review.scheduled.on}"
        raise OpenDoubtsError(f"{where}: accepting a doubt needs a reason. Pass --why TEXT.")
    return keys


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
    state: State, name: str, on: date, decision: Decision, run_id: str | None = None
) -> Review:
    """Records an objection to a draft, by default the newest. Its approvals so far lapse."""
    with state.writing() as (state, writer):
        records = state.stored(name)
        where, run_id = f"{records.tariff}, {on}", run_id or records.newest.get(on)
        if run_id is None or run_id not in records.ids_on(on):
            raise InputError(f"{where}: there is no such stored run.")
        if records.approval_of(run_id):
            raise InputError(f"{where}: is approved. Only approving another run replaces it.")
        said = [(last.by, last.why) for last in records.rejections_of(run_id)[-1:]]
        if said != [(decision.by, decision.why)] or records.approvals_of(run_id):
            who = decision.by, decision.why, writer.now, decision.account
            row = zip(REJECTIONS.schema.names, (run_id, records.tariff, on, *who), strict=True)
            writer.commit({REJECTIONS: [dict(row)]})
    return Review(state.refreshed(), records.tariff, run_id)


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


def discard(state: State, name: str, on: date | None, why: str, by: str | None) -> list[Run]:
    """Takes a run out of `prices`, by a new record; without `on`, a removed tariff's drafts.

    An approval can be revoked only by a named person, and only off the tariff's calendar: on it,
    another run must be approved instead.
    """
    if not why.strip():
        raise InputError("--why needs the reason for discarding.")
    with state.writing() as (state, writer):
        records, rows = state.stored(name), NewRows(state.records)
        tariff, ids = records.tariff, records.current | records.newest
        has_file = tariff in state.workspace.tariffs.files
        days = [on] if on else [day for day in records.current if day not in records.approved]
        if not on and (has_file or not days):
            cause = "has a file" if has_file else "has no draft"
            raise InputError(f"{tariff}: {cause}, so name the run with --on DATE.")
        for day in days:
            where, revoked_by = f"{tariff}, {day}", None
            if day not in ids:
                raise InputError(f"{where}: there is no stored run.")
            if records.approval_of(ids[day]):
                if has_file and day in state.tariff(tariff).run_dates_until(day):
                    raise InputError(
                        f"{where}: is approved. Only approving another run replaces it."
                    )
                if not (revoked_by := (by or "").strip()):
                    raise InputError(f"{where}: is approved. To revoke that, pass --by NAME.")
            rows.discard(tariff, day, why, revoked_by, system_account())
        commit_rows(writer, [rows.take()])
    return [records.load(ids[day]) for day in days]
