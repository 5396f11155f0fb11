"""Takes a wrong value, file or pay table back, by a new record. Nothing is deleted."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from heatprice.core.accounts import system_account
from heatprice.jobs.intake.consequences import discard_drafts_on
from heatprice.jobs.intake.typed_values import is_of_pay_table
from heatprice.ledger.run_rows import commit_rows
from heatprice.ledger.state import State
from indexfeed.catalogue.networks import PLATFORM
from indexfeed.catalogue.observations import Observation
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.files import read_bytes
from indexfeed.core.futures import parent_of
from indexfeed.core.hashing import digest_of, sha256_of
from indexfeed.core.periods import Period, german_time
from indexfeed.store import Row
from indexfeed.store.tables import WITHDRAWALS, has_brought, read_deliveries

_SHORTEST_HASH = 8


class WithdrawnPart(NamedTuple):
    """What one file has given for one series; with a `period`, only that value."""

    raw_sha256: str | None
    series: str
    period: str | None = None
    base_year: int | None = None


@dataclass(frozen=True)
class Withdrawal:
    """What would be taken back, and what rests on it. Without parts, nothing of it stands."""

    state: State
    name: str
    parts: Sequence[WithdrawnPart]

    @classmethod
    def of_file(
        cls,
        state: State,
        sha256: str,
        series: Collection[str] = (),
        period: Period | None = None,
        base_years: Collection[int] = (),
    ) -> "Withdrawal":
        """Takes a file's values and ends its quarantine. The other arguments narrow that down."""
        if period:
            own = (e for e in state.observations if e.raw_sha256 == sha256 and e.series in series)
            on_base = (e for e in own if not base_years or e.base_year in base_years)
            name = f"{', '.join(series)} {period}"
            return cls(state, name, _parts_for(state, (e for e in on_base if e.period == period)))
        rows = [row for row in read_deliveries(state.snapshot) if row["raw_sha256"] == sha256]
        given = dict.fromkeys(row["series"] for row in rows)
        meant = (e for e in given if not series or e in series or parent_of(e) in series)
        name = rows[0]["origin"] if rows else ""
        return cls(state, name, [WithdrawnPart(sha256, each) for each in meant])

    @classmethod
    def of_pay_table(cls, state: State, start: date) -> "Withdrawal":
        """Takes a pay table from every file that has brought or confirmed it."""
        values = (e for e in state.observations if is_of_pay_table(e) and e.period.start == start)
        return cls(state, f"the TV-V pay table from {start}", _parts_for(state, values))

    @cached_property
    def values(self) -> list[Observation]:
        parts = set(self.parts)
        return [e for e in self.state.observations if parts.intersection(_parts_with(e))]

    @property
    def digest(self) -> str:
        return digest_of(self.parts, self.values)

    @property
    def counts(self) -> dict[str, int]:
        """How many values each series loses."""
        counts = dict.fromkeys((part.series for part in self.parts), 0)
        for value in self.values:
            counts[value.series] += 1
        for download in self.state.market_downloads if PLATFORM in counts else ():
            if download.raw_sha256 == self.parts[0].raw_sha256:
                counts[PLATFORM] = download.rows
        return counts

    @property
    def to_import_again(self) -> dict[str, str]:
        """The hashes of later files, by origin, that may have repeated the values to no effect."""
        files = {part.raw_sha256 for part in self.parts}
        by_series: dict[object, list[Observation]] = {}
        for value in self.values:
            by_series.setdefault((value.series, value.base_year), []).append(value)
        return {
            row["origin"]: row["raw_sha256"]
            for row in read_deliveries(self.state.snapshot)
            if row["accepted"]
            and row["unchanged"] + row["passed_over"]
            and row["raw_sha256"] not in files
            and any(
                row["received_at"] > value.known_at and has_brought(row, value.period)
                for value in by_series.get((row["series"], row["base_year"]), ())
            )
        }

    @property
    def approved_runs(self) -> list[tuple[str, date]]:
        """The approved runs that used the values, and stand all the same."""
        values = {(value.raw_sha256, value.figure) for value in self.values}
        return [
            (records.tariff, day)
            for records in map(self.state.records.of, self.state.records.with_approvals)
            for day in sorted(records.approved)
            if any(
                (e.raw_sha256, e.figure) in values
                for e in records.load(records.current[day]).inputs
            )
        ]


