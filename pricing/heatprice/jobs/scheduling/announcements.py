"""Decides which Assets to announce, by comparing versions with those that were last announced.

Asking what a task has just stored would lose the change if its worker died after the commit, and
would miss imports and withdrawals made on the command line. An event can still go astray: to a
DAG that is not parsed yet, or because a file was broken and mended between two announcements. So
tasks also mark the key that they worked on, and whichever is behind is started again.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from heatprice.documents.letterhead import Letterhead, load_letterhead
from heatprice.jobs.publishing.exports import exports_key
from heatprice.jobs.scheduling.plan import (
    ASKED,
    PRICED,
    PUBLISHED,
    price_dag_id,
    series_asset,
    tariff_asset,
)
from heatprice.ledger.done import DoneList
from heatprice.ledger.state import State
from heatprice.settings.schedule import TariffSchedule
from indexfeed.core.errors import InputError
from indexfeed.core.hashing import digest, digest_of

_PUBLISHING_TASKS = ("publish", "ask")


class Announcement(NamedTuple):
    assets: list[str]
    """The Assets to emit. There are none where only the publishing DAG has work."""
    versions: dict[str, str]
    """The version of every Asset, for the next announcement to compare with."""


def announcement(
    state: State,
    announced: Mapping[str, str],
    is_busy: Callable[[str], bool],
    are_open: Callable[[list[str]], bool],
) -> Announcement | None:
    """Returns the Assets that have changed or whose DAG is behind; None if no DAG has work.

    `is_busy` says whether a DAG has a run under way, which will catch up by itself.
    `are_open` says whether the questions with some ids are all still waiting.
    """
    priced, files = DoneList(state.workspace.cache, PRICED), state.workspace.tariffs.files
    for tariff in {*priced.names} - {*files, *state.records.tariffs}:
        priced.remove(tariff)  # a removed tariff keeps its DAG only for its stored runs
    tariffs = sorted({*files, *priced.names})

    versions = {series_asset(name): digest(stamp) for name, stamp in state.series_stamps.items()}
    for tariff in tariffs:
        # Of the key, only the part that pricing leaves alone, or each run would start another.
        version = state.fingerprint(tariff).own if tariff in files else "ended"
        versions[tariff_asset(tariff)] = version
    changed = {name for name, version in versions.items() if announced.get(name) != version}
    behind = {
        tariff_asset(tariff)
        for tariff in tariffs
        if not priced.holds(tariff, pricing_key(state, tariff))
        and changed.isdisjoint(assets_of(state, tariff))
        and not is_busy(price_dag_id(tariff))
    }
    asked = DoneList(state.workspace.cache, ASKED).names
    if changed or behind or not (_is_published(state) and are_open(asked)):
        return Announcement(sorted(changed | behind), versions)
    return None


def pricing_key(state: State, tariff: str) -> str:
    """Returns the key of a tariff's DAG: the tariff's own, and its settings."""
    settings, ids = state.workspace.settings, state.records.ids_of(tariff)
    schedule = settings.schedule.of(*ids).model_dump(include={*TariffSchedule.model_fields})
    return digest_of(state.key(tariff), schedule, settings.approval.of(*ids))


def publishing_key(state: State) -> str:
    """Returns the key of the publishing DAG: every tariff's, and what belongs to no tariff."""
    workspace = state.workspace
    tariffs = {tariff: state.key(tariff) for tariff in workspace.tariffs.files}
    files = workspace.settings, workspace.catalogue.fingerprint, workspace.own_views
    outputs = exports_key(state), _letterhead(state)
    return digest_of(tariffs, state.shared_key, state.snapshot.last, state.today, *files, *outputs)


def _letterhead(state: State) -> Letterhead | None:
    """Returns the letterhead, whose logo and wording lie in files of their own; None if broken."""
    with suppress(InputError):
        return load_letterhead(state.workspace.settings.documents, state.workspace.home)
    return None


def assets_of(state: State, tariff: str) -> list[str]:
    """Returns the Assets that a tariff is priced from."""
    outline = state.outline(tariff) if tariff in state.workspace.tariffs.files else None
    return [tariff_asset(tariff), *map(series_asset, outline.series if outline else ())]


def _is_published(state: State) -> bool:
    published, key = DoneList(state.workspace.cache, PUBLISHED), publishing_key(state)
    is_done = all(published.holds(task, key) for task in _PUBLISHING_TASKS)
    return is_done and state.workspace.database.exists()
