"""A tariff's price schedule: the status, the days and the predecessor of each stored run.

Whatever shows, costs, exports or asks about a price reads the schedule, and works none of these
out again.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from itertools import pairwise, takewhile

from heatprice.calculation.clause_changes import ClauseChange, clause_change
from heatprice.calculation.doubt_checks import CARRIED_ON, DoubtChecks
from heatprice.calculation.doubts import Doubt, DoubtKind
from heatprice.calculation.filling import IndexData
from heatprice.calculation.run import Run
from heatprice.calculation.vat import rate_changes, rate_for
from heatprice.ledger.decisions import Approval, Terms
from heatprice.ledger.records import TariffRecords
from heatprice.tariffs.tariff import Tariff
from indexfeed.core.periods import ONE_DAY


class Status(StrEnum):
    """Where a run, or a date without one, stands."""

    WAITING = "waiting"
    """No run is stored for the date."""
    DRAFT = "draft"
    REJECTED = "rejected"
    """A draft that somebody has objected to, and that nobody has approved since."""
    APPROVED = "approved"
    REPLACED = "replaced"
    """Another run of its date has taken its place."""
    LAPSED = "lapsed"
    """It no longer holds, and nothing has taken its place."""

    @property
    def is_open(self) -> bool:
        """Whether the run can still be approved."""
        return self in (Status.DRAFT, Status.REJECTED)


class Lapse(StrEnum):
    """Why a run has lapsed."""

    REMOVED = "tariff removed"
    ENDED = "tariff ended"
    OFF_CALENDAR = "off the calendar"
    DISCARDED = "discarded"


@dataclass(frozen=True)
class ScheduledRun:
    """One stored run, with its place in the schedule."""

    run_id: str
    on: date
    status: Status
    ends_before: date | None
    """The first day on which its prices no longer hold; None if they stay."""
    predecessor: str | None
    """The run that it is compared with. Without one, the price that its formula starts from is."""
    approval: Approval | None
    """The approval that made it stand, even if it has been replaced or has lapsed since."""
    lapse: Lapse | None = None


@dataclass(frozen=True)
class PricePeriod:
    """The days on which one run's prices hold at one VAT rate."""

    run: ScheduledRun
    first_day: date
    last_day: date | None
    vat_percent: Decimal


