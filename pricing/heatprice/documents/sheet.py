"""The price sheet."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from heatprice.calculation.run import Run, RunPrice
from heatprice.calculation.vat import FEE_PLACES, fee_gross, with_vat
from heatprice.core.blocks import (
    Block,
    Cell,
    Column,
    Heading,
    Paragraph,
    Row,
    TableBlock,
    Title,
)
from heatprice.costs.yearly import lacking_attributes, nets_of, standard_cases
from heatprice.documents import caveats, german
from heatprice.documents.context import DocumentContext
from heatprice.documents.price_rows import BandRow, formula_note, is_void, price_rows
from heatprice.documents.provenance import waiver_period
from heatprice.documents.terms import terms
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.units import TO_CENTS
from indexfeed.core.exact import places_of, round_half_up


def sheet(context: DocumentContext) -> Iterator[Block]:
    yield Title("Preisblatt", context.clauses.name, caveats.validity(context))
    yield from caveats.banners(context)
    if context.is_vat_change:
        yield Paragraph(vat_change(context))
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
    """A sentence with a leading space, or nothing."""
    if not prices:
        return ""
    reasons: dict[str, list[str]] = {}
    for name in prices:
        reason = "je Vertrag vereinbart"
        if not clauses.price[name].per_contract:
            needs = (
                clauses.attribute[each].name or each for each in lacking_attributes(clauses, name)
            )
            reason = f"je nach {german.listed(needs)}"
        reasons.setdefault(reason, []).append(german.price_name(clauses, name))
    groups = (f"{german.listed(names)} ({reason})" for reason, names in reasons.items())
    return f" Nicht enthalten: {', '.join(groups)}."


def _prices(context: DocumentContext) -> Iterator[Block]:
    clauses, rows = context.clauses, []
    for name, clause in clauses.price.items():
        unit = german.unit(clause.unit)
        if clause.per_contract:
            label = Cell(german.price_name(clauses, name), terms(clauses, name))
            rows.append(Row.of(label, "je Vertrag", "je Vertrag", unit))
        prices = [e for e in context.run.prices if e.price == name and not is_void(clauses, e)]
        bands = [
            BandRow(
                each.band,
                formula_note(clauses, each) if prices[1:] else "",
                (german.number(each.net), german.number(context.gross(each)), unit),
            )
            for each in prices
        ]
        rows += price_rows(clauses, name, bands, _charged(context.run, prices))
    yield Heading("Preise")
    columns = [
        Column("Preis", "text"),
        Column("netto"),
        Column("brutto"),
        Column("Einheit", "short"),
    ]
    yield TableBlock(columns, rows)
    text = f"Die Bruttopreise enthalten {german.rate(context.vat_percent)} Umsatzsteuer."
    yield Paragraph(text + (f" Grundlage: {clauses.source}." if clauses.source else ""), "small")


def _charged(run: Run, bands: Sequence[RunPrice]) -> str:
    price = next((each for each in bands if each.is_waived), None)
    if price is None:
        return ""
    regular = "Formelpreis" if run.version.clauses.price[price.price].formula else "regulären Preis"
    text = f"Abweichend vom {regular}"
    if len(bands) == 1:
        text += f" {german.number(price.formula_net)}"
    period = waiver_period(run, price)
    return f"{text}{period and f', {period}'}: {german.sentence(price.charged_why or '')}"


def _working_prices(context: DocumentContext) -> Iterator[Block]:
    """§ 14 PAngV asks for the price of a kilowatt hour with VAT. A sum takes it on the net sum."""
    clauses = context.clauses
    parts = [each for each in context.run.prices if clauses.price[each.price].unit in TO_CENTS]
    if not parts:
        return
    title = "Arbeitspreis einschließlich Umsatzsteuer (§\xa014 PAngV)"
    per_kwh = {name: each for name, each in clauses.price.items() if each.unit in TO_CENTS}
    banded = [each for each in parts if per_kwh[each.price].has_bands]
    if (
        any(each.quantity or each.factor for each in per_kwh.values())
        or per_kwh.keys() != {each.price for each in parts}
        or len({each.price for each in banded}) > 1
    ):
        singly = (
            f"{german.price_label(clauses, e.price, e.band)} {_cents_with_vat(context, [e])}"
            for e in parts
        )
        yield Paragraph(f"{title}: {'; '.join(singly)}", "strong")
        return
    others = [each for each in parts if each not in banded]
    sums = [
        f"{german.band(clauses, e.price, e.band)}: {_cents_with_vat(context, [e, *others])}"
        for e in banded
    ]
    text = (
        "\n".join([f"{title}:", *sums]) if sums else f"{title}: {_cents_with_vat(context, parts)}"
    )
    yield Paragraph(text, "strong")
    if len(per_kwh) > 1:
        names = german.listed(german.price_name(clauses, name) for name in per_kwh)
        net = "" if banded else f", netto {german.measured(_net_cents(clauses, parts), 'ct/kWh')}"
        rule = "Die Umsatzsteuer ist auf die Nettosumme berechnet."
        yield Paragraph(f"Summe aus {names}{net}. {rule}", "small")


def _net_cents(clauses: Clauses, parts: Sequence[RunPrice]) -> Decimal:
    return sum((e.net.scaleb(TO_CENTS[clauses.price[e.price].unit]) for e in parts), Decimal())


def _cents_with_vat(context: DocumentContext, parts: Sequence[RunPrice]) -> str:
    """To as many places as the coarsest part has; for a sum, at least two."""
    own = (context.clauses.price[each.price] for each in parts)
    places = min(each.gross_places - TO_CENTS[each.unit] for each in own)
    places = max(places, 2) if len(parts) > 1 else places
    gross = with_vat(_net_cents(context.clauses, parts), context.vat_percent, places)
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
    costs = [each.cost for each in cases if each.cost and each.cost.lines]
    if not costs:
        return
    rows = []
    for case, cost, _ in cases:
        figures = (cost.net, cost.gross, cost.mixed_gross) if cost else (None,) * 3
        cells = ("kein Preis" if each is None else german.number(each) for each in figures)
        rows.append(Row.of(case.german, german.number(case.kw), german.number(case.kwh), *cells))
    yield Heading("Jahreskosten in Standardfällen")
    titles = ("kW", "kWh", "netto €", "brutto €", "brutto ct/kWh")
    yield TableBlock([Column("Fall", "text"), *map(Column, titles)], rows)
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
            rows.append(Row.of(name, german.number(net), "–", "nicht angegeben"))
        else:
            vat = german.rate(percent) if fee.vat == "standard" and percent else "keine"
            rows.append(Row.of(name, german.number(net), german.number(gross), vat))
    if rows:
        yield Heading("Sonstige Entgelte")
        titles = ("netto €", "brutto €", "Umsatzsteuer")
        yield TableBlock([Column("Leistung", "text"), *map(Column, titles)], rows)
