"""HTTP for all clients: timeouts, a size cap, no other host, and bounded, spaced retries."""

import logging
import time
from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeVar
from urllib.parse import quote, quote_plus, urlsplit

import requests
from tenacity import Retrying, retry_if_exception, stop_after_attempt
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from indexfeed.core.errors import FetchError, ForbiddenError, OutageError
from indexfeed.core.files import MAX_FILE_BYTES

T = TypeVar("T")

MAX_PAUSE_SECONDS = 300
"""A source that asks for a longer pause is left to the next fetch."""

_REDIRECTS = 3
_REFUSALS = {401: "refuses the login", 403: "refuses heatprice", 404: "is not there"}


class Reply(NamedTuple):
    status: int
    content: bytes

    @property
    def is_no_file(self) -> bool:
        """Whether it is empty or a web page, as servers send when they are down."""
        return not self.content or self.content[:200].lstrip(b"\xef\xbb\xbf \r\n\t")[:1] == b"<"


@dataclass(frozen=True, repr=False)
class Login:
    """The headers that let a request in, and the secrets that no message or file may repeat."""

    headers: Mapping[str, str] = field(default_factory=dict)
    secrets: Sequence[str] = ()

    @classmethod
    def basic(cls, username: str, password: str) -> Self:
        pair = b64encode(_as_sent(f"{username}:{password}")).decode()
        return cls({"Authorization": f"Basic {pair}"}, [password, pair])

    def hidden_in(self, text: str) -> str:
        """Returns a server's text without the secrets, however it has decoded or escaped them."""
        for secret in sorted(filter(None, self.secrets), key=len, reverse=True):
            sent = _as_sent(secret)
            misread = sent.decode("latin-1"), sent.decode(errors="replace")
            escaped = quote(sent), quote_plus(sent), quote(secret, errors="surrogateescape")
            for spelling in (secret, *misread, *escaped):
                text = text.replace(spelling, "***")
        return text


def _as_sent(text: str) -> bytes:
    """Encodes a header's value as Latin-1 if possible, which is how servers read it."""
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError:
        return text.encode(errors="surrogateescape")


def host_of(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def without_secrets(url: str) -> str:
    """Returns an address as messages and the archive may show it: no login, no query."""
    return host_of(url) + urlsplit(url).path


@dataclass(frozen=True)
class Transport:
    timeout_seconds: float = 120
    """For the connection, for each silence, and five times as much for a whole reply."""
    attempts: int = 4
    sleep: Callable[[float], None] = time.sleep
    max_bytes: int = MAX_FILE_BYTES

    def retrying(self, attempt: Callable[[], T]) -> T:
        """Repeats `attempt` while it raises OutageError, with pauses that double from 2 seconds."""

        def pause(state: Any) -> float:
            return float(
                max(state.outcome.exception().retry_after_seconds, 2**state.attempt_number)
            )

        retry, stop = retry_if_exception(_is_worth_waiting_for), stop_after_attempt(self.attempts)
        return Retrying(self.sleep, stop, pause, retry, reraise=True)(attempt)

    def file(
        self,
        url: str,
        query: Mapping[str, str] | None = None,
        *,
        by_hand: str,
        shown: str = "",
        login: Login = Login(),
        is_page: bool = False,
    ) -> bytes:
        """Returns a data file, with retries. `by_hand` tells the user how to do without it."""
        shown = shown or without_secrets(url)

        def attempt() -> bytes:
            reply = self.ask("GET", url, shown, login, params=query)
            if reply.status != 200:
                kind = ForbiddenError if reply.status == 403 else FetchError
                cause = _REFUSALS.get(reply.status, "sent no file")
                raise kind(f"{shown}: {cause} (HTTP {reply.status}). {by_hand}")
            if reply.is_no_file and not is_page:
                raise OutageError(f"{shown}: sent a web page or nothing, not the file. {by_hand}")
            if login.hidden_in(text := reply.content.decode(errors="replace")) != text:
                raise FetchError(
                    f"{shown}: the reply repeats the login or a key of the address, so it is"
                    " neither shown nor kept. It is probably an error message; open the address in"
                    " a browser."
                )
            return reply.content

        return self.retrying(attempt)

    def ask(self, method: str, url: str, shown: str, login: Login, **options: Any) -> Reply:
        """Sends one request. Raises FetchError, whose message calls the address `shown`."""
        headers = {"User-Agent": "heatprice", **login.headers}
        if "Authorization" in headers:
            options["auth"] = lambda request: request  # or a .netrc would replace the header
        try:
            with _unlogged(), _Session() as session:
                session.max_redirects = _REDIRECTS
                session.headers.update({name: _as_sent(text) for name, text in headers.items()})
                with session.request(
                    method, url, timeout=self.timeout_seconds, stream=True, **options
                ) as response:
                    return Reply(response.status_code, self._body(response, shown))
        # The library's own messages can quote addresses and headers, so only their kind is told.
        except requests.TooManyRedirects:
            error = FetchError(f"{shown}: redirects elsewhere. Set the source's new address.")
        except requests.Timeout:
            error = OutageError(f"{shown}: no answer in {self.timeout_seconds:g} seconds.")
        except requests.exceptions.SSLError:
            advice = "Behind a company proxy, name its certificate in REQUESTS_CA_BUNDLE."
            error = OutageError(f"{shown}: no secure connection. {advice}")
        except ValueError as cause:
            error = FetchError(f"{shown}: unusable address or login ({type(cause).__name__}).")
        except OSError as cause:
            error = OutageError(f"{shown}: the connection failed ({type(cause).__name__}).")
        raise error

    def _body(self, response: requests.Response, shown: str) -> bytes:
        if response.status_code >= 500 or response.status_code in (408, 429):
            raise _overloaded(response, shown)
        allowed = 5 * self.timeout_seconds
        deadline = time.monotonic() + allowed
        content = bytearray()
        for chunk in response.iter_content(2**10):
            content += chunk
            if len(content) > self.max_bytes:
                limit = self.max_bytes / 2**20
                raise FetchError(f"{shown}: sent more than {limit:g} MB, the limit.")
            if time.monotonic() > deadline:
                raise OutageError(f"{shown}: was still sending after {allowed:g} seconds.")
        return bytes(content)


class _Session(requests.Session):
    """Follows only the redirects of a GET within its host, since the login would go along."""

    def get_redirect_target(self, resp: requests.Response) -> str | None:
        if resp.is_redirect:
            resp.close()  # or requests would read its whole body, past the size cap
        return super().get_redirect_target(resp)

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        if response.request.method != "GET" or host_of(prepared_request.url) != host_of(
            response.url
        ):
            raise requests.TooManyRedirects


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
    seconds = 0.0
    with suppress(InvalidHeader, ValueError, OverflowError):
        seconds = Retry().get_retry_after(response.raw) or 0
    asks = f" It asks for a pause of {seconds:.0f} seconds." if seconds else ""
    error = OutageError(f"{shown}: is overloaded or down (HTTP {response.status_code}).{asks}")
    error.retry_after_seconds = seconds
    return error
