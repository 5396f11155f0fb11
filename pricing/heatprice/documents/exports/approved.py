"""A tariff's approved prices as rows, and what must be said beside them."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from enum import StrEnum
from functools import partial
from itertools import combinations
from typing import NamedTuple

from heatprice.calculation.flags import FlagKind
from heatprice.documents.billing import PriceRow, price_row
from heatprice.documents.context import DocumentContext
from heatprice.documents.lookup import Documents
from heatprice.ledger.schedule import PriceSchedule, ScheduledRun, Status
from heatprice.ledger.state import State
from indexfeed.core.periods import ONE_DAY, german_day

_CARRIED_FOR = timedelta(days=366)
"""How long a kept export holds amended days: any yearly bill falls into that time."""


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
    amended: dict[str, date]
    """The runs whose days billing may hold in an earlier form, and until when to repeat them."""
    carried: tuple[str, ...] = ()
    """The runs whose rows are exported whichever days are asked for."""

    def carrying_amended(self, today: date) -> "ApprovedPrices":
        """Returns them for a kept export, which has to bring billing the changes to past days."""
        return self._replace(
            carried=tuple(run for run, end in self.amended.items() if end >= today)
        )

    def rows_on(self, days: Days) -> list[PriceRow]:
        return [r for r in self.rows if days.overlap(Days.of(r)) or r.run_id in self.carried]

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

    Runs that ended before `since` give no rows or notes, unless they were amended lately.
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
    prices = ApprovedPrices(ids, running, standing, [], [], [], _amended(schedule))
    for run in sorted(schedule.runs, key=_days_of):
        if (
            run.approval
            and max(_days_of(run).last, prices.amended.get(run.run_id, run.on)) >= since
        ):
            holds = run.status is Status.APPROVED
            for sheet in documents.of(schedule.load(run)).sheets:
                (prices.rows if holds else prices.replaced).extend(_rows(sheet, contracts))
            prices.notes.extend(_notes(schedule, run, contracts) if holds else ())
    return prices


def _amended(schedule: PriceSchedule) -> dict[str, date]:
    """Returns the approved runs on days that were corrected or cut short, each with a last day.

    That is a year after the approval that did it. A run that only the tariff's file has cut short
    goes by the end that it was issued with.
    """
    decisive = (approval for approval in schedule.records.approvals if approval.decisive)
    issued = [(_days_of(schedule.as_issued(approval)), approval) for approval in decisive]
    amendments = [
        (earlier, german_day(approval.at) + _CARRIED_FOR)
        for (earlier, _), (_, approval) in combinations(issued, 2)
        if earlier.first <= approval.on <= earlier.last
    ]
    amended = {}
    for run in schedule.standing.values():
        if run.approval:
            days, as_issued = _days_of(run), _days_of(schedule.as_issued(run.approval))
            ends = [end for changed, end in amendments if changed.overlap(days)]
            if ends or days != as_issued:
                amended[run.run_id] = max([as_issued.last, *ends])
    return amended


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
