"""One document of one run, in one format. Each format's library is imported when it is needed."""

from heatprice.blocks import Block, Document
from heatprice.documents import caveats, german
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.composing import letter
from heatprice.documents.letter.figures import TariffLetters
from heatprice.documents.sheet import sheet
from heatprice.documents.working import working
from heatprice.formats import DocumentKind, Format

_TITLES = {
    None: "Preisblatt und Preisberechnung",
    DocumentKind.SHEET: "Preisblatt",
    DocumentKind.CALCULATION: "Preisberechnung",
}


def render(context: DocumentContext, form: Format, part: DocumentKind | None = None) -> bytes:
    """`part` matters to PDF and HTML; without one, the sheet is followed by its calculation."""
    if form is Format.PDF:
        from heatprice.documents.pdf import to_pdf

        return to_pdf(compose(context, part), context.letterhead, context.computed_at)
    if form is Format.HTML:
        from heatprice.documents.html import to_html

        return to_html(compose(context, part), context.letterhead)
    if form is Format.XLSX:
        from heatprice.documents.workbook import to_workbook

        return to_workbook(context)
    from heatprice.documents.billing import to_csv, to_json

    return to_csv(context) if form is Format.CSV else to_json(context)


def compose(context: DocumentContext, part: DocumentKind | None) -> Document:
    if part is DocumentKind.LETTER:
        return letter(context, TariffLetters(context).general)
    blocks: list[Block] = []
    if part in (None, DocumentKind.SHEET):
        blocks += sheet(context)
    if part in (None, DocumentKind.CALCULATION):
        blocks += working(context, follows_sheet=part is None)
    name = context.clauses.name
    return Document(
        title=f"{_TITLES[part]}: {name}, ab {german.short_day(context.start)}",
        stamp=caveats.stamp(context),
        footer=f"{name} · ab {german.short_day(context.start)} · Berechnung {context.run.id}",
        blocks=blocks,
    )
