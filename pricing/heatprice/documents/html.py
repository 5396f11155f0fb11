"""Sets a document as one HTML file without scripts or outside resources."""

from base64 import b64encode
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from heatprice.documents.blocks import Document
from heatprice.documents.letterhead import Letterhead


@cache
def _template() -> Template:
    return Environment(
        loader=PackageLoader("heatprice.documents"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("document.html")


def to_html(document: Document, letterhead: Letterhead) -> bytes:
    logo = letterhead.logo
    address = logo and f"data:{logo.media_type};base64,{b64encode(logo.content).decode()}"
    return _template().render(document=document, letterhead=letterhead, logo=address).encode()
