"""Prices tariffs and stores their complete runs: the one path, for one tariff or a thousand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import NamedTuple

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
    state: State
    """As it was before anything was written."""
    after: State
    """The same, unless something was written."""
    scope: Scope
    tariffs: Mapping[str, Readiness]
    """The runs that were ready are now stored, unless this only looked."""
    unchanged: Collection[str]
    """The tariffs that were not computed, since their keys had not changed."""

    def count(self, *states: RunState) -> int:
        return sum(len(each.dates(*states)) for each in self.tariffs.values())

    def run(self, tariff: str, on: date) -> Run:
        return next(run for run in self.state.runs(tariff, self.scope).runs if run.on == on)

    @property
    def errors(self) -> list[InputError]:
        """One for each tariff that has any."""
        return [InputError(each.error) for each in self.tariffs.values() if each.error]


class _Share(NamedTuple):
    assessments: dict[str, Assessment]
    rows: Tables


@collecting_seldom()
def price(
    state: State,
    names: Sequence[str] = (),
    scope: Scope = EVERY_DATE,
    progress: Progress = silently,
) -> Pricing:
    """Stores all new runs in one batch. A look back with `as_of` stores nothing."""
    ids = _ids(state, names)
    known = {each: own for each in ids if (own := _stored_already(state, each, scope))}
    stale = [each for each in ids if each not in known]
    found, rows = _compute(state, stale, scope, progress, storing=not state.as_of)
    after = state
    if any(rows):
        with state.writing() as (locked, writer):
            if any(each.key != locked.key(name, each.outline) for name, each in found.items()):
                # Another writer went first. A run on outdated inputs must not become the newest.
                state = State(
                    WorkspaceFolder(state.workspace.home), state.now, None, writer.snapshot
                )
                found, rows = _compute(state, stale, scope, progress, storing=True)
            commit_rows(writer, rows)
            after = state.refreshed()
    if scope == EVERY_DATE and not state.as_of:
        _remember(after, found)
    tariffs = {each: known.get(each) or found[each].readiness for each in ids}
    tariffs = _with_the_date(state, tariffs, scope.on, named=bool(names))
    return Pricing(state, after, scope, tariffs, known.keys())


@collecting_seldom()
def look(state: State, names: Sequence[str] = (), progress: Progress = silently) -> Pricing:
    """What `price` would find. Writes nothing."""
    ids = _ids(state, names)
    stale = _assess_stale(state, ids, progress)
    tariffs = {each: state.readiness(each) for each in ids}
    return Pricing(state, state, EVERY_DATE, tariffs, tariffs.keys() - stale.keys())


def refresh_readiness(state: State, progress: Progress = silently) -> None:
    """Brings the cache up to date, so that publishing and later readers compute nothing."""
    if assessments := _assess_stale(state, _ids(state, ()), progress):
        remember(state.workspace.cache, assessments)
        state.forget_runs()


def _ids(state: State, names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(map(state.id_of, names)) or state.workspace.tariffs.files)


def _stored_already(state: State, tariff: str, scope: Scope) -> Readiness | None:
    if scope != Scope(until=scope.until) or not (found := state.known_readiness(tariff)):
        return None
    if scope.until:
        if scope.until > (state.fingerprint(tariff).due or date.max):
            return None
        found = found.until(scope.until)
    return found if found.is_stored else None


def _assess_stale(state: State, ids: Sequence[str], progress: Progress) -> dict[str, Assessment]:
    stale = [each for each in ids if not state.known_readiness(each)]
    found, _ = _compute(state, stale, EVERY_DATE, progress, storing=False)
    state.assessments.update(found)
    return found


def _compute(
    state: State, ids: Sequence[str], scope: Scope, progress: Progress, *, storing: bool
) -> tuple[dict[str, Assessment], list[Tables]]:
    """Returns each tariff's assessment and, if `storing`, the rows of its new runs."""
    if not ids:
        return {}, []
    work = partial(_share, state, scope, storing)
    shares = state.workers.map(work, ids, here=partial(work, progress=progress))
    assessments = {name: own for share in shares for name, own in share.assessments.items()}
    return assessments, [share.rows for share in shares]


def _share(
    state: State, scope: Scope, storing: bool, ids: Sequence[str], progress: Progress = silently
) -> _Share:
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
    return _Share(assessments, rows.take())


def _remember(state: State, found: Mapping[str, Assessment]) -> None:
    """`state` follows the commit. Discarding a draft can take its date away, so that is left."""
    now_stored = {
        name: Assessment(each.outline, state.key(name, each.outline), each.readiness.once_stored())
        for name, each in found.items()
        if not each.readiness.outdated
    }
    state.assessments.update(now_stored)
    remember(state.workspace.cache, now_stored)


def _with_the_date(
    state: State, tariffs: dict[str, Readiness], on: date | None, *, named: bool
) -> dict[str, Readiness]:
    if on is None:
        return tariffs
    kept = {name: each for name, each in tariffs.items() if each.runs or each.broken}
    for name in tariffs if named else ():
        if name not in kept:
            state.tariff(name).require_run_date(on)
    if not kept:
        raise InputError(f"No tariff's prices start on {on}. See `heatprice status`.")
    return kept
