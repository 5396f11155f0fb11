"""Reads a form that was sent, within limits."""

from collections.abc import Callable, Sequence
from typing import Annotated, TypeVar

from fastapi import Depends, HTTPException, Request
from starlette.datastructures import ImmutableMultiDict, UploadFile

from indexfeed.core.errors import InputError, blaming
from indexfeed.sources.bundles import BundledFile

MAX_UPLOAD_BYTES = 10 * 2**20
MAX_FIELD_LENGTH = 500
_ROOM_FOR_FIELDS = 2**17

T = TypeVar("T")


class Fields(ImmutableMultiDict[str, str]):
    """The fields of a form or a query. Reading one raises InputError, which names its label."""

    uploads: Sequence[BundledFile] = ()

    def line(self, name: str, if_empty: str = "") -> str:
        """Returns a field's text on one line. `if_empty` is the advice for a required one."""
        text = " ".join("".join(c if c.isprintable() else " " for c in self.get(name, "")).split())
        if len(text) > MAX_FIELD_LENGTH:
            raise InputError(f"{_label(name)}: is longer than {MAX_FIELD_LENGTH} characters.")
        if if_empty and not text:
            raise InputError(f"{_label(name)}: is empty. {if_empty}")
        return text

    def optional(self, name: str, read: Callable[[str], T]) -> T | None:
        with blaming(_label(name)):
            return read(text) if (text := self.line(name)) else None


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


async def _sent(request: Request) -> Fields:
    """Nothing is read of a body that is too long."""
    length = request.headers.get("Content-Length", "")
    if not length.isdecimal() or "Transfer-Encoding" in request.headers:
        raise HTTPException(411, "The request does not say how long it is.")
    if int(length) > MAX_UPLOAD_BYTES + _ROOM_FOR_FIELDS:
        raise HTTPException(
            413,
            f"The upload is larger than {MAX_UPLOAD_BYTES // 2**20} MB, the limit."
            " Pack the file as a ZIP, or put it into the inbox.",
        )
    async with request.form(max_files=200) as sent:
        items = sent.multi_items()
        fields = Fields([(name, value) for name, value in items if isinstance(value, str)])
        chosen = [file for _, file in items if isinstance(file, UploadFile) and file.filename]
        fields.uploads = [BundledFile(str(file.filename), await file.read()) for file in chosen]
    return fields


Sent = Annotated[Fields, Depends(_sent)]
