"""The report's yearly amounts for one customer."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from heatprice.analysis.audit.findings import Verdict
from heatprice.analysis.audit.sheets import Audit, AuditedSheet
from heatprice.analysis.audit.yearly_amounts import Year
from heatprice.calculation.vat import with_vat
from heatprice.core.blocks import Block, Cell, Column, Heading, Paragraph, Row, TableBlock
from heatprice.costs.quantities import CENTS
from heatprice.costs.yearly import total
from heatprice.documents import german
from heatprice.documents.audit.wording import KINDS, customer, number
from heatprice.documents.german import NOTHING

_TITLES = ("laut Preisblatt €", "Unterschied zur Nachrechnung €", "Unterschied zu amtlich €")


def yearly_sentences(audit: Audit) -> tuple[str, str]:
    """Words the year's two differences, for a report on one sheet. Each may be empty."""
    priced = [sheet for sheet in audit.sheets if sheet.figures and sheet.year]
    if len(priced) != 1 or not (year := priced[0].year):
        return "", ""
    figures = priced[0].figures

    def sentence(differences: Mapping[str, Decimal]) -> str:
        if not (euros := total(differences.values())):
            return ""
        is_partial = len(differences) < len({figure.price for figure in figures})
        return (
            f"Für {customer(year.customer.case)} ergeben die gedruckten Preise"
            f"{', soweit prüfbar,' if is_partial else ''} im Jahr {german.euros(abs(euros))}"
            f" {KINDS[year.kind]} {'mehr' if euros > 0 else 'weniger'} als die errechneten."
        )

    deviates = any(figure.is_leading and figure.verdict is Verdict.DEVIATES for figure in figures)
    official = "" if year.official_differences is None else sentence(year.official_differences)
    return sentence(year.differences) if deviates else "", official


def yearly_section(audit: Audit, sheet: AuditedSheet, title: str) -> Iterator[Block]:
    clauses, year = audit.version.clauses, sheet.year
    if not (year and year.printed):
        return
    columns = [year.differences]
    if year.official_differences is not None:
        columns.append(year.official_differences)

    def sum_row(name: str, rate: Decimal) -> Row:
        def summed(column: Mapping[str, Decimal]) -> Decimal:
            return with_vat(total(column.values()), rate, CENTS)

        cells = [Cell(NOTHING)] * len(columns)
        for position, column in enumerate(columns):
            if column:
                note = "soweit prüfbar" if len(column) < len(year.printed) else ""
                cells[position] = Cell(german.signed(summed(column)), note)
        return Row.of(name, number(summed(year.printed)), *cells, strong=True)

    rows = []
    for price, euros in year.printed.items():
        cells = (german.signed(column[price]) if price in column else NOTHING for column in columns)
        rows.append(Row.of(german.price_name(clauses, price), number(euros), *cells))
    rows.append(sum_row(f"Summe {KINDS[year.kind]}", Decimal()))
    notes = list(_notes(audit, year, columns))
    has_one_rate = all(clauses.price[price].vat is None for price in year.printed)
    if year.kind == "net" and has_one_rate and len(sheet.rates) == 1:
        [rate] = sheet.rates
        rows.append(sum_row(f"Summe mit {german.rate(rate)} Umsatzsteuer", rate))
        if (statutory := sheet.statutory_rate) is not None and statutory != rate:
            other = german.euros(with_vat(total(year.printed.values()), statutory, CENTS))
            notes.append(f"Mit {german.rate(statutory)} Umsatzsteuer wären es {other}.")
    grosses = (figure for figure in sheet.figures if figure.kind == "gross")
    if year.kind == "net" and any(gross.difference for gross in grosses):
        notes.append("Unterschiede allein im Bruttopreis sind nicht enthalten.")
    yield from (Heading(title), Paragraph(_described(audit, year), "lead-in"))
    yield TableBlock([Column("Preis", "text"), *map(Column, _TITLES[: 1 + len(columns)])], rows)
    yield Paragraph(" ".join(notes), "small")


def _notes(audit: Audit, year: Year, columns: Sequence[Mapping[str, Decimal]]) -> Iterator[str]:
    yield "Gerechnet ist ein ganzes Jahr zu diesen Preisen, auch wenn sie kürzer galten."
    if any(any(column.values()) for column in columns):
        yield (
            "Ein Plus heißt, dass der gedruckte Preis höher ist. Jeder Unterschied ist für sich auf"
            " Cent gerundet."
        )
    if any(len(column) < len(year.printed) for column in columns):
        yield f"„{NOTHING}“ ließ sich nicht prüfen."
    clauses = audit.version.clauses
    if left_out := [price for price in clauses.price if price not in year.printed]:
        names = german.listed(german.price_name(clauses, price) for price in left_out)
        lacking = f"der {KINDS[year.kind].capitalize()}preis oder die Menge"
        yield f"Nicht enthalten, weil {lacking} nicht vorliegt: {names}."


def _described(audit: Audit, year: Year) -> str:
    case, connection = year.customer
    facts = [
        f"{number(case.kw)}\xa0kW Anschlussleistung",
        f"{number(case.kwh)}\xa0kWh im Jahr",
        f"{connection.meters}\xa0Zähler",
        *map(" ".join, german.attribute_values(audit.version.clauses, connection.attributes)),
    ]
    return f"Für {customer(case)}: {', '.join(facts)}."
