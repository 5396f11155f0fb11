"""Prices tariffs and stores their complete runs: the one path, for one tariff or a thousand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from heatprice.calculation.run import Run
from heatprice.core.progress import Progress, silently
from heatprice.core.workers import collecting_seldom
from heatprice.ledger.cache import Assessment, remember
from heatprice.ledger.due import EVERY_DATE, Scope
from heatprice.ledger.readiness import Readiness, RunState
from heatprice.ledger.run_rows import NewRows, Tables, commit_rows
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError


@dataclass(frozen=True)
class Pricing:
    """What pricing has found for each tariff."""

    state: State
    """The State before anything was written."""
    after: State
    """The State with what was written."""
    scope: Scope
    tariffs: Mapping[str, Readiness]
    """The runs that were ready are now stored, unless this only looked."""
    unchanged: Collection[str]
    """The tariffs that were not computed, since their keys had not changed."""

    def count(self, *states: RunState) -> int:
        return sum(len(readiness.dates(*states)) for readiness in self.tariffs.values())

    def run(self, tariff: str, on: date) -> Run:
        return next(run for run in self.state.runs(tariff, self.scope).runs if run.on == on)

    @property
    def errors(self) -> list[InputError]:
        """The first error of each tariff that has any."""
        return [InputError(tariff.error) for tariff in self.tariffs.values() if tariff.error]


@collecting_seldom()
def price(
    state: State,
    names: Sequence[str] = (),
    scope: Scope = EVERY_DATE,
    progress: Progress = silently,
) -> Pricing:
    """Stores all new runs in one batch. A look back with `as_of` stores nothing."""
    ids = _ids(state, names)
    known = {name: stored for name in ids if (stored := _stored_already(state, name, scope))}
    stale = [name for name in ids if name not in known]
    assessed, rows = _compute(state, stale, scope, progress, storing=not state.as_of)
    after = state
    if any(rows):
        with state.writing() as (locked, writer):
            if any(old.key != locked.key(name, old.outline) for name, old in assessed.items()):
                # Another writer went first. A run on outdated inputs must not become the newest.
                state = State(
                    WorkspaceFolder(state.workspace.home), state.now, None, writer.snapshot
                )
                assessed, rows = _compute(state, stale, scope, progress, storing=True)
            commit_rows(writer, rows)
            after = state.refreshed()
    if scope == EVERY_DATE and not state.as_of:
        _remember(after, assessed)
    tariffs = {name: known.get(name) or assessed[name].readiness for name in ids}
    tariffs = _with_the_date(state, tariffs, scope.on, named=bool(names))
    return Pricing(state, after, scope, tariffs, known.keys())


@collecting_seldom()
def look(state: State, names: Sequence[str] = (), progress: Progress = silently) -> Pricing:
    """Returns what `price` would find. Writes nothing."""
    ids = _ids(state, names)
    stale = _assess_stale(state, ids, progress)
    tariffs = {name: state.readiness(name) for name in ids}
    return Pricing(state, state, EVERY_DATE, tariffs, tariffs.keys() - stale.keys())


def refresh_readiness(state: State, progress: Progress = silently) -> None:
    """Brings the cache up to date, so that publishing and later readers compute nothing."""
    if assessments := _assess_stale(state, _ids(state, ()), progress):
        remember(state.workspace.cache, assessments)
        state.forget_runs()


def _ids(state: State, names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(map(state.id_of, names)) or state.workspace.tariffs.files)


def _stored_already(state: State, tariff: str, scope: Scope) -> Readiness | None:
    if scope != Scope(until=scope.until) or not (known := state.known_readiness(tariff)):
        return None
    if scope.until:
        if scope.until > (state.fingerprint(tariff).due or date.max):
            return None
        known = known.until(scope.until)
    return known if known.is_stored else None


def _assess_stale(state: State, ids: Sequence[str], progress: Progress) -> dict[str, Assessment]:
    stale = [name for name in ids if not state.known_readiness(name)]
    assessed, _ = _compute(state, stale, EVERY_DATE, progress, storing=False)
    state.assessments.update(assessed)
    return assessed


def _compute(
    state: State, ids: Sequence[str], scope: Scope, progress: Progress, *, storing: bool
) -> tuple[dict[str, Assessment], list[Tables]]:
    """Returns each tariff's assessment and, if `storing`, the rows of its new runs."""
    if not ids:
        return {}, []
    work = partial(_share, state, scope, storing)
    shares = state.workers.map(work, ids, here=partial(work, progress=progress))
    assessments = dict(item for assessed, _ in shares for item in assessed.items())
    return assessments, [rows for _, rows in shares]


def _share(
    state: State, scope: Scope, storing: bool, ids: Sequence[str], progress: Progress = silently
) -> tuple[dict[str, Assessment], Tables]:
    assessments, rows = {}, NewRows(state.records)
    for number, tariff in enumerate(ids):
        progress(f"Pricing {tariff} ({100 * number // len(ids)} %)")
        assessments[tariff] = state.assess(tariff, scope)
        if storing and not assessments[tariff].readiness.is_stored:
            runs = state.runs(tariff, scope)
            for run in runs.unstored:
                rows.add(run)
                if run.id not in runs.records.by_id:  # or the stored one may cite other sources
                    state.new_runs[run.id] = run
            for day, reason in runs.outdated.items():
                rows.discard(tariff, day, reason.value)
    return assessments, rows.take()


def _remember(state: State, assessed: Mapping[str, Assessment]) -> None:
    """Keeps the assessments under their keys after the commit, which `state` has."""
    now_stored = {
        name: Assessment(outline, state.key(name, outline), readiness.once_stored())
        for name, (outline, _, readiness) in assessed.items()
        if not readiness.outdated  # discarding a draft can take its date away
    }
    state.assessments.update(now_stored)
    remember(state.workspace.cache, now_stored)


def _with_the_date(
    state: State, tariffs: dict[str, Readiness], on: date | None, *, named: bool
) -> dict[str, Readiness]:
    """Returns the tariffs whose prices start `on` a date. Raises InputError for a named other."""
    if on is None:
        return tariffs
    kept = {name: due for name, due in tariffs.items() if due.runs or due.broken}
    for name in tariffs if named else ():
        if name not in kept:
            state.tariff(name).require_run_date(on)
    if not kept:
        raise InputError(f"No tariff's prices start on {on}. See `heatprice status`.")
    return kept
