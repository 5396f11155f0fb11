"""Tells customers what changes in the price clause, from which day, and by which conversion."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from heatprice.calculation.clause_changes import ClauseChange, FormulaChange, IndexChange
from heatprice.core.blocks import Block, Cell, Column, Heading, Paragraph, Row, TableBlock
from heatprice.documents import german
from heatprice.documents.clause import adjustment_days
from heatprice.documents.context import DocumentContext
from heatprice.documents.mathematics import symbol, with_names
from heatprice.documents.provenance import index_name, series_name, where_published
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.conversions import IndexConversion, Way
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months
from indexfeed.catalogue import Catalogue
from indexfeed.core.periods import ONE_DAY

_HEADING = "Was sich an der Preisänderungsklausel ändert"
_ALWAYS_SHOWN = ("Index", "Basiswert")


def clause_summary(context: DocumentContext) -> str:
    """Returns the letter's paragraph on a changed clause; empty if it stays."""
    if (change := context.clause_change) is None:
        return ""
    sentences = [
        f"Zum {german.day(change.on)} ändert sich die Preisänderungsklausel Ihres Vertrags.",
        *dict.fromkeys(_index_sentences(change, context.catalogue)),
    ]
    if prices := [german.price_name(change.later.clauses, each.price) for each in change.formulas]:
        sentences.append(f"Anders berechnet wird: {german.listed(prices)}.")
    if day := change.keeps:
        sentences.append(
            f"Die Umstellung ist preisneutral: Für den {german.day(day)} ergibt die neue Klausel"
            " dieselben Preise wie die bisherige."
        )
        if any(p.formula and p.adjustment == context.start for p in context.run.all_prices):
            sentences.append("Zugleich werden die Preise turnusgemäß angepasst.")
    return " ".join([*sentences, f"Die Einzelheiten stehen unter „{_HEADING}“."])


def _index_sentences(change: ClauseChange, catalogue: Catalogue) -> Iterator[str]:
    by_base_year: dict[int, dict[str, None]] = {}
    for each in change.indices:
        old, new = (
            own and f"„{index_name(own, catalogue) or each.name}“" for own in (each.old, each.new)
        )
        if not (each.old and each.new):
            yield f"Der Index {old} entfällt." if old else f"Der Index {new} kommt hinzu."
        elif each.old.series and each.new.series and each.old.series != each.new.series:
            if old == new:  # the file has kept its name for the index
                old, new = (
                    f"„{series_name(own, catalogue)}“" for own in (each.old.series, each.new.series)
                )
            yield f"An die Stelle des Index {old} tritt der Index {new}."
        elif year := _new_base_year(each):
            by_base_year.setdefault(year, {})[f"{new}"] = None
        else:
            yield f"Für den Index {new} gelten andere Angaben."
    for year, names in by_base_year.items():
        which = "Der Index {} wird" if len(names) == 1 else "Die Indizes {} werden"
        yield f"{which.format(german.listed(names))} auf das Basisjahr {year} umgestellt."


def _new_base_year(change: IndexChange) -> int | None:
    if change.conversion:
        return change.conversion.new.base_year
    return change.new.base_year if change.new and "base_year" in change.by_hand else None


def clause_section(context: DocumentContext) -> Iterator[Block]:
    """Yields each changed formula and index, old beside new, with the conversion's figures."""
    if (change := context.clause_change) is None:
        return
    yield Heading(_HEADING)
    for formula in change.formulas:
        yield from _formula(change, formula)
    for index in change.indices:
        yield from _index(change, index, context.catalogue)


def _formula(change: ClauseChange, own: FormulaChange) -> Iterator[Block]:
    name, later = own.price, change.later
    yield Heading(german.price_name(later.clauses, name), 3)
    sides = {"Bisher": change.earlier, f"Ab dem {german.day(change.on)}": later}
    for when, version in sides.items() if "formula" in own.terms else ():
        if (clause := version.clauses.price.get(name)) and clause.formula:
            yield Paragraph(f"{when}:", "lead-in")
            yield with_names(version, name, clause.formula.root)
        elif clause:
            yield Paragraph(f"{when}: Festpreis ohne Formel.")
    yield from _table(change.on, *(_price_terms(version, name) for version in sides.values()))
    if own.conversion and not change.is_doubted:
        unit = german.unit(later.clauses.price[name].unit)
        nets = german.listed(map(german.number, own.conversion.net))
        yield Paragraph(
            f"Mit diesem Basispreis ergibt die neue Klausel für den"
            f" {german.day(own.conversion.keeps)} denselben Preis wie die bisherige"
            + (f": netto {nets}\xa0{unit}." if nets else ".")
        )


def _price_terms(version: Version, name: str) -> dict[str, Cell]:
    clauses, clause = version.clauses, version.clauses.price.get(name)
    if clause is None:
        return {}
    bases = "; ".join(
        f"{german.measured(base, german.unit(clause.unit))} {german.band(clauses, name, n)}".strip()
        for n, base in enumerate(clause.base_values, 1)
    )
    terms = {
        "Basispreis": "je Vertrag" if clause.per_contract else bases,
        "Anpassung zum": adjustment_days(version, name) if clause.formula else "",
        "Nachkommastellen": str(clause.places) if clause.formula else "",
    }
    return {label: Cell(text) for label, text in terms.items() if text}


