"""Finds the columns of a contracts file that hold its tariffs' attributes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from heatprice.settings.columns import ATTRIBUTE
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.units import AREA, BUILT_IN_ATTRIBUTES, METER_SIZE, WATER
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.units import VOLUME_AND_AREA, unit_key
from indexfeed.tables.bulk.reading import PieceReader
from indexfeed.tables.bulk.table import BulkTable
from indexfeed.tables.bulk.whole_numbers import Array
from indexfeed.tables.headers import plain_name, spellings, without_garbling

_BUILT_IN_HEADINGS = {
    WATER: (
        *("wasser", "warmwasser", "trinkwarmwasser", "heizwasser", "wassermenge", "kubikmeter"),
        *("wasserverbrauch", "warmwasserverbrauch", "warmwassermenge", "verbrauch_m3"),
        *("water", "hot_water", "consumption_m3"),
    ),
    AREA: ("fläche", "wohnfläche", "beheizte_fläche", "quadratmeter", "area", "floor_area"),
    METER_SIZE: ("zählergrösse", "zählergrösse_qp", "nenndurchfluss", "qn", "meter_size"),
}


class AttributeColumn(NamedTuple):
    attribute: str
    column: str
    unit: str

    def read(self, piece: PieceReader) -> Array:
        lead = "q[pn]" if self.attribute == METER_SIZE else ""  # Qp 2,5
        return piece.attribute(self.column, self.unit, lead)


def attribute_columns(table: BulkTable, versions: Iterable[Clauses]) -> Iterator[AttributeColumn]:
    """Yields the columns that are headed with an attribute's key or `name`, with any unit."""
    headings: dict[str, set[str]] = defaultdict(set)
    units: dict[str, set[str]] = defaultdict(set)
    for clauses in versions:
        for name in clauses.attribute:
            words, unit = _words_and_unit(clauses, name)
            if unit:
                units[name].add(unit)
                words += [word + link + _plain(unit) for word in words for link in ("_", "_in_")]
            headings[name].update(*map(spellings, words))
    for name, known in sorted(headings.items()):
        columns = [
            column
            for column, title in table.titles.items()
            if column == ATTRIBUTE + name
            or (known & _names_in(title) and not table.habits.name_of(title))
        ]
        if len(columns) > 1:
            both = " and ".join(quoted(table.titles[column]) for column in columns[:2])
            raise InputError(f"{table.origin}: the columns {both} both mean {name}. Keep one.")
        if columns:
            unit = min(units[name]) if len(set(map(unit_key, units[name]))) == 1 else ""
            yield AttributeColumn(name, columns[0], unit)


def _words_and_unit(clauses: Clauses, name: str) -> tuple[list[str], str]:
    attribute, built_in = clauses.attribute[name], BUILT_IN_ATTRIBUTES.get(name)
    words = [_plain(word) for word in (name, attribute.name) if word]
    is_needed = any(name in price.needs for price in clauses.price.values())
    if built_in and (is_needed or attribute.name == built_in["name"]):
        return [*words, *_BUILT_IN_HEADINGS[name]], attribute.unit or built_in["unit"]
    return words, attribute.unit or ""


def _names_in(title: str) -> set[str]:
    """Returns what a title may name, also without a unit such as `(°C)`."""
    bare = re.sub(r"\s*([(\[]°C[)\]]|(in )?°C)$", "", title)
    return {_plain(text) for text in (title, bare, without_garbling(bare))}


def _plain(title: str) -> str:
    """Returns `wohnfläche_m2` for `Wohnfläche (m²)` or `Wohnfläche qm`."""
    return "_".join(VOLUME_AND_AREA.get(word, word) for word in plain_name(title).split("_"))
