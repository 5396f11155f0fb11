"""The calculation: from the published values to each price, for a pocket calculator."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.run import IndexWorking, Operand, RunPrice
from heatprice.calculation.steps import ApprovedMean, ClosedDays, Linked, Step, StepKind
from heatprice.calculation.vat import gross_step
from heatprice.calculation.written_out import adjustment_factor
from heatprice.core.blocks import (
    Block,
    Bullets,
    Cell,
    Column,
    Heading,
    Paragraph,
    Row,
    TableBlock,
    Title,
    Values,
)
from heatprice.documents import caveats, german, provenance
from heatprice.documents.change_section import change_section
from heatprice.documents.clause import clause_remarks, index_facts, index_title, own_vat
from heatprice.documents.clause_change import clause_section
from heatprice.documents.context import DocumentContext
from heatprice.documents.mathematics import symbol, with_names, with_values
from heatprice.documents.notice import letter_duty
from heatprice.documents.reasons import occasion
from heatprice.documents.waivers import next_adjustment, waiver_period
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.names import Side
from heatprice.tariffs.printed_sheets import gross_only_sheet
from indexfeed.catalogue.chaining import LinkBasis
from indexfeed.core.exact import SHOWN_PLACES

_GIVEN = {
    "given": "Dieser Preis ist übernommen, nicht berechnet. Die Kette beginnt mit ihm.",
    "provisional": "Dieser Preis ist vorläufig. Erst der endgültige folgt aus der Formel.",
    "printed": "Dieser Preis ist aus dem Preisblatt übernommen und nicht nachgerechnet.",
}
_ABRIDGED = "Einzelne Werte, die in diese Preise eingehen, sind hier nicht wiedergegeben."
_NO_FORMULA = "Die Formel liegt nicht vor."
_FROM_GROSS = "Der Nettopreis ist aus dem gedruckten Bruttopreis zurückgerechnet."
_STEP_COLUMNS = (Column("Schritt", "short"), Column("Rechnung", "text"), Column("Ergebnis"))
_STEPS = {
    StepKind.SUM: "Summe",
    StepKind.MEAN: "Mittelwert",
    StepKind.FACTOR: "Verkettungsfaktor",
    StepKind.CHAINED: "Umbasiert",
    StepKind.CONVERTED: "Umgerechnet",
    StepKind.ROUNDED: "Gerundet",
    StepKind.PREVIOUS: "Voriger Wert",
}
_SIDES = {Side.CURRENT: "Aktueller Wert", Side.BASE: "Basiswert", Side.PREVIOUS: "Voriger Wert"}


def calculation(context: DocumentContext, *, follows_sheet: bool = False) -> Iterator[Block]:
    """Yields the calculation. After the sheet, the flags and assumptions are not repeated."""
    yield Title("Preisberechnung", context.clauses.name, caveats.validity(context))
    if not follows_sheet:
        yield from caveats.banners(context)
        yield from caveats.remarks(context)
    yield from clause_section(context)
    yield from working(context)
    yield from _record(context)


def working(context: DocumentContext) -> Iterator[Block]:
    """Yields the formulas with their steps, the causes of each change, and the index values."""
    yield Heading("Formeln und Rechenweg")
    yield Paragraph(
        "runden(x; n) rundet kaufmännisch auf n Nachkommastellen, abschneiden(x; n) lässt die"
        f" weiteren Stellen weg. Eine Zahl, die auf … endet, ist mit {SHOWN_PLACES} Stellen"
        " gedruckt und geht ungerundet in die Rechnung ein.",
        "small",
    )
    if context.is_abridged:
        yield Paragraph(_ABRIDGED)
    for name in context.clauses.price:
        yield from _price(context, name)
    yield from change_section(context)
    if context.run.indices:
        yield Heading("Indexwerte")
    for index in context.run.indices:
        yield from _index(context, index)


def _price(context: DocumentContext, name: str) -> Iterator[Block]:
    version, clause = context.run.version, context.clauses.price[name]
    prices = context.bands_of(name)
    adjustment = prices[0].adjustment if prices else None
    yield Heading(f"{clause.name} ({name})" if clause.name else name, 3)
    source = f", nach {clause.source}" if clause.source else ""
    about = [f"In {german.unit(clause.unit)}{source}."]
    if clause.per_contract:
        about.append("Der Ausgangspreis steht im einzelnen Vertrag.")
    elif clause.as_printed:
        is_derived = prices and gross_only_sheet(version, name, adjustment)
        about.append(f"{_NO_FORMULA} {_FROM_GROSS}" if is_derived else _NO_FORMULA)
    elif clause.formula is None:
        about.append("Festpreis ohne Formel.")
    elif adjustment:
        done = "Geprüft" if clause.has_threshold else "Angepasst"
        about.append(f"{done} zum {german.day(adjustment)}.")
    else:
        about.append("Bis zur ersten Anpassung gilt der Basispreis.")
    yield Paragraph(" ".join([*about, *clause_remarks(version, name)]), "lead-in")
    if clause.formula:
        yield with_names(version, name, clause.formula.root)
    shown: set[Step] = set()
    for price in prices:
        if band := german.band(context.clauses, price.price, price.band):
            yield Paragraph(f"Stufe {band}", "lead-in")
        if text := _not_computed(context, price):
            yield Paragraph(text, "lead-in")
        elif clause.formula and adjustment:
            yield with_values(version, name, clause.formula.root, price.values)
        yield TableBlock(_STEP_COLUMNS, list(_price_rows(context, price, shown)))
        shown.update(price.steps)
    if clause.per_contract and clause.formula:
        yield from _contract_factors(context, name)


def _not_computed(context: DocumentContext, price: RunPrice) -> str:
    """Says why a price's formula is not worked out here; empty if it is."""
    if context.withholds(price):
        return "Der Rechenweg fehlt, weil er Werte zeigt, die nicht wiedergegeben sind."
    if price.taken_from:
        return f"Wie freigegeben. Den Rechenweg zeigt die Berechnung {price.taken_from}."
    return _GIVEN[price.given_as] if price.given_as else ""


