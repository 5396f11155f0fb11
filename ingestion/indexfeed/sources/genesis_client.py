"""Destatis' GENESIS web service: one flat file a request."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field

from indexfeed.catalogue import Catalogue
from indexfeed.errors import FetchError, OutageError, quoted
from indexfeed.sources.transport import Reply, Transport, without_secrets

DEFAULT_URL = "https://genesis.destatis.de/genesisWS/rest/2020"

_LOGIN_FAILED = (2, 15)
_TRY_AGAIN = (-1, 6)


@dataclass(frozen=True)
class Login:
    """A token goes in `username`, with an empty password."""

    username: str = field(repr=False)
    password: str = field(default="", repr=False)


@dataclass(frozen=True)
class Selection:
    """The series that one request brings."""

    table: str
    variable: str | None
    measure: str | None
    items: tuple[str, ...]
    series: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join(filter(None, ("GENESIS", self.table, self.variable)))


def selections(series: Iterable[str], catalogue: Catalogue) -> list[Selection]:
    """One for each table, variable and measure. Series that GENESIS lacks are left out."""
    groups: dict[tuple[str, str | None, str | None], dict[str, str | None]] = {}
    for name in sorted(series):
        if codes := catalogue[name].genesis:
            groups.setdefault((codes.table, codes.variable, codes.measure), {})[name] = codes.item
    return [
        # One item that is known only by its label needs the whole table.
        Selection(
            *key, tuple(map(str, items.values())) if all(items.values()) else (), tuple(items)
        )
        for key, items in groups.items()
    ]


@dataclass(frozen=True)
class GenesisClient:
    login: Login
    url: str = DEFAULT_URL
    transport: Transport = field(default_factory=Transport)

    def table_file(self, selection: Selection, start_year: int) -> bytes:
        """A ZIP with one flat file. Raises FetchError."""
        form = {
            "name": selection.table,
            "format": "ffcsv",
            "language": "de",
            "quality": "on",
            "startyear": str(start_year),  # without it the history is silently cut short
        }
        if selection.variable:
            form["classifyingvariable1"] = selection.variable
            if selection.items:
                form["classifyingkey1"] = ",".join(selection.items)
        if selection.measure:
            form["contents"] = selection.measure
        url = f"{self.url.rstrip('/')}/data/tablefile"
        login = {"username": self.login.username.encode(), "password": self.login.password.encode()}
        return self.transport.retrying(
            lambda: self._file_in(self.transport.post(url, form, login), selection)
        )

    def _file_in(self, reply: Reply, selection: Selection) -> bytes:
        if reply.status == 200 and reply.content.startswith(b"PK"):
            return reply.content
        if reply.status == 200 and reply.is_html:
            raise OutageError(f"{selection}: answered with a web page; the service is down.")
        code, text = _status(reply)
        if code in _LOGIN_FAILED or reply.status == 401:
            raise FetchError(
                f"{selection}: the login was refused. Check HEATPRICE_GENESIS_TOKEN, or"
                " HEATPRICE_GENESIS_USERNAME and HEATPRICE_GENESIS_PASSWORD."
            )
        if code is None:
            address = without_secrets(self.url)
            raise FetchError(f"{selection}: {address} sent no table (HTTP {reply.status}).")
        for secret in filter(None, (self.login.password, self.login.username)):
            text = text.replace(secret, "***")
        kind = OutageError if code in _TRY_AGAIN else FetchError
        raise kind(f"{selection}: status {code}, {quoted(text, 300)}")


def _status(reply: Reply) -> tuple[int | None, str]:
    """Errors come as JSON with HTTP 200; those of the login without the `Status` wrapper."""
    try:
        body = json.loads(reply.content)
        status = body.get("Status", body)
        return int(status["Code"]), str(status["Content"])
    except (ValueError, KeyError, TypeError, AttributeError):
        return None, ""
