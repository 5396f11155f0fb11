"""The report's tables of printed prices and index values."""

from collections.abc import Iterator

from heatprice.analysis.audit.findings import Agreement, OfficialResult, Verdict
from heatprice.analysis.audit.sheets import Audit, AuditedSheet
from heatprice.core.blocks import Block, Cell, Column, Paragraph, Row, RowRole, TableBlock
from heatprice.documents import german
from heatprice.documents.audit import wording
from heatprice.documents.audit.wording import number
from heatprice.documents.clause import index_title
from heatprice.documents.german import NOTHING
from indexfeed.core.futures import delivery_of

_OFFICIAL = (Column("amtlich"), Column("Vergleich", "short"))


def figures_table(audit: Audit, sheet: AuditedSheet) -> Iterator[Block]:
    """Yields the table of a sheet's prices or fees. A price with bands is named above them."""
    figures, rows = sheet.figures, []
    has_official = any(figure.official for figure in figures)
    columns = [
        *(Column("Leistung" if sheet.is_fees else "Preis", "text"), Column("Art", "short")),
        *(Column("gedruckt"), Column("gerechnet"), Column("Ergebnis", "short")),
        *(_OFFICIAL if has_official else ()),
    ]
    for before, figure in zip([None, *figures], figures, strict=False):
        name = f"{wording.name_of(audit, figure)} ({wording.unit_of(audit, figure)})"
        band = wording.band_of(audit, figure)
        is_same = before is not None and before.price == figure.price
        if band and not is_same:
            rows.append(Row.of(name, role="title"))
        role: RowRole = "part" if band else "plain"
        if before and is_same and before.band == figure.band:
            role = "sequel"
        kind = wording.KINDS[figure.kind]
        if len(sheet.rates) > 1 and figure.vat_percent is not None:
            kind += f" ({german.rate(figure.vat_percent)})"
        cells: list[Cell | str] = [
            "" if role == "sequel" else band or name,
            *(kind, number(figure.printed), number(figure.computed)),
            Cell(wording.VERDICTS[figure.verdict], "mit Anmerkung" if figure.is_recorded else ""),
            *(_official_cells(figure.official) if has_official else ()),
        ]
        rows.append(Row.of(*cells, strong=figure.verdict is Verdict.DEVIATES, role=role))
    yield TableBlock(columns, rows)
    if notes := " ".join(_vat_notes(sheet)):
        yield Paragraph(notes, "small")


def _vat_notes(sheet: AuditedSheet) -> Iterator[str]:
    if len(sheet.rates) == 1:
        [rate] = sheet.rates
        vat = f"mit {german.rate(rate)}" if rate else "ohne"
        has_net = any(figure.kind == "net" for figure in sheet.figures)
        origin = "aus dem gedruckten Nettopreis " if has_net else ""
        yield f"Brutto ist {origin}{vat} Umsatzsteuer gerechnet."
    if sheet.stated_rate is not None:
        yield (
            f"Das Preisblatt nennt {german.rate(sheet.stated_rate)}; am {german.day(sheet.on)}"
            f" galten für Wärme {number(sheet.statutory_rate)}\xa0%."
        )


def _official_cells(result: OfficialResult | None) -> tuple[Cell, Cell]:
    if result is None:
        return Cell(""), Cell("")
    note = "vorläufig" if result.is_provisional else ""
    return Cell(number(result.computed)), Cell(wording.AGREEMENTS[result.agreement], note)


def inputs_table(audit: Audit, sheet: AuditedSheet) -> Iterator[Block]:
    version, rows, last = audit.version, [], None
    for values in sheet.input_rows:
        first = values[0]
        result = max(values, key=lambda value: value.official.is_provisional).official
        title = index_title(version, first.name, audit.file.catalogue)
        months = [german.month(month) for value in values for month in value.months]
        when = Cell(german.span(months[0], months[-1]) if months else NOTHING)
        official, verdict = _official_cells(result)
        printed, note = number(first.printed), ""
        if len(values) > 1:
            printed = f"{len(values)} Werte"
            official = Cell("gleich" if result.agreement is Agreement.MATCHES else NOTHING)
            note = " · ".join(number(value.printed) for value in values)
        elif len(first.months) > 1:
            when = Cell(when.text, "Mittelwert")
        for delivery in filter(None, {delivery_of(value.series or "") for value in result.inputs}):
            title += f", Lieferung {delivery.german}"
        if earlier := result.earlier:
            note = f"Amtlich {wording.vintage_text(earlier.vintage)}: {number(earlier.computed)}"
        heading = Cell(title if first.name != last else "", note)
        differs = result.agreement is Agreement.DIFFERS
        rows.append(Row.of(heading, when, printed, official, verdict, strong=differs))
        last = first.name
    columns = [Column("Index", "text"), Column("Zeitraum", "short"), Column("gedruckt"), *_OFFICIAL]
    yield TableBlock(columns, rows)
    if any(value.official.may_be_revised for value in sheet.inputs):
        yield Paragraph(
            "Verglichen ist der neueste vorliegende Stand. Die Werte können nach dem Erscheinen des"
            " Preisblatts berichtigt worden sein; der damalige Stand lag nicht vor.",
            "small",
        )
