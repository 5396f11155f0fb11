"""Destatis' GENESIS web service: its requests, its status codes and its size limit."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import (
    FetchError,
    InputError,
    LoginError,
    NoMatchError,
    OutageError,
    quoted,
)
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.downloads import FetchRequest
from indexfeed.sources.genesis import GenesisSettings
from indexfeed.sources.genesis.flat_files import BUNDLE
from indexfeed.sources.transport import Login, Reply, Transport, without_secrets
from indexfeed.tables.containers import is_zip

DEFAULT_URL = "https://genesis.destatis.de/genesisWS/rest/2020"

_CHANGED_PARAMETER = 22
_TOO_MANY_REQUESTS = 6
_LOGIN_FAILED = (2, 15)
_TRY_AGAIN = (-1, _TOO_MANY_REQUESTS)
_NOTHING = (90, 103, 104)
_TOO_LARGE = (98, 99)
_GUEST = "GAST"
_LOGIN_CHECK = "helloworld/logincheck"
_CHECK_LOGIN = (
    "Check HEATPRICE_GENESIS_TOKEN, or HEATPRICE_GENESIS_USERNAME and HEATPRICE_GENESIS_PASSWORD."
)


class TooLargeError(FetchError):
    """The table has more values than one request may bring."""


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
    """Returns one selection for each table, variable and measure of the series that GENESIS has.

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
        replace(
            common, items=tuple(dict.fromkeys(filter(None, items.values()))), series=tuple(items)
        )
        for (common, _), items in groups.items()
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
        """Returns a client with the request's login. Raises InputError if there is none."""
        token = request.variables["TOKEN"].strip()
        username, password = (token, "") if token else request.login()
        if not (token or (username and password)):
            raise InputError(
                "GENESIS needs a login. Register at https://genesis.destatis.de (it is free) and"
                " set HEATPRICE_GENESIS_TOKEN, or import its downloads by hand."
            )
        login = Login({"username": username, "password": password}, [username, password])
        return cls(login, request.address() or DEFAULT_URL, request.transport)

    def table(self, selection: Selection, start_year: int, this_year: int) -> bytes:
        """Downloads a ZIP with one flat file, or a bundle of them if GENESIS needs a split."""
        try:
            return self._file(selection, start_year)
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
                content = self._file(selection, span[0], span[-1])
            except TooLargeError as error:
                yield from self._halves(selection, span, error)
            except NoMatchError:
                continue  # the years before a series began, or a code whose absence is reported
            else:
                yield BundledFile(f"{selection} {span[0]}..{span[-1]}", content)

    def _file(self, selection: Selection, start_year: int, end_year: int = 0) -> bytes:
        """Downloads a ZIP with one flat file, by one request."""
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
        by_item = [(selection.variable, ",".join(selection.items))] if selection.variable else []
        for n, (variable, keys) in enumerate([*by_item, *selection.where], 1):
            form |= {f"classifyingvariable{n}": variable, f"classifyingkey{n}": keys}
        return self._ask("data/tablefile", form, str(selection), is_zip)

    def check_login(self) -> None:
        """Checks the login, or raises LoginError. The reply repeats it, so is never shown."""
        body = _json(self._ask(_LOGIN_CHECK, {"language": "en"}, "GENESIS", _judges_login))
        if body.get("Username") == _GUEST:
            raise LoginError(f"GENESIS: took the login for a guest's. {_CHECK_LOGIN}")
        if not re.search("success|erfolgreich", body["Status"].lower()):
            raise LoginError(f"GENESIS: the login was refused. {_CHECK_LOGIN}")

    def listed(self, kind: str, language: str, **form: str) -> dict[str, str]:
        """Returns the codes and labels of a list of the catalogue. A refused one is empty."""
        method, form = f"catalogue/{kind}", {**form, "language": language, "pagelength": "2500"}
        try:
            entries = _json(self._ask(method, form, f"GENESIS {method}", _is_list))["List"]
            labels = {str(each["Code"]): str(each.get("Content", "")) for each in entries}
        except (LoginError, OutageError):
            raise
        except (FetchError, KeyError, TypeError):
            return {}
        return {code: self.login.hidden_in(" ".join(text.split())) for code, text in labels.items()}

    def _ask(
        self, method: str, form: Mapping[str, str], place: str, is_sound: Callable[[bytes], bool]
    ) -> bytes:
        def attempt() -> bytes:
            reply = self._post(method, form)
            if reply.status == 200 and is_sound(reply.content):
                return reply.content
            raise self._refusal(reply, place, quote_server=method != _LOGIN_CHECK)

        return self.transport.retrying(attempt)

    def _post(self, method: str, form: Mapping[str, str]) -> Reply:
        url, given = f"{self.url}/{method}", {key: text for key, text in form.items() if text}
        return self.transport.ask("POST", url, without_secrets(url), self.login, data=given)

    def _refusal(self, reply: Reply, place: str, *, quote_server: bool) -> FetchError:
        if reply.status == 200 and reply.is_no_file:
            return OutageError(f"{place}: sent a web page or nothing; the service is down.")
        code, text = _status_in(reply.content)
        if code in _LOGIN_FAILED or reply.status == 401:
            return LoginError(f"{place}: the login was refused. {_CHECK_LOGIN}")
        if code is None:
            address = without_secrets(self.url)
            return FetchError(f"{place}: {address} sent no usable reply (HTTP {reply.status}).")
        message = f"{place}: status {code}"
        message += f", {quoted(self.login.hidden_in(text), 300)}." if quote_server else "."
        if code == _TOO_MANY_REQUESTS:
            with suppress(FetchError):  # this call ends the login's requests that still hang
                self._post(_LOGIN_CHECK, {})
        if code == _CHANGED_PARAMETER:
            message += " The server changed the request, so its result is not trusted."
        if code in (*_NOTHING, _CHANGED_PARAMETER):
            message += self.advice
        kinds = {_TRY_AGAIN: OutageError, _NOTHING: NoMatchError, _TOO_LARGE: TooLargeError}
        return next((kind for codes, kind in kinds.items() if code in codes), FetchError)(message)


def _json(content: bytes) -> Mapping[str, Any]:
    try:
        body = json.loads(content.decode("utf-8-sig", errors="replace"))
    except (ValueError, RecursionError):
        return {}
    return body if isinstance(body, dict) else {}


def _status_in(content: bytes) -> tuple[int | None, str]:
    """Returns a reply's status code and text. Errors of the login lack the `Status` wrapper."""
    body = _json(content)
    status = body.get("Status", body)
    try:
        return int(str(status["Code"])), str(status["Content"])
    except (ValueError, KeyError, TypeError):
        return None, ""


def _judges_login(content: bytes) -> bool:
    return isinstance(_json(content).get("Status"), str)


def _is_list(content: bytes) -> bool:
    # A list stays true when the server has changed a parameter, such as its order.
    return _status_in(content)[0] in (0, _CHANGED_PARAMETER)
