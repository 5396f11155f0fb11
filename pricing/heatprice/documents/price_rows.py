"""A price's rows in the sheet and the letter: one, or its name and terms above its bands."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from heatprice.calculation.run import RunPrice
from heatprice.core.blocks import Cell, Row
from heatprice.documents import german
from heatprice.documents.terms import terms
from heatprice.tariffs.clauses import Clauses


class BandRow(NamedTuple):
    band: int
    note: str
    cells: Sequence[str]


def is_void(clauses: Clauses, price: RunPrice) -> bool:
    """Whether a band only says that the price does not apply there.

    A free block among stepped ones is not void: it tells which part costs nothing.
    """
    clause = clauses.price[price.price]
    if clause.bands != "whole" or not any(clause.base_values):
        return False
    return not (clause.base_values[price.band - 1] or price.net or price.formula_net)


def formula_note(clauses: Clauses, price: RunPrice) -> str:
    """For a band that is charged at another price than its formula's."""
    if not price.is_waived:
        return ""
    lead = "Nach der Preisformel" if clauses.price[price.price].formula else "Regulär"
    return f"{lead} netto {german.number(price.formula_net)}."


def price_rows(
    clauses: Clauses, price: str, bands: Sequence[BandRow], note: str = ""
) -> Iterator[Row]:
    """`note` holds for all bands, like the price's terms."""
    rules = terms(clauses, price, with_bands=len(bands) > 1)
    if len(bands) == 1:
        [(band, own, cells)] = bands
        label = german.price_label(clauses, price, band)
        yield Row.of(Cell(label, _joined(rules, own, note)), *cells)
    elif bands:
        yield Row.of(Cell(german.price_name(clauses, price), _joined(rules, note)), role="title")
        for band, own, cells in bands:
            yield Row.of(Cell(german.band(clauses, price, band), own), *cells, role="part")


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
