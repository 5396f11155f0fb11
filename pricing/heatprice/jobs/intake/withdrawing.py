"""Takes a wrong import back, by a new record. Nothing is deleted."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from heatprice.jobs.intake.consequences import discard_drafts_on
from heatprice.ledger.run_rows import commit_rows
from heatprice.ledger.state import State
from indexfeed.catalogue.networks import PLATFORM
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.files import read_bytes
from indexfeed.core.futures import parent_of
from indexfeed.core.hashing import sha256_of
from indexfeed.store import Row
from indexfeed.store.tables import WITHDRAWALS, read_deliveries

_SHORTEST_HASH = 8


@dataclass(frozen=True)
class Withdrawn:
    origin: str
    values: dict[str, int]
    """By series."""
    to_import_again: dict[str, Path]
    """Later files, by origin, whose values may have yielded to the withdrawn ones."""
    approved_runs: list[tuple[str, date]]
    """They used withdrawn values, and stand all the same."""


def withdraw(state: State, what: str, *, series: str | None, by: str, why: str) -> Withdrawn:
    """Withdraws an import, named by its file, its origin in `deliveries` or its hash's start."""
    if not by.strip() or not why.strip():
        raise InputError("A withdrawal needs --by NAME and --why TEXT.")
    with state.writing() as (state, writer):
        deliveries = [row for row in read_deliveries(writer.snapshot) if row["accepted"]]
        sha256 = _identify(what, deliveries)
        of_file = [row for row in deliveries if row["raw_sha256"] == sha256]
        given = (row["series"] for row in of_file)
        values = {each: 0 for each in given if series in (None, each, parent_of(each))}
        if not values:
            held = sorted({row["series"] for row in of_file})
            raise InputError(f"{what}: gave {', '.join(held)}, but not {series}.")
        for each in state.observations:
            if each.raw_sha256 == sha256 and each.series in values:
                values[each.series] += 1
        if PLATFORM in values:
            values[PLATFORM] = of_file[-1]["new"] + of_file[-1]["unchanged"]
        origin = of_file[0]["origin"]
        record = {"withdrawn_at": writer.now, "withdrawn_by": by.strip(), "reason": why}
        rows = [
            record | {"origin": origin, "series": name, "raw_sha256": sha256} for name in values
        ]
        later = {
            row["origin"]: state.workspace.archive.path(row["raw_sha256"])
            for row in deliveries
            if row["raw_sha256"] != sha256
            and any(values.get(mine["series"]) and _shadowed(row, mine) for mine in of_file)
        }
        approved = _approved_using(state, sha256, list(values))
        gone = {each.figure for each in state.observations if each.series in values}
        gone -= {each.figure for each in state.observations if each.raw_sha256 != sha256}
        commit_rows(
            writer, [discard_drafts_on(state, gone, set(values)).take()], {WITHDRAWALS: rows}
        )
    return Withdrawn(origin, values, later, approved)


def _identify(what: str, deliveries: Sequence[Row]) -> str:
    content = ""
    with suppress(OSError):  # too long for a file name
        if Path(what).is_file():
            content = sha256_of(read_bytes(Path(what), what))
    ways = (
        lambda row: row["raw_sha256"] == content,
        lambda row: len(what) >= _SHORTEST_HASH and row["raw_sha256"].startswith(what.lower()),
        lambda row: what in (row["origin"], Path(row["origin"]).name),
    )
    for matches in ways:
        files = {row["raw_sha256"]: row["received_at"] for row in filter(matches, deliveries)}
        if len(files) == 1:
            return str(next(iter(files)))
        if files:
            listed = "".join(
                f"\n  {sha[:12]} of {at:%Y-%m-%d %H:%M} UTC" for sha, at in files.items()
            )
            raise InputError(f"{what}: came in more than once. Name one by its hash:{listed}")
    hint = did_you_mean(what, {row["origin"] for row in deliveries})
    raise InputError(
        f"No standing import is {quoted(what, 200)}.{hint} The view deliveries lists them."
    )


def _shadowed(later: Row, withdrawn: Row) -> bool:
    return bool(
        (later["series"], later["base_year"]) == (withdrawn["series"], withdrawn["base_year"])
        and later["series"] != PLATFORM  # each download is stored whole
        and later["received_at"] > withdrawn["received_at"]
        and later["unchanged"] + later["passed_over"]
        and later["first_period"] <= withdrawn["last_period"]
        and later["last_period"] >= withdrawn["first_period"]
    )


def _approved_using(state: State, sha256: str, series: Sequence[str]) -> list[tuple[str, date]]:
    return [
        (records.tariff, day)
        for records in map(state.records.of, state.records.tariffs)
        for day in sorted(records.approved)
        if any(
            each.raw_sha256 == sha256 and each.series in series
            for each in records.load(records.current[day]).inputs
        )
    ]
