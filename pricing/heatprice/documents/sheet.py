"""The price sheet. The letter shares its rows of prices and two of its sentences."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from heatprice.calculation.run import RunPrice
from heatprice.calculation.vat import FEE_PLACES, fee_gross, with_vat
from heatprice.core.blocks import Block, Cell, Column, Heading, Paragraph, Row, TableBlock, Title
from heatprice.costs.yearly import lacking_attributes, nets_of, standard_cases
from heatprice.documents import caveats, german
from heatprice.documents.clause import own_vat
from heatprice.documents.context import DocumentContext
from heatprice.documents.reasons import occasion
from heatprice.documents.terms import terms
from heatprice.documents.waivers import waiver_note
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.units import TO_CENTS
from indexfeed.core.exact import places_of, round_half_up

_GROSS_EUROS = Column("brutto €", strong=True)
"""§ 3 (3) PAngV: where a price is broken down, the total is emphasised."""


def sheet(context: DocumentContext) -> Iterator[Block]:
    yield Title("Preisblatt", context.clauses.name, caveats.validity(context))
    yield from caveats.banners(context)
    if context.is_vat_change:
        yield Paragraph(vat_change(context))
    yield from map(Paragraph, filter(None, [occasion(context)]))
    yield from _prices(context)
    yield from _working_prices(context)
    yield from _attributes(context.clauses)
    yield from _cases(context)
    yield from _fees(context)
    yield from caveats.remarks(context, in_words=True)


def vat_change(context: DocumentContext) -> str:
    return (
        f"Zum {german.day(context.start)} ändert sich die Umsatzsteuer von"
        f" {german.rate(context.vat_percent_before)} auf"
        f" {german.rate(context.vat_percent)}."
        + (" Die Nettopreise bleiben gleich." if context.is_vat_change else "")
    )


def left_out(clauses: Clauses, prices: tuple[str, ...]) -> str:
    """Returns a sentence, after a space, on the prices that a cost leaves out; or nothing."""
    if not prices:
        return ""
    reasons: dict[str, list[str]] = {}
    for name in prices:
        reason = "je Vertrag vereinbart"
        if not clauses.price[name].per_contract:
            keys = lacking_attributes(clauses, name)
            needs = (clauses.attribute[key].name or key for key in keys)
            reason = f"je nach {german.listed(needs)}"
        reasons.setdefault(reason, []).append(german.price_name(clauses, name))
    groups = (f"{german.listed(names)} ({reason})" for reason, names in reasons.items())
    return f" Nicht enthalten: {', '.join(groups)}."


def _prices(context: DocumentContext) -> Iterator[Block]:
    clauses, rows = context.clauses, []
    for name, clause in clauses.price.items():
        if clause.per_contract:
            label = Cell(german.price_name(clauses, name), terms(clauses, name))
            rows.append(Row.of(label, "je Vertrag", "je Vertrag", german.unit(clause.unit)))
        prices = context.bands_of(name)
        bands = [
            (price, [german.number(price.net), german.number(context.gross(price))])
            for price in prices
        ]
        rows += price_rows(clauses, name, bands, waiver_note(context.run, prices))
    yield from (Heading("Preise"), price_table(["netto", "brutto"], rows))
    text = f"Die Bruttopreise enthalten {german.rate(context.vat_percent)} Umsatzsteuer."
    text += own_vat(clauses, context.vat_percent)
    yield Paragraph(text + (f" Grundlage: {clauses.source}." if clauses.source else ""), "small")


def price_table(titles: Sequence[str], rows: Sequence[Row]) -> TableBlock:
    """Returns a table of prices. The last title is the gross price's, which is emphasised."""
    figures = [*map(Column, titles[:-1]), Column(titles[-1], strong=True)]
    return TableBlock([Column("Preis", "text"), *figures, Column("Einheit", "short")], rows)


def price_rows(
    clauses: Clauses, name: str, bands: Sequence[tuple[RunPrice, list[str]]], note: str = ""
) -> Iterator[Row]:
    """Yields a price's one row, or its name and terms above a row for each band.

    Each band comes with its figures. `note` holds for all bands.
    """
    unit = german.unit(clauses.price[name].unit)
    note = f"{terms(clauses, name, with_bands=len(bands) > 1)} {note}".strip(" ")
    if len(bands) == 1:
        [(price, figures)] = bands
        yield Row.of(Cell(german.price_label(clauses, name, price.band), note), *figures, unit)
    elif bands:
        yield Row.of(Cell(german.price_name(clauses, name), note), role="title")
        lead = "Nach der Preisformel" if clauses.price[name].formula else "Regulär"
        for price, figures in bands:
            regular = f"{lead} netto {german.number(price.formula_net)}." if price.is_waived else ""
            label = Cell(german.band(clauses, name, price.band), regular)
            yield Row.of(label, *figures, unit, role="part")


