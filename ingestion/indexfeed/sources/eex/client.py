"""EEX: ECarbix from its website or a subscriber's file, the auction reports, the KWK index."""

import html
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from urllib.parse import parse_qsl, unquote, urljoin, urlsplit

from indexfeed.errors import FetchError, ForbiddenError, KnownRefusalError, OutageError
from indexfeed.periods import Frequency, Period, add_months
from indexfeed.sources.downloads import Download, FetchRequest, FetchState, PlannedDownload
from indexfeed.sources.eex import AUCTION_MEAN, ECARBIX, KWK_INDEX, EexSettings
from indexfeed.sources.eex.price_files import MONTH_INDEX
from indexfeed.sources.transport import (
    Transport,
    basic_login,
    holds_secret,
    host_of,
    without_secrets,
)

FIRST_AUCTION_YEAR = 2012
LOOK_BACK = timedelta(days=60)

_LAST_XLS_YEAR = 2019
_SITE = ("https://api.eex-group.com", "/pub/market-data/table-data")
_REPORTS = ("https://public.eex-group.com", "/eex/eua-auction-report")
_INDICES = ("https://www.eex.com", "/en/market-data/indices-benchmark/indices")
_MONTHS_SERVED = 12
_LINK = re.compile(r"""href\s*=\s*["']([^"']{1,500})["']""", re.IGNORECASE)
_KWK_FILE = re.compile(r"KWK[^/]*\.xlsx?$", re.IGNORECASE)
_BY_HAND = "Download it in a browser and use `heatprice import FILE`."
_ECARBIX_BY_HAND = (
    "Take the monthly mean from EEX's page for the AGFW and use"
    f" `heatprice series add {ECARBIX} MONTH VALUE --source EEX`, or `heatprice import FILE`."
)
_SHORTEST_SECRET = 8
_KEY_NAME = re.compile("key|token|secret|pass|sig|auth", re.IGNORECASE)


@dataclass(frozen=True)
class Subscription:
    """A subscriber's ECarbix file. Any part of its address after the host may be a key."""

    url: str = field(repr=False)
    username: str = field(default="", repr=False)
    password: str = field(default="", repr=False)

    def is_repeated_in(self, content: bytes) -> bool:
        parts = urlsplit(self.url)
        password = self.password or unquote(parts.password or "")
        login = basic_login(self.username or unquote(parts.username or ""), password)
        # A long word without a digit is rather the name of a file or an index than a key.
        words = [*(value for _, value in parse_qsl(parts.query)), *parts.path.split("/")]
        keys = [w for w in words if re.search("[a-zA-Z]", w) and re.search(r"\d", w)]
        keys += [value for name, value in parse_qsl(parts.query) if _KEY_NAME.search(name)]
        secrets = [key for key in (*keys, parts.query) if len(key) >= _SHORTEST_SECRET]
        secrets += [password, login] if password else []
        return holds_secret(content, secrets)


def plan(request: FetchRequest[EexSettings]) -> Iterator[PlannedDownload]:
    subscription = None
    if request.address("FILE_URL"):
        subscription = Subscription(request.variables["FILE_URL"].strip(), *request.login())
    client = EexClient(request.address(), subscription, request.transport)
    series, settings = request.series, request.settings
    if ECARBIX in series:
        run = partial(client.ecarbix, request.fetch_state.today)
        yield PlannedDownload("EEX ECarbix", (ECARBIX,), run)
    if KWK_INDEX in series:
        yield PlannedDownload("EEX KWK index", (KWK_INDEX,), client.kwk_index)
    if AUCTION_MEAN in series or (ECARBIX in series and settings.cross_check):
        start_year = max(settings.start_year or request.start_year, FIRST_AUCTION_YEAR)
        yield from client.reports(request.fetch_state, start_year)


