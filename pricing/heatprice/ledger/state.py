"""The State: one snapshot of the store, the tariff files and the clock.

Every command, view, document, cost, page and task asks it, so they cannot disagree. It reads
and computes only what is asked for, and writes nothing.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path

from heatprice.calculation.english import describe_lacks
from heatprice.calculation.filling import IndexData
from heatprice.calculation.run import Run
from heatprice.calculation.vat import STANDARD_VAT_SERIES
from heatprice.core.errors import RunWaitsError
from heatprice.core.workers import Workers
from heatprice.ledger.cache import Assessment, recall
from heatprice.ledger.contents import code_hash
from heatprice.ledger.due import (
    EVERY_DATE,
    Scope,
    TariffRuns,
    as_it_was,
    due_runs,
    with_past_contracts,
)
from heatprice.ledger.fingerprints import Fingerprint, Outline
from heatprice.ledger.readiness import Readiness
from heatprice.ledger.records import Records, TariffRecords
from heatprice.ledger.run_tables import APPROVALS, RUN_TABLES
from heatprice.ledger.schedule import PriceSchedule
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.tariff import Tariff
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History, Observation
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.futures import parent_of
from indexfeed.core.hashing import digest_of
from indexfeed.core.periods import german_day
from indexfeed.intake.base_years import unconfirmed_bases
from indexfeed.store import Row, Snapshot, Writer
from indexfeed.store.cautions import cautions_by_figure
from indexfeed.store.network_tables import PlatformDownload, read_downloads
from indexfeed.store.tables import (
    FETCHES,
    REPAIRS,
    WITHDRAWALS,
    read_fetch_times,
    read_observations,
    read_series_stamps,
)

_KEPT_RUNS = 32
_OF_VALUES = {"observations", "history", "fetched_at", "index_data", "series_stamps"}
"""The properties that a new run or decision leaves as they are."""
_worker_state: list["State"] = []


class State:
    """One snapshot of the store, with the workspace's files and a clock.

    With `as_of`, it has only the values, tariff texts and approvals that were stored by then.
    """

    def __init__(
        self,
        workspace: WorkspaceFolder,
        now: datetime,
        as_of: datetime | None = None,
        snapshot: Snapshot | None = None,
    ) -> None:
        self.workspace = workspace
        self.now = now
        self.as_of = as_of
        self.today = german_day(as_of or now)
        self.snapshot = snapshot or workspace.store.snapshot()
        self.records = Records(self.snapshot, as_of, lambda: workspace.catalogue, workspace.issued)
        self.assessments: dict[str, Assessment | None] = {}
        """As last found or recalled. Each counts only while its key is the tariff's."""
        self.workers = Workers()
        self.new_runs: dict[str, Run] = {}
        """The runs that this job has stored, by id, kept so that publishing need not read them."""
        self._runs: dict[tuple[str, Scope], TariffRuns] = {}
        self._schedules: dict[str, PriceSchedule] = {}
        self._entries: dict[str, str] = {}
        self._keys: dict[tuple[str, Outline | None], str] = {}
        self._past_tariffs: dict[str, Tariff] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return _in_a_worker, (self.workspace.home, self.now, self.as_of, self.snapshot)

    def refreshed(self, snapshot: Snapshot | None = None) -> "State":
        """Returns a State with the same files and clock, and the store as it is now."""
        snapshot = snapshot or self.workspace.store.snapshot()
        if snapshot == self.snapshot:
            return self
        later = State(self.workspace, self.now, self.as_of, snapshot)
        later.assessments, later.new_runs = self.assessments, self.new_runs
        later.workers = self.workers
        later.records.reader.follow(self.records.reader)
        if _value_lineages(snapshot) == _value_lineages(self.snapshot):
            vars(later).update({name: vars(self)[name] for name in _OF_VALUES & vars(self).keys()})
        return later

    @contextmanager
    def writing(self) -> Iterator[tuple["State", Writer]]:
        """Waits for the other writers. Decide what to write from the state that it gives."""
        with self.workspace.store.writer(self.now) as writer:
            yield self.refreshed(writer.snapshot), writer

    # Which values count

    @cached_property
    def observations(self) -> list[Observation]:
        """Every vintage that stands, oldest first. Statutory values count as always known."""
        return [*self.workspace.catalogue.statutory, *read_observations(self.snapshot, self.as_of)]

    @cached_property
    def history(self) -> History:
        return History(self.observations)

    @cached_property
    def fetched_at(self) -> Mapping[str, datetime]:
        return read_fetch_times(self.snapshot, self.as_of)

    @cached_property
    def failed_fetches(self) -> Mapping[str, Row]:
        """The last failed download of each series, unless a whole fetch has succeeded since."""
        return {
            row["series"]: row
            for row in self.snapshot.rows(FETCHES)
            if not row["success"]
            and self.fetched_at.get(row["series"], row["fetched_at"]) <= row["fetched_at"]
        }

    @cached_property
    def index_data(self) -> IndexData:
        gone: frozenset[tuple[object, ...]] = frozenset()
        if self.snapshot.count(WITHDRAWALS):
            ever = read_observations(self.snapshot, self.as_of, withdrawn_too=True)
            gone = frozenset(each.figure for each in ever) - {e.figure for e in self.observations}
        catalogue = self.workspace.catalogue
        cautions = cautions_by_figure(self.snapshot, self.as_of)
        return IndexData(
            catalogue,
            self.history,
            self.fetched_at,
            withdrawn=gone,
            cautions=cautions,
            unconfirmed_bases=unconfirmed_bases(self.observations, catalogue, self.snapshot),
        )

    @cached_property
    def series_stamps(self) -> Mapping[str, str]:
        """A mark for each series, which changes with its values, withdrawals and cautions."""
        return read_series_stamps(self.snapshot)

    @cached_property
    def listed(self) -> Catalogue:
        """The catalogue, listing also the codes that have values but that no tariff names."""
        return self.workspace.catalogue.naming(self.series_stamps)

    def entry_hash(self, series: str) -> str:
        """Returns a hash of what the catalogue says about a series."""
        if series not in self._entries:
            self._entries[series] = digest_of(self.workspace.catalogue.series.get(series))
        return self._entries[series]

    @cached_property
    def users(self) -> Mapping[str, Sequence[str]]:
        """The tariffs that use each series. All use the VAT rate."""
        users: dict[str, list[str]] = {}
        for tariff in self.workspace.tariffs.files:
            for series in outline.series if (outline := self.outline(tariff)) else ():
                users.setdefault(series, []).append(tariff)
        return dict(sorted(users.items()))

    def users_of(self, series: str) -> Sequence[str]:
        """Returns the tariffs that use a series, or that choose among its futures."""
        own, parent = self.users.get(series, ()), parent_of(series)
        return own if parent == series else sorted({*own, *self.users.get(parent, ())})

    @cached_property
    def market_downloads(self) -> Sequence[PlatformDownload]:
        """The price transparency platform's tables that stand, oldest first."""
        return read_downloads(self.snapshot, self.as_of)

    # Which run stands

    def stored(self, name: str) -> TariffRecords:
        """Returns the records of the tariff that a user means, even if its file is gone."""
        has_file = name in self.workspace.tariffs.files
        return self.records.of(self.id_of(name, () if has_file else self.records.tariffs))

    def id_of(self, name: str, others: Sequence[str] = ()) -> str:
        """Returns the id that a user means. Raises InputError for an unknown or former one."""
        tariffs = self.workspace.tariffs
        if name not in tariffs.files and (successor := self.records.successors.get(name)):
            raise InputError(f"{name} has been renamed to {successor}.")
        return tariffs.id_of(name, others)

    def schedule(self, name: str) -> PriceSchedule:
        """Returns a tariff's price schedule, even if its file is gone or broken."""
        if name not in self._schedules:
            records, tariff = self.stored(name), None
            is_removed = records.tariff not in self.workspace.tariffs.files
            with suppress(InputError):
                tariff = self.tariff(records.tariff)
            self._schedules[name] = PriceSchedule(
                records, tariff, lambda: self.index_data, is_removed=is_removed
            )
        return self._schedules[name]

    def run_dates(self, name: str, last: date) -> list[date]:
        """Returns the days up to `last` on which prices start.

        Raises InputError for a tariff that has neither a usable file nor a run by then.
        """
        dates = self.schedule(name).run_dates(last)
        return dates or self.tariff(name).run_dates_until(last)

    def end_of(self, tariff: str) -> date:
        """Returns the first day without prices by a tariff's file, without parsing it."""
        outline = self.outline(tariff) if tariff in self.workspace.tariffs.files else None
        return outline.end if outline else date.max

    @property
    def orphans(self) -> list[TariffRecords]:
        """The tariffs that have prices, but no file."""
        gone = (each for each in self.records.tariffs if each not in self.workspace.tariffs.files)
        return [each for each in map(self.records.of, gone) if each.current]

    def standing_on(self, name: str, day: date) -> Run:
        """Returns the stored run whose prices hold on `day`, or raises InputError to say why."""
        schedule, dates = self.schedule(name), self.run_dates(name, day)
        tariff = schedule.records.tariff
        if day >= schedule.end:
            raise InputError(f"{tariff} ended on {schedule.end - timedelta(days=1)}.")
        if not dates:
            raise InputError(f"{tariff} has no prices before {self.tariff(name).start}.")
        if run := schedule.standing_run(on := dates[-1]):
            return run
        if lacks := self.run(tariff, on).lacks:
            raise RunWaitsError(f"{tariff}, {on}: waiting for {'; '.join(describe_lacks(lacks))}.")
        raise InputError(
            f"{tariff}, {on}: the run is not stored yet. See `heatprice run {tariff} --on {on}`."
        )

    # What today's files and values give

    def stray_sections(self, section: str, names: Iterable[str]) -> list[str]:
        """Returns a message for each id in `[SECTION.tariffs]` that no tariff goes by."""
        ids = [*self.workspace.tariffs.files, *self.records.successors]
        known = set(map(str.casefold, ids))
        return [
            f"heatprice.toml, {section}.tariffs: there is no tariff {quoted(name)}."
            + did_you_mean(name, ids)
            for name in names
            if name.casefold() not in known
        ]

    def tariff(self, name: str) -> Tariff:
        """Returns a tariff's parsed files. Raises InputError if it is unknown or broken."""
        tariff = self.workspace.tariffs.get(self.id_of(name))
        if successor := self.records.successors.get(tariff.id):  # their runs could share ids
            raise InputError(
                f"{tariff.versions[0].place}: {tariff.id} is a former id of {successor}."
                " Give the file another name."
            )
        if self.as_of and tariff.id not in self._past_tariffs:
            records = self.records.of(tariff.id)
            past = as_it_was(tariff, records, self.workspace.catalogue)
            self._past_tariffs[tariff.id] = with_past_contracts(past, records, self.index_data)
        return self._past_tariffs.get(tariff.id, tariff)

    def runs(self, name: str, scope: Scope = EVERY_DATE) -> TariffRuns:
        """Computes a tariff's due runs. Raises InputError if it is unknown or broken."""
        if (name, scope) not in self._runs:
            if len(self._runs) >= _KEPT_RUNS:
                del self._runs[next(iter(self._runs))]
            tariff = self.tariff(name)
            data = self.index_data.carrying if scope.carry_forward else self.index_data
            found = due_runs(tariff, scope, data, self.schedule(tariff.id), self.today)
            if self.as_of:  # a look back finds no fault with what is stored
                found.outdated, found.stranded = {}, []
            self._runs[name, scope] = found
        return self._runs[name, scope]

    def forget_runs(self) -> None:
        """Frees the computed runs, which are large where contracts have their own prices."""
        self._runs.clear()

    def run(self, name: str, on: date) -> Run:
        """Computes one run, which may wait. Raises InputError for a wrong date or formula."""
        found = self.runs(name, Scope(on))
        if on in found.failures:
            raise found.failures[on]
        if not found.runs:
            found.tariff.require_run_date(on)
        return found.runs[0]

    # What has changed, and what waits

    def outline(self, tariff: str) -> Outline | None:
        """Returns a tariff's outline, from the cache if that holds; None if it is broken."""
        files, known = self.workspace.tariffs.digest(tariff), self._recalled(tariff)
        if known and known.outline and known.outline.holds(files, self.today):
            return known.outline
        found = self.workspace.tariffs.try_to_get(tariff)
        return Outline.of(found, files, self.today) if isinstance(found, Tariff) else None

    def fingerprint(self, tariff: str, outline: Outline | None = None) -> Fingerprint:
        """Returns the fingerprint of today's files, or of those that `outline` was made from."""
        outline = outline or self.outline(tariff)
        if outline is None:
            files = self.workspace.tariffs.digest(tariff)
            return Fingerprint(digest_of(files, self.workspace.catalogue.fingerprint), "", None)
        fetched = [(at := self.fetched_at.get(each)) and german_day(at) for each in outline.carried]
        entries = [self.entry_hash(each) for each in outline.series]
        own = digest_of(outline.files, entries, self.records.stamp(tariff, APPROVALS), fetched)
        values = digest_of([self.series_stamps.get(each) for each in outline.series])
        return Fingerprint(own, values, outline.due)

    def key(self, tariff: str, outline: Outline | None = None) -> str:
        """Returns a hash of all that a tariff's schedule and readiness are made from.

        It keys whatever is derived from them: readiness, documents, issues and the views' rows.
        No tariff is parsed for it, and no run loaded. The tariff's file may be gone or broken.
        """
        if (tariff, outline) not in self._keys:
            has_file = tariff in self.workspace.tariffs.files
            # An approved run may rest on a series that today's file no longer names.
            withdrawals = self.snapshot.count(WITHDRAWALS)
            self._keys[tariff, outline] = digest_of(
                self.shared_key,
                withdrawals if withdrawals and self.records.rows(APPROVALS, tariff) else 0,
                self.fingerprint(tariff, outline) if has_file else None,
                self.records.stamp(tariff),
                self.records.successors.get(tariff),
            )
        return self._keys[tariff, outline]

    @cached_property
    def shared_key(self) -> str:
        """The part of `key` that all tariffs share: the program, the VAT rates and repairs."""
        rates = [self.series_stamps.get(each) for each in (VAT_SERIES, STANDARD_VAT_SERIES)]
        repairs = self.snapshot.lineage(REPAIRS.name)  # a repair rewrites old rows
        return digest_of(code_hash(), rates, repairs)

    def known_readiness(self, tariff: str) -> Readiness | None:
        """Returns a tariff's readiness from the cache; None where it would have to be computed."""
        known = self._recalled(tariff)
        return known.readiness if known and known.key == self.key(tariff) else None

    def readiness(self, tariff: str) -> Readiness:
        """Returns where each of a tariff's dates stands, up to its next adjustment."""
        if known := self.known_readiness(tariff):
            return known
        found = self.assessments[tariff] = self.assess(tariff)
        return found.readiness

    def assess(self, tariff: str, scope: Scope = EVERY_DATE) -> Assessment:
        """Computes a tariff's runs, and returns their readiness with its key."""
        outline = self.outline(tariff)
        key = self.key(tariff, outline)
        try:
            self.tariff(tariff)
        except InputError as error:
            return Assessment(outline, key, Readiness(broken=str(error)))
        return Assessment(outline, key, Readiness.of(self.runs(tariff, scope)))

    def _recalled(self, tariff: str) -> Assessment | None:
        if tariff not in self.assessments:
            self.assessments[tariff] = None if self.as_of else recall(self.workspace.cache, tariff)
        return self.assessments[tariff]


def _value_lineages(snapshot: Snapshot) -> dict[str, str]:
    """Returns the lineage of each table that holds neither runs nor decisions."""
    names = {name for batch in snapshot.batches for name in batch.parts}
    return {name: snapshot.lineage(name) for name in names - {each.name for each in RUN_TABLES}}


def _in_a_worker(home: Path, now: datetime, as_of: datetime | None, snapshot: Snapshot) -> State:
    """Returns a worker's State. A worker serves one job, so it reads the job's files once."""
    if not _worker_state:
        _worker_state.append(State(WorkspaceFolder(home), now, as_of, snapshot))
    _worker_state[0].assessments.clear()  # the job has written newer ones to the cache meanwhile
    return _worker_state[0].refreshed(snapshot)
