"""ZIP files, opened within limits."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import NamedTuple

from indexfeed.core.errors import InputError

MAX_UNPACKED_BYTES = 250 * 2**20

ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    RuntimeError,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
)


class Unpacked(NamedTuple):
    content: bytes
    is_workbook: bool
    packed_on: date | None = None


def is_zip(content: bytes) -> bool:
    return content.startswith(ZIP_STARTS)


@contextmanager
def opened_zip(content: bytes, origin: str) -> Iterator[zipfile.ZipFile]:
    """Opens a ZIP. Raises InputError if it is too large, or proves damaged while it is open."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // 2**20
                raise InputError(f"{origin}: unpacks to more than {limit} MB, the limit.")
            # Only with these two does zipfile stop at the size that a member declares.
            if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise InputError(f"{origin}: is packed by an unusual method. Unpack it first.")
            yield archive
    except _DAMAGE as error:
        raise InputError(
            f"{origin}: is a damaged or encrypted ZIP or workbook ({error})."
        ) from None


def unpack(content: bytes, origin: str) -> Unpacked:
    """Returns the file itself, or the only member of a ZIP. Raises InputError."""
    if not is_zip(content):
        return Unpacked(content, content.startswith(OLD_EXCEL_START))
    if _is_zipped_workbook(content, origin):
        return Unpacked(content, is_workbook=True)
    with opened_zip(content, origin) as archive:
        members = [member for member in archive.infolist() if _is_data(member.filename)]
        if len(members) != 1:
            raise InputError(f"{origin}: the ZIP holds {len(members)} files; it must hold one.")
        with archive.open(members[0]) as member:
            inner = member.read(members[0].file_size + 1)
    if is_zip(inner) and not _is_zipped_workbook(inner, origin):
        raise InputError(f"{origin}: holds another ZIP. Unpack it first.")
    return Unpacked(
        inner, is_zip(inner) or inner.startswith(OLD_EXCEL_START), _packed_on(members[0])
    )


def _is_zipped_workbook(content: bytes, origin: str) -> bool:
    with opened_zip(content, origin) as archive:
        return not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())


def _is_data(name: str) -> bool:
    return not name.startswith("__MACOSX/") and not name.endswith(("/", ".DS_Store"))


def _packed_on(member: zipfile.ZipInfo) -> date | None:
    try:
        day = date(*member.date_time[:3])
    except ValueError:
        return None
    return day if day.year > 1980 else None  # ZIP's "no date"
