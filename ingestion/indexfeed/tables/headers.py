"""The header of a table with named columns, however it is spelt, and the lines that are no rows."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import TypeVar

from indexfeed.core.errors import InputError, first_few, quoted
from indexfeed.core.units import QUANTITY, unit_key
from indexfeed.tables.cells import EMPTY_WORDS, Cell, is_error
from indexfeed.tables.sheets import SheetLine
from indexfeed.tables.statements import UNIT, stated_in

T = TypeVar("T")

HEADER_WITHIN = 100
CONTRACT_NAMES = ("vertrag", "vertragsnummer", "vertrags_nr", "vertragsnr", "contract_id")

Names = Mapping[str, Sequence[str]]
"""Each column's name, and its other names."""
UNUSED = "unused"
"""What a user calls a column to set it aside."""

_UNIT_HEADING = re.compile(r"(\w+_)?((ma(ss|ß)|mengen|verbrauchs|leistungs)?einheit|unit)(_\w+)?")
_WITH_UNIT = re.compile(
    rf"(?:(.*?)(?:[\s_,]+|(?=[(\[])))?[(\[]?(?:in[\s_])?({UNIT.pattern})[)\]]?", re.IGNORECASE
)
_QUANTITY = re.compile(rf"\b{QUANTITY}\b", re.IGNORECASE)
_TOTAL = re.compile(
    r"((zwischen|gesamt|end)?summe|total|sum|(ins)?gesamt(ergebnis)?|mean|average|mittel(wert)?"
    r"|\w*durchschnitt|ø)\b.*",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(
    r"(quelle|source|stand|hinweis|note)\b.*|[*©].*|\(?\d+ (rows?|zeilen?|datensätze)\b.*",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"[-+]?\d[\d.,/-]*( ?€)?")


def plain_name(title: object) -> str:
    return re.sub(r"[\W_]+", "_", str(title).casefold()).strip("_")


def spellings(name: str) -> set[str]:
    """Returns `zähler` also as `zaehler` and `zahler`, and as `without_garbling` leaves it."""
    ways = (("ae", "oe", "ue"), "aou", ("", "", ""))
    return {name, *(name.translate(dict(zip(map(ord, "äöü"), w, strict=True))) for w in ways)}


def without_garbling(title: str) -> str:
    """Returns the signs of a title that a wrong encoding leaves intact."""
    return re.sub(r"[^ -~]|\?", "", title)


def named_by(name: str, headings: Mapping[T, str]) -> list[T]:
    """Returns the headings that are `name`, else those that start with its words, or have them."""
    wanted = f"_{plain_name(name)}_"
    padded = {key: f"_{plain_name(heading)}_" for key, heading in headings.items()}
    for fits in (str.__eq__, str.startswith, str.__contains__):
        if keys := [key for key, words in padded.items() if fits(words, wanted)]:
            return keys
    return []


def listing(headings: Iterable[object]) -> str:
    return first_few([quoted(heading, 100) for heading in headings], 12)


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def split_unit(title: object) -> tuple[str, str]:
    """Splits `Verbrauch (MWh)`, `Verbrauch in MWh` or `verbrauch_mwh` into name and unit."""
    text = " ".join(str(title).split())
    match = _WITH_UNIT.fullmatch(text) if len(text) < 200 else None
    return (match[1] or "", match[2]) if match else (text, "")


@dataclass(frozen=True)
class Header:
    cells: Sequence[Cell]
    """The header's cells as they stand in the file."""
    titles: Sequence[str]
    """The cells' texts, with any unit from the line below."""
    positions: Mapping[str, int]
    unit_columns: Sequence[str]
    """The names of those that give each row's unit."""
    dated: int
    """A column that every row fills with a date, and no remark or total."""
    ends_in_optional: bool
    """Whether its last column may be left empty."""
    end: int = 0
    """The number of its last line."""
    above: Sequence[SheetLine] = ()

    def is_remark(self, line: SheetLine) -> bool:
        """Returns whether a line is a comment, total or footnote, and so not even a faulty row."""
        first = line.cells[0]
        if isinstance(first, str) and first.startswith("#") and not is_error(first):
            return not any(_FIGURE.fullmatch(str(cell)) for cell in line.cells[1:])
        if line.cell(self.dated) != "" and line.cells.count("") + 1 < len(line.cells):
            return False
        text, *others = map(str, line.filled)
        is_note = _FOOTNOTE.fullmatch(text) or _QUANTITY.search(text) or any(stated_in(text))
        is_sum = is_total(text) or not text.strip("*")  # SAP's lists mark their sums with stars
        return is_sum or (bool(is_note) and not others)


@dataclass(frozen=True)
class WantedColumns:
    origin: str
    names: Names
    required: Sequence[str]
    dated: str
    own_name: Callable[[str], str | None] = lambda _: None
    """Gives the column that the user has named a heading as."""
    advice: str = ""

    @cached_property
    def _known(self) -> dict[str, str]:
        return {
            spelt: name
            for name in (*self.required, *self.names)
            for other in (name, *self.names.get(name, ()))
            for spelt in spellings(other)
        }

    def _name_of(self, title: object) -> str:
        if own := self.own_name(str(title)):
            return own
        for text in (str(title), split_unit(title)[0]):
            for name in (plain_name(text), plain_name(without_garbling(text))):
                if name in self._known:
                    return self._known[name]
        return plain_name(title)

    def _names_of(self, titles: Sequence[str]) -> list[str]:
        """Returns the columns' names. `Verbrauch (m³)` beside `Verbrauch (kWh)` keeps its own."""
        names = list(map(self._name_of, titles))
        in_m3 = (unit_key(split_unit(title)[1]) == "m3" for title in titles)
        return [
            plain_name(title) if is_water and names.count(name) > 1 else name
            for name, title, is_water in zip(names, titles, in_m3, strict=True)
        ]

    def lacking(self, titles: Sequence[object]) -> list[str]:
        names = set(map(self._name_of, titles))
        return [name for name in self.required if name not in names]

    def among(self, lines: Sequence[SheetLine]) -> SheetLine:
        """Returns the first line that lacks the fewest columns."""
        top = lines[:HEADER_WITHIN]
        whole = next((line for line in top if not self.lacking(line.cells)), None)
        return whole or min(top, key=lambda line: len(self.lacking(line.cells)))

    def find(self, lines: Sequence[SheetLine]) -> Header:
        """Returns the header among a table's top lines. Raises InputError."""
        head, top = self.among(lines), lines[:HEADER_WITHIN]
        above, below = top[: top.index(head)], top[top.index(head) + 1 :]
        titles, end = list(map(str, head.cells)), head.number
        if below and all(not name and unit for name, unit in map(split_unit, below[0].filled)):
            units, *below = below
            titles = [f"{title} {units.cell(n)}".strip() for n, title in enumerate(titles)]
            titles = [
                str(old) if self._name_of(old) != self._name_of(new) else new
                for old, new in zip(head.cells, titles, strict=True)
            ]
            above, end = [*above, units], units.number
        return replace(self.of(titles, below), cells=head.cells, end=end, above=above)

    def of(self, titles: Sequence[str], rows: Sequence[SheetLine] = ()) -> Header:
        """Returns the header of these titles, or raises InputError. `rows` show the units."""
        if lacking := self.lacking(titles):
            raise InputError(
                f"{self.origin}: the header lacks {', '.join(lacking)}."
                f" It needs the columns {', '.join(self.required)}.{self.advice}"
            )
        positions: dict[str, int] = {}
        units = []
        for position, name in enumerate(self._names_of(titles)):
            cells = [] if self.own_name(titles[position]) else [row.cell(position) for row in rows]
            if name not in self._known and _holds_units(name, cells):
                units.append(name := f"unit {position + 1}")
            if name and positions.setdefault(name, position) != position:
                if name in self._known or "." in name:
                    both = f"{quoted(titles[positions[name]])} and {quoted(titles[position])}"
                    raise InputError(
                        f"{self.origin}: the columns {both} both mean {name}. Keep one."
                        + self.advice
                    )
                positions[f"{name} {position + 1}"] = position
        self._check_spelling(positions, titles)
        is_optional = max(positions, key=positions.__getitem__) not in self.required
        return Header(list(titles), titles, positions, units, positions[self.dated], is_optional)

    def _check_spelling(self, positions: Mapping[str, int], titles: Sequence[str]) -> None:
        """Refuses a misspelt heading, which would leave its column to a default."""
        absent = [spelt for spelt, name in self._known.items() if name not in positions]
        for name, position in positions.items():
            is_named = name in self._known or self.own_name(titles[position])
            if not is_named and len(name) > len("meters"):
                for near in get_close_matches(name, absent, n=1, cutoff=0.9):
                    raise InputError(
                        f"{self.origin}: unknown column {quoted(titles[position])}."
                        f' Did you mean "{self._known[near]}"? If not, name it otherwise.'
                        + self.advice
                    )


def _holds_units(name: str, cells: Sequence[Cell]) -> bool:
    filled = [str(cell) for cell in cells if cell not in EMPTY_WORDS]
    units = sum(bool(UNIT.fullmatch(text)) for text in filled)
    return bool(_UNIT_HEADING.fullmatch(name)) or 2 * units > len(filled)