class PriceSchedule:
    """Which prices of one tariff hold on which days.

    An approved run keeps the end and the predecessor that it was issued with. A later date of the
    tariff's file may cut it short. Where an edit would lengthen it, prices start anew at its end.

    `tariff` is None where the file is broken or removed; each run then ends by its own text.
    """

    def __init__(
        self,
        records: TariffRecords,
        tariff: Tariff | None,
        index_data: Callable[[], IndexData],
        *,
        is_removed: bool = False,
    ) -> None:
        self.records = records
        self.tariff = tariff
        self.is_removed = is_removed
        self.end = tariff.end if tariff else date.max
        """The first day without prices, by the tariff's file."""
        self._index_data = index_data
        self._doubts: dict[str, list[Doubt]] = {}
        self._runs: dict[str, ScheduledRun] = {}

    def __getitem__(self, run_id: str) -> ScheduledRun:
        if run_id not in self._runs:
            self._runs[run_id] = self._place(run_id)
        return self._runs[run_id]

    @property
    def runs(self) -> list[ScheduledRun]:
        """Every stored run, in the order in which they were first stored."""
        return [self[run_id] for run_id in dict.fromkeys(h.run_id for h in self.records.heads)]

    @cached_property
    def standing(self) -> Mapping[date, ScheduledRun]:
        """The runs that count in costs and documents, by date: the approved, else the newest."""
        return {on: self[self.records.current[on]] for on in self._standing_dates}

    @cached_property
    def periods(self) -> list[PricePeriod]:
        """The periods of the standing runs, in order. Days between them wait for a run."""
        return [period for run in self.standing.values() for period in self.periods_of(run)]

    def periods_of(self, run: ScheduledRun) -> list[PricePeriod]:
        """Returns a run's days, cut wherever the VAT rate changes."""
        end, own_rate = run.ends_before or date.max, self.records.vat_of(run.run_id)
        starts = [run.on, *(day for day in self._vat_changes if run.on < day < end)]
        return [
            PricePeriod(
                run,
                first_day,
                None if following == date.max else following - ONE_DAY,
                rate_for(self._index_data().history, run.on, own_rate, first_day),
            )
            for first_day, following in pairwise([*starts, end])
        ]

    def load(self, run: ScheduledRun) -> Run:
        """Returns a run's prices, flags and working."""
        return self.records.load(run.run_id)

    def standing_run(self, on: date) -> Run | None:
        """Returns the prices of the standing run of a date, if it has one."""
        return self.load(self.standing[on]) if on in self.standing else None

    def run_dates(self, last: date) -> list[date]:
        """Returns the days up to `last` on which prices start, whether a run is stored or not."""
        days = {*self._standing_dates, *(run.ends_before for run in self.standing.values())}
        if self.tariff:
            # From the first stored run on, the adjustments before `runs_from` count too.
            since = min(self._standing_dates, default=self.tariff.start)
            earlier = takewhile(min(last, self.tariff.start).__ge__, self.tariff.calendar_dates())
            days |= {*self.tariff.run_dates_until(last), *filter(since.__lt__, earlier)}
        return sorted(day for day in days if day and day <= last and day < self.end)

    @cached_property
    def continuations(self) -> Mapping[date, date]:
        """The ends of approved runs that today's file would lengthen, each with the run's date."""
        found = {}
        for on, approval in self.records.approved.items():
            end = self._issued_end(approval)
            is_cut_short = end > _first_after(on, self._approved_dates)
            if self.tariff and not is_cut_short and end < self._calendar_end(approval.run_id, on):
                found[end] = on
        return found

    def as_approved(self, approval: Approval) -> ScheduledRun:
        """Returns a draft as it will stand once `approval` is stored, with the terms to store."""
        run = self[approval.run_id]
        end = self._longest_end(run.run_id, run.on)
        return replace(
            run,
            status=Status.APPROVED,
            ends_before=None if end == date.max else end,
            approval=approval._replace(terms=Terms(end, run.predecessor)),
        )

    def as_issued(self, approval: Approval) -> ScheduledRun:
        """Returns a run as it stood after one of its approvals, whatever has happened since."""
        run = replace(self[approval.run_id], status=Status.APPROVED, approval=approval, lapse=None)
        if (terms := self.records.terms_of(approval)) is None:
            return run
        end = None if terms.ends_before == date.max else terms.ends_before
        return replace(run, ends_before=end, predecessor=self._if_stored(terms.predecessor))

    def replaced_by(self, on: date) -> Approval | None:
        """Returns the approval whose prices a run of that date would replace or cut short.

        A revoked one counts too, or one person could undo what two have decided.
        """
        for approval in reversed(self.records.approvals):
            if approval.decisive and approval.on == on:
                return approval
        position = bisect_right(self._approved_dates, on)
        earlier = self.records.approved[self._approved_dates[position - 1]] if position else None
        terms = earlier and self.records.terms_of(earlier)
        return earlier if terms and terms.ends_before > on else None

    def drafts_before(self, run_id: str) -> Iterator[ScheduledRun]:
        """Yields a run's predecessors, the nearest first, back to an approved or a missing one."""
        earlier = self[run_id].predecessor
        while earlier and not self[earlier].approval:
            yield self[earlier]
            earlier = self[earlier].predecessor

    def clause_change(self, scheduled: ScheduledRun) -> ClauseChange | None:
        """Returns what a run's version changes in the clause, if the run before had an older one.

        An edit of one file is a correction, and no new clause.
        """
        run = self.load(scheduled)
        earlier = self.tariff.version_on(run.on - ONE_DAY) if self.tariff else run.version
        if scheduled.predecessor:
            earlier = self.records.version_of(self.records.by_id[scheduled.predecessor])
        start = run.version.clauses.valid_from
        if earlier.clauses.valid_from >= start:
            return None
        if not (change := clause_change(earlier, run.version)):
            return None
        # What an approved run's letter says must not change with later revisions.
        if approval := scheduled.approval:
            given = [approval, *(each for each in self.records.approvals if each.at < approval.at)]
            keys = [key for each in given for key in each.accepted_doubts]
        else:
            keys = [doubt.key for doubt in self.doubts(run)]
        own = (Doubt(DoubtKind.NEW_INDEX, price, (start,)) for price in run.version.clauses.price)
        beginnings = tuple(doubt.key for doubt in own)
        return replace(change, is_doubted=any(key.startswith(beginnings) for key in keys))

    # Doubts

    def doubts(self, run: Run) -> list[Doubt]:
        """Returns a stored run's doubts, accepted or not.

        A chain carries on those of the drafts that it is computed from.
        """
        doubts = list(self._own_doubts(run.id, run))
        for earlier in self.drafts_before(run.id) if run.is_chained else ():
            doubts += [d for d in self._own_doubts(earlier.run_id) if d.kind in CARRIED_ON]
        by_key = {doubt.key: doubt for doubt in reversed(doubts)}
        return [by_key[key] for key in sorted(by_key)]

    def open_doubts(self, run: Run) -> list[Doubt]:
        """Returns the doubts about a stored run that nobody has accepted."""
        return [doubt for doubt in self.doubts(run) if not self.records.acceptance_of(doubt)]

    def _own_doubts(self, run_id: str, run: Run | None = None) -> list[Doubt]:
        if run_id not in self._doubts:
            self._doubts[run_id] = self._checks.of(run or self.records.load(run_id))
        return self._doubts[run_id]

    @cached_property
    def _checks(self) -> DoubtChecks:
        records = self.records
        stored = records.approved_runs, records.load, records.lost_decisions
        return DoubtChecks(self.tariff, self._index_data(), *stored)

    # Status

    def _place(self, run_id: str) -> ScheduledRun:
        on = self.records.by_id[run_id].valid_from
        status, lapse = self._status(run_id, on)
        given = (each for each in reversed(self.records.approvals) if each.run_id == run_id)
        approval = None if status.is_open else next((e for e in given if e.decisive), None)
        terms = approval and self.records.terms_of(approval)
        predecessor = self._if_stored(terms.predecessor) if terms else self._run_before(on)
        end = self._end(run_id, on, approval)
        return ScheduledRun(
            run_id, on, status, None if end == date.max else end, predecessor, approval, lapse
        )

    def _status(self, run_id: str, on: date) -> tuple[Status, Lapse | None]:
        records = self.records
        is_approved = records.approval_of(run_id) is not None
        if not is_approved and records.newest.get(on) != run_id:
            if on in records.current:
                return Status.REPLACED, None
            return Status.LAPSED, Lapse.DISCARDED
        if lapse := self._lapse(run_id, on, is_approved=is_approved):
            return Status.LAPSED, lapse
        if is_approved:
            return Status.APPROVED, None
        return (Status.REJECTED if records.is_rejected(run_id) else Status.DRAFT), None

    def _lapse(self, run_id: str, on: date, *, is_approved: bool) -> Lapse | None:
        """Returns why a run no longer holds. An approved one outlives all but `valid_until`."""
        if on >= self.end:
            return Lapse.ENDED
        if is_approved:
            return None
        if self.is_removed:
            return Lapse.REMOVED
        if self.tariff and not self._is_due(on) and not self.records.by_id[run_id].reason:
            return Lapse.OFF_CALENDAR
        return None

    def _is_due(self, day: date) -> bool:
        """Returns whether prices start on a day without anybody asking for it."""
        is_running = self.tariff is not None and day >= self.tariff.start
        return is_running and (day in self._calendar or day in self.continuations)

    @cached_property
    def _standing_dates(self) -> list[date]:
        """The dates of the standing runs. A draft off the calendar never cuts approved prices."""
        dates: list[date] = []
        approved = self.records.approved
        for on, run_id in self.records.current.items():
            if self._lapse(run_id, on, is_approved=on in approved):
                continue
            is_extra = self.records.by_id[run_id].reason and not self._is_due(on)
            if on in approved or not (is_extra and dates and dates[-1] in approved):
                dates.append(on)
        return dates

    # Days

    def _end(self, run_id: str, on: date, approval: Approval | None) -> date:
        end = self._longest_end(run_id, on)
        if approval:
            return min(end, self._issued_end(approval))
        # A correction will take the place of the approved run, whatever follows that one.
        is_correction = on in self.records.approved
        return end if is_correction else min(end, _first_after(on, self._standing_dates))

    def _longest_end(self, run_id: str, on: date) -> date:
        """Returns the end that a run gets if it is approved today."""
        return min(self._calendar_end(run_id, on), _first_after(on, self._approved_dates))

    def _issued_end(self, approval: Approval) -> date:
        terms = self.records.terms_of(approval)
        return terms.ends_before if terms else date.max

    def _calendar_end(self, run_id: str, on: date) -> date:
        """Returns the next start by today's file; where that has none to give, by the run's own."""
        if self.tariff and on < self.end:
            return min(_first_after(on, self._calendar), self.end)
        if run_id not in self.records.by_id:  # lost, and named by `verify`
            return date.max
        version = self.records.version_of(self.records.by_id[run_id])
        own = Tariff(self.records.tariff, (version,))
        return own.next_date(on) or (own.end if on < own.end else date.max)

    @cached_property
    def _calendar(self) -> list[date]:
        """The file's run dates, up to the first one after all that are stored."""
        if self.tariff is None:
            return []
        last = max((head.valid_from for head in self.records.heads), default=date.min)
        return sorted({self.tariff.start, *_through(last, self.tariff.calendar_dates())})

    @cached_property
    def _approved_dates(self) -> list[date]:
        return sorted(self.records.approved)

    @cached_property
    def _vat_changes(self) -> list[date]:
        return rate_changes(self._index_data().history)

    # Predecessor

    def _run_before(self, on: date) -> str | None:
        """Returns the standing run that holds on the eve of a date. None after a missing run."""
        position = bisect_right(self._standing_dates, on - ONE_DAY)
        if not position:
            return None
        day = self._standing_dates[position - 1]
        run_id = self.records.current[day]
        return run_id if self._end(run_id, day, self.records.approved.get(day)) >= on else None

    def _if_stored(self, run_id: str | None) -> str | None:
        """Returns the id, unless a repair has given its run up as lost."""
        return run_id if run_id in self.records.by_id else None


def _first_after(day: date, days: list[date]) -> date:
    position = bisect_right(days, day)
    return days[position] if position < len(days) else date.max


def _through(last: date, days: Iterable[date]) -> Iterator[date]:
    """Yields the days up to `last`, and the first one after it."""
    for day in days:
        yield day
        if day > last:
            return
