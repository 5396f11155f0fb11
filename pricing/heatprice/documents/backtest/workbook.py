"""The paper as a workbook: a sheet for each of its sections, and one for the contracts."""

from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from textwrap import wrap

from heatprice.analysis.forecast.calendar_years import CostPair
from heatprice.core.blocks import (
    Banner,
    Block,
    Bullets,
    Document,
    Equation,
    Heading,
    Paragraph,
    TableBlock,
    Title,
    plain_text,
)
from heatprice.documents.backtest.paper import COST_TITLES, FigureText
from heatprice.documents.spreadsheet import Content, Style, Worksheet
from indexfeed.tables.workbook_writing import new_workbook

_WIDTHS = (44, 18, 18, 18, 18, 18)
_LINE = 130


def paper_workbook(document: Document, contracts: Mapping[str, CostPair]) -> bytes:
    """Returns the workbook. Each sheet starts with the paper's title and banners."""
    sections: dict[str, list[Block]] = {}
    head = blocks = list[Block]()
    for block in document.blocks:
        if isinstance(block, Heading) and block.level == 2:
            blocks = sections[plain_text(block.text)] = []
        else:
            blocks.append(block)
    if contracts:
        sections["Verträge"] = [TableBlock.of(["Vertrag", *COST_TITLES[:3]], [])]
    with new_workbook(content := BytesIO()) as book:
        for title, blocks in sections.items():
            tables = (block for block in blocks if isinstance(block, TableBlock))
            numeric = [column.title for table in tables for column in table.columns[1:]]
            sheet = Worksheet(book, title, _WIDTHS, numeric)
            for block in (*head, Heading(title), *blocks):
                for cells, style in _rows(block):
                    sheet.add(*cells, style=style)
        for name, pair in contracts.items():
            sheet.add(name, *pair, pair.difference)
    return content.getvalue()


def _rows(block: Block) -> Iterator[tuple[Sequence[Content], Style]]:
    match block:
        case Title():
            yield from _lines(block.text, "title")
            yield from _lines(f"{block.subject} · {block.detail}")
        case Banner():
            yield from _lines(f"{block.title} {block.text}", "warning")
        case Heading():
            yield from (*_lines(""), *_lines(plain_text(block.text), "bold"))
        case Paragraph():
            yield from _lines(plain_text(block.text))
        case Equation():
            yield from _lines(block.spoken, "bold")
        case Bullets():
            yield from (line for item in block.items for line in _lines(f"• {plain_text(item)}"))
        case TableBlock():
            titles = [column.title for column in block.columns if column.style != "plot"]
            yield titles, "header"
            for row in block.rows:
                texts = (plain_text(cell.text) for cell in row.cells[: len(titles)])
                cells = [text.value if isinstance(text, FigureText) else text for text in texts]
                yield [*cells, row.cells[0].note or None], "bold" if row.strong else "plain"


def _lines(text: str, style: Style = "plain") -> list[tuple[Sequence[Content], Style]]:
    return [([line], style) for line in wrap(text, _LINE)] or [([], style)]
