"""Reads a form that was sent, within limits."""

from typing import Annotated, NamedTuple

from fastapi import Depends, HTTPException, Request
from starlette.datastructures import ImmutableMultiDict, UploadFile

from heatprice.web.visit import Visit
from indexfeed.sources.bundles import BundledFile

MAX_UPLOAD_BYTES = 10 * 2**20
MAX_FIELD_LENGTH = 500
_ROOM_FOR_FIELDS = 2**17


class Submission(NamedTuple):
    login: str
    fields: ImmutableMultiDict[str, str]
    files: list[BundledFile]

    def line(self, name: str) -> str:
        return one_line(self.fields.get(name, ""))[:MAX_FIELD_LENGTH]


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


async def _of_editor(request: Request) -> Submission:
    visit: Visit = request.state.visit
    if not visit.editor:
        raise HTTPException(403, "Your Airflow role may look at values, but not store them.")
    return await _read(request, visit.editor)


async def _of_approver(request: Request) -> Submission:
    visit: Visit = request.state.visit
    if not (visit.user.login and visit.user.answers):
        raise HTTPException(403, "Your Airflow role may look at drafts, but not decide on them.")
    return await _read(request, visit.user.login)


async def _read(request: Request, login: str) -> Submission:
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
        chosen = [file for _, file in items if isinstance(file, UploadFile) and file.filename]
        files = [BundledFile(str(file.filename), await file.read()) for file in chosen]
    fields = [(name, value) for name, value in items if isinstance(value, str)]
    return Submission(login, ImmutableMultiDict(fields), files)


FromEditor = Annotated[Submission, Depends(_of_editor)]
FromApprover = Annotated[Submission, Depends(_of_approver)]
