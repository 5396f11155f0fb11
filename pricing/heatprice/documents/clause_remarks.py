"""Sentences on what sets a price apart: a threshold, a derived base price, its own VAT."""

from collections.abc import Iterator
from decimal import Decimal

from heatprice.documents import german
from heatprice.documents.mathematics import symbol
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.formula import THRESHOLD, Call, Number, names_in
from heatprice.tariffs.sheet_bases import base_sheet
from heatprice.tariffs.tariff import Version


def clause_remarks(version: Version, name: str) -> Iterator[str]:
    """Yields what a reader needs to follow a price's formula."""
    if sheet := base_sheet(version, name):
        yield f"Der Basispreis ist aus dem Preis vom {german.day(sheet.on)} zurückgerechnet."
    formula = version.clauses.price[name].formula
    match formula.root if formula else None:
        case Call(function=function, arguments=(_, _, Number(value=limit), *ratios)) if (
            function == THRESHOLD
        ):
            subjects = (version.names[used].subject for each in ratios for used in names_in(each))
            moved = " oder ".join(symbol(version, each) for each in dict.fromkeys(subjects))
            yield (
                "Schwelle(neuer Preis; alter Preis; Grenze): Der neue Preis gilt nur, wenn sich"
                f" {moved or 'das Formelergebnis'}"
                f" seit der letzten Preisänderung um mehr als {german.rate(100 * limit)} verändert"
                " hat. Sonst bleibt der alte Preis."
            )


def own_vat(clauses: Clauses, on_heat: Decimal) -> str:
    """Returns a sentence, after a space, on the prices that do not take the VAT on heat."""
    names: dict[Decimal, list[str]] = {}
    for name, price in clauses.price.items():
        if (rate := price.vat_at(on_heat)) != on_heat:
            names.setdefault(rate, []).append(german.price_name(clauses, name))
    parts = (
        f"{german.listed(own)} {f'mit {german.rate(rate)}' if rate else 'ohne Umsatzsteuer'}"
        for rate, own in names.items()
    )
    return f" Davon abweichend: {'; '.join(parts)}." if names else ""
