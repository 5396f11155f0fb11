"""The report's yearly amounts for one contract."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from heatprice.audit.euros import STANDARD_CONTRACTS, AuditedContract, PriceYear, price_years
from heatprice.audit.model import Finding, Verdict, leading
from heatprice.audit.sheets import Audit
from heatprice.blocks import Block, Cell, Column, Heading, Paragraph, Row, TableBlock
from heatprice.costs.quantities import CENTS
from heatprice.costs.yearly import Case, total
from heatprice.documents import german
from heatprice.documents.audit.tables import KINDS, NOTHING, figure
from heatprice.runs.vat import with_vat

_TITLES = ("laut Preisblatt €", "Unterschied zur Nachrechnung €", "Unterschied zu amtlich €")


class _Amount(NamedTuple):
    euros: Decimal | None
    is_partial: bool = False


class _Year(NamedTuple):
    """One sheet's prices that can be costed. Net, if it prints any net price."""

    kind: str
    prices: Sequence[PriceYear]
    has_official: bool

    @classmethod
    def of(cls, audit: Audit, findings: Sequence[Finding]) -> "_Year":
        first = leading(findings)
        kind = "net" if any(each.kind == "net" for each in first) else "gross"
        own = [each for each in first if each.kind == kind]
        years = price_years(own, audit.version.clauses, audit.contract or STANDARD_CONTRACTS[0])
        has_official = any(each.official_difference is not None for each in own)
        return cls(kind, [each for each in years if each.printed is not None], has_official)

    def amounts(self, price: PriceYear) -> list[_Amount]:
        """One for each column."""
        own = (price.printed, price.difference, price.official_difference)
        return [_Amount(each) for each in own[: 2 + self.has_official]]

    @property
    def sums(self) -> list[_Amount]:
        columns = zip(*map(self.amounts, self.prices), strict=True)
        known = ([each.euros for each in column if each.euros is not None] for column in columns)
        return [
            _Amount(total(own), len(own) < len(self.prices)) if own else _Amount(None)
            for own in known
        ]


def whose(audit: Audit, case: Case) -> str:
    """In the accusative."""
    return "den angegebenen Vertrag" if audit.contract else f"den Standardfall {case.german}"


def yearly_sentences(audit: Audit) -> tuple[str, str]:
    """The year's two differences, for a report on one sheet. Each is empty where there is none."""
    prices = [each for each in audit.findings if each.is_price]
    if len({each.sheet for each in prices}) != 1:
        return "", ""
    year, case = _Year.of(audit, prices), (audit.contract or STANDARD_CONTRACTS[0]).case

    def sentence(column: int) -> str:
        euros, is_partial = year.sums[column] if column < len(year.sums) else _Amount(None)
        if not euros:
            return ""
        is_partial |= len(year.prices) < len({each.price for each in prices})
        return (
            f"Für {whose(audit, case)} ergeben die gedruckten Preise"
            f"{', soweit prüfbar,' * is_partial} im Jahr {german.euros(abs(euros))}"
            f" {KINDS[year.kind]} {'mehr' if euros > 0 else 'weniger'} als die errechneten."
        )

    deviates = any(each.verdict is Verdict.DEVIATES for each in leading(prices))
    return sentence(1) if deviates else "", sentence(2)


def euros_section(audit: Audit, findings: Sequence[Finding], title: str) -> Iterator[Block]:
    """`findings` are those of one sheet."""
    clauses, year = audit.version.clauses, _Year.of(audit, findings)
    if not year.prices:
        return
    sums = year.sums
    rows = [_row(german.price_name(clauses, e.price), year.amounts(e)) for e in year.prices]
    rows.append(_row(f"Summe {KINDS[year.kind]}", sums, strong=True))
    notes = list(_notes(audit, year))
    rates = {each.vat_percent for each in findings if each.vat_percent is not None}
    if year.kind == "net" and len(rates) == 1:
        rate = rates.pop()
        gross = [
            each._replace(euros=each.euros and with_vat(each.euros, rate, CENTS)) for each in sums
        ]
        rows.append(_row(f"Summe mit {german.rate(rate)} Umsatzsteuer", gross, strong=True))
        statutory = audit.statutory_rates.get(findings[0].on)
        if statutory is not None and statutory != rate:
            other = german.euros(with_vat(sums[0].euros or Decimal(), statutory, CENTS))
            notes.append(f"Mit {german.rate(statutory)} Umsatzsteuer wären es {other}.")
    if year.kind == "net" and any(each.kind == "gross" and each.difference for each in findings):
        notes.append("Unterschiede allein im Bruttopreis sind nicht enthalten.")
    described = _described(audit, audit.contract or STANDARD_CONTRACTS[0])
    yield from (Heading(title), Paragraph(described, "lead-in"))
    yield TableBlock([Column("Preis", "text"), *map(Column, _TITLES[: len(sums)])], rows)
    yield Paragraph(" ".join(notes), "small")


def _notes(audit: Audit, year: _Year) -> Iterator[str]:
    differences = [each.euros for price in year.prices for each in year.amounts(price)[1:]]
    yield "Gerechnet ist ein ganzes Jahr zu diesen Preisen, auch wenn sie kürzer galten."
    if any(differences):
        yield (
            "Ein Plus heißt, dass der gedruckte Preis höher ist. Jeder Unterschied ist für sich auf"
            " Cent gerundet."
        )
    if None in differences:
        yield f"„{NOTHING}“ ließ sich nicht prüfen."
    clauses, costed = audit.version.clauses, {each.price for each in year.prices}
    if left_out := [german.price_name(clauses, n) for n in clauses.price if n not in costed]:
        lacking = f"der {KINDS[year.kind].capitalize()}preis oder die Menge"
        yield f"Nicht enthalten, weil {lacking} nicht vorliegt: {german.listed(left_out)}."


def _row(name: str, amounts: Sequence[_Amount], *, strong: bool = False) -> Row:
    differences = (
        Cell(NOTHING if euros is None else german.signed(euros), "soweit prüfbar" * is_partial)
        for euros, is_partial in amounts[1:]
    )
    return Row.of(name, figure(amounts[0].euros), *differences, strong=strong)


def _described(audit: Audit, contract: AuditedContract) -> str:
    (case, connection), clauses = contract, audit.version.clauses
    facts = [
        f"{figure(case.kw)}\xa0kW Anschlussleistung",
        f"{figure(case.kwh)}\xa0kWh im Jahr",
        f"{connection.meters}\xa0Zähler",
        *map(" ".join, german.attribute_values(clauses, connection.attributes)),
    ]
    return f"Für {whose(audit, case)}: {', '.join(facts)}."