def _working_prices(context: DocumentContext) -> Iterator[Block]:
    """Yields the price of a kilowatt hour with VAT (§ 14 PAngV), taken on the net sum."""
    clauses = context.clauses
    per_kwh = {name: price for name, price in clauses.price.items() if price.unit in TO_CENTS}
    parts = [part for part in context.run.prices if part.price in per_kwh]
    if not parts:
        return
    title = "Arbeitspreis einschließlich Umsatzsteuer (§\xa014 PAngV)"
    banded = [part for part in parts if per_kwh[part.price].has_bands]
    if (
        any(price.quantity or price.factor or price.vat is not None for price in per_kwh.values())
        or per_kwh.keys() != {part.price for part in parts}
        or len({part.price for part in banded}) > 1
    ):
        singly = []
        for part in parts:
            label = german.price_label(clauses, part.price, part.band)
            singly.append(f"{label} {_cents_with_vat(context, [part])}")
        yield Paragraph(f"{title}: {'; '.join(singly)}", "strong")
        return
    others = [part for part in parts if part not in banded]
    text = f"{title}:" if banded else f"{title}: {_cents_with_vat(context, parts)}"
    for part in banded:
        band = german.band(clauses, part.price, part.band)
        text += f"\n{band}: {_cents_with_vat(context, [part, *others])}"
    yield Paragraph(text, "strong")
    if len(per_kwh) > 1:
        names = german.listed(german.price_name(clauses, name) for name in per_kwh)
        net = "" if banded else f", netto {german.measured(_net_cents(clauses, parts), 'ct/kWh')}"
        rule = "Die Umsatzsteuer ist auf die Nettosumme berechnet."
        yield Paragraph(f"Summe aus {names}{net}. {rule}", "small")


def _net_cents(clauses: Clauses, parts: Sequence[RunPrice]) -> Decimal:
    cents = (part.net.scaleb(TO_CENTS[clauses.price[part.price].unit]) for part in parts)
    return sum(cents, Decimal())


def _cents_with_vat(context: DocumentContext, parts: Sequence[RunPrice]) -> str:
    """Words the gross price to the places of its coarsest part; a sum to at least two."""
    clauses = (context.clauses.price[part.price] for part in parts)
    places = min(clause.gross_places - TO_CENTS[clause.unit] for clause in clauses)
    places = max(places, 2) if len(parts) > 1 else places
    rate = context.clauses.price[parts[0].price].vat_at(context.vat_percent)
    gross = with_vat(_net_cents(context.clauses, parts), rate, places)
    return german.measured(gross, "ct/kWh")


def _attributes(clauses: Clauses) -> Iterator[Block]:
    for name, attribute in clauses.attribute.items():
        limits = [grade.up_to for grade in attribute.scale]
        rows = [
            Row.of(german.grade(limits, position) or "alle", german.number(grade.value))
            for position, grade in enumerate(attribute.scale, 1)
        ]
        if rows:
            yield TableBlock([Column(attribute.name or name, "text"), Column("Faktor")], rows)


def _cases(context: DocumentContext) -> Iterator[Block]:
    clauses = context.clauses
    cases = standard_cases(clauses, nets_of(context.run), context.vat_percent)
    costs = [case.cost for case in cases if case.cost and case.cost.lines]
    if not costs:
        return
    rows = []
    for case, cost, _ in cases:
        figures = (cost.net, cost.gross, cost.mixed_gross) if cost else (None,) * 3
        cells = ("kein Preis" if figure is None else german.number(figure) for figure in figures)
        rows.append(Row.of(case.german, german.number(case.kw), german.number(case.kwh), *cells))
    yield Heading("Jahreskosten in Standardfällen")
    columns = [*map(Column, ("kW", "kWh", "netto €")), _GROSS_EUROS, Column("brutto ct/kWh")]
    yield TableBlock([Column("Fall", "text"), *columns], rows)
    defaults = "".join(f" {name}: {value}." for name, value in german.attribute_values(clauses, {}))
    yield Paragraph(
        "Ein ganzes Jahr zu diesen Preisen, mit einem Zähler. Der Mischpreis in ct/kWh teilt die"
        f" Kosten durch den Verbrauch.{defaults}{left_out(clauses, costs[0].left_out)}",
        "small",
    )


def _fees(context: DocumentContext) -> Iterator[Block]:
    rows, percent = [], context.fee_vat_percent
    for name, fee in context.clauses.fees.items():
        if not isinstance(fee.net, Decimal):
            rows.append(Row.of(name, "nach Aufwand", "nach Aufwand", ""))
            continue
        gross = fee_gross(fee, percent)
        net = round_half_up(fee.net, max(FEE_PLACES, places_of(fee.net)))
        if gross is None:
            rows.append(Row.of(name, german.number(net), german.NOTHING, "nicht angegeben"))
        else:
            vat = german.rate(percent) if fee.vat == "standard" and percent else "keine"
            rows.append(Row.of(name, german.number(net), german.number(gross), vat))
    if rows:
        yield Heading("Sonstige Entgelte")
        columns = [Column("netto €"), _GROSS_EUROS, Column("Umsatzsteuer")]
        yield TableBlock([Column("Leistung", "text"), *columns], rows)