def _parts_for(state: State, values: Iterable[Observation]) -> list[WithdrawnPart]:
    """Returns single values' parts. Where one is all that a file gave, its series goes whole."""
    held: dict[WithdrawnPart, set[tuple[object, ...]]] = {}
    for row in read_deliveries(state.snapshot):
        span = row["first_period"], row["last_period"], row["base_year"]
        held.setdefault(WithdrawnPart(row["raw_sha256"], row["series"]), set()).add(span)
    parts = (
        whole if held.get(whole) == {(own.period, own.period, own.base_year)} else own
        for whole, own in map(_parts_with, values)
    )
    return list(dict.fromkeys(parts))


def _parts_with(value: Observation) -> tuple[WithdrawnPart, WithdrawnPart]:
    """Returns the two parts that hold a value: its file's whole series, and itself."""
    file = value.raw_sha256, value.series
    return WithdrawnPart(*file), WithdrawnPart(*file, str(value.period), value.base_year)


def carry_out(
    state: State, choose: Callable[[State], Withdrawal], *, by: str, account: str, why: str
) -> Withdrawal:
    """Records what `choose` finds under the writers' lock, and discards the drafts on it."""
    with state.writing() as (state, writer):
        withdrawal = choose(state)
        origins = {e["raw_sha256"]: e["origin"] for e in read_deliveries(state.snapshot)[::-1]}
        who = {"withdrawn_by": by.strip(), "account": account}
        record = {"withdrawn_at": writer.now, "reason": why, **who}
        rows = [
            record | part._asdict() | {"origin": origins.get(part.raw_sha256)}
            for part in withdrawal.parts
        ]
        taken = set(withdrawal.values)
        gone = {value.figure for value in taken}
        gone -= {value.figure for value in state.observations if value not in taken}
        discards = discard_drafts_on(state, gone, set(withdrawal.counts))
        commit_rows(writer, [discards.take()], {WITHDRAWALS: rows})
    return withdrawal


def withdraw(
    state: State, what: str, *, series: str | None, by: str, why: str, period: Period | None = None
) -> Withdrawal:
    """Withdraws an import, named by its file, its origin in `deliveries` or its hash's start."""
    if not by.strip() or not why.strip():
        raise InputError("A withdrawal needs --by NAME and --why TEXT.")
    if period and not series:
        raise InputError("--period needs --series ID.")

    def choose(state: State) -> Withdrawal:
        sha256 = _identify(what, read_deliveries(state.snapshot))
        chosen = Withdrawal.of_file(state, sha256, [series] if series else [], period)
        if not chosen.parts:
            held = ", ".join(sorted(Withdrawal.of_file(state, sha256).counts))
            raise InputError(f"{what}: gave {held}, but not {chosen.name if period else series}.")
        return chosen

    return carry_out(state, choose, by=by, account=system_account(), why=why)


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
        rows = list(filter(matches, deliveries))
        rows = [row for row in rows if row["accepted"]] or rows
        files = {row["raw_sha256"]: row["received_at"] for row in rows}
        if len(files) == 1:
            return str(next(iter(files)))
        if files:
            listed = "".join(f"\n  {sha[:12]} of {german_time(at)}" for sha, at in files.items())
            raise InputError(f"{what}: came in more than once. Name one by its hash:{listed}")
    hint = did_you_mean(what, {row["origin"] for row in deliveries})
    raise InputError(
        f"No standing import is {quoted(what, 200)}.{hint} The view deliveries lists them."
    )
