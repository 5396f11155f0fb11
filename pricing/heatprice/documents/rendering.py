"""One document of one run, in one format. Each format's library is imported when it is needed."""

from heatprice.documents import caveats
from heatprice.documents.blocks import Block, Document
from heatprice.documents.context import Dossier
from heatprice.documents.letter import letter
from heatprice.documents.sheet import sheet
from heatprice.documents.working import working
from heatprice.formats import Format, Part

_TITLES = {
    None: "Preisblatt und Preisberechnung",
    Part.SHEET: "Preisblatt",
    Part.CALCULATION: "Preisberechnung",
    Part.LETTER: "Anschreiben",
}


def render(dossier: Dossier, form: Format, part: Part | None = None) -> bytes:
    """`part` matters to PDF and HTML; without one, the sheet is followed by its calculation."""
    if form is Format.PDF:
        from heatprice.documents.pdf import to_pdf

        return to_pdf(compose(dossier, part), dossier.letterhead, dossier.computed_at)
    if form is Format.HTML:
        from heatprice.documents.html import to_html

        return to_html(compose(dossier, part), dossier.letterhead)
    if form is Format.XLSX:
        from heatprice.documents.workbook import to_workbook

        return to_workbook(dossier)
    from heatprice.documents.billing import to_csv, to_json

    return to_csv(dossier) if form is Format.CSV else to_json(dossier)


def compose(dossier: Dossier, part: Part | None) -> Document:
    blocks: list[Block] = []
    if part is Part.LETTER:
        blocks += letter(dossier)
    if part in (None, Part.SHEET):
        blocks += sheet(dossier)
    if part in (None, Part.CALCULATION):
        blocks += working(dossier, follows_sheet=part is None)
    name = dossier.clauses.name
    return Document(
        title=f"{_TITLES[part]}: {name}, ab {dossier.start:%d.%m.%Y}",
        stamp=caveats.stamp(dossier),
        footer=f"{name} · ab {dossier.start:%d.%m.%Y} · Berechnung {dossier.run.id}",
        blocks=blocks,
    )
