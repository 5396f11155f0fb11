"""The letter's account of why each price moves: the amounts by index, then the fuel's share."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, groupby, pairwise

from heatprice.calculation.contributions import PartKind, PriceMovement
from heatprice.core.blocks import Block, Column, Heading, Paragraph, Row, TableBlock
from heatprice.documents import german
from heatprice.documents.caveats import name_in_words
from heatprice.documents.change_section import contribution_places, fuel_sentence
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
    """Prices with fuel in them get a table, and come first. The others get a sentence."""
    tables: list[Block] = []
    sentences: list[Block] = []
    changes = (e.change for e in prices if e.change and e.change.split and e.change.amount)
    for name, bands in groupby(changes, lambda each: each.price.price):
        clause = context.clauses.price[name]
        for first, *others in _alike(list(bands)):
            label = german.price_label(context.clauses, name, first.price.band)
            unit, places = german.unit(clause.unit), contribution_places(clause)
            if sentence := fuel_sentence(first, clause):
                rows = [Row.of(why, german.signed(n)) for why, n in _parts(context, first, places)]
                total = german.signed(round_half_up(first.amount, places))
                rows.append(Row.of("Änderung", total, strong=True))
                if others and first.fuel_share is not None:
                    which = "die übrigen Stufen"
                    if sum(e.new.price == name for e in prices) > 1 + len(others):
                        own = (german.band(context.clauses, name, e.price.band) for e in others)
                        which = german.listed(own)
                    sentence += f" Derselbe Anteil gilt für {which}."
                columns = [Column(label, "text"), Column(f"netto {unit}")]
                tables += [TableBlock(columns, rows), Paragraph(sentence)]
            else:
                parts = _parts(context, first, clause.places)
                text = (
                    f"{label}: {german.signed(first.amount)}\xa0{unit} netto. Davon "
                    + "; ".join(f"{why}\xa0{german.signed(amount)}" for why, amount in parts)
                    + "."
                )
                text += " Die übrigen Stufen folgen denselben Größen." * bool(others)
                sentences.append(Paragraph(text))
    blocks = tables + sentences
    return [Heading("Woher die Änderung kommt"), *blocks] if blocks else []


def _alike(bands: Sequence[PriceMovement]) -> list[list[PriceMovement]]:
    groups: dict[str | None, list[PriceMovement]] = {}
    for each in bands:
        share = each.fuel_share
        groups.setdefault(None if share is None else german.percent(share), []).append(each)
    return list(groups.values())


def _parts(
    context: DocumentContext, change: PriceMovement, places: int
) -> Iterator[tuple[str, Decimal]]:
    """Yields each cause in words with its rounded amount, the fuels first.

    The running sums are rounded, so that the fuels, the formula and the whole add up as printed.
    """
    parts = sorted(change.parts, key=lambda part: not part.is_fuel)
    sums = [round_half_up(total, places) for total in accumulate(part.amount for part in parts)]
    for part, (low, high) in zip(parts, pairwise([Decimal(), *sums]), strict=True):
        if high != low:
            why = name_in_words(context, part.name) if part.subject else _LABELS[part.kind]
            yield f"{why} (Brennstoff)" if part.is_fuel else why, high - low
