"""A tariff's clause without any run: its formulas, base values and indices."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from heatprice.core.blocks import Block, Paragraph
from heatprice.documents import german
from heatprice.documents.calculation import ROLES
from heatprice.documents.clause_remarks import clause_remarks
from heatprice.documents.mathematics import symbol, with_names
from heatprice.documents.provenance import index_name, where_published
from heatprice.tariffs.tariff import Version
from indexfeed.catalogue import Catalogue


def formulas(version: Version) -> Iterator[Block]:
    """Yields each formula, below its price's name, months of adjustment and base."""
    clauses = version.clauses
    for name, price in clauses.price.items():
        if price.formula is None:
            continue
        text = f"{price.name} ({name})" if price.name else name
        text += f" in {german.unit(price.unit)}"
        if months := version.calendars[name].months:
            days = (f"1.\xa0{german.MONTHS[month - 1]}" for month in months)
            text += f", angepasst zum {german.listed(days)}"
        bases = []
        for number, base in enumerate(price.base_values, 1):
            band = german.band(clauses, name, number)
            bases.append(german.number(base) + (band and f" ({band})"))
        if price.base is not None:
            text += f". Basispreis: {'; '.join(bases) or 'je Vertrag'}"
        text = " ".join([f"{text}.", *clause_remarks(version, name)])
        yield from (Paragraph(text, "lead-in"), with_names(version, name, price.formula.root))


def index_title(version: Version, name: str, catalogue: Catalogue) -> str:
    index = version.clauses.index[name]
    return ": ".join(filter(None, (symbol(version, name), index_name(index, catalogue))))


def index_facts(version: Version, name: str, day: date, catalogue: Catalogue) -> str:
    """Words an index's role, base and source, with its window for the prices of `day`."""
    index = version.clauses.index[name]
    parts = [ROLES[index.role]] if index.role else []
    if isinstance(index.base, Decimal):
        year = f" (Basis {index.base_year})" if index.base_year else ""
        parts.append(f"Basiswert {german.number(index.base)}{year}")
    elif index.base:
        parts.append(f"Basiswert: Mittel aus {german.months(index.base)}")
    users = (key for key, price in version.clauses.price.items() if name in price.names)
    if index.window and (price := next(users, None)):
        calendar = version.calendars[price]
        if on := version.adjustment(price, day) or next(calendar.after(day), None):
            parts.append(
                f"Bezugszeitraum zum {german.day(on)}: {german.months(index.window.at(on))}"
            )
    if where := where_published(index, catalogue):
        parts.append(f"Quelle: {where}")
    parts += [f"Laut Tarif: {index.source}"] if index.source else []
    return " ".join(map(german.sentence, parts))
