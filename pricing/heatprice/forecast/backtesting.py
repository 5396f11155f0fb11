"""Tries a draft tariff file on a workspace's stored history. Nothing here writes to the store."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from heatprice.costs.quantities import NotGivenError, UncostableError
from heatprice.forecast.drafts import (
    Backtest,
    Charge,
    Customer,
    Replay,
    begun_earlier,
    default_start,
    prices_to_show,
    replay,
    runs_between,
)
from heatprice.forecast.redating import is_chained
from heatprice.runs.english import lacking_briefly
from heatprice.runs.flags import FlagKind
from heatprice.runs.model import Run
from heatprice.tariffs.checks import check_series
from heatprice.tariffs.tariff import Tariff
from heatprice.tariffs.tariff_folder import parse_version
from heatprice.workspace.state import State
from indexfeed import tomlfile
from indexfeed.errors import InputError


def read_draft(state: State, path: Path) -> Tariff:
    version = parse_version(tomlfile.read_text(path, str(path)), str(path))
    return Tariff(path.name, (check_series(version, state.workspace.catalogue),))


def current_of(state: State, path: Path, draft: Tariff) -> Tariff | None:
    """The tariff whose id begins the draft's file name, or which has its name, or the only one."""
    ids = list(state.workspace.tariffs.files)
    if named := [each for each in ids if path.stem == each or _begins(path.stem, each)]:
        itself = state.workspace.tariffs.path.resolve() == path.resolve().parent
        others = [each for each in named if not (itself and each == path.stem)]
        return state.tariff(max(others or named, key=len))
    alike = [each for each in state.workspace.tariffs.usable() if each.name == draft.name]
    if len(alike) == 1:
        return alike[0]
    return state.tariff(ids[0]) if len(ids) == 1 else None


def _begins(stem: str, tariff: str) -> bool:
    return stem.startswith(tariff) and not stem[len(tariff)].isalnum()


def backtest(
    state: State,
    draft: Tariff,
    current: Tariff | None,
    customer: Customer,
    start: date | None,
    last: date,
) -> Backtest:
    """Raises InputError if the stored values give the draft no price at all."""
    index_data = state.index_data
    first = start or default_start(draft.versions[0], current, index_data, last)
    if last < first:
        raise InputError(f"The backtest would end on {last}, before it starts on {first}.")
    years = range(first.year + (first > date(first.year, 1, 1)), (last + timedelta(days=1)).year)

    def replayed(tariff: Tariff, runs: dict[date, Run]) -> Replay:
        try:
            return replay(
                tariff.id, runs, customer, index_data, state.workspace.settings.costs.shares, years
            )
        except UncostableError as error:
            hint = "" if isinstance(error, NotGivenError) else " Choose with --kw or --attribute."
            raise InputError(f"{tariff.id}: {error}{hint}") from None

    moved = begun_earlier(draft, first)
    own = replayed(draft, runs_between(moved, first, last, index_data))
    other = replayed(current, _current_runs(state, current, first, last)) if current else None
    known = [day for day, each in own.charges.items() if _has_figure(each)]
    if not known:
        lacks = [lack for each in list(own.charges.values())[-1:] for lack in each.run.lacks]
        raise InputError(
            f"{draft.id}: the stored values give it no price from {first} to {last}."
            f" Its last date lacks {lacking_briefly(lacks)}."
        )
    following = moved.next_date(known[-1])
    end = min(last, following - timedelta(days=1)) if following else last
    both = {max(day, first) for day in (*own.charges, *(other.charges if other else ()))}
    dates = tuple(sorted(day for day in both if max(known[0], first) <= day <= end))
    charges = [c for side in filter(None, (own, other)) for day in dates if (c := side.on(day))]
    flags = {kind for each in charges for kind in each.run.flag_kinds} - {
        FlagKind.CONTRACTS_WAITING
    }
    notes = [*_notes(draft, own, dates, first), *(_current_notes(current, other, dates))]
    shown = prices_to_show(own, other, dates)
    return Backtest(customer, own, other, dates, end, shown, tuple(sorted(flags)), tuple(notes))


def _has_figure(charge: Charge) -> bool:
    clauses = charge.run.version.clauses
    return charge.yearly is not None or any(clauses.price[name].formula for name in charge.prices)


def _current_runs(state: State, tariff: Tariff, first: date, last: date) -> dict[date, Run]:
    """The stored runs where there are any. A chain is not carried back before its start."""
    earlier = tariff if is_chained(tariff.versions[0]) else begun_earlier(tariff, first)
    records = state.records.of(tariff.id)
    runs = runs_between(earlier, first, last, state.index_data, records.approved_runs)
    days = (day for day in records.standing if min(runs, default=first) <= day <= last)
    return runs | {day: records.load(records.standing[day]) for day in days}


def _notes(
    tariff: Tariff, side: Replay, dates: tuple[date, ...], first: date | None
) -> Iterator[str]:
    version = tariff.versions[0]
    if first and is_chained(version) and first < version.clauses.valid_from:
        yield (
            f"{side.name}: its chain starts from the base prices on {first};"
            " another start gives another level."
        )
    own = [name for name, each in version.clauses.price.items() if each.per_contract]
    if own:
        yield f"{side.name}: the costs leave out {' and '.join(own)}, agreed by contract."
    waiting = [each.run for day in dates if (each := side.on(day)) and each.run.lacks]
    if series := sorted({lack.series for run in waiting for lack in run.lacks}):
        yield f"{side.name}: a figure is missing where the store lacks {', '.join(series)}."


def _current_notes(
    tariff: Tariff | None, side: Replay | None, dates: tuple[date, ...]
) -> Iterator[str]:
    if tariff is None or side is None:
        yield "To see a current tariff beside it, name one with --against."
        return
    start = tariff.versions[0].clauses.valid_from
    if dates[0] < start and side.on(dates[0]):
        yield f"{side.name} began on {start}. Before that, its figures are its clause carried back."
    yield from _notes(tariff, side, dates, None)
