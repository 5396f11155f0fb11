"""Renders blocks as plain text, for a terminal, a log or a mail. A figure is never cut."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from shutil import get_terminal_size
from textwrap import fill, indent
from typing import NamedTuple

from heatprice.core import blocks
from heatprice.core.blocks import Block, TableBlock, plain_text
from heatprice.present.streams import harmless

_UNLIMITED = 100_000
_NARROW = re.compile("[ -~¡-¬®-ÿ–…€₂]*")
"""Text whose characters each take one cell of a terminal."""
_LEAST_WRAPPED = 12
_UNBROKEN = re.compile(r" %|`[^`]{1,70}`")
"""A figure keeps its sign on its line, and a command can be copied."""


def print_blocks(answer: Iterable[Block]) -> None:
    """Prints an answer. A terminal wraps its sentences; a log keeps each on one line."""
    width = get_terminal_size().columns if _is_terminal() else _UNLIMITED
    for block, text in _rendered(answer, width):
        if isinstance(block, blocks.Heading) and _is_terminal():
            from rich.console import Console

            Console(soft_wrap=True).out(text, style="bold", highlight=False)
        else:
            print(text, flush=True)


def to_text(answer: Iterable[Block], width: int = _UNLIMITED) -> str:
    return "\n".join(text for _, text in _rendered(answer, width))


def _is_terminal() -> bool:
    return sys.stdout.isatty()


def _rendered(answer: Iterable[Block], width: int) -> Iterator[tuple[Block, str]]:
    """Yields each block with its text. One empty line stands for a gap and before a heading."""
    previous: Block = blocks.Gap()
    for block in answer:
        if isinstance(block, blocks.Gap | blocks.Heading) and not isinstance(previous, blocks.Gap):
            yield blocks.Gap(), ""
        if text := harmless(_text(block, width)):
            yield block, text
        previous = block


def _text(block: Block, width: int) -> str:
    match block:
        case blocks.Heading():
            return plain_text(block.text)
        case blocks.Paragraph():
            return _wrapped(plain_text(block.text), width, "  " if block.style == "detail" else "")
        case blocks.Bullets():
            return "\n".join(_wrapped(f"- {plain_text(item)}", width) for item in block.items)
        case blocks.Card():
            body = indent(to_text(block.blocks, width - 2), "  ")
            return f"{_wrapped(plain_text(block.title), width)}\n{body}".rstrip()
        case blocks.Preformatted():
            return "\n".join(block.lines)
        case blocks.TableBlock():
            return _table(block, width)
        case blocks.Gap():
            return ""
    raise TypeError(f"only a document can hold a {block.kind} block")


def _wrapped(text: str, width: int, margin: str = "") -> str:
    if len(margin + text) <= width:
        return margin + text
    lines = fill(
        _UNBROKEN.sub(lambda found: found[0].replace(" ", "\xa0"), text),
        max(width, 1),
        initial_indent=margin,
        subsequent_indent=f"{margin}  ",
        break_on_hyphens=False,
        break_long_words=False,
    )
    return lines.replace("\xa0", " ")


class _Column(NamedTuple):
    title: str
    style: str
    cells: Sequence[str]

    @property
    def least_width(self) -> int:
        from rich.cells import cell_len

        widest = max(map(cell_len, (self.title, *self.cells)))
        return min(widest, _LEAST_WRAPPED) if self.style == "text" else widest


def _least_width(columns: Sequence[_Column]) -> int:
    return sum(2 + column.least_width for column in columns)


def _table(table: TableBlock, width: int) -> str:
    """Returns the columns that are not empty. A note that all rows share follows them, once."""
    columns, shared = [], []
    for number, column in enumerate(table.columns):
        cells = (row.cells[number] for row in table.rows)
        texts = [harmless(plain_text(c.text) + (c.note and f" ({c.note})")) for c in cells]
        if texts and not any(texts):
            continue
        if column.title in table.notes and len(texts) > 2:
            if len(set(texts)) == 1:
                shared.append(_wrapped(f"{column.title}, in every row: {texts[0]}", width))
                continue
            texts = [_ditto(above, text) for above, text in pairwise(["", *texts])]
        columns.append(_Column(harmless(column.title), column.style, texts))
    grids = (_grid(part, width) for part in _parts(columns, table.keys, width) if part)
    return "\n".join(["\n\n".join(grids), *shared])


def _ditto(above: str, text: str) -> str:
    return "(the same)" if text == above and len(text) > _LEAST_WRAPPED else text


def _parts(columns: list[_Column], count: int | None, width: int) -> Iterator[Sequence[_Column]]:
    """Yields the columns in as many tables as needed, each after `count` key columns."""
    if count is None or _least_width(columns) <= width:
        yield columns
        return
    numbers = _Column("#", "number", [str(number + 1) for number in range(len(columns[0].cells))])
    keys = columns[:count] or [numbers]
    parts: list[list[_Column]] = [[]]
    for column in columns[count:]:
        if parts[-1] and _least_width([*keys, *parts[-1], column]) > width:
            parts.append([])
        parts[-1].append(column)
    if len(parts) == 2 and len(parts[0]) > 2 and len(parts[1]) == 1:  # as for old and new gross
        parts[1].insert(0, parts[0].pop())
    yield from ([*keys, *part] for part in parts)


def _grid(columns: Sequence[_Column], width: int) -> str:
    """Returns columns side by side. Rich is slow, so it gets only those that padding cannot set."""
    texts = [[column.title, *column.cells] for column in columns]
    widths = [max(map(len, own)) for own in texts]
    total = sum(widths) + 2 * len(widths[1:])
    if total > width or not _NARROW.fullmatch("".join(map("".join, texts))):
        return _wrapped_grid(columns, width)
    signs = [">" if column.style == "number" else "<" for column in columns]
    form = "  ".join(f"{{:{sign}{own}}}" for sign, own in zip(signs, widths, strict=True))
    header, *rows = (form.format(*row).rstrip() for row in zip(*texts, strict=True))
    return "\n".join([header, "─" * total, *rows])


def _wrapped_grid(columns: Sequence[_Column], width: int) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        grid.add_column(
            Text(column.title),
            justify="right" if column.style == "number" else "left",
            no_wrap=column.style != "text",
            overflow="fold",
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(Text, row))
    # Without a height, Rich takes a dumb terminal for 80 columns wide, and cuts the figures.
    console = Console(width=max(width, _least_width(columns)), height=_UNLIMITED, color_system=None)
    with console.capture() as captured:
        console.print(grid)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())
