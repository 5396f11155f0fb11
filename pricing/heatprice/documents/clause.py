"""A tariff's clause without any run: its formulas, base values and indices, and its own VAT."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from heatprice.core.blocks import Block, Paragraph
from heatprice.documents import german
from heatprice.documents.mathematics import symbol, with_names
from heatprice.documents.provenance import index_name, where_published
from heatprice.tariffs.clauses import Clauses, IndexClause
from heatprice.tariffs.formula import THRESHOLD, Call, Number, names_in, walk
from heatprice.tariffs.names import Kind
from heatprice.tariffs.sheet_bases import base_sheet
from heatprice.tariffs.tariff import Version
from indexfeed.catalogue import Catalogue

NO_FORMULA = Paragraph("Diese Preise folgen keiner Formel.")
_FUNCTIONS = {
    "round": "runden(x; n) rundet kaufmännisch auf n Nachkommastellen.",
    "cut": "abschneiden(x; n) lässt nach n Nachkommastellen den Rest weg.",
}
_ROLES = {"fuel": "Brennstoffkosten", "market": "Marktelement"}


def formulas(version: Version) -> Iterator[Block]:
    """Yields each formula, below its price's name, months of adjustment and base."""
    clauses = version.clauses
    for name, price in clauses.price.items():
        if price.formula is None:
            continue
        text = f"{price.name} ({name})" if price.name else name
        text += f" in {german.unit(price.unit)}"
        if days := adjustment_days(version, name):
            text += f", angepasst zum {days}"
        bases = []
        for number, base in enumerate(price.base_values, 1):
            band = german.band(clauses, name, number)
            bases.append(german.number(base) + (band and f" ({band})"))
        if price.base is not None:
            text += f". Basispreis: {'; '.join(bases) or 'je Vertrag'}"
        rounding = f"Das Ergebnis wird {_rounded(price.places)}."
        text = " ".join([f"{text}.", rounding, *clause_remarks(version, name)])
        yield from (Paragraph(text, "lead-in"), with_names(version, name, price.formula.root))


def legend(version: Version) -> Paragraph:
    """Returns the line that explains the formulas' notation, with the functions that they use."""
    roots = (price.formula.root for price in version.clauses.price.values() if price.formula)
    used = {node.function for root in roots for node in walk(root) if isinstance(node, Call)}
    text = "Alle Basispreise sind netto. Eine tiefgestellte 0 bezeichnet den Basiswert."
    return Paragraph(" ".join([text, *(_FUNCTIONS[e] for e in _FUNCTIONS if e in used)]), "small")


def _rounded(places: int) -> str:
    words = {0: "eine ganze Zahl", 1: "eine Nachkommastelle"}
    return f"kaufmännisch auf {words.get(places, f'{places} Nachkommastellen')} gerundet"


def adjustment_days(version: Version, price: str) -> str:
    return german.listed(f"1.\xa0{german.MONTHS[n - 1]}" for n in version.calendars[price].months)


def index_title(version: Version, name: str, catalogue: Catalogue) -> str:
    index = version.clauses.index[version.names[name].subject]
    return ": ".join(filter(None, (symbol(version, name), index_name(index, catalogue))))


def index_facts(version: Version, name: str, adjustment: date | None) -> str:
    """Words an index's window for one adjustment, its role and its base."""
    index, about = version.clauses.index[name], []
    if adjustment:
        about.append(f"Für die Anpassung zum {german.day(adjustment)}.")
        if index.window:
            about.append(f"Bezugszeitraum {german.months(index.window.at(adjustment))}.")
        if delivery := index.delivery_at(adjustment):
            about.append(f"Terminpreis für den Lieferzeitraum {delivery.german}.")
    about += [f"{_ROLES[index.role]}."] if index.role else []
    about += [german.sentence(f"Laut Tarif: {index.source}")] if index.source else []
    if isinstance(index.base, Decimal):
        is_on_base = index.base_year and not index.multiplier  # else on the old series' level
        year = f" (Basis {index.base_year})" if is_on_base else ""
        about.append(f"Basiswert {name}₀\xa0=\xa0{german.number(index.base)}{year}.")
    elif index.base:
        about.append(f"Basiswert: Mittel aus {german.months(index.base)}.")
    return " ".join(about)


def indices(version: Version, day: date, catalogue: Catalogue) -> Iterator[tuple[str, str]]:
    """Yields each index that is used, with its facts for the prices of `day` and its publisher."""
    for name, index in version.clauses.index.items():
        users = (key for key in version.clauses.price if name in version.uses(key, Kind.INDEX))
        if price := next(users, None):
            on = version.adjustment(price, day) or next(version.calendars[price].after(day), None)
            entry = catalogue.series.get(index.series or "")
            facts = [index_facts(version, name, on)]
            facts += _averaging(index, on, is_daily=bool(entry and entry.daily))
            where = where_published(entry)
            yield name, " ".join(facts) + (where and f" Quelle: {where}.")


def _averaging(index: IndexClause, on: date | None, *, is_daily: bool) -> Iterator[str]:
    """Yields how a window's values become the figure in the formula."""
    if index.window and on and (is_daily or index.window.at(on).count > 1):
        weighted = "nach Monaten gewichtet " if index.weights else ""
        yield f"Die Werte des Bezugszeitraums werden {weighted}gemittelt."
    if index.decimals is not None:
        yield f"Der Indexwert für die Formel wird {_rounded(index.decimals)}."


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
