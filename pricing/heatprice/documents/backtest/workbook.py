"""The paper as a workbook: a sheet for each of its sections, and one for the contracts."""

from collections.abc import Mapping
from io import BytesIO

from heatprice.analysis.backtest.calendar_years import CostPair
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
from heatprice.documents import german
from heatprice.documents.backtest.paper import COST_TITLES, FigureText, cost_figures
from heatprice.documents.spreadsheet import Content, Worksheet
from indexfeed.tables.workbook_writing import new_workbook

_WIDTHS = (44, 18, 18, 18, 18, 18)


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
        sections["Verträge"] = [TableBlock.of(["Vertrag", *COST_TITLES], [])]
    with new_workbook(content := BytesIO()) as book:
        for title, blocks in sections.items():
            tables = (block for block in blocks if isinstance(block, TableBlock))
            numeric = [column.title for table in tables for column in table.columns[1:]]
            sheet = Worksheet(book, title, _WIDTHS, numeric)
            for block in (*head, Heading(title), *blocks):
                _add(sheet, block)
        for name, pair in contracts.items():
            sheet.add(name, *map(_content, cost_figures(pair)))
    return content.getvalue()


def _add(sheet: Worksheet, block: Block) -> None:
    match block:
        case Title():
            sheet.add_prose(block.text, "title")
            sheet.add_prose(f"{block.subject} · {block.detail}")
        case Banner():
            sheet.add_prose(f"{block.title} {block.text}", "warning")
        case Heading():
            sheet.add()
            sheet.add_prose(plain_text(block.text), "bold")
        case Paragraph():
            sheet.add_prose(plain_text(block.text))
        case Equation():
            sheet.add_prose(block.spoken, "bold")
        case Bullets():
            for item in block.items:
                sheet.add_prose(f"• {plain_text(item)}")
        case TableBlock():
            titles = [column.title for column in block.columns if column.style != "plot"]
            sheet.add(*titles, style="header")
            for row in block.rows:
                cells = [_content(plain_text(cell.text)) for cell in row.cells[: len(titles)]]
                sheet.add(
                    *cells, row.cells[0].note or None, style="bold" if row.strong else "plain"
                )


def _content(text: str) -> Content:
    """Returns a figure as a number, and leaves the cell of a missing one empty."""
    if isinstance(text, FigureText):
        return text.value
    return None if text == german.NOTHING else text
