"""A tariff's approved prices as rows, and what must be said beside them."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from enum import StrEnum
from functools import partial
from typing import NamedTuple

from heatprice.calculation.flags import FlagKind
from heatprice.documents.billing import PriceRow, price_row
from heatprice.documents.context import DocumentContext
from heatprice.documents.lookup import Documents
from heatprice.ledger.decisions import Approval
from heatprice.ledger.schedule import PriceSchedule, ScheduledRun, Status
from heatprice.ledger.state import State
from indexfeed.core.periods import ONE_DAY, german_day

_KEPT_FOR = timedelta(days=366)
"""How long a kept export holds the days of a decision: any yearly bill falls into that time."""


class Days(NamedTuple):
    """Both ends are included. `date.min` and `date.max` leave them open."""

    first: date
    last: date

    @classmethod
    def of(cls, row: PriceRow) -> "Days":
        return cls(row.valid_from, row.valid_until or date.max)

    def overlap(self, other: "Days") -> bool:
        return self.first <= other.last and other.first <= self.last

    def without(self, others: list["Days"]) -> Iterator["Days"]:
        """Yields the days that none of `others` covers."""
        day = self.first
        for other in sorted(filter(self.overlap, others)):
            if day < other.first:
                yield Days(day, other.first - ONE_DAY)
            if other.last >= self.last:
                return
            day = max(day, other.last + ONE_DAY)
        yield Days(day, self.last)


class ExportNoteKind(StrEnum):
    UNAPPROVED = "unapproved"
    """Days without an approved price. The subject is the status of their run."""
    CONTRACTS_WAITING = "contracts waiting"
    NOT_RUNNING = "not running"
    CORRECTION = "correction"
    DOUBT = "doubt"
    FLAG = "flag"
    PER_CONTRACT = "per contract"


class ExportNote(NamedTuple):
    kind: ExportNoteKind
    tariff: str
    days: Days
    subject: str = ""

    @property
    def is_gap(self) -> bool:
        """Whether a price that billing needs is not in the export."""
        return self.kind in (ExportNoteKind.UNAPPROVED, ExportNoteKind.CONTRACTS_WAITING)


class ApprovedPrices(NamedTuple):
    """One tariff's part of an export. It depends on no clock, so it can be cached."""

    ids: tuple[str, ...]
    """Today's id, then the former ones."""
    running: Days
    standing: list[tuple[Days, Status]]
    rows: list[PriceRow]
    replaced: list[PriceRow]
    """The prices of runs that were approved once, and no longer hold."""
    notes: list[ExportNote]
    kept_until: dict[str, date]
    """For each approved run, the last day on which a kept export holds it, even if it has ended."""

    def rows_on(self, days: Days, *, is_kept: bool = False) -> list[PriceRow]:
        if is_kept:
            return [row for row in self.rows if self.kept_until[row.run_id] >= days.first]
        return [row for row in self.rows if days.overlap(Days.of(row))]

    def notes_on(self, days: Days, today: date) -> Iterator[ExportNote]:
        """Yields the notes and the gaps. Open ends reach as far as today, or as the approvals."""
        yield from (note for note in self.notes if days.overlap(note.days))
        approved = [period for period, status in self.standing if status is Status.APPROVED]
        known = [max(today, days.first), *(period.first for period in approved)]
        last = max(known) if days.last == date.max else days.last
        needed = Days(min(*known, last) if days.first == date.min else days.first, last)
        if not needed.overlap(self.running):
            yield ExportNote(ExportNoteKind.NOT_RUNNING, self.ids[0], needed)
            return
        needed = Days(max(needed.first, self.running.first), min(last, self.running.last))
        for gap in needed.without(approved):
            statuses = (status for period, status in self.standing if period.overlap(gap))
            status = next(statuses, Status.WAITING)
            yield ExportNote(ExportNoteKind.UNAPPROVED, self.ids[0], gap, status.value)


def tariffs_of(state: State, names: Sequence[str]) -> list[str]:
    """Returns the named tariffs' ids, by default all. A former id means the renamed tariff."""
    successors = state.records.successors
    named = {state.stored(successors.get(name, name)).tariff for name in names}
    return sorted(named or {*state.workspace.tariffs.files, *state.records.with_approvals})