@dataclass(frozen=True)
class EexClient:
    url: str
    """If given, it stands for each of EEX's three hosts."""
    subscription: Subscription | None
    transport: Transport

    def _address(self, place: tuple[str, str]) -> str:
        return (self.url or place[0]) + place[1]

    def ecarbix(self, today: date) -> Download:
        if self.subscription:
            return self._subscribed(self.subscription)
        query = {
            "shortCode": MONTH_INDEX,
            "commodity": "ENVIRONMENTALS",
            "pricing": "I",
            "area": "EU",
            "startDate": str(add_months(today, -_MONTHS_SERVED)),
            "endDate": str(today),
        }
        try:
            content = self.transport.file(self._address(_SITE), query, by_hand=_ECARBIX_BY_HAND)
        except ForbiddenError:
            raise KnownRefusalError(
                "EEX ECarbix: not fetched, since EEX serves it only to its own website (HTTP 403)."
                f" {_ECARBIX_BY_HAND} Subscribers set HEATPRICE_EEX_FILE_URL."
            ) from None
        return Download(content, series=ECARBIX)

    def _subscribed(self, subscription: Subscription) -> Download:
        shown = f"HEATPRICE_EEX_FILE_URL ({host_of(subscription.url)})"
        pair = subscription.username, subscription.password
        login = f"Basic {basic_login(*pair)}".encode() if any(pair) else b""
        content = self.transport.file(subscription.url, by_hand=_BY_HAND, shown=shown, login=login)
        if subscription.is_repeated_in(content):
            raise FetchError(
                f"{shown}: the reply repeats the login or a key of the address, so it is neither"
                " shown nor kept. It is probably an error message; open the address in a browser."
            )
        return Download(content, series=ECARBIX)

    def reports(self, fetch_state: FetchState, start_year: int) -> Iterator[PlannedDownload]:
        last_month = Period.containing(fetch_state.today, Frequency.MONTH).shifted(-1)
        for year in range(start_year, last_month.start.year + 1):
            december = Period(date(year, 12, 1), Frequency.MONTH)
            # February too, or a year of which only the end was imported would stay as it is.
            months = (december, december.shifted(-10 if year > FIRST_AUCTION_YEAR else 0))
            if not all(fetch_state.is_settled(AUCTION_MEAN, month, LOOK_BACK) for month in months):
                yield PlannedDownload(
                    f"EEX auctions {year}", (AUCTION_MEAN,), partial(self._report, year)
                )

    def _report(self, year: int) -> Download:
        ending = "xls" if year <= _LAST_XLS_YEAR else "xlsx"
        name = f"emission-spot-primary-market-auction-report-{year}-data.{ending}"
        return Download(self.transport.file(f"{self._address(_REPORTS)}/{name}", by_hand=_BY_HAND))

    def kwk_index(self) -> Download:
        """Its address carries a date, so it is taken from the page that links to it."""
        page = self._address(_INDICES)
        reply = self.transport.retrying(lambda: self.transport.get(page))
        shown = without_secrets(page)
        if reply.status != 200:
            raise FetchError(f"{shown}: sent no page (HTTP {reply.status}). {_BY_HAND}")
        links = map(html.unescape, _LINK.findall(reply.content.decode(errors="replace")))
        own = (host_of(page), _INDICES[0])
        paths = [path for link in links if (path := _kwk_path(link, page, own))]
        if not paths:
            raise OutageError(f"{shown}: links to no KWK workbook on its own host. {_BY_HAND}")
        newest = max(paths, key=lambda path: re.findall(r"20\d{6}", path)[-1:])
        return Download(self.transport.file(urljoin(page, newest), by_hand=_BY_HAND))


def _kwk_path(link: str, page: str, hosts: Collection[str]) -> str | None:
    try:
        address = urljoin(page, link)
        path = urlsplit(address).path
    except ValueError:
        return None
    wanted = host_of(address) in hosts and _KWK_FILE.search(path) and not path.startswith("//")
    return path if wanted else None
