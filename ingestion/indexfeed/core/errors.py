"""Failures that a user can act on. Anything else that is raised is a bug."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

MENDING = "Restore a backup with `heatprice restore`, or run `heatprice repair`."


class PipelineError(Exception):
    """Carries a finished message: the place, the cause and the next step."""


class InputError(PipelineError):
    """A file, option or setting is unusable. Trying again will not help."""


class NoValueError(InputError):
    """A sound file that does not yet cover a whole period, and so yields no value."""


class NoKnownSeriesError(InputError):
    """A sound table with no value of a catalogue series."""


class StoreError(PipelineError):
    """The workspace is damaged, too new, or cannot be written."""


class FetchError(PipelineError):
    """A source refused a request. Trying again will not help."""


class OutageError(FetchError):
    """A source failed in a way that may pass."""

    retry_after_seconds: float = 0
    """How long the source asked to be left alone."""


class NoMatchError(FetchError):
    """A source has nothing under a series' codes."""


class ForbiddenError(FetchError):
    """A source answered HTTP 403."""


class KnownRefusalError(FetchError):
    """A source refused as it is known to. Nothing was fetched, but nothing is out of order."""


class LoginError(FetchError):
    """A source refused the login. Further requests could lock the account."""


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Turns the sentence of a ValueError into an InputError that names `place`."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def check_text(value: object, name: str) -> None:
    """Raises InputError if `value`, or any text inside it, holds bytes that are not UTF-8."""
    if isinstance(value, str):
        try:
            value.encode()
        except UnicodeEncodeError as error:
            raise not_utf8(error, name) from None
    elif isinstance(value, list | tuple | set | dict):
        for each in value.items() if isinstance(value, dict) else value:
            check_text(each, name)


def not_utf8(error: UnicodeEncodeError, place: str) -> InputError:
    around = error.object[max(error.start - 30, 0) :].encode(errors="replace").decode()
    return InputError(
        f"{place}: {quoted(around)} is not UTF-8 text. Set the terminal, script or file name that"
        " it comes from to UTF-8."
    )


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Returns the known word that `word` is probably a misspelling of."""
    by_folded = {name.casefold(): name for name in sorted(known)}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[near[0]] if near else None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Returns a sentence, with a leading space, that offers the nearest known word, if any."""
    meant = nearest(word, known)
    return f' Did you mean "{meant}"?' if meant else ""


def first_few(items: Sequence[str], limit: int, separator: str = ", ") -> str:
    """Returns the first items, and how many more there are: `a, b and 3 more`."""
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return separator.join(items[:limit]) + more


def quoted(text: object, limit: int = 60) -> str:
    """Quotes foreign text for a message: on one line, short, and free of terminal control codes."""
    flat = "".join(c if c.isprintable() else " " for c in str(text)[: limit + 1])
    return f'"{flat[:limit]}…"' if len(flat) > limit else f'"{flat}"'
