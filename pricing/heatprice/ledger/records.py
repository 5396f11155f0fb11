"""The stored runs and approvals of one snapshot: which run is newest, and which is approved."""

import json
from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.doubts import Doubt, LostDecision
from heatprice.calculation.run import Run
from heatprice.ledger.decisions import Approval, Issue, Rejection, Terms, person
from heatprice.ledger.run_reader import RunReader
from heatprice.ledger.run_tables import (
    APPROVALS,
    DISCARDS,
    ISSUES,
    LOST_DECISIONS,
    REJECTIONS,
    RENAMINGS,
    RUNS,
    TIMES,
)
from heatprice.tariffs.handover import shows_the_same
from heatprice.tariffs.tariff import Version
from indexfeed.catalogue import Catalogue, load_catalogue
from indexfeed.core.errors import StoreError
from indexfeed.core.periods import ONE_DAY
from indexfeed.store import Row, Snapshot, Table
from indexfeed.store.archive import Archive
from indexfeed.store.groups import Groups
from indexfeed.store.snapshot import rows_of


class RunHead(NamedTuple):
    """One storing of a run."""

    tariff: str
    run_id: str
    valid_from: date
    name: str
    file: str
    tariff_sha256: str
    reason: str | None
    computed_at: datetime
    vat_working: str
    heatprice_version: str
    stored_tariff: str


_BY_TARIFF = {table: table.only(*dict.fromkeys(["tariff", *table.schema.names])) for table in TIMES}
_BY_TARIFF[RUNS] = RUNS.only(*RunHead._fields[:-1])


class Records:
    """The stored runs and decisions of all tariffs; with `as_of`, only those stored by then."""

    def __init__(
        self,
        snapshot: Snapshot,
        as_of: datetime | None = None,
        catalogue: Callable[[], Catalogue] = load_catalogue,
        issued: Archive | None = None,
    ) -> None:
        self.issued = issued
        self.snapshot = snapshot
        self.as_of = as_of
        self.reader = RunReader(snapshot, catalogue)
        self._tariffs: dict[str, TariffRecords] = {}

    def of(self, tariff: str) -> "TariffRecords":
        if tariff not in self._tariffs:
            self._tariffs[tariff] = TariffRecords(tariff, self, self.as_of)
        return self._tariffs[tariff]

    @property
    def tariffs(self) -> list[str]:
        """The tariffs with a stored run, whether their files still exist or not."""
        return sorted(self.by_tariff(RUNS).spans)

    @property
    def with_approvals(self) -> list[str]:
        """The tariffs of which a stored run has ever been approved."""
        return sorted(self.by_tariff(APPROVALS).spans.keys() & self.by_tariff(RUNS).spans.keys())

    @cached_property
    def successors(self) -> dict[str, str]:
        """The id that a tariff has today, by each of its former ids."""
        rows = rows_of(self.by_tariff(RENAMINGS).table)
        return {
            row["former_id"]: row["tariff"] for row in rows if row["former_id"] != row["tariff"]
        }

    @cached_property
    def lost_decisions(self) -> list[LostDecision]:
        lost = (LostDecision(**row) for row in self.snapshot.rows(LOST_DECISIONS))
        return [each for each in lost if self.as_of is None or each.repaired_at <= self.as_of]

    def ids_of(self, tariff: str) -> list[str]:
        """Returns a tariff's id and then its former ones, which the settings may still name."""
        return [tariff, *(row["former_id"] for row in reversed(self.rows(RENAMINGS, tariff)))]

    def holding(self, run_id: str) -> "TariffRecords | None":
        heads = self.reader.groups(RUNS)[run_id]
        return self.of(heads[0]["tariff"]) if heads else None

    def stamp(self, tariff: str, *tables: Table) -> str:
        """Returns a mark that changes when a tariff gains a row in `tables`; by default, in any."""
        return " ".join([self._stamps[table].get(tariff, "-") for table in tables or TIMES])

    def rows(self, table: Table, tariff: str, as_of: datetime | None = None) -> list[Row]:
        rows, until = self.by_tariff(table)[tariff], as_of or self.as_of
        return [row for row in rows if row[TIMES[table]] <= until] if until else rows

    @cached_property
    def _stamps(self) -> dict[Table, dict[str, str]]:
        return {table: self.by_tariff(table).stamps(time) for table, time in TIMES.items()}

    def by_tariff(self, table: Table) -> Groups:
        return self.reader.groups(_BY_TARIFF[table])


