"""The report's yearly amounts for one customer."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from heatprice.analysis.audit.findings import Verdict
from heatprice.analysis.audit.sheets import Audit, AuditedSheet
from heatprice.analysis.audit.yearly_amounts import STANDARD_CUSTOMERS, year_lines
from heatprice.calculation.vat import with_vat
from heatprice.core.blocks import Block, Cell, Column, Heading, Paragraph, Row, TableBlock
from heatprice.costs.quantities import CENTS
from heatprice.costs.yearly import total
from heatprice.documents import german
from heatprice.documents.audit.wording import KINDS, customer, number
from heatprice.documents.german import NOTHING

_TITLES = ("laut Preisblatt €", "Unterschied zur Nachrechnung €", "Unterschied zu amtlich €")
_Amounts = Sequence[Decimal | None]


class YearlyAmounts:
    """A year at a sheet's net prices, or at its gross ones if it prints no others."""

    def __init__(self, audit: Audit, sheet: AuditedSheet) -> None:
        self.clauses, self.sheet = audit.version.clauses, sheet
        self.case, self.connection = audit.contract or STANDARD_CUSTOMERS[0]
        self.kind = "net" if any(figure.kind == "net" for figure in sheet.figures) else "gross"
        prices = [figure for figure in sheet.figures if figure.kind == self.kind]
        self.lines = year_lines(prices, self.case)
        self.printed = total(line.printed for line in self.lines.values())
        self.differences = [[line.difference for line in self.lines.values()]]
        """By price: those from the computed prices, then any from the official ones."""
        if any(price.official_difference is not None for price in prices):
            self.differences.append([line.official_difference for line in self.lines.values()])

    def sentences(self) -> tuple[str, str]:
        """Words the sums of the two differences. Each may be empty."""
        own, *official = map(self._sentence, self.differences)
        deviates = any(e.is_leading and e.verdict is Verdict.DEVIATES for e in self.sheet.figures)
        return own if deviates else "", "".join(official)

    def _sentence(self, differences: _Amounts) -> str:
        known = [amount for amount in differences if amount is not None]
        if not (euros := total(known)):
            return ""
        is_partial = len(known) < len({figure.price for figure in self.sheet.figures})
        return (
            f"Für {customer(self.case)} ergeben die gedruckten Preise"
            f"{', soweit prüfbar,' if is_partial else ''} im Jahr {german.euros(abs(euros))}"
            f" {KINDS[self.kind]} {'mehr' if euros > 0 else 'weniger'} als die errechneten."
        )

    def section(self, title: str) -> Iterator[Block]:
        if not self.lines:
            return
        rows, notes = [], list(self._notes())
        for (price, line), *amounts in zip(self.lines.items(), *self.differences, strict=True):
            cells = (NOTHING if amount is None else german.signed(amount) for amount in amounts)
            rows.append(
                Row.of(german.price_name(self.clauses, price), number(line.printed), *cells)
            )
        rows.append(self._sum(f"Summe {KINDS[self.kind]}", Decimal()))
        has_one_rate = all(self.clauses.price[price].vat is None for price in self.lines)
        if self.kind == "net" and has_one_rate and len(self.sheet.rates) == 1:
            [rate] = self.sheet.rates
            rows.append(self._sum(f"Summe mit {german.rate(rate)} Umsatzsteuer", rate))
            if (statutory := self.sheet.statutory_rate) is not None and statutory != rate:
                other = german.euros(with_vat(self.printed, statutory, CENTS))
                notes.append(f"Mit {german.rate(statutory)} Umsatzsteuer wären es {other}.")
        if any(figure.kind != self.kind and figure.difference for figure in self.sheet.figures):
            notes.append("Unterschiede allein im Bruttopreis sind nicht enthalten.")
        columns = map(Column, _TITLES[: 1 + len(self.differences)])
        yield from (Heading(title), Paragraph(self._described(), "lead-in"))
        yield TableBlock([Column("Preis", "text"), *columns], rows)
        yield Paragraph(" ".join(notes), "small")

    def _sum(self, title: str, rate: Decimal) -> Row:
        def cell(amounts: _Amounts) -> Cell:
            if not (known := [amount for amount in amounts if amount is not None]):
                return Cell(NOTHING)
            note = "soweit prüfbar" if None in amounts else ""
            return Cell(german.signed(with_vat(total(known), rate, CENTS)), note)

        printed = number(with_vat(self.printed, rate, CENTS))
        return Row.of(title, printed, *map(cell, self.differences), strong=True)

    def _notes(self) -> Iterator[str]:
        yield "Gerechnet ist ein ganzes Jahr zu diesen Preisen, auch wenn sie kürzer galten."
        if any(map(any, self.differences)):
            yield (
                "Ein Plus heißt, dass der gedruckte Preis höher ist. Jeder Unterschied ist für sich"
                " auf Cent gerundet."
            )
        if any(None in amounts for amounts in self.differences):
            yield f"„{NOTHING}“ ließ sich nicht prüfen."
        if left_out := [price for price in self.clauses.price if price not in self.lines]:
            names = german.listed(german.price_name(self.clauses, price) for price in left_out)
            lacking = f"der {KINDS[self.kind].capitalize()}preis oder die Menge"
            yield f"Nicht enthalten, weil {lacking} nicht vorliegt: {names}."

    def _described(self) -> str:
        facts = [
            f"{number(self.case.kw)}\xa0kW Anschlussleistung",
            f"{number(self.case.kwh)}\xa0kWh im Jahr",
            f"{self.connection.meters}\xa0Zähler",
            *map(" ".join, german.attribute_values(self.clauses, self.connection.attributes)),
        ]
        return f"Für {customer(self.case)}: {', '.join(facts)}."
