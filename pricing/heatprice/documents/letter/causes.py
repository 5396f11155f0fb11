"""The letter's account of why each price moves: the amounts by index, then the fuel's share."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from heatprice.calculation.contributions import PartKind, PriceMovement
from heatprice.core.blocks import Block, Column, Heading, Paragraph, Row, TableBlock
from heatprice.documents import german
from heatprice.documents.caveats import name_in_words
from heatprice.documents.change_section import EXTRA_PLACES, fuel_sentence
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.figures import LetterPrice
from indexfeed.core.exact import round_half_up

_LABELS = {
    PartKind.INTERACTION: "Zusammenwirken der Größen",
    PartKind.ROUNDING: "Rundung",
    PartKind.WAIVER: "Abweichung von der Preisformel",
    PartKind.DEPARTURE: "Abweichung von der Preisformel",
}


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
            rows = [Row.of(*part) for part in _parts(context, first, places)]
            total = german.signed(round_half_up(first.amount, places))
            rows.append(Row.of("Änderung", total, strong=True))
            if others and share:
                which = "die übrigen Stufen"
                if sum(price.new.price == name for price in prices) > 1 + len(others):
                    bands = (other.price.band for other in others)
                    which = german.listed(german.band(context.clauses, name, n) for n in bands)
                sentence += f" Derselbe Anteil gilt für {which}."
            columns = [Column(label, "text"), Column(f"netto {unit}")]
            tables += [TableBlock(columns, rows), Paragraph(sentence)]
        else:
            parts = "; ".join(map("\xa0".join, _parts(context, first, clause.places)))
            text = f"{label}: {german.signed(first.amount)}\xa0{unit} netto. Davon {parts}."
            if others:
                text += " Die übrigen Stufen folgen denselben Größen."
            sentences.append(Paragraph(text))
    blocks = tables + sentences
    return [Heading("Woher die Änderung kommt"), *blocks] if blocks else []


def _parts(
    context: DocumentContext, change: PriceMovement, places: int
) -> Iterator[tuple[str, str]]:
    """Yields each cause in words with its rounded amount, the fuels first.

    The running sums are rounded, so that the fuels, the formula and the whole add up as printed.
    """
    parts = sorted(change.parts, key=lambda part: not part.is_fuel)
    sums = [round_half_up(total, places) for total in accumulate(part.amount for part in parts)]
    for part, (low, high) in zip(parts, pairwise([Decimal(), *sums]), strict=True):
        if high != low:
            why = name_in_words(context, part.name) if part.subject else _LABELS[part.kind]
            yield f"{why} (Brennstoff)" if part.is_fuel else why, german.signed(high - low)
