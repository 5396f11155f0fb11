"""Words an export's notes."""

from collections.abc import Iterable, Iterator
from datetime import date

from heatprice.documents.billing import PriceRow
from heatprice.documents.exports.approved import Days, ExportNote, ExportNoteKind
from heatprice.ledger.schedule import Status
from indexfeed.core.errors import first_few

_NOTES = {
    ExportNoteKind.UNAPPROVED: "no approved price",
    ExportNoteKind.CONTRACTS_WAITING: "the prices of some contracts still lack values",
    ExportNoteKind.NOT_RUNNING: "not yet begun, or ended",
    ExportNoteKind.CORRECTION: "a correction waits for approval; the approved prices still hold",
    ExportNoteKind.DOUBT: "approved, but with the open doubt {}",
    ExportNoteKind.FLAG: "flagged {}",
    ExportNoteKind.PER_CONTRACT: "the prices agreed by contract are left out",
}
_CAUSES = {
    Status.DRAFT.value: " Its draft waits for approval.",
    Status.REJECTED.value: " Its draft was rejected.",
    Status.WAITING.value: " No run is stored; see `heatprice status`.",
}


def price_name(row: PriceRow) -> str:
    band = f" band {row.band}" if row.bands else ""
    return f"{row.tariff} {row.price}{band}" + (f" of {row.contract}" if row.contract else "")


def days_text(days: Days) -> str:
    if days.first == date.min:
        return "at all" if days.last == date.max else f"up to {days.last}"
    if days.last == date.max:
        return f"from {days.first}"
    return f"on {days.first}" if days.first == days.last else f"from {days.first} to {days.last}"


def gap_text(gap: ExportNote) -> str:
    return f"{gap.tariff}: {_NOTES[gap.kind]} {days_text(gap.days)}.{_CAUSES.get(gap.subject, '')}"


def note_texts(notes: Iterable[ExportNote], limit: int = 10) -> Iterator[str]:
    """Yields one sentence for each kind of note, with its tariffs and without days."""
    tariffs: dict[str, dict[str, None]] = {}
    for note in notes:
        tariffs.setdefault(_NOTES[note.kind].format(note.subject), {})[note.tariff] = None
    yield from (f"{first_few([*ids], limit)}: {text}." for text, ids in tariffs.items())
