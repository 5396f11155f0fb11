"""Makes and reads files in memory."""

import io
import zipfile

from openpyxl import Workbook

from indexfeed.sources.file_kinds import read_file
from indexfeed.sources.reading import ReadOptions, ReadRequest
from support.engine import CATALOGUE


def read(content, catalogue=CATALOGUE, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_file(content, ReadRequest("file", catalogue, ReadOptions(**options)))


def rows(content, catalogue=CATALOGUE, **options):
    found = read(content, catalogue, **options).candidates
    return sorted((each.series, str(each.period), each.base_year, each.value) for each in found)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def figures(content, catalogue=CATALOGUE, **options):
    """Each value as `2024-01 117.6`, with its quality unless that is final."""
    return [
        f"{each.period} {each.value} {each.quality}".removesuffix(" final")
        for each in read(content, catalogue, **options).candidates
    ]


def workbook(*lines, title="Tabelle1", edit=lambda book: None):
    """A cell may be a value with its number format."""
    book = Workbook()
    book.active.title = title
    for row, line in enumerate(lines, 1):
        for column, cell in enumerate(line, 1):
            value, look = cell if isinstance(cell, tuple) else (cell, None)
            written = book.active.cell(row, column, value)
            written.number_format = look or written.number_format
    edit(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def rewritten(content, edit):
    """A workbook with `edit` applied to the text of each member."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return zipped({name: edit(archive.read(name).decode()) for name in archive.namelist()})
