"""Destatis' GENESIS web service: its requests, its status codes and its size limit."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import quote, quote_plus

from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import FetchError, InputError, LoginError, OutageError, quoted
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.downloads import FetchRequest
from indexfeed.sources.genesis import GenesisSettings
from indexfeed.sources.genesis.flat_files import BUNDLE
from indexfeed.sources.transport import Reply, Transport, header_value, without_secrets
from indexfeed.tables.containers import is_zip

DEFAULT_URL = "https://genesis.destatis.de/genesisWS/rest/2020"

_CHANGED_PARAMETER = 22
_TOO_MANY_REQUESTS = 6
_LOGIN_FAILED = (2, 15)
_TRY_AGAIN = (-1, _TOO_MANY_REQUESTS)
_NOTHING = (90, 103, 104)
_TOO_LARGE = (98, 99)
_GUEST = "GAST"
_CHECK_LOGIN = (
    "Check HEATPRICE_GENESIS_TOKEN, or HEATPRICE_GENESIS_USERNAME and HEATPRICE_GENESIS_PASSWORD."
)


class NoMatchError(FetchError):
    """GENESIS has nothing under these codes."""


class TooLargeError(FetchError):
    """The table has more values than one request may bring."""


@dataclass(frozen=True)
class Login:
    """A token goes in `username`, with an empty password."""

    username: str = field(repr=False)
    password: str = field(default="", repr=False)

    def hidden_in(self, text: str) -> str:
        for secret in sorted(filter(None, (self.username, self.password)), key=len, reverse=True):
            sent = header_value(secret)
            misread = (sent.decode("latin-1"), sent.decode(errors="replace"))
            for spelling in (secret, *misread, quote(sent), quote_plus(sent)):
                text = text.replace(spelling, "***")
        return text


@dataclass(frozen=True)
class Selection:
    """The series that one request brings."""

    table: str
    variable: str | None
    measure: str | None
    items: tuple[str, ...]
    series: tuple[str, ...]
    where: tuple[tuple[str, str], ...] = ()

    def __str__(self) -> str:
        only = self.items[0] if len(self.items) == 1 else None
        further = (code for _, code in self.where)
        return " ".join(filter(None, ("GENESIS", self.table, self.variable, only, *further)))


def selections(series: Iterable[str], catalogue: Catalogue) -> list[Selection]:
    """One for each table, variable and measure. Series that GENESIS lacks are left out.

    An unconfirmed code is asked for alone, since a wrong one can spoil its whole request.
    """
    groups: dict[tuple[Selection, str], dict[str, str]] = {}
    for name in sorted(series):
        if codes := catalogue[name].genesis:
            where = tuple(codes.where.items())
            common = Selection(codes.table, codes.variable, codes.measure, (), (), where)
            is_safe = not codes.variable or (codes.evidence == "seen" and codes.item)
            alone = "" if is_safe else name
            groups.setdefault((common, alone), {})[name] = codes.item or ""
    return [
        replace(common, items=tuple(dict.fromkeys(filter(None, own.values()))), series=tuple(own))
        for (common, _), own in groups.items()
    ]


@dataclass(frozen=True)
class GenesisClient:
    """Makes one request at a time; GENESIS allows three. Every method raises FetchError."""

    login: Login
    url: str
    transport: Transport
    advice: str = " `heatprice doctor` checks the codes."
    """Ends the message about a request that matched nothing."""

    @classmethod
    def of(cls, request: FetchRequest[GenesisSettings]) -> "GenesisClient":
        """Raises InputError without a login."""
        if token := request.variables["TOKEN"].strip():
            login = Login(token)
        elif request.variables["USERNAME"] and request.variables["PASSWORD"]:
            login = Login(*request.login())
        else:
            raise InputError(
                "GENESIS needs a login. Register at https://genesis.destatis.de (it is free) and"
                " set HEATPRICE_GENESIS_TOKEN, or import its downloads by hand."
            )
        return cls(login, request.address() or DEFAULT_URL, request.transport)

    def table(self, selection: Selection, start_year: int, this_year: int) -> bytes:
        """A ZIP with one flat file; a bundle of them if the request had to be split."""
        try:
            return self.table_file(selection, start_year)
        except TooLargeError as error:
            parts = list(self._halves(selection, range(start_year, this_year + 1), error))
        if not parts:
            raise NoMatchError(f"{selection}: has no values from {start_year} on.")
        return Bundle(BUNDLE, parts).pack()

    def _halves(
        self, whole: Selection, years: range, refusal: TooLargeError
    ) -> Iterator[BundledFile]:
        middle = len(whole.items) // 2
        if whole.variable and middle:
            items = (whole.items[:middle], whole.items[middle:])
            halves = [(replace(whole, items=some), years) for some in items]
        elif len(years) > 1:
            halves = [(whole, years[: len(years) // 2]), (whole, years[len(years) // 2 :])]
        else:
            raise FetchError(
                f"{refusal} Even one year is too large: give the series' genesis.variable and"
                " genesis.item in series.toml."
            )
        for selection, span in halves:
            try:
                content = self.table_file(selection, span[0], span[-1])
            except TooLargeError as error:
                yield from self._halves(selection, span, error)
            except NoMatchError:
                continue  # the years before a series began, or a code whose absence is reported
            else:
                yield BundledFile(f"{selection} {span[0]}..{span[-1]}", content)

    def table_file(self, selection: Selection, start_year: int, end_year: int = 0) -> bytes:
        """One request: a ZIP with one flat file."""
        form = {
            "name": selection.table,
            "format": "ffcsv",
            "language": "de",
            "quality": "on",
            "job": "false",
            "startyear": str(start_year),  # without it the history is silently cut short
            "endyear": str(end_year or ""),
            "contents": selection.measure or "",
        }
        own = [(selection.variable, ",".join(selection.items))] if selection.variable else []
        for n, (variable, keys) in enumerate([*own, *selection.where], 1):
            form |= {f"classifyingvariable{n}": variable, f"classifyingkey{n}": keys}

        def attempt() -> bytes:
            reply = self._post("data/tablefile", form)
            if reply.status == 200 and is_zip(reply.content):
                return reply.content
            raise self._refusal(reply, str(selection))

        return self.transport.retrying(attempt)

    def check_login(self) -> None:
        """The reply repeats the login, so nothing of it is passed on."""

        def attempt() -> None:
            reply = self._post("helloworld/logincheck", {"language": "en"})
            body = _json(reply)
            said = body.get("Status")
            if reply.status != 200 or not isinstance(said, str):
                raise self._refusal(reply, "GENESIS", quote_server=False)
            if body.get("Username") == _GUEST:
                raise LoginError(f"GENESIS: took the login for a guest's. {_CHECK_LOGIN}")
            if not any(word in said.lower() for word in ("success", "erfolgreich")):
                raise LoginError(f"GENESIS: the login was refused. {_CHECK_LOGIN}")

        self.transport.retrying(attempt)

    def look_up(self, method: str, form: Mapping[str, str]) -> Mapping[str, Any]:
        """A reply of the catalogue or metadata service; empty if nothing matches."""

        def attempt() -> Mapping[str, Any]:
            reply = self._post(method, form)
            body = _json(reply)
            # A list stays true when the server has changed a parameter, such as its order.
            if reply.status == 200 and _status_in(body)[0] in (0, _CHANGED_PARAMETER):
                return body
            raise self._refusal(reply, f"GENESIS {method}")

        try:
            return self.transport.retrying(attempt)
        except NoMatchError:
            return {}

    def _post(self, method: str, form: Mapping[str, str]) -> Reply:
        login = {"username": self.login.username, "password": self.login.password}
        return self.transport.post(
            f"{self.url}/{method}",
            {key: value for key, value in form.items() if value},
            {key: header_value(value) for key, value in login.items()},
        )

    def _refusal(self, reply: Reply, place: str, *, quote_server: bool = True) -> FetchError:
        if reply.status == 200 and (reply.is_html or not reply.content):
            return OutageError(
                f"{place}: answered with a web page or nothing; the service is down."
            )
        code, text = _status_in(_json(reply))
        if code in _LOGIN_FAILED or reply.status == 401:
            return LoginError(f"{place}: the login was refused. {_CHECK_LOGIN}")
        if code is None:
            address = without_secrets(self.url)
            return FetchError(f"{place}: {address} sent no usable reply (HTTP {reply.status}).")
        message = f"{place}: status {code}"
        message += f", {quoted(self.login.hidden_in(text), 300)}." if quote_server else "."
        if code == _TOO_MANY_REQUESTS:
            with suppress(FetchError):  # this call ends the login's requests that still hang
                self._post("helloworld/logincheck", {})
        if code == _CHANGED_PARAMETER:
            message += " The server changed the request, so its result is not trusted."
        if code in (*_NOTHING, _CHANGED_PARAMETER):
            message += self.advice
        kinds = {_TRY_AGAIN: OutageError, _NOTHING: NoMatchError, _TOO_LARGE: TooLargeError}
        return next((kind for codes, kind in kinds.items() if code in codes), FetchError)(message)


def _json(reply: Reply) -> Mapping[str, Any]:
    try:
        body = json.loads(reply.content.decode("utf-8-sig", errors="replace"))
    except (ValueError, RecursionError):
        return {}
    return body if isinstance(body, dict) else {}


def _status_in(body: Mapping[str, Any]) -> tuple[int | None, str]:
    """Errors come as JSON with HTTP 200; those of the login without the `Status` wrapper."""
    status = body.get("Status", body)
    try:
        return int(str(status["Code"])), str(status["Content"])
    except (ValueError, KeyError, TypeError):
        return None, ""
