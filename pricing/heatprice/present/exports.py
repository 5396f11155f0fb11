"""Shows where billing differs from the approved prices, and where the configured exports stand."""

from collections.abc import Iterator, Sequence

from heatprice.calculation.english import counted
from heatprice.core.blocks import Block, Heading, Paragraph, Span, TableBlock
from heatprice.documents.exports.approved import Days
from heatprice.documents.exports.comparing import BillingCheck
from heatprice.documents.exports.english import days_text, note_texts
from heatprice.jobs.publishing.exports import ExportStatus
from heatprice.ledger.state import State
from indexfeed.core.caller import spelled
from indexfeed.core.errors import first_few
from indexfeed.tables.spreadsheet_text import cell_text


def billing_blocks(check: BillingCheck, origin: str, limit: int | None = None) -> Iterator[Block]:
    """Yields the verdict on a read-back file, and its first `limit` differences."""
    count, compared = len(check.differences), f"{origin}: {counted(check.rows, 'row')} compared, "
    verdict = Span(counted(count, "difference"), "bad") if count else Span("no difference", "good")
    yield Paragraph([compared, verdict, "."])
    rows = [
        (
            *(Span(found.kind, "bad"), found.tariff, found.key, found.column),
            _side(found.approved, found.approved_days),
            _side(found.billed, found.billed_days),
            found.place,
        )
        for found in check.differences[:limit]
    ]
    if rows:
        header = ["Fault", "Tariff", "Key", "Column", "Approved", "In billing", "Where"]
        yield TableBlock.of(header, rows, wrap=["Approved", "In billing"], keys=3)
    if count > len(rows):
        yield Paragraph("`heatprice export` lists them all.")
    if check.other_keys:
        keys = first_few(check.other_keys, 10)
        yield Paragraph(f"Not compared, since they name none of the selected prices: {keys}.")
    if check.absent_columns:
        yield Paragraph(f"The file lacks these columns: {', '.join(check.absent_columns)}.")


def _side(figure: object, days: Days | None) -> str:
    return f"{cell_text(figure) or 'empty'} {days_text(days)}" if days else "none"


def export_blocks(
    state: State, statuses: Sequence[ExportStatus], limit: int | None = 10
) -> Iterator[Block]:
    """Yields each configured export's file, notes and comparison."""
    writer = spelled("`heatprice update`", page="Airflow")
    for status in statuses:
        settings = state.workspace.settings.exports[status.name]
        yield Heading(f"Export {status.name}")
        if status.refusal:
            yield from (Paragraph(line.strip(), "warning") for line in status.refusal.splitlines())
        elif settings.file:
            word = "is current" if status.is_current else f"is behind; {writer} writes it"
            yield Paragraph(f"{settings.file} {word}.")
        yield from map(Paragraph, note_texts(status.notes, limit or len(status.notes)))
        if status.unreadable:
            yield Paragraph(status.unreadable, "warning")
        if status.billing:
            yield from billing_blocks(status.billing, str(settings.read_back), limit)
