"""Reads a German document as plain text."""

import html
import re
from io import BytesIO
from zipfile import ZipFile

from pypdf import PdfReader

import heatprice


def plain(page):
    """The text of an HTML document, with every run of white space as one space."""
    text = re.sub("<[^>]*>", " ", page.decode().partition("<body>")[2])
    return " ".join(html.unescape(text).split())


def text_of(name, content):
    """All the text in a file: in a PDF's pages, and in each member of a ZIP or a workbook."""
    if name.endswith(".pdf"):
        return " ".join(page.extract_text() for page in PdfReader(BytesIO(content)).pages)
    if name.endswith((".zip", ".xlsx")):
        with ZipFile(BytesIO(content)) as archive:
            return " ".join(f"{n} {text_of(n, archive.read(n))}" for n in archive.namelist())
    return content.decode()


def document_text(home, on, document, tariff="t"):
    workspace = heatprice.open(home.path)
    return plain(workspace.report(tariff, on, format="html", document=document).content)
