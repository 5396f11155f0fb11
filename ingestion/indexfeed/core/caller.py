"""The names of options in messages, as the command line, Python or the page has them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Literal, TypeVar

T = TypeVar("T")

_Surface = Literal["command line", "python", "page"]
_SURFACE: ContextVar[_Surface] = ContextVar("surface", default="command line")


@contextmanager
def _called_from(surface: _Surface) -> Iterator[None]:
    token = _SURFACE.set(surface)
    try:
        yield
    finally:
        _SURFACE.reset(token)


from_python = partial(_called_from, "python")
"""Spells options as Python does, within a block or a decorated function."""
from_the_page = partial(_called_from, "page")
"""Names fields and links in place of options."""


def spelled(command_line: T, python: T | None = None, *, page: T | None = None) -> T:
    """Returns the caller's own wording, or that of the command line if it has none."""
    own = {"python": python, "page": page}.get(_SURFACE.get())
    return command_line if own is None else own


def option(name: str, value: str = "") -> str:
    """Returns an option as the caller has it: `--prices newest`, `prices="newest"`, or a field."""
    return spelled(
        f"--{name} {value}".rstrip(),
        f'{name}="{value}"' if value else f"{name}=",
        page=f"{value} in the field {_label(name)}" if value else f"the field {_label(name)}",
    )


def passing(*options: str) -> str:
    """Returns the advice to give options, each a name and a placeholder: `pass --series ID`."""
    fields = " and ".join(_label(each.split()[0]) for each in options)
    return spelled(
        "pass " + " ".join(f"--{each}" for each in options),
        page=f"fill in the field{'s' if options[1:] else ''} {fields}",
    )


def _label(name: str) -> str:
    return name.replace("-", " ").capitalize()
