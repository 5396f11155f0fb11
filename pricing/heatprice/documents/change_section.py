"""The part of the calculation that shows what moved each price."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise

from heatprice.calculation.contributions import Part, PartKind, PriceMovement
from heatprice.core.blocks import Bar, Block, Cell, Column, Heading, Paragraph, Row, TableBlock
from heatprice.documents import caveats, german, provenance
from heatprice.documents.context import DocumentContext
from heatprice.documents.mathematics import symbol
from heatprice.tariffs.clauses import PriceClause
from indexfeed.core.exact import round_half_up

EXTRA_PLACES = 2
"""How many more places a contribution has than its price."""
_LABELS = {
    PartKind.INTERACTION: "Zusammenwirken der Größen",
    PartKind.THRESHOLD: "Wegen der Schwelle zurückgehalten oder nachgeholt",
    PartKind.CLAUSE: "Umstellung der Klausel",
    PartKind.ROUNDING: "Rundung",
    PartKind.WAIVER: "Abweichung vom Formelpreis",
    PartKind.DEPARTURE: "Ende der Abweichung vom Formelpreis",
}
_METHOD = (
    "Methode: Der Beitrag eines Index ist die Änderung des Formelergebnisses, wenn allein dieser"
    " Index seinen neuen Wert annimmt. Sein Anteil ist dieser Beitrag, geteilt durch die Änderung"
    " nach der Formel vor der Rundung des Preises. Sein Gewicht ist sein Teil des Preises, wenn"
    " alle Indizes auf ihrem Ausgangswert stehen. Die letzte Stelle der Beiträge ist so gerundet,"
    " dass die Summen aufgehen. Die Balken reihen die Beiträge aneinander; Brennstoffe sind orange."
)


def change_section(context: DocumentContext) -> Iterator[Block]:
    if not context.changes:
        return
    yield Heading("Preisänderung und Anteil der Brennstoffkosten")
    if context.previous is None:
        yield Paragraph("Verglichen wird mit dem Preis, von dem die Formel ausgeht.", "lead-in")
    elif context.previous_is_draft:
        yield Paragraph(caveats.DRAFT_BEFORE, "lead-in")
    if any(change.split for change in context.changes):
        yield Paragraph(_METHOD, "lead-in")
    for change in context.changes:
        if change.amount or not context.is_void(change.price):
            yield from _change(context, change)


def part_label(change: PriceMovement, part: Part) -> str:
    """Names a part that is no index. A waiver that ends must not read like a surcharge."""
    if part.kind is PartKind.CLAUSE and change.is_by_old_clause:  # the conversion moves nothing
        return "Übrige Anpassung nach der bisherigen Klausel"
    has_ended = part.kind is PartKind.WAIVER and not change.price.is_waived
    return _LABELS[PartKind.DEPARTURE if has_ended else part.kind]


def rounded_parts(change: PriceMovement, places: int) -> dict[Part, Decimal]:
    """Returns each part's amount as the letter and the calculation print it, the fuels first.

    The running sums are rounded, so that the fuels, the formula and the whole add up as printed.
    """
    parts = sorted(change.parts, key=lambda part: not part.is_fuel)
    sums = [round_half_up(total, places) for total in accumulate(part.amount for part in parts)]
    steps = (high - low for low, high in pairwise([Decimal(), *sums]))
    return dict(zip(parts, steps, strict=True))


def fuel_sentence(change: PriceMovement, clause: PriceClause) -> str:
    """Words the fuel's amount and share (§ 24 (4) AVBFernwärmeV); empty without a fuel index."""
    split = change.split
    if change.hides_fuel:
        return (
            "Brennstoffkosten stecken auch in einem anderen Preis dieser Formel; ihr Anteil an der"
            " Änderung lässt sich deshalb nicht angeben."
        )
    if split is None or not change.fuels:
        return ""
    share, weight = change.fuel_share, change.fuel_weight
    weighs = "" if weight is None else f" In der Formel haben sie {_weight(weight)} Gewicht."
    fuel = sum((part.amount for part in change.fuels), Fraction())
    unit, places = german.unit(clause.unit), clause.places + EXTRA_PLACES
    by_fuel, total = round_half_up(fuel, places), round_half_up(split.total, places)
    price = "den Formelpreis" if change.departure else "den Preis"
    amounts = f"Die Brennstoffkosten {_moves(by_fuel, unit, price)}."
    if by_fuel != total:
        amounts += f" Die übrigen Größen {_moves(total - by_fuel, unit, 'ihn')}."
    if share is None:
        cause = "Die Formel ergibt keine Änderung"
        if not change.amount:
            cause = "Der Preis bleibt gleich"
        text = f"{cause}; einen Anteil der Brennstoffkosten an der Änderung gibt es nicht.{weighs}"
        return f"{amounts} {text}" if by_fuel and not change.departure else text
    text = (
        f"{amounts} Anteil der Brennstoffkosten (§\xa024 Abs.\xa04 AVBFernwärmeV) an der Änderung"
        f" nach der Formel von {german.signed(total)}\xa0{unit}: {german.percent(share)}."
    )
    if share < 0:
        text += " Er ist negativ, weil die Brennstoffkosten der Änderung entgegenwirken."
    elif share > 1:
        text += " Er liegt über 100\xa0%, weil die übrigen Größen der Änderung entgegenwirken."
    if not 0 <= share <= 1:
        text += " Er sagt nicht, um wie viel Brennstoffe teurer oder billiger geworden sind."
    return text + weighs


