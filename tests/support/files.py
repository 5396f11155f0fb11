"""Makes and reads files in memory."""

import io
import zipfile

from openpyxl import Workbook

from indexfeed.sources.layouts import read_file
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


def workbook(*lines, title="Tabelle1"):
    book = Workbook()
    book.active.title = title
    for line in lines:
        book.active.append(line)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
