"""HTTP for all clients: timeouts, a size cap, no redirects, and bounded, spaced retries."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlsplit

import requests
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from indexfeed.errors import FetchError, OutageError
from indexfeed.files import MAX_FILE_BYTES

T = TypeVar("T")


@dataclass(frozen=True)
class Reply:
    status: int
    content: bytes

    @property
    def is_html(self) -> bool:
        return self.content[:200].lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")


def without_secrets(url: str) -> str:
    """The address as messages and the archive may show it: no login, no query."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


@dataclass(frozen=True)
class Transport:
    timeout_seconds: float = 120
    attempts: int = 4
    first_pause_seconds: float = 2
    sleep: Callable[[float], None] = time.sleep

    def retrying(self, attempt: Callable[[], T]) -> T:
        """Repeats `attempt` while it raises OutageError, with pauses that double."""
        return Retrying(
            retry=retry_if_exception_type(OutageError),
            stop=stop_after_attempt(self.attempts),
            wait=wait_exponential(multiplier=self.first_pause_seconds),
            sleep=self.sleep,
            reraise=True,
        )(attempt)

    def post(self, url: str, form: Mapping[str, str], headers: Mapping[str, bytes]) -> Reply:
        """One attempt. A redirect is refused, since requests would pass the headers on."""
        shown = without_secrets(url)
        try:
            with requests.post(
                url,
                data=form,
                headers={"User-Agent": b"heatprice", **headers},
                timeout=self.timeout_seconds,
                allow_redirects=False,
                stream=True,
            ) as response:
                content = bytearray()
                for chunk in response.iter_content(2**16):
                    content += chunk
                    if len(content) > MAX_FILE_BYTES:
                        raise FetchError(f"{shown}: sent more than {MAX_FILE_BYTES // 2**20} MB.")
        # The library's own messages can quote headers, so only their kind is passed on.
        except requests.Timeout:
            raise OutageError(f"{shown}: no answer in {self.timeout_seconds:g} seconds.") from None
        except ValueError as error:
            raise FetchError(
                f"{shown}: unusable address or login ({type(error).__name__})."
            ) from None
        except requests.RequestException as error:
            raise OutageError(f"{shown}: the connection failed ({type(error).__name__}).") from None
        if response.is_redirect:
            raise FetchError(f"{shown}: redirects elsewhere. Set the source's new address.")
        if response.status_code >= 500 or response.status_code == 429:
            raise OutageError(f"{shown}: is overloaded or down (HTTP {response.status_code}).")
        return Reply(response.status_code, bytes(content))