def _moves(amount: Decimal, unit: str, price: str) -> str:
    if not amount:
        return f"ändern {price} nicht"
    verb = "erhöhen" if amount > 0 else "senken"
    return f"{verb} {price} um {german.measured(abs(amount), unit)}"


def _weight(weight: Fraction) -> str:
    return german.percent(weight, 0 if (weight * 100).denominator == 1 else 1)


def _change(context: DocumentContext, change: PriceMovement) -> Iterator[Block]:
    price, clause = change.price, context.clauses.price[change.price.price]
    unit = german.unit(clause.unit)
    yield Heading(german.price_label(context.clauses, price.price, price.band), 3)
    origin = f"Preis vom {german.day(change.since)}" if change.since else "Basispreis"
    text = f"Unverändert {german.number(price.net)}\xa0{unit} netto gegenüber dem {origin}."
    if change.amount:
        relative = f" oder {german.percent(change.relative, sign=True)}" if change.relative else ""
        text = (
            f"Von {german.number(change.old)} ({origin}) auf {german.number(price.net)}\xa0{unit}"
            f" netto: {german.signed(change.amount)}\xa0{unit}{relative}."
        )
    if change.split is None:
        remark = " Die Änderung lässt sich nicht nach Indizes aufteilen." if change.amount else ""
        if change.is_waiver_alone:
            remark = " Der Formelpreis bleibt gleich; die Änderung liegt allein daran, dass " + (
                "ein abweichender Preis verlangt wird."
                if price.charged_why
                else "der abweichend verlangte Preis endet."
            )
        yield Paragraph(text + (remark if clause.formula else ""))
        return
    yield Paragraph(text, "lead-in")
    titles = ("Gewicht", f"Beitrag in {unit}", "Anteil")
    columns = [Column("Ursache", "text"), *map(Column, titles), Column("Verlauf", "plot")]
    yield TableBlock(columns, list(_rows(context, change, clause.places + EXTRA_PLACES)))
    if sentence := fuel_sentence(change, clause):
        yield Paragraph(sentence)


def _rows(context: DocumentContext, change: PriceMovement, places: int) -> Iterator[Row]:
    """Yields the formula's parts, their sum, and the parts that lead on to the published price."""
    printed = rounded_parts(change, places)

    def row(label: Cell | str, parts: Sequence[Part], bar: Bar | None = None) -> Row:
        share = change.share(sum((part.amount for part in parts), Fraction())) if bar else None
        is_total = bar is not None and bar.tone == "total"
        weight = change.weight(parts[0]) if bar and not is_total else None
        return Row.of(
            label,
            "" if weight is None else _weight(weight),
            german.signed(sum((printed[part] for part in parts), Decimal())),
            "" if share is None else german.percent(share),
            Cell("", bar=bar),
            strong=is_total,
        )

    by_formula = [part for part in change.parts if part.is_by_formula]
    *bars, total_bar = _waterfall(by_formula)
    for part, bar in zip(by_formula, bars, strict=True):
        yield row(_label(context, part), [part], bar)
    yield row("Änderung nach der Formel", by_formula, total_bar)
    if rest := [part for part in reversed(change.parts[len(by_formula) :]) if printed[part]]:
        yield from (row(part_label(change, part), [part]) for part in rest)
        yield row("Änderung des Preises", change.parts)


def _label(context: DocumentContext, part: Part) -> Cell:
    if part.subject is None:
        return Cell(_LABELS[part.kind])
    name = symbol(context.run.version, part.name)
    if part.kind is PartKind.PRICE:
        return Cell(name)
    index_name = provenance.index_name(context.clauses.index[part.name], context.catalogue)
    return Cell(f"{name} (Brennstoff)" if part.is_fuel else name, index_name)


def _waterfall(parts: Sequence[Part]) -> list[Bar]:
    """Returns a bar for each part, from where the one before ends, and one for their sum."""
    edges = list(accumulate((part.amount for part in parts), initial=Fraction()))
    steps = zip(parts, pairwise(edges), strict=True)
    bars = [Bar.of(*ends, edges, "fuel" if part.is_fuel else "other") for part, ends in steps]
    return [*bars, Bar.of(edges[0], edges[-1], edges, "total")]
