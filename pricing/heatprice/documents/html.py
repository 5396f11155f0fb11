"""Sets a document as one HTML file without scripts or outside resources."""

from base64 import b64encode

from heatprice.blocks import Document
from heatprice.documents.letterhead import Letterhead
from heatprice.templating import templates_of


def to_html(document: Document, letterhead: Letterhead) -> bytes:
    logo = letterhead.logo
    address = logo and f"data:{logo.media_type};base64,{b64encode(logo.content).decode()}"
    template = templates_of("heatprice.documents").get_template("document.html")
    return template.render(document=document, letterhead=letterhead, logo=address).encode()
