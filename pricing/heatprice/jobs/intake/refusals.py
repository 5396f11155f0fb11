"""The files that were refused, in whole or for some series, and have not been mended since.

An upload that gives nothing leaves no row in the store, since a wrong file may hold anything. A
note under `.cache/refused/` stands for it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from pydantic import TypeAdapter

from heatprice.jobs.intake.inbox import contents_of
from heatprice.jobs.intake.messages import Result
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.periods import Period, german_day
from indexfeed.intake.arrivals import Arrival, Channel, FileOutcome
from indexfeed.store import Row
from indexfeed.store.tables import (
    DELIVERIES,
    QUARANTINE,
    Withdrawals,
    has_brought,
    read_deliveries,
    read_findings,
)


@dataclass(frozen=True)
class Refusal:
    origin: str
    channel: Channel
    findings: Sequence[str]
    series: Sequence[str] = ()
    """Those that validation has refused; none for a file that cannot be read at all."""
    sha256: str | None = None
    """The hash of the file in the archive, if it is there."""
    at: datetime | None = None
    note: str | None = None
    """The name of its note, if it is an upload that gave nothing."""
    periods: Mapping[str, Sequence[Period]] = field(default_factory=dict)
    """The refused periods of such an upload, by series."""


_NOTE = TypeAdapter(Refusal)


def open_refusals(state: State, supposed: Sequence[Row] = ()) -> list[Refusal]:
    """Returns the refusals that count, as they would after any `supposed` deliveries.

    An inbox file's counts for as long as it lies there unchanged. Any other counts until accepted
    files have brought the periods that it held, or until it is withdrawn or dismissed.
    """
    deliveries, withdrawals = state.snapshot.rows(DELIVERIES), Withdrawals(state.snapshot)
    standing = [*read_deliveries(state.snapshot), *supposed]
    present, unreadable = contents_of(state.workspace)
    latest = {(row["raw_sha256"], row["series"]): row for row in deliveries}
    refused: dict[str, list[Row]] = {}
    for (content, _), row in latest.items():
        if not row["accepted"] and (
            content in present
            if row["channel"] == Channel.INBOX
            else not (withdrawals.of(row, row["received_at"]) or _is_mended(state, row, standing))
        ):
            refused.setdefault(content, []).append(row)
    refusals = [_refusal(state, rows, present.get(content)) for content, rows in refused.items()]
    unread = (Refusal(origin, Channel.INBOX, [fault]) for fault, origin in unreadable.items())
    return [*_open_notes(state, standing), *unread, *refusals[::-1]]


def _is_mended(state: State, refused: Row, deliveries: Sequence[Row]) -> bool:
    """Tells whether a series' periods have come since, or a later version is refused for them."""
    series, origin, at = refused["series"], refused["origin"], refused["received_at"]
    later = [row for row in deliveries if row["series"] == series and row["received_at"] > at]
    if refused["channel"] == Channel.FETCH and any(row["origin"] == origin for row in later):
        return True
    rows = state.snapshot.rows(QUARANTINE, origin=origin, series=series)
    periods = {row["period"] for row in rows if row["received_at"] == at}
    periods -= {row["period"] for row in rows if row["received_at"] > at}
    return _have_come(state, series, map(Period.parse, periods), at, later)


def _have_come(
    state: State, series: str, periods: Iterable[Period], since: datetime, deliveries: Sequence[Row]
) -> bool:
    """Tells whether accepted files have brought these periods. One that cannot be out is a slip."""
    own = (row for row in deliveries if row["series"] == series and row["accepted"])
    later = [row for row in own if row["received_at"] > since]
    history, entry = state.history, state.listed.series.get(series)
    stored = {p.start for year in history.base_years(series) for p in history.values(series, year)}

    def has_come(period: Period) -> bool:
        if period.start > german_day(since) and not (entry and entry.known_ahead):
            return bool(later)
        return period.start in stored and any(has_brought(row, period) for row in later)

    return all(map(has_come, periods))


def note_upload(workspace: WorkspaceFolder, file: Arrival, result: Result, now: datetime) -> None:
    """Notes an uploaded file if it gives nothing."""
    findings, periods = [str(result)], {}
    if isinstance(result, FileOutcome):
        if result.market or result.accepted:
            return
        findings = [finding for series in result.series for finding in series.errors]
        periods = {each.series: [row.period for row in each.written] for each in result.series}
    note = Refusal(file.origin, file.channel, findings, [*periods], None, now, file.sha256, periods)
    replace_file(workspace.cache / "refused" / file.sha256, _NOTE.dump_json(note))


def dismiss(workspace: WorkspaceFolder, notes: Iterable[str]) -> None:
    """Deletes the notes of refused uploads, each named by its file's hash."""
    names = set(notes)
    for path in (workspace.cache / "refused").glob("*"):
        if path.name in names:
            with writing_to(path):
                path.unlink(missing_ok=True)


def _open_notes(state: State, deliveries: Sequence[Row]) -> Iterator[Refusal]:
    for path in sorted((state.workspace.cache / "refused").glob("[!.]*")):
        with suppress(OSError, ValueError):  # dismissed just now, or damaged
            note = _NOTE.validate_json(path.read_bytes())
            at, lacking = note.at or state.now, note.periods.items()
            if not (lacking and all(_have_come(state, *each, at, deliveries) for each in lacking)):
                yield note


def _refusal(state: State, rows: Sequence[Row], inbox_name: str | None) -> Refusal:
    last, findings = rows[-1], read_findings(state.snapshot, rows)
    origin, series = inbox_name or last["origin"], [row["series"] for row in rows]
    channel = Channel(last["channel"])
    return Refusal(origin, channel, findings, series, last["raw_sha256"], last["received_at"])
