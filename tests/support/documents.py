"""Reads a German document as plain text."""

import html
import re

import heatprice


def plain(page):
    """The text of an HTML document, with every run of white space as one space."""
    text = re.sub("<[^>]*>", " ", page.decode().partition("<body>")[2])
    return " ".join(html.unescape(text).split())


def document_text(home, on, document, tariff="t"):
    workspace = heatprice.open(home.path)
    return plain(workspace.report(tariff, on, format="html", document=document).content)
