"""What a route gives: a template with its values, or a finished reply."""

from collections.abc import Mapping
from dataclasses import dataclass

HTML = "text/html; charset=utf-8"
TEXT = "text/plain; charset=utf-8"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

Query = Mapping[str, str]
"""The parameters of an address, or the fields of a form."""


@dataclass(frozen=True)
class PageReply:
    content: bytes
    status: int = 200
    media_type: str = HTML
    file_name: str = ""
    """Set for a download."""
    location: str = ""
    """Set for a redirect, below the page's root."""


class Screen:
    """Without `made_up`, the banner shows if any stored value is made up."""

    def __init__(self, template: str, status: int = 200, /, **values: object) -> None:
        self.template = template
        self.status = status
        self.values = values
