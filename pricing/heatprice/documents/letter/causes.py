"""The letter's account of why each price moves: the amounts by index, then the fuel's share."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from heatprice.calculation.contributions import Part, PriceMovement
from heatprice.core.blocks import Block, Column, Heading, Paragraph, Row, TableBlock
from heatprice.documents import german
from heatprice.documents.change_section import (
    EXTRA_PLACES,
    fuel_sentence,
    part_label,
    rounded_parts,
)
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.figures import LetterPrice
from heatprice.documents.provenance import name_in_words
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import ONE_DAY


def causes(context: DocumentContext, prices: Sequence[LetterPrice]) -> list[Block]:
    """Returns a table for each price with fuel in it, and then a sentence for each other price."""
    tables: list[Block] = []
    sentences: list[Block] = []
    alike: dict[tuple[str, str | None], list[PriceMovement]] = {}
    for *_, change in prices:
        if change and change.split and change.amount:
            share = None if change.fuel_share is None else german.percent(change.fuel_share)
            alike.setdefault((change.price.price, share), []).append(change)
    for (name, share), (first, *others) in alike.items():
        clause = context.clauses.price[name]
        label = german.price_label(context.clauses, name, first.price.band)
        unit, places = german.unit(clause.unit), clause.places + EXTRA_PLACES
        if sentence := fuel_sentence(first, clause):
            rows = list(_rows(context, first, places))
            if others and share:
                which = "die übrigen Stufen"
                if sum(price.new.price == name for price in prices) > 1 + len(others):
                    bands = (other.price.band for other in others)
                    which = german.listed(german.band(context.clauses, name, n) for n in bands)
                sentence += f" Derselbe Anteil gilt für {which}."
            columns = [Column(label, "text"), Column(f"netto {unit}")]
            tables += [TableBlock(columns, rows), Paragraph(sentence)]
        else:
            amounts = _parts(context, first, clause.places)
            parts = "; ".join(f"{why}:\xa0{german.signed(amount)}" for _, why, amount in amounts)
            text = f"{label}: {german.signed(first.amount)}\xa0{unit} netto. Davon {parts}."
            if others:
                text += " Die übrigen Stufen folgen denselben Größen."
            sentences.append(Paragraph(text))
    blocks = tables + sentences
    since = f" gegenüber dem {german.day(context.start - ONE_DAY)}" if context.replaces else ""
    return [Heading(f"Woher die Änderung{since} kommt"), *blocks] if blocks else []


def _rows(context: DocumentContext, change: PriceMovement, places: int) -> Iterator[Row]:
    """Yields the formula's parts and their sum, which the fuel's share is of, and then the rest."""
    parts = list(_parts(context, change, places))
    rows = [Row.of(why, german.signed(amount)) for _, why, amount in parts]
    by_formula = [amount for part, _, amount in parts if part.is_by_formula]
    yield from rows[: len(by_formula)]
    yield Row.of("Änderung nach der Formel", german.signed(sum(by_formula, Decimal())), strong=True)
    if rest := rows[len(by_formula) :]:
        total = german.signed(round_half_up(change.amount, places))
        yield from (*reversed(rest), Row.of("Änderung des Preises", total, strong=True))


def _parts(
    context: DocumentContext, change: PriceMovement, places: int
) -> Iterator[tuple[Part, str, Decimal]]:
    """Yields each cause, also in words, with its rounded amount."""
    for part, amount in rounded_parts(change, places).items():
        if amount:
            why = name_in_words(context, part.name) if part.subject else part_label(change, part)
            yield part, f"{why} (Brennstoff)" if part.is_fuel else why, amount