def _contract_factors(context: DocumentContext, name: str) -> Iterator[Block]:
    """Yields the factor that all contracts share. No contract's own price is published."""
    run = context.run
    prices = [own for _, _, own in run.contract_prices if own.price == name and own.adjustment]
    # A factor that goes by the base, as where an amount is added, would give that base away.
    prices += [_from_double(price) for price in prices[:1]]
    factors = {adjustment_factor(run, price) for price in prices}
    if len(factors) == 1 and (factor := factors.pop()):
        start = symbol(run.version, name + factor[1].value)
        yield Paragraph(f"Der neue Preis ist {start} × {german.number(factor[0])}, gerundet.")


def _from_double(price: RunPrice) -> RunPrice:
    """Returns a contract's price as if its formula started from twice as much."""
    starts = {price.price + side.value for side in Side}
    operands = (
        Operand.of(operand.name, 2 * operand.value) if operand.name in starts else operand
        for operand in price.operands
    )
    return price._replace(operands=tuple(operands))


def _price_rows(context: DocumentContext, price: RunPrice, shown: set[Step]) -> Iterator[Row]:
    """Yields the steps to a price, but for the terms that an earlier band has `shown`."""
    terms = [step for step in price.steps if step.kind is StepKind.TERM and step not in shown]
    for position, step in enumerate(dict.fromkeys(terms), 1):
        yield _row(f"{position}.", step)
    for step in price.steps:
        if step.kind is StepKind.NET:
            is_net = price.charged_why is None
            label = "Nettopreis" if is_net else "Formelpreis" if price.adjustment else "Basispreis"
            yield _row(label, step, strong=is_net)
        elif step.kind is StepKind.CHARGED:
            text = f"Abweichend verlangt{waiver_period(context.run, price)}: {price.charged_why}"
            why = Cell(text, next_adjustment(context.run, price).strip())
            yield Row.of("Nettopreis", why, german.number(step.value), strong=True)
    clause = context.clauses.price[price.price]
    step = gross_step(price.net, clause.vat_at(context.vat_percent), clause.gross_places)
    yield _row("Bruttopreis", step, strong=True)


def _row(label: str, step: Step, *, strong: bool = False) -> Row:
    return Row.of(label, german.arithmetic(step), german.number(step.value), strong=strong)


