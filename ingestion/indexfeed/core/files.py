"""Reading users' files, and writing our own so that a crash leaves the old or the new."""

import errno
import os
import re
import stat
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from indexfeed.core.errors import InputError, StoreError

MAX_FILE_BYTES = 100 * 2**20
_FIRST_READ = 2**16
_PRIVATE = 0o600
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_OPENED_IN = {
    ".duckdb": "a DuckDB client, such as DBeaver, Power BI or a notebook",
    ".pdf": "a PDF viewer or a file manager's preview",
    ".xlsx": "Excel",
    ".csv": "Excel or the billing system",
    ".json": "an editor or the billing system",
    ".html": "a browser or Word",
}
"""What may hold a file open. Windows then lets nobody replace it."""
_MAC_OR_DOS = re.compile(r"[ŠŸ„”](?<=[A-Za-z].)[a-z]|Û(?![A-Z])")
"""Their umlauts and the Mac's €, as Windows-1252 reads them. A garbled unit would be overlooked."""


def read_bytes(path: Path, place: str, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            # Asking for `limit` bytes at once would allocate them.
            content = file.read(_FIRST_READ)
            if len(content) == _FIRST_READ:
                content += file.read(limit)
    except FileNotFoundError:
        raise InputError(f"{place}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{place}: cannot be read ({error.strerror}).") from None
    if len(content) > limit:
        raise InputError(f"{place}: is larger than {limit // 2**20} MB, the limit for such a file.")
    return content


def decode(content: bytes, place: str) -> str:
    """Returns a file's text, with Unix line ends and composed umlauts. Raises InputError."""
    text = _decoded(content, place).lstrip("\ufeff").rstrip("\x1a")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _decoded(content: bytes, place: str) -> str:
    is_wide = b"\0" in content
    if not is_wide:
        with suppress(UnicodeDecodeError):
            return content.decode()  # the library would take `CO₂` for Windows' `COâ‚‚`
    elif 4 * content.count(b"\0") < len(content):  # the library would take it for Chinese UTF-16
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise InputError(f"{place}: is not a text file. It holds a zero byte in line {line}.")
    from charset_normalizer import from_bytes

    encodings = _WIDE_ENCODINGS if is_wide else ["cp1252"]
    # A table is mostly digits and signs, which the usual threshold would call a mess.
    best = from_bytes(content, cp_isolation=encodings, threshold=100.0).best()
    if is_wide and (best is None or "\0" in str(best)):
        raise InputError(f"{place}: is not a text file.")
    if best is None or _MAC_OR_DOS.search(str(best)):
        raise InputError(
            f"{place}: is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
        )
    return str(best)


def refuse_overwriting(read: Iterable[Path | None], written: Iterable[Path | None]) -> None:
    """Checks that no file to be written is also read, or written twice. Raises InputError."""
    seen = {each.resolve() for each in read if each}
    for path in filter(None, written):
        if path.resolve() in seen:
            raise InputError(
                f"{path}: is named twice, and would be overwritten. Take another name."
            )
        seen.add(path.resolve())


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turns a full disk or a missing permission into a message."""
    try:
        yield
    except OSError as error:
        message = f"{path}: cannot be written ({error.strerror or error})."
        if error.errno in (errno.EACCES, errno.EBUSY) and path.suffix in _OPENED_IN:
            message += f" If it is open in {_OPENED_IN[path.suffix]}, close that."
        raise StoreError(message) from error


def write_synced(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def sync_to_disk(path: Path) -> None:
    """Makes a file's content, or a rename inside a folder, survive a power cut."""
    is_folder = path.is_dir()
    if is_folder and os.name != "posix":  # Windows has no such call for folders
        return
    descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Replacement:
    """A file that is built at `aside`, and then takes the place of `path` in one step.

    It keeps the mode of the file that it replaces; a `private` one is its owner's alone.
    A caller that holds a lock may fix the `name` of `aside`, so that crashes leave only one.
    """

    def __init__(self, path: Path, name: str | None = None, *, private: bool = False) -> None:
        self.path, self._private = path, private
        self.aside = path.with_name(f".{name or uuid4().hex}.tmp")

    def begin(self) -> None:
        """Makes `aside` anew. Where its mode will matter, only its owner can open it till then."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.discard()
        if self._private or self.path.exists():
            self.aside.touch(_PRIVATE)

    def commit(self) -> None:
        with suppress(OSError):  # there is no old file, or the file system knows no modes
            self._take_mode(self.path.stat())
        self.aside.replace(self.path)

    def discard(self) -> None:
        with suppress(OSError):
            self.aside.unlink()

    def _take_mode(self, old: os.stat_result) -> None:
        mode = old.st_mode & (_PRIVATE if self._private else 0o777)
        if old.st_gid != self.aside.stat().st_gid:
            try:
                os.chown(self.aside, -1, old.st_gid)
            except OSError:  # another group gets only what everybody had
                mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
        self.aside.chmod(mode)


@contextmanager
def replacing(
    path: Path, *, durable: bool = True, name: str | None = None, private: bool = False
) -> Iterator[Path]:
    """Yields where to write, and puts that in the place of `path` if the block ends well.

    Without `durable` it saves two syncs, and a power cut may leave a damaged file.
    Raises StoreError.
    """
    replacement = Replacement(path, name, private=private)
    with writing_to(path):
        try:
            replacement.begin()
            yield replacement.aside
            if durable:
                sync_to_disk(replacement.aside)
            replacement.commit()
        except BaseException:
            replacement.discard()
            raise
        if durable:
            sync_to_disk(path.parent)


def replace_file(path: Path, content: bytes, *, durable: bool = True) -> None:
    """Writes `content` so that a crash leaves the old file or the new. Raises StoreError."""
    with replacing(path, durable=durable) as aside:
        aside.write_bytes(content)
