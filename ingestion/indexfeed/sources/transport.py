"""HTTP for all clients: timeouts, a size cap, no other host, and bounded, spaced retries."""

import logging
import time
from base64 import b64encode
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar
from urllib.parse import quote, urljoin, urlsplit

import requests
from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt

from indexfeed.core.errors import FetchError, ForbiddenError, OutageError
from indexfeed.core.files import MAX_FILE_BYTES

T = TypeVar("T")

MAX_PAUSE_SECONDS = 300
"""A source that asks for a longer pause is left to the next fetch."""

_REDIRECTS = 3


@dataclass(frozen=True)
class Reply:
    status: int
    content: bytes
    location: str | None = None
    """Where a redirect points."""

    @property
    def is_html(self) -> bool:
        return self.content[:200].lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")


def host_of(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def without_secrets(url: str) -> str:
    """Returns an address as messages and the archive may show it: no login, no query."""
    return host_of(url) + urlsplit(url).path


def header_value(text: str) -> bytes:
    """Encodes a header's value as Latin-1 if possible, which is how servers read it."""
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError:
        return text.encode(errors="surrogateescape")


def basic_login(username: str, password: str) -> str:
    """Returns what follows "Basic" in the header Authorization."""
    return b64encode(header_value(f"{username}:{password}")).decode()


def _holds_secret(content: bytes, secrets: Iterable[str]) -> bool:
    spellings = (str.encode, header_value, lambda text: quote(text).encode())
    return any(spell(secret) in content for secret in secrets for spell in spellings)


@dataclass(frozen=True)
class Transport:
    timeout_seconds: float = 120
    """For the connection, for each silence, and five times as much for a whole reply."""
    attempts: int = 4
    first_pause_seconds: float = 2
    sleep: Callable[[float], None] = time.sleep
    max_bytes: int = MAX_FILE_BYTES

    def retrying(self, attempt: Callable[[], T]) -> T:
        """Repeats `attempt` while it raises OutageError, with pauses that double."""
        return Retrying(
            retry=retry_if_exception(_is_worth_waiting_for),
            stop=stop_after_attempt(self.attempts),
            wait=self._pause,
            sleep=self.sleep,
            reraise=True,
        )(attempt)

    def _pause(self, state: RetryCallState) -> float:
        error = state.outcome.exception() if state.outcome else None
        asked = error.retry_after_seconds if isinstance(error, OutageError) else 0
        return max(asked, self.first_pause_seconds * 2.0 ** (state.attempt_number - 1))

    def post(self, url: str, form: Mapping[str, str], headers: Mapping[str, bytes]) -> Reply:
        """Posts a form once. A redirect is refused, since requests would pass the headers on."""
        shown = without_secrets(url)
        reply = self._send("POST", url, shown, headers, data=form)
        if reply.location:
            raise FetchError(f"{shown}: redirects elsewhere. Set the source's new address.")
        return reply

    def get(
        self,
        url: str,
        query: Mapping[str, str] | None = None,
        *,
        shown: str = "",
        login: bytes = b"",
    ) -> Reply:
        """Asks once, with `login` as the Authorization, and follows no redirect off the host."""

        def sign(request: requests.PreparedRequest) -> requests.PreparedRequest:
            request.headers["Authorization"] = login.decode("latin-1")
            return request

        shown = shown or without_secrets(url)
        for _ in range(_REDIRECTS + 1):
            reply = self._send("GET", url, shown, {}, params=query, auth=sign if login else None)
            if not reply.location:
                return reply
            try:
                target = urljoin(url, reply.location)
            except ValueError:
                break
            if host_of(target) != host_of(url):
                break
            url, query = target, None
        raise FetchError(f"{shown}: redirects elsewhere. Set the source's new address.")

    def file(
        self,
        url: str,
        query: Mapping[str, str] | None = None,
        *,
        by_hand: str,
        shown: str = "",
        login: bytes = b"",
        secrets: Collection[str] = (),
    ) -> bytes:
        """Returns a data file, with retries. A reply that repeats one of `secrets` is refused.

        `by_hand` tells the user how to do without the file.
        """
        shown = shown or without_secrets(url)

        def attempt() -> bytes:
            reply = self.get(url, query, shown=shown, login=login)
            if reply.status != 200:
                cause = {401: "refuses the login", 403: "refuses heatprice", 404: "is not there"}
                said = cause.get(reply.status, "sent no file")
                kind = ForbiddenError if reply.status == 403 else FetchError
                raise kind(f"{shown}: {said} (HTTP {reply.status}). {by_hand}")
            if reply.is_html or not reply.content:
                raise OutageError(f"{shown}: sent a web page or nothing, not the file. {by_hand}")
            if _holds_secret(reply.content, secrets):
                raise FetchError(
                    f"{shown}: the reply repeats the login or a key of the address, so it is"
                    " neither shown nor kept. It is probably an error message; open the address in"
                    " a browser."
                )
            return reply.content

        return self.retrying(attempt)

    def _send(
        self, method: str, url: str, shown: str, headers: Mapping[str, bytes], **options: Any
    ) -> Reply:
        try:
            with (
                _unlogged(),
                _Session() as session,
                session.request(
                    method,
                    url,
                    headers={"User-Agent": b"heatprice", **headers},
                    timeout=self.timeout_seconds,
                    allow_redirects=False,
                    stream=True,
                    **options,
                ) as response,
            ):
                if response.status_code >= 500 or response.status_code in (408, 429):
                    raise _overloaded(response, shown)
                location = response.headers["Location"] if response.is_redirect else None
                return Reply(response.status_code, self._body(response, shown), location)
        # The library's own messages can quote addresses and headers, so only their kind is told.
        except requests.Timeout:
            raise OutageError(f"{shown}: no answer in {self.timeout_seconds:g} seconds.") from None
        except requests.exceptions.SSLError:
            raise OutageError(
                f"{shown}: no secure connection. Behind a company proxy, name its certificate in"
                " REQUESTS_CA_BUNDLE."
            ) from None
        except ValueError as error:
            raise FetchError(
                f"{shown}: unusable address or login ({type(error).__name__})."
            ) from None
        except OSError as error:
            raise OutageError(f"{shown}: the connection failed ({type(error).__name__}).") from None

    def _body(self, response: requests.Response, shown: str) -> bytes:
        allowed = 5 * self.timeout_seconds
        deadline = time.monotonic() + allowed
        content = bytearray()
        for chunk in response.iter_content(2**10):
            content += chunk
            if len(content) > self.max_bytes:
                raise FetchError(
                    f"{shown}: sent more than {self.max_bytes / 2**20:g} MB, the limit."
                )
            if time.monotonic() > deadline:
                raise OutageError(f"{shown}: was still sending after {allowed:g} seconds.")
        return bytes(content)


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Finds no redirect, or requests would read its whole body, past the size cap."""


@contextmanager
def _unlogged() -> Iterator[None]:
    """Silences urllib3, which logs each address with its query, where a key may stand."""

    def never(_: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(f"urllib3.{name}") for name in ("connectionpool", "connection")]
    for logger in loggers:
        logger.addFilter(never)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(never)


def _is_worth_waiting_for(error: BaseException) -> bool:
    return isinstance(error, OutageError) and error.retry_after_seconds <= MAX_PAUSE_SECONDS


def _overloaded(response: requests.Response, shown: str) -> OutageError:
    seconds = _retry_after(response.headers)
    asks = f" It asks for a pause of {seconds:g} seconds." if seconds else ""
    error = OutageError(f"{shown}: is overloaded or down (HTTP {response.status_code}).{asks}")
    error.retry_after_seconds = seconds
    return error


def _retry_after(headers: Mapping[str, str]) -> float:
    """Returns the pause that a server asks for. A date is counted from the server's own clock."""
    text = headers.get("Retry-After", "").strip()
    try:
        if text.isdecimal():
            return float(text)
        pause = parsedate_to_datetime(text) - parsedate_to_datetime(headers.get("Date", ""))
    except (ValueError, TypeError, OverflowError):
        return 0
    return max(0, pause.total_seconds())
