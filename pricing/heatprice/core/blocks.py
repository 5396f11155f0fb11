"""Documents and answers as plain data. Every string is finished text, never markup."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

RowRole = Literal["plain", "title", "part", "sequel"]
"""A title is one cell across the table, above its parts. A sequel's first cell is empty: it shares
that of the row before it. No page ends after a title, or before a sequel."""
Tone = Literal["good", "open", "bad", "quiet"]
BarTone = Literal["fuel", "other", "total"]


@dataclass(frozen=True)
class Span:
    """A styled or linked piece of an English answer's text. The page shows a tone as a badge."""

    text: str
    style: Literal["plain", "strong", "soft", "code"] | Tone = "plain"
    link: str = ""
    """A path below the page's address, such as `runs/ID`. A terminal shows the text alone."""
    in_airflow: bool = False
    """Whether the link is a path below Airflow's own address instead."""


Text = str | Span | Sequence[str | Span]
"""A piece of text, or several in a row. The German documents use plain strings only."""


def spans_of(text: Text) -> list[Span]:
    pieces = [text] if isinstance(text, str | Span) else text
    return [Span(piece) if isinstance(piece, str) else piece for piece in pieces]


def plain_text(text: Text) -> str:
    return text if isinstance(text, str) else "".join(span.text for span in spans_of(text))


@dataclass(frozen=True)
class Title:
    """The title that starts a part of a document, and in a PDF a page."""

    text: str
    subject: str
    detail: str
    kind: str = field(default="title", init=False)


@dataclass(frozen=True)
class Heading:
    text: Text
    level: Literal[2, 3] = 2
    note: str = ""
    """A hint beside the heading, which only the page shows."""
    anchor: str = ""
    """The name by which the website's menu leads to it."""
    kind: str = field(default="heading", init=False)


@dataclass(frozen=True)
class Paragraph:
    text: Text
    style: Literal["plain", "small", "detail", "lead-in", "strong", "warning"] = "plain"
    """A lead-in stays on the page of what follows it. A terminal indents a detail."""
    kind: str = field(default="paragraph", init=False)


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]
    kind: str = field(default="bullets", init=False)


@dataclass(frozen=True)
class Banner:
    title: str
    text: str
    tone: Literal["alarm", "caution"]
    kind: str = field(default="banner", init=False)


@dataclass(frozen=True)
class Bar:
    """One step of a waterfall plot. Positions are parts of the plot's width."""

    left: float
    width: float
    zero: float
    tone: BarTone

    @classmethod
    def of(cls, start: Fraction, end: Fraction, among: Sequence[Fraction], tone: BarTone) -> "Bar":
        """Returns the bar between two figures, in a plot that spans zero and those `among`."""
        low, high = min(Fraction(), *among), max(Fraction(), *among)
        parts = min(start, end) - low, abs(end - start), -low
        left, width, zero = (round(float(part / (high - low or 1)), 4) for part in parts)
        return cls(left, width, zero, tone)


@dataclass(frozen=True)
class Cell:
    text: Text
    note: str = ""
    bar: Bar | None = None


@dataclass(frozen=True)
class Column:
    title: str
    style: Literal["text", "short", "number", "plot"] = "number"
    """How its cells are set. Only text wraps, and a number stands on the right."""
    strong: bool = False
    """Whether a document emphasises its cells."""


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell]
    strong: bool = False
    role: RowRole = "plain"

    @classmethod
    def of(cls, *cells: Cell | str, strong: bool = False, role: RowRole = "plain") -> "Row":
        return cls([Cell(cell) if isinstance(cell, str) else cell for cell in cells], strong, role)


@dataclass(frozen=True)
class TableBlock:
    columns: Sequence[Column]
    rows: Sequence[Row]
    keys: int | None = None
    """With keys, columns that do not fit a terminal go on in further tables. Each starts with
    that many of the first columns, or for 0 with the rows' numbers."""
    notes: Collection[str] = ()
    """The titles of columns, such as a source, whose text a terminal does not repeat."""
    kind: str = field(default="table", init=False)

    @classmethod
    def of(
        cls,
        header: Sequence[str],
        rows: Iterable[Iterable[object]],
        *,
        right: Collection[str] = (),
        wrap: Collection[str] = (),
        keys: int | None = None,
        notes: Collection[str] = (),
    ) -> "TableBlock":
        """Returns a table whose cells are each a Cell, a Span, a list of text, None or a value.

        `right` names the columns of figures, and `wrap` those that may break into lines.
        """
        columns = [
            Column(title, "number" if title in right else "text" if title in wrap else "short")
            for title in header
        ]
        return cls(columns, [Row([_cell(value) for value in row]) for row in rows], keys, notes)


def _cell(value: object) -> Cell:
    if isinstance(value, Cell):
        return value
    if isinstance(value, Span | list):
        return Cell(value)
    return Cell("" if value is None else str(value))


@dataclass(frozen=True)
class Card:
    """A title with the blocks that belong to it: a box on the page, indented on a terminal."""

    title: Text
    blocks: Sequence["Block"] = ()
    is_alarm: bool = False
    kind: str = field(default="card", init=False)


@dataclass(frozen=True)
class Preformatted:
    """Lines that are never wrapped or reflowed, such as an address or a file's edits."""

    lines: Sequence[str]
    kind: str = field(default="preformatted", init=False)


@dataclass(frozen=True)
class Gap:
    """An empty line on a terminal, which also sets one before each heading by itself."""

    kind: str = field(default="gap", init=False)


@dataclass(frozen=True)
class Values:
    """Many short figures, each below its label."""

    items: Sequence[tuple[str, str]]
    kind: str = field(default="values", init=False)


class Token(NamedTuple):
    """A piece of mathematics. Only a fraction has `over` and `under`."""

    role: Literal["number", "name", "function", "operator", "prefix", "bracket", "fraction"]
    text: str = ""
    subscript: str = ""
    tall: bool = False
    over: Sequence["Token"] = ()
    under: Sequence["Token"] = ()


@dataclass(frozen=True)
class Equation:
    pieces: Sequence[Sequence[Token]]
    """A line may break between pieces, never inside one."""
    spoken: str
    kind: str = field(default="equation", init=False)


@dataclass(frozen=True)
class AddressField:
    """The head of a letter. Without a recipient, it leaves room for one in a window envelope."""

    recipient: Sequence[str]
    facts: Sequence[tuple[str, str]]
    """The labelled facts beside the address: the reference, the contract and the date."""
    kind: str = field(default="address", init=False)


@dataclass(frozen=True)
class Signature:
    """The end of a letter, which stays on one page."""

    greeting: Sequence[str]
    signer: Sequence[str]
    enclosures: str
    kind: str = field(default="signature", init=False)


Block = (
    Title | Heading | Paragraph | Bullets | Banner | TableBlock | Values | Equation | AddressField
    | Signature | Card | Preformatted | Gap
)  # fmt: skip


@dataclass(frozen=True)
class Document:
    title: str
    stamp: str
    """The notice on every page that the figures are a draft, or made up."""
    footer: str
    blocks: Sequence[Block]