def _index(context: DocumentContext, index: IndexWorking) -> Iterator[Block]:
    version, clause = context.run.version, context.clauses.index[index.subject]
    yield Heading(index_title(version, index.subject, context.catalogue), 3)
    yield Paragraph(index_facts(version, index.subject, index.adjustment), "lead-in")
    for side in Side:
        label = index.subject + side.value
        inputs = [value for value in index.inputs if value.name == label]
        steps = [step for step in index.steps if step.label == label]
        if not inputs and not steps:
            continue
        title = f"{_SIDES[side]} {symbol(version, label)}"
        links = [value for value in inputs if value.use is Use.LINK]
        yield from _inputs(context, title, [value for value in inputs if value.use is not Use.LINK])
        yield from _inputs(context, "Für den Verkettungsfaktor", links)
        if steps:
            columns = (Column(symbol(version, label), "short"), *_STEP_COLUMNS[1:])
            rows = [_index_row(clause, step, strong=step is steps[-1]) for step in steps]
            yield TableBlock(columns, rows)


def _inputs(context: DocumentContext, title: str, inputs: Sequence[Input]) -> Iterator[Block]:
    catalogue, citations = context.catalogue, context.citations
    for _, group in groupby(inputs, key=lambda value: (value.series, value.base_year)):
        values = list(group)
        vintages = []
        for text, same in groupby(values, key=lambda value: provenance.vintage(value, citations)):
            labels = [provenance.when(value, catalogue) for value in same]
            whole = len(labels) == len(values)
            vintages.append(text if whole else f"{german.span(labels[0], labels[-1])} {text}")
        origin = provenance.origin(vintages, values[0], citations)
        cells = [
            (provenance.when(value, catalogue), german.number(value.value)) for value in values
        ]
        if len(cells) == 1:
            yield Paragraph(f"{title}: {cells[0][1]} ({cells[0][0]}), {origin}", "detail")
        else:
            yield from (Paragraph(f"{title}: {origin}", "lead-in"), Values(cells))


def _index_row(clause: IndexClause, step: Step, *, strong: bool) -> Row:
    text = german.arithmetic(step)
    if step.kind is StepKind.SUM and not clause.weights:
        text = "der Werte oben"
    closed = step.note.days if isinstance(step.note, ClosedDays) else ()
    days = ", ".join(map(german.short_day, closed))
    cell = Cell(text, days and f"Wochentage ohne Wert: {days}")
    if isinstance(step.note, Linked):
        cell = Cell(text, _link_rule(step.note)) if text else Cell(_link_rule(step.note))
    if isinstance(step.note, ApprovedMean):
        cell = Cell(_approved_mean(step.note))
    label = _STEPS.get(step.kind, "")
    return Row.of(label, cell, german.number(step.value), strong=strong)


def _approved_mean(mean: ApprovedMean) -> str:
    price = f"Preis zum {german.day(mean.day)}"
    if mean.read_on:
        return (
            f"auf Basis {mean.read_on} wie der aktuelle Wert; der freigegebene {price} beruht auf"
            f" Basis {mean.its_base_year}"
        )
    return f"wie im freigegebenen {price}, damit jede Änderung des Index nur einmal zählt"


def _link_rule(link: Linked) -> str:
    old, new, basis = link
    if basis is LinkBasis.CONTRACT:
        rule = "laut Vertrag"
    elif basis is LinkBasis.CONVERSION:
        rule = "alter durch neuen Indexstand, wie bei der Umstellung der Klausel festgelegt"
    elif basis in (LinkBasis.JANUARY, LinkBasis.JANUARY_FROM_CATALOGUE):
        rule = f"alter durch neuen Indexstand im Januar {new}"
    else:
        rule = f"Jahresmittel {new} auf alter Basis durch 100"
    return f"Basis {new} auf {old}: {rule}"


def _record(context: DocumentContext) -> Iterator[Block]:
    run = context.run
    lines = [
        f"Berechnung {run.id} vom {german.day_of(context.computed_at)}. {caveats.status(context)}.",
        f"Umsatzsteuer: {german.rate(context.vat_percent)} am {german.day(context.start)}."
        + own_vat(context.clauses, context.vat_percent),
    ]
    lines += filter(None, [letter_duty(context).german, occasion(context)])
    lines += provenance.credit_lines(run.inputs, context.catalogue)
    yield from (Heading("Nachweis"), Bullets(lines))