def approved_prices(
    state: State, tariffs: Sequence[str], since: date, *, contracts: bool
) -> list[ApprovedPrices]:
    """Reads tariffs' approved prices from their schedules, even where a file is gone or broken.

    Runs that ended before `since` give no rows or notes, unless a kept export holds them then.
    """
    shares = state.workers.map(partial(_share, state, since, contracts), tariffs)
    return [prices for share in shares for prices in share]


def _share(state: State, since: date, contracts: bool, ids: Sequence[str]) -> list[ApprovedPrices]:
    documents = Documents(state)
    return [_of_tariff(documents, tariff, since, contracts) for tariff in ids]


def _of_tariff(documents: Documents, tariff: str, since: date, contracts: bool) -> ApprovedPrices:
    schedule = documents.state.schedule(tariff)
    standing = [(_days_of(run), run.status) for run in schedule.standing.values()]
    starts = [*schedule.standing, *([schedule.tariff.start] if schedule.tariff else [])]
    last = schedule.end if schedule.end == date.max else schedule.end - ONE_DAY
    if schedule.is_removed:
        last = max((days.last for days, _ in standing), default=date.min)
    ids = (tariff, *schedule.records.former_ids)
    running = Days(min(starts, default=date.min), last)
    prices = ApprovedPrices(ids, running, standing, [], [], [], {})
    for run in sorted(schedule.runs, key=_days_of):
        if run.approval and (until := _kept_until(schedule, run.approval)) >= since:
            sheets = documents.of(schedule.load(run)).sheets
            rows = [row for sheet in sheets for row in _rows(sheet, contracts)]
            if run.status is Status.APPROVED:
                prices.rows.extend(rows)
                prices.notes.extend(_notes(schedule, run, contracts))
                prices.kept_until[run.run_id] = until
            else:
                prices.replaced.extend(rows)
    return prices


def _kept_until(schedule: PriceSchedule, approval: Approval) -> date:
    """Returns the end that a run was issued with, or a year after the last decision on its days.

    So billing gets a period that is approved late, corrected, cut short or restored.
    """
    days, records = _days_of(schedule.as_issued(approval)), schedule.records
    decisions = [(each.on, each.at) for each in records.approvals if each.decisive]
    decisions += [(r["valid_from"], r["discarded_at"]) for r in records.discards if r["revoked_by"]]
    last = max(at for on, at in decisions if days.first <= on <= days.last)
    return max(days.last, german_day(last) + _KEPT_FOR)


def _days_of(run: ScheduledRun) -> Days:
    return Days(run.on, run.ends_before - ONE_DAY if run.ends_before else date.max)


def _rows(sheet: DocumentContext, contracts: bool) -> Iterator[PriceRow]:
    """Yields one period's rows. A contract's price ends where its next base price starts."""
    yield from (price_row(sheet, price) for price in sheet.run.prices)
    own = sheet.run.contract_prices if contracts else ()
    for (contract, start, price), following in zip(own, [*own[1:], None], strict=False):
        first, last = max(start, sheet.start), sheet.last_day
        if following and following.whose[:2] == (contract, price.price):
            last = min(last or date.max, following.start - ONE_DAY)
        if first <= (last or date.max):
            yield price_row(sheet, price, contract, first)._replace(valid_until=last)


def _notes(schedule: PriceSchedule, placed: ScheduledRun, contracts: bool) -> Iterator[ExportNote]:
    run, newest = schedule.load(placed), schedule.records.newest.get(placed.on)
    facts = [(ExportNoteKind.DOUBT, doubt.name) for doubt in schedule.open_doubts(run)]
    for flag in run.flag_kinds:
        if flag != FlagKind.CONTRACTS_WAITING:
            facts.append((ExportNoteKind.FLAG, flag))
        elif contracts:
            facts.append((ExportNoteKind.CONTRACTS_WAITING, ""))
    if run.contract_prices and not contracts:
        facts.append((ExportNoteKind.PER_CONTRACT, ""))
    is_open = newest is not None and schedule[newest].status is Status.DRAFT
    if newest and is_open and schedule.records.load(newest).supersedes(run):
        facts.append((ExportNoteKind.CORRECTION, ""))
    for kind, subject in dict.fromkeys(facts):
        yield ExportNote(kind, run.tariff, _days_of(placed), subject)