class TariffRecords:
    """One tariff's stored runs and decisions. Its runs are listed only when they are needed."""

    def __init__(self, tariff: str, records: Records, as_of: datetime | None) -> None:
        self.tariff = tariff
        self._records, self._reader, self._as_of = records, records.reader, as_of
        self.approvals = list(map(Approval.of, records.rows(APPROVALS, tariff, as_of)))
        """All that were ever given, oldest first."""
        self.rejections = list(map(Rejection.of, records.rows(REJECTIONS, tariff, as_of)))
        self.discards = records.rows(DISCARDS, tariff, as_of)
        self._revoked = {
            row["valid_from"]: row["discarded_at"] for row in self.discards if row["revoked_by"]
        }
        self.approved = {
            each.on: each
            for each in self.approvals
            if each.decisive and self._revoked.get(each.on, each.at) <= each.at
        }
        """The latest decisive approval of each date, unless it was revoked."""
        self._runs: dict[str, Run] = {}
        self._terms: dict[Approval, Terms | None] = {}
        self._alike: dict[tuple[Version, Version], bool] = {}

    @cached_property
    def heads(self) -> list[RunHead]:
        """Oldest first. A run that was stored again, after an edit was undone, has several."""
        return [RunHead(**row) for row in self._records.rows(RUNS, self.tariff, self._as_of)]

    @cached_property
    def by_id(self) -> dict[str, RunHead]:
        """Each run's first head."""
        return {head.run_id: head for head in reversed(self.heads)}

    @cached_property
    def newest(self) -> dict[date, str]:
        """The newest run of each date, unless it was discarded."""
        discarded = {row["valid_from"]: row["discarded_at"] for row in self.discards}
        return {
            day: head.run_id
            for day, head in {head.valid_from: head for head in self.heads}.items()
            if discarded.get(day, head.computed_at) <= head.computed_at
        }

    @cached_property
    def current(self) -> dict[date, str]:
        """By date, in order: the approved run, else the newest."""
        current = self.newest | {day: each.run_id for day, each in self.approved.items()}
        return dict(sorted(current.items()))

    @cached_property
    def issues(self) -> list[Issue]:
        """The documents that were issued, oldest first."""
        return list(map(Issue.of, self._records.rows(ISSUES, self.tariff)))

    @property
    def former_ids(self) -> list[str]:
        """The ids that the tariff has had before, latest first."""
        return self._records.ids_of(self.tariff)[1:]

    @property
    def lost_decisions(self) -> list[LostDecision]:
        """Its approvals, and anybody's withdrawals, that a repair could not restore."""
        lost = self._records.lost_decisions
        return [each for each in lost if each.tariff in (None, self.tariff, *self.former_ids)]

    def approvals_of(self, run_id: str) -> list[Approval]:
        """Returns each person's first approval since a run was rejected, revoked or replaced."""
        day = self.by_id[run_id].valid_from
        others = (e.at for e in self.approvals if e.on == day and e.decisive and e.run_id != run_id)
        ends = [*others, *(each.at for each in self.rejections_of(run_id)), self._revoked.get(day)]
        since = max(filter(None, ends), default=None)
        own = (each for each in self.approvals if each.run_id == run_id)
        by_person: dict[str, Approval] = {}
        for approval in (each for each in own if since is None or each.at > since):
            by_person.setdefault(person(approval.by), approval)
        return list(by_person.values())

    def customer_reason(self, since: Approval, until: datetime | None = None) -> str | None:
        """Returns the last reason for customers that a run's prices got, from an approval on."""
        reasons = (
            each.customer_reason
            for each in reversed(self.approvals)
            if each.run_id == since.run_id and not each.new_issue
            if since.at <= each.at <= (until or each.at)
        )
        return next(filter(None, reasons), None)

    def rejections_of(self, run_id: str) -> list[Rejection]:
        return [each for each in self.rejections if each.run_id == run_id]

    def is_rejected(self, run_id: str) -> bool:
        """Returns whether somebody has rejected a run, and nobody has approved it since."""
        return bool(self.rejections_of(run_id)) and not self.approvals_of(run_id)

    def acceptance_of(self, doubt: Doubt) -> Approval | None:
        """Returns the first approval that accepted a doubt, unless its run was rejected since."""
        for approval in (each for each in self.approvals if doubt.key in each.accepted_doubts):
            if all(each.at < approval.at for each in self.rejections_of(approval.run_id)):
                return approval
        return None

    def people_behind(self, approval: Approval) -> int:
        """Returns how many people a decisive approval needed. For an older one, how many it had."""
        given = (e for e in self.approvals if e.run_id == approval.run_id and e.at <= approval.at)
        return approval.required or len({person(each.by) for each in given})

    def approval_of(self, run_id: str) -> Approval | None:
        """Returns the approval that a run stands by; None once another has taken its place."""
        head = self.by_id.get(run_id)
        approval = self.approved.get(head.valid_from) if head else None
        return approval if approval and approval.run_id == run_id else None

    def ids_on(self, day: date) -> list[str]:
        """Returns the ids of a date's runs, in the order in which they were stored."""
        return [head.run_id for head in self.heads if head.valid_from == day]

    def terms_of(self, approval: Approval) -> Terms | None:
        """Returns what an approval was issued with; None while it has no documents."""
        if approval not in self._terms:
            self._terms[approval] = approval.terms or self._terms_in_billing_files(approval)
        return self._terms[approval]

    def _terms_in_billing_files(self, approval: Approval) -> Terms | None:
        """Returns the terms of an approval that was stored without them."""
        issues = [issue for issue in self.issues if issue.approved_at == approval.at]
        if not (issues and (issued := self._records.issued)):
            return None
        try:
            files = [json.loads(issued.load(issue.files["prices.json"])) for issue in issues]
            last_days = [file["valid_until"] for file in files]
            end = date.fromisoformat(max(last_days)) + ONE_DAY if all(last_days) else date.max
            since = {change["since"] for change in files[0]["changes"]}
        except (StoreError, ValueError, LookupError, TypeError):
            return None  # `verify` names a damaged file; one kept from format 1 may be edited
        then = TariffRecords(self.tariff, self._records, issues[0].at).current
        earlier = (run_id for day, run_id in reversed(then.items()) if str(day) in since)
        return Terms(end, next(earlier, None))

    def vat_of(self, run_id: str) -> Decimal:
        """Returns the VAT rate that a run was computed with, without loading the run."""
        return self._reader.working(self.by_id[run_id].vat_working).inputs[0].value

    @property
    def reasons(self) -> dict[date, str]:
        """The runs off the calendar."""
        heads = (self.by_id[each] for each in (self.current | self.newest).values())
        return {head.valid_from: head.reason for head in heads if head.reason}

    @cached_property
    def approved_runs(self) -> ApprovedRuns | None:
        dates = sorted(self.approved)
        return ApprovedRuns(dates, lambda day: self.load(self.current[day])) if dates else None

    def is_newest(self, run: Run) -> bool:
        return run.on in self.newest and self.newest[run.on] == run.id

    def version_of(self, head: RunHead) -> Version:
        return self._reader.version(head.tariff_sha256, head.file)

    def load(self, run_id: str) -> Run:
        if run_id not in self._runs:
            self._runs[run_id] = self._reader.run(run_id)
        return self._runs[run_id]

    def recognised(self, run: Run) -> Run:
        """Returns `run` under the id of a stored one that shows the same, if there is one."""
        if run.lacks or not self.heads:
            return run
        found = next(self._showing_the_same(run), None)
        return run.known_as(found) if found else run

    def _showing_the_same(self, run: Run) -> Iterator[str]:
        ids = [self.newest.get(run.on), self.current.get(run.on), *self.ids_on(run.on)]
        for run_id in dict.fromkeys(filter(None, ids)):
            head = self.by_id[run_id]
            stored_with = head.tariff_sha256, head.stored_tariff
            if stored_with == (run.version.sha256, run.tariff):
                if run_id == run.id:
                    yield run_id
            elif run_id == run.hash_with(*stored_with) and self._reads_alike(run, head):
                yield run_id

    def _reads_alike(self, run: Run, head: RunHead) -> bool:
        """Returns whether a stored run with the same figures has the same texts around them."""
        versions = self.version_of(head), run.version
        if versions not in self._alike:
            self._alike[versions] = shows_the_same(*versions)
        if not self._alike[versions]:
            return False
        waivers = [[price.charged for price in each.clauses.price.values()] for each in versions]
        return waivers[0] == waivers[1] or _waivers(run) == _waivers(self.load(head.run_id))


def _waivers(run: Run) -> list[object]:
    """Returns what documents say of a run's waivers."""
    return [(price.charged_why, run.waiver_of(price)) for price in run.all_prices]