def _index(change: ClauseChange, own: IndexChange, catalogue: Catalogue) -> Iterator[Block]:
    version, conversion = change.later if own.new else change.earlier, own.conversion
    prices = german.listed(german.price_name(version.clauses, name) for name in own.prices)
    yield Heading(f"Index {symbol(version, own.name)} ({prices})", 3)
    day = next(version.calendars[own.prices[0]].after(change.on - ONE_DAY), change.on)
    old, new = own.old, own.new
    if conversion and old and new:  # beside a factor, the file's base_year stays the contract's
        old = old.model_copy(update={"base_year": conversion.old.base_year})
        keys = {"base_year": conversion.new.base_year, "factors": old.factors, "multiplier": None}
        new = new.model_copy(update=keys)
    yield from _table(change.on, *(_index_terms(each, day, catalogue) for each in (old, new)))
    if conversion:
        text = _conversion(conversion)
        if conversion.keeps and not change.is_doubted:
            text += f" Für den {german.day(conversion.keeps)} ergeben sich so dieselben Preise."
        yield Paragraph(text)


def _index_terms(clause: IndexClause | None, day: date, catalogue: Catalogue) -> dict[str, Cell]:
    if clause is None:
        return {}
    base, window, series = clause.base, clause.window, clause.series
    name = index_name(clause, catalogue)
    where = where_published(catalogue.series.get(series or ""), clause.base_year)
    notes = [series and series_name(series, catalogue), where]
    on = f"zum {german.short_day(day)}"
    has_delivery = clause.delivery and clause.delivery.covers(day.month)
    delivery = clause.delivery_at(day) if has_delivery else None
    terms = {
        "Basisjahr": clause.base_year and f"{clause.base_year}\xa0=\xa0100",
        "Basiswert": f"Mittel aus {german.months(base)}"
        if isinstance(base, Months)
        else base and german.number(base),
        f"Bezugszeitraum {on}": window
        and window.covers(day.month)
        and german.months(window.at(day)),
        f"Lieferzeitraum {on}": delivery and delivery.german,
        "Gewichte der Monate": "; ".join(map(german.number, clause.weights or ())),
        "Umrechnungsfaktor": clause.multiplier and german.number(clause.multiplier),
        "Verkettungsfaktor": "; ".join(
            f"{german.number(factor)} für Basis {year}" for year, factor in clause.factors.items()
        ),
        "Nachkommastellen": clause.decimals is not None and str(clause.decimals),
    }
    cells = {"Index": Cell(name, "; ".join(each for each in notes if each and each != name))}
    return cells | {label: Cell(str(text)) for label, text in terms.items() if text}


def _table(on: date, old: Mapping[str, Cell], new: Mapping[str, Cell]) -> Iterator[TableBlock]:
    """Yields the terms that differ, side by side."""
    rows = [
        Row.of(label, old.get(label, german.NOTHING), new.get(label, german.NOTHING))
        for label in {**old, **new}
        if label in _ALWAYS_SHOWN or old.get(label) != new.get(label)
    ]
    if rows:
        titles = "bisher", f"ab {german.day(on)}"
        yield TableBlock([Column("", "short"), *(Column(title, "text") for title in titles)], rows)


def _conversion(conversion: IndexConversion) -> str:
    """Words how an index's new base value or factor follows from its means."""
    old, new, result, months = conversion.old, conversion.new, conversion.result, conversion.months
    if not (result and months and new.mean):
        return (
            "Die Formel vergleicht den Index nur mit seinem vorigen Wert. Beide Werte stammen jetzt"
            " aus der neuen Reihe; umzurechnen ist deshalb nichts."
        )
    when = f"{'Im Mittel von' if months.count > 1 else 'Für'} {german.months(months)}"
    if conversion.way is Way.BASE_ANEW or old.mean is None:
        return (
            f"Der Basiswert wird auf der neuen Basis neu abgelesen. {when} steht der Index dort bei"
            f" {german.number(new.mean)}."
        )
    before, after = german.number(old.mean), german.number(new.mean)
    levels = f"{when} steht der bisherige Index bei {before} und der neue bei {after}."
    if conversion.is_rebasing:
        levels = (
            f"{when} steht der Index auf der bisherigen Basis bei {before} und auf der neuen bei"
            f" {after}."
        )
    figure = german.number(result) + ("" if result == conversion.exact else " (gerundet)")
    if conversion.factor:
        return (
            f"{levels} Daraus folgt der Faktor {before} / {after} = {figure}. Ein neuer Wert mal"
            " diesem Faktor entspricht einem bisherigen."
        )
    return (
        f"{levels} Der Basiswert wird im selben Verhältnis umgerechnet:"
        f" {german.number(old.base or Decimal())} × {after} / {before} = {figure}."
    )
