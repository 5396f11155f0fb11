"""Renders blocks as Markdown, in which users' text cannot become a link, an image or a cell."""

import re
from collections.abc import Iterable
from itertools import compress

from heatprice.core import blocks
from heatprice.core.blocks import Block, Text, spans_of

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")


def to_markdown(answer: Iterable[Block], root: str) -> str:
    """Returns an answer's Markdown, whose links lead below `root`, the page's address."""
    return "\n\n".join(filter(None, (_block(block, root) for block in answer)))


def _block(block: Block, root: str) -> str:
    match block:
        case blocks.Heading():
            return f"{'#' * block.level} {_inline(block.text, root)}"
        case blocks.Paragraph():
            return _inline(block.text, root)
        case blocks.Bullets():
            return "\n".join(f"- {_inline(item, root)}" for item in block.items)
        case blocks.Card():
            return to_markdown([blocks.Heading(block.title, 3), *block.blocks], root)
        case blocks.Preformatted():
            return "\n".join(f"    {line}" for line in "\n".join(block.lines).splitlines())
        case blocks.TableBlock():
            return _table(block, root)
        case blocks.Gap():
            return ""
    raise TypeError(f"only a document can hold a {block.kind} block")


def _table(table: blocks.TableBlock, root: str) -> str:
    rows = [
        [_inline(column.title, root) for column in table.columns],
        ["--:" if column.style == "number" else ":--" for column in table.columns],
        *(
            [_inline([*spans_of(cell.text), " ", cell.note], root) for cell in row.cells]
            for row in table.rows
        ),
    ]
    shown = [column.style != "plot" for column in table.columns]
    return "\n".join(f"| {' | '.join(compress(row, shown))} |" for row in rows)


def _inline(text: Text, root: str) -> str:
    pieces = []
    for span in spans_of(text):
        piece = _PUNCTUATION.sub(r"\\\1", span.text)
        if span.style not in ("plain", "soft", "code"):
            piece = f"**{piece}**"
        if span.link and not span.in_airflow:
            piece = f"[{piece}]({root}/{span.link})"
        pieces.append(piece)
    return " ".join("".join(pieces).split())
