"""Remembers the tariffs whose runs are all stored, so that a large workspace can pass them over.

The memory is derived: without it, every tariff is simply computed again.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from heatprice.runs.tables import APPROVALS, DISCARDS, RUNS
from heatprice.tariffs.files import contracts_file, tariff_files
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import InputError, StoreError
from indexfeed.files import read_bytes, replace_file
from indexfeed.periods import german_day
from indexfeed.store import Snapshot
from indexfeed.store.tables import OBSERVATIONS, WITHDRAWALS, read_fetch_times


class Settled(NamedTuple):
    digest: str
    next_date: str
    """From this day a further run is due."""
    complete: int
    waiting: int


def file_digests(workspace: WorkspaceFolder) -> dict[str, str]:
    """A hash of each tariff's files, without parsing them."""
    digests = {}
    for tariff, paths in tariff_files(workspace.tariff_folder).items():
        digest = hashlib.sha256()
        for path in (*paths, contracts_file(workspace.home, tariff)):
            with suppress(InputError):  # loading the tariff reports it
                content = read_bytes(path, tariff)
                digest.update(f"{path.name!a} {len(content)} ".encode() + content)
        digests[tariff] = digest.hexdigest()[:20]
    return digests


def recall(
    workspace: WorkspaceFolder,
    snapshot: Snapshot,
    until: date | None,
    today: date,
    digests: Mapping[str, str],
) -> dict[str, Settled]:
    try:
        memory = json.loads(_path(workspace).read_bytes())
        if memory["state"] != _state(workspace, snapshot, until):
            return {}
        known = {tariff: Settled(*entry) for tariff, entry in memory["tariffs"].items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
    return {
        tariff: each
        for tariff, each in known.items()
        if digests.get(tariff) == each.digest and str(today) < each.next_date
    }


def remember(
    workspace: WorkspaceFolder,
    snapshot: Snapshot,
    until: date | None,
    tariffs: Mapping[str, Settled],
) -> None:
    memory = {"state": _state(workspace, snapshot, until), "tariffs": tariffs}
    content = json.dumps(memory, sort_keys=True).encode()
    with suppress(OSError):
        if _path(workspace).read_bytes() == content:
            return
    with suppress(StoreError):
        replace_file(_path(workspace), content)


def _path(workspace: WorkspaceFolder) -> Path:
    return workspace.home / ".cache" / "settled.json"


def _state(workspace: WorkspaceFolder, snapshot: Snapshot, until: date | None) -> str:
    """All that a run depends on, apart from its tariff's files."""
    facts = [
        version("heatprice"),
        workspace.catalogue.fingerprint,
        snapshot.fingerprint(OBSERVATIONS, WITHDRAWALS, RUNS, APPROVALS, DISCARDS),
        sorted((series, german_day(at)) for series, at in read_fetch_times(snapshot).items()),
        until,
    ]
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()
