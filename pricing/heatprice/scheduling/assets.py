"""A version of each series and tariff, to be compared with the one that was last announced.

Asking what a task has just stored would lose the change if its worker died after the commit, and
would miss imports and withdrawals made on the command line.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from heatprice.runs.records import Records
from heatprice.scheduling.plan import series_asset, tariff_asset
from heatprice.tariffs.files import contracts_file, tariff_files
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.store.tables import read_history


def asset_versions(workspace: WorkspaceFolder) -> dict[str, str]:
    """By Asset name. A series without any value has none."""
    catalogue = workspace.catalogue
    snapshot = workspace.store.snapshot()
    facts: dict[str, list[bytes]] = defaultdict(list)
    for seen in read_history(snapshot, catalogue):
        fact = f"{seen.base_year} {seen.period} {seen.value:f} {seen.quality} {seen.until}"
        facts[series_asset(seen.series)].append(fact.encode())
    for tariff, paths in tariff_files(workspace.tariff_folder).items():
        own = facts[tariff_asset(tariff)] = [catalogue.fingerprint.encode()]
        for path in (*paths, contracts_file(workspace.home, tariff)):
            with suppress(OSError):  # the tariff's own run reports a file that cannot be read
                own.append(path.read_bytes())
    # A chained price goes on from the approved one, so an approval can move the next date's.
    for (tariff, _), approval in Records(snapshot).approvals:
        if tariff_asset(tariff) in facts:
            facts[tariff_asset(tariff)].append(approval.run_id.encode())
    return {name: _digest(parts) for name, parts in facts.items()}


def changed(announced: dict[str, str], current: dict[str, str]) -> list[str]:
    """A series whose last value was withdrawn counts; a tariff that was deleted does not."""
    emptied = (name for name in announced if name.startswith("heatprice.series."))
    names = {*current, *emptied}
    return sorted(name for name in names if announced.get(name) != current.get(name))


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
