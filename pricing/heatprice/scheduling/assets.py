"""A version of each series and tariff, to be compared with the one that was last announced.

Asking what a task has just stored would lose the change if its worker died after the commit, and
would miss imports and withdrawals made on the command line.
"""

from heatprice.scheduling.plan import series_asset, tariff_asset
from heatprice.workspace.state import State
from indexfeed.hashing import digest


def asset_versions(state: State) -> dict[str, str]:
    """By Asset name: the parts of the tariffs' fingerprints. A series without values has none."""
    versions = {series_asset(name): digest(stamp) for name, stamp in state.series_stamps.items()}
    tariffs = state.workspace.tariffs.files
    return versions | {tariff_asset(each): state.fingerprint(each).own for each in tariffs}


def changed(announced: dict[str, str], current: dict[str, str]) -> list[str]:
    """A tariff that was deleted does not count."""
    return sorted(name for name, version in current.items() if announced.get(name) != version)
