"""One document of one run, in one format. Each format's library is imported when it is needed."""

from datetime import datetime

from heatprice.core.blocks import Block, Document
from heatprice.core.formats import DocumentKind, Format
from heatprice.documents import caveats, german
from heatprice.documents.calculation import calculation
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.composing import letter
from heatprice.documents.letter.figures import TariffLetters
from heatprice.documents.letterhead import Letterhead
from heatprice.documents.sheet import sheet

_TITLES = {
    None: "Preisblatt und Preisberechnung",
    DocumentKind.SHEET: "Preisblatt",
    DocumentKind.CALCULATION: "Preisberechnung",
}


def render(context: DocumentContext, form: Format, part: DocumentKind | None = None) -> bytes:
    """Returns the bytes of one document of a run. `part` matters only to PDF and HTML."""
    if form in (Format.PDF, Format.HTML):
        return typeset(compose(context, part), form, context.letterhead, context.computed_at)
    if form is Format.XLSX:
        from heatprice.documents.workbook import to_workbook

        return to_workbook(context)
    from heatprice.documents.billing import to_csv, to_json

    return to_csv(context) if form is Format.CSV else to_json(context)


def typeset(document: Document, form: Format, letterhead: Letterhead, created: datetime) -> bytes:
    """Returns a document as a PDF, or as one HTML file without scripts or outside resources."""
    if form is Format.PDF:
        from heatprice.documents.pdf import to_pdf

        return to_pdf(document, letterhead, created)
    return to_html("document.html", document, letterhead)


def to_html(template: str, document: object, letterhead: Letterhead, **more: object) -> bytes:
    from heatprice.core.templating import templates_of

    page = templates_of("heatprice.documents").get_template(template)
    return page.render(document=document, letterhead=letterhead, **more).encode()


def compose(context: DocumentContext, part: DocumentKind | None) -> Document:
    """Returns one document's blocks. Without a `part`, the sheet is followed by its calculation."""
    context = context.for_customers
    if part is DocumentKind.LETTER:
        return letter(context, TariffLetters(context).general)
    blocks: list[Block] = []
    if part in (None, DocumentKind.SHEET):
        blocks += sheet(context)
    if part in (None, DocumentKind.CALCULATION):
        blocks += calculation(context, follows_sheet=part is None)
    name = context.clauses.name
    return Document(
        title=f"{_TITLES[part]}: {name}, ab {german.short_day(context.start)}",
        stamp=caveats.stamp(context),
        footer=f"{name} · ab {german.short_day(context.start)} · Berechnung {context.run.id}",
        blocks=blocks,
    )
