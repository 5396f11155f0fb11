"""The report's tables of printed prices and index values."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from heatprice.audit.model import Agreement, Finding, OfficialResult, PrintedInput, Verdict, alike
from heatprice.audit.sheets import Audit
from heatprice.blocks import Block, Cell, Column, Paragraph, Row, RowRole, TableBlock
from heatprice.documents import german
from heatprice.documents.audit.wording import AGREEMENTS, VERDICTS, vintage_text
from heatprice.documents.mathematics import symbol
from heatprice.documents.provenance import index_name
from indexfeed.futures import delivery_of

NOTHING = "–"
KINDS = {"net": "netto", "gross": "brutto"}
_OFFICIAL = (Column("amtlich"), Column("Vergleich", "short"))


def name_of(audit: Audit, found: Finding) -> str:
    return found.price if found.is_fee else german.price_name(audit.version.clauses, found.price)


def band_of(audit: Audit, found: Finding) -> str:
    return "" if found.is_fee else german.band(audit.version.clauses, found.price, found.band)


def unit(audit: Audit, found: Finding) -> str:
    return "€" if found.is_fee else german.unit(audit.version.clauses.price[found.price].unit)


def figure(value: Decimal | None) -> str:
    return NOTHING if value is None else german.number(value)


def figures_table(audit: Audit, findings: Sequence[Finding]) -> Iterator[Block]:
    """`findings` are those of one sheet, or the fees. A price with bands is named above them."""
    figures = [each for each in findings if each.kind != "vat"]
    has_official = any(each.official for each in figures)
    rates = sorted({each.vat_percent for each in figures if each.vat_percent is not None})
    columns = [
        *(Column("Leistung" if figures[0].is_fee else "Preis", "text"), Column("Art", "short")),
        *(Column("gedruckt"), Column("gerechnet"), Column("Ergebnis", "short")),
        *(_OFFICIAL if has_official else ()),
    ]
    rows = []
    for before, found in zip([None, *figures], figures, strict=False):
        name, band = f"{name_of(audit, found)} ({unit(audit, found)})", band_of(audit, found)
        is_same = before is not None and before.price == found.price
        if band and not is_same:
            rows.append(Row.of(name, role="title"))
        role: RowRole = "part" if band else "plain"
        if before and is_same and before.band == found.band:
            role = "sequel"
        kind = KINDS[found.kind]
        if rates[1:] and found.vat_percent is not None:
            kind += f" ({german.rate(found.vat_percent)})"
        cells: list[Cell | str] = [
            "" if role == "sequel" else band or name,
            *(kind, figure(found.printed), figure(found.computed)),
            Cell(VERDICTS[found.verdict], "mit Anmerkung" * found.is_recorded),
            *(_official_cells(found.official) if has_official else ()),
        ]
        rows.append(Row.of(*cells, strong=found.verdict is Verdict.DEVIATES, role=role))
    yield TableBlock(columns, rows)
    if notes := " ".join(_vat_notes(audit, figures, rates)):
        yield Paragraph(notes, "small")


def _vat_notes(audit: Audit, figures: Sequence[Finding], rates: Sequence[Decimal]) -> Iterator[str]:
    first = figures[0]
    if len(rates) == 1:
        vat = f"mit {german.rate(rates[0])}" if rates[0] else "ohne"
        origin = "aus dem gedruckten Nettopreis " * any(each.kind == "net" for each in figures)
        yield f"Brutto ist {origin}{vat} Umsatzsteuer gerechnet."
    if not first.is_fee and (stated := audit.stated_rate(first.sheet)) is not None:
        yield (
            f"Das Preisblatt nennt {german.rate(stated)}; am {german.day(first.on)} galten"
            f" für Wärme {figure(audit.statutory_rates[first.on])}\xa0%."
        )


def _official_cells(result: OfficialResult | None) -> tuple[Cell, Cell]:
    if result is None:
        return Cell(""), Cell("")
    note = "vorläufig" if result.is_provisional else ""
    return Cell(figure(result.computed)), Cell(AGREEMENTS[result.agreement], note)


def inputs_table(audit: Audit, inputs: Sequence[PrintedInput]) -> Iterator[Block]:
    version, rows, last = audit.version, [], None
    for own in alike(inputs):
        first = own[0]
        result = max((each.official for each in own), key=lambda each: each.is_provisional)
        name = index_name(version.clauses.index[version.names[first.name].subject], audit.catalogue)
        title = ": ".join(filter(None, (symbol(version, first.name), name)))
        months = [german.month(month) for each in own for month in each.months]
        when = Cell(german.span(months[0], months[-1]) if months else NOTHING)
        official, verdict = _official_cells(result)
        printed, note = figure(first.printed), ""
        if own[1:]:
            printed = f"{len(own)} Werte"
            official = Cell("gleich" if result.agreement is Agreement.MATCHES else NOTHING)
            note = " · ".join(figure(each.printed) for each in own)
        elif first.months[1:]:
            when = Cell(when.text, "Mittelwert")
        if deliveries := {delivery_of(each.series or "") for each in result.inputs} - {None}:
            title += "".join(f", Lieferung {each.german}" for each in deliveries if each)
        if earlier := result.earlier:
            note = f"Amtlich {vintage_text(earlier.vintage)}: {figure(earlier.computed)}"
        heading = Cell(title if first.name != last else "", note)
        differs = result.agreement is Agreement.DIFFERS
        rows.append(Row.of(heading, when, printed, official, verdict, strong=differs))
        last = first.name
    columns = [Column("Index", "text"), Column("Zeitraum", "short"), Column("gedruckt"), *_OFFICIAL]
    yield TableBlock(columns, rows)
    if any(each.official.may_be_revised for each in inputs):
        yield Paragraph(
            "Verglichen ist der neueste vorliegende Stand. Die Werte können nach dem Erscheinen des"
            " Preisblatts berichtigt worden sein; der damalige Stand lag nicht vor.",
            "small",
        )
