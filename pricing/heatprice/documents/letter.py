"""The letter that tells customers of new prices."""

from collections.abc import Iterator

from heatprice.changes.contributions import counterpart
from heatprice.documents import caveats, german
from heatprice.documents.blocks import (
    AddressField,
    Block,
    Column,
    Paragraph,
    Row,
    TableBlock,
    Title,
)
from heatprice.documents.change_section import fuel_sentence
from heatprice.documents.context import DocumentContext
from heatprice.documents.sheet import left_out, vat_change
from heatprice.runs.vat import with_vat
from indexfeed.periods import german_day


def letter(context: DocumentContext) -> Iterator[Block]:
    """It is dated by the approval, so that it reads the same whenever it is written."""
    clauses, approval = context.clauses, context.approval
    yield AddressField(german.day(german_day(approval.at)) if approval else "")
    subject = f"Ihre Wärmepreise ab {german.day(context.start)}"
    yield Title(subject, clauses.name, caveats.status(context))
    yield from caveats.banners(context)
    yield Paragraph("Sehr geehrte Kundin, sehr geehrter Kunde,")
    opening = f"ab dem {german.day(context.start)} gelten für Ihre Wärme die folgenden Preise."
    if context.before and context.vat_percent != context.vat_percent_before:
        opening += f" {vat_change(context)}"
    yield Paragraph(opening)
    yield _prices(context)
    yield from _corrected(context)
    own = [name for name, clause in clauses.price.items() if clause.per_contract]
    yield Paragraph(
        f"Die neuen Bruttopreise enthalten {german.number(context.vat_percent)}\xa0% Umsatzsteuer."
        + (
            ""
            if not context.before or context.is_vat_change or not context.previous_is_draft
            else " Die bisherigen Preise sind ein Entwurf."
        )
        + left_out(clauses, () if context.cost_change else tuple(own)),  # or the costs say it
        "small",
    )
    yield from _consequences(context)
    yield Paragraph(
        "Die Preisberechnung zeigt die Formeln, jeden Indexwert und jede Rundung, sodass Sie die"
        " Preise selbst nachrechnen können."
    )
    yield Paragraph("Mit freundlichen Grüßen", "lead-in" if context.letterhead.name else "plain")
    if context.letterhead.name:
        yield Paragraph(context.letterhead.name)
    yield Paragraph("Anlagen: Preisblatt, Preisberechnung", "small")
    yield from caveats.remarks(context)


def _prices(context: DocumentContext) -> TableBlock:
    before, rows = context.before, []
    for price in context.run.prices:
        figures = [german.number(price.net), german.number(context.gross(price))]
        if before and (old := counterpart(context.run, price, before)):
            places = before.version.clauses.price[price.price].gross_places
            gross = with_vat(old.net, context.vat_percent_before, places)
            figures[:0] = [german.number(old.net), german.number(gross)]
        elif before:
            figures[:0] = ["–", "–"]
        label = german.price_label(context.clauses, price.price, price.band)
        rows.append(Row.of(label, *figures, german.unit(context.clauses.price[price.price].unit)))
    titles = ["netto", "brutto"]
    if before:
        titles = [f"{when} {title}" for when in ("bisher", "neu") for title in titles]
    return TableBlock(
        [Column("Preis", "text"), *map(Column, titles), Column("Einheit", "short")], rows
    )


def _corrected(context: DocumentContext) -> Iterator[Block]:
    """The table compares with the prices before, not with those that customers were told."""
    lines = []
    for price in context.run.prices:
        old = counterpart(context.run, price, context.replaced_run)
        if old and old.net != price.net:
            label = german.price_label(context.clauses, price.price, price.band)
            unit = german.unit(context.clauses.price[price.price].unit)
            lines.append(
                f"{label} {german.number(price.net)} statt {german.number(old.net)}\xa0{unit}"
            )
    if lines:
        yield Paragraph(f"Gegenüber der ersetzten Fassung gilt netto: {'; '.join(lines)}.")


def _consequences(context: DocumentContext) -> Iterator[Block]:
    if costs := context.cost_change:
        difference = costs.new.gross - costs.old.gross
        effect = "so viel wie bisher"
        if difference:
            direction = "mehr" if difference > 0 else "weniger"
            effect = f"{german.euros(abs(difference))} {direction} als bisher"
        yield Paragraph(
            f"Bei {german.number(costs.kw)}\xa0kW und {german.number(costs.kwh)}\xa0kWh kostet ein"
            f" Jahr zu diesen Preisen {german.euros(costs.new.gross)} brutto, also {effect}."
            + left_out(context.clauses, costs.new.left_out)
        )
    for change in context.changes if context.before and not context.is_vat_change else ():
        if sentence := fuel_sentence(change):
            label = german.price_label(context.clauses, change.price.price, change.price.band)
            yield Paragraph(f"{label}. {sentence}")
