"""Standard output and error that never stop a command halfway through its work."""

import errno
import io
import os
import re
import sys
from typing import Any, TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def harmless(text: str) -> str:
    """Replaces control characters by spaces, so that users' text cannot steer the terminal."""
    return _CONTROL.sub(" ", text)


class _Pipe(io.FileIO):
    """Once its reader has left, as `head` does, the rest goes nowhere."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            return len(data)


def forgiving(stream: TextIO | None) -> TextIO:
    if stream is None:  # closed before the start
        return io.TextIOWrapper(io.FileIO(os.devnull, "w"), errors="replace")
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    # A console keeps its encoding, which may lack CO₂'s subscript.
    stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    if stream not in (sys.__stdout__, sys.__stderr__) or stream.isatty():
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(pipe, stream.encoding, "replace", line_buffering=by_line)
