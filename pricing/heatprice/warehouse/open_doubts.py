"""Lists the open doubts of many tariffs, without parsing those whose published rows are current."""

from collections.abc import Mapping
from contextlib import ExitStack
from datetime import date

from heatprice.ledger.state import State
from heatprice.warehouse.querying import open_published

_OPEN = "SELECT doubt, valid_from, tariff FROM doubts WHERE accepted_at IS NULL"


def open_doubts(state: State, since: Mapping[str, date]) -> list[tuple[str, date, str]]:
    """Returns each doubt's name, date and tariff, for these tariffs' runs from their day on."""
    found: set[tuple[str, date, str]] = set()
    with ExitStack() as stack:
        published = open_published(state.workspace.home, stack)
        keys = published.manifest.keys.tariffs if published else {}
        current = {name for name in since if keys.get(name, "").startswith(state.key(name))}
        if published and current:
            rows = published.connection.sql(_OPEN).fetchall()
            found = {(doubt, on, name) for doubt, on, name in rows if name in current}
    for name in since.keys() - current:
        schedule = state.schedule(name)
        for on, run_id in {*schedule.records.current.items(), *schedule.records.newest.items()}:
            doubts = (
                schedule.open_doubts(schedule.records.load(run_id)) if on >= since[name] else ()
            )
            found |= {(doubt.name, on, name) for doubt in doubts}
    return sorted((doubt, on, name) for doubt, on, name in found if on >= since[name])
