"""EEX: ECarbix from its website or a subscriber's file, the auction reports, the KWK index."""

import html
import re
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from urllib.parse import parse_qsl, unquote, urljoin, urlsplit

from indexfeed.core.errors import ForbiddenError, KnownRefusalError, OutageError
from indexfeed.core.periods import Frequency, Period, add_months
from indexfeed.sources.downloads import Download, FetchRequest, FetchState, PlannedDownload
from indexfeed.sources.eex import AUCTION_MEAN, ECARBIX, KWK_INDEX, EexSettings
from indexfeed.sources.eex.price_files import MONTH_INDEX
from indexfeed.sources.transport import Login, host_of, without_secrets

FIRST_AUCTION_YEAR = 2012
LOOK_BACK = timedelta(days=60)

_LAST_XLS_YEAR = 2019
# HEATPRICE_EEX_URL stands for each of the three hosts.
_API = "https://api.eex-group.com"
_REPORTS = "https://public.eex-group.com"
_WEBSITE = "https://www.eex.com"
_MONTHS_SERVED = 12
_LINK = re.compile(r"""href\s*=\s*["']([^"']{1,500})["']""", re.IGNORECASE)
_KWK_FILE = re.compile(r"KWK[^/]*\.xlsx?$", re.IGNORECASE)
_BY_HAND = "Download it in a browser and use `heatprice import FILE`."
_ECARBIX_BY_HAND = (
    "Take the monthly mean from EEX's page for the AGFW. Type it, on the page or with"
    f" `heatprice series add {ECARBIX}`, or use `heatprice import FILE`."
)
_SHORTEST_SECRET = 8
_KEY_NAME = re.compile("key|token|secret|pass|sig|auth", re.IGNORECASE)


_Request = FetchRequest[EexSettings]


def plan(request: _Request) -> Iterator[PlannedDownload]:
    """Yields a download for each requested index, and for each year of auctions that is open."""
    series, settings = request.series, request.settings
    ecarbix = _subscribed_ecarbix if request.address("FILE_URL") else _public_ecarbix
    request.address()  # an unusable one stops all downloads
    if ECARBIX in series:
        yield PlannedDownload("EEX ECarbix", (ECARBIX,), partial(ecarbix, request))
    if KWK_INDEX in series:
        yield PlannedDownload("EEX KWK index", (KWK_INDEX,), partial(_kwk_index, request))
    if AUCTION_MEAN in series or (ECARBIX in series and settings.cross_check):
        start_year = max(settings.start_year or request.start_year, FIRST_AUCTION_YEAR)
        for year in _unsettled_years(request.fetch_state, start_year):
            run = partial(_auction_report, year, request)
            yield PlannedDownload(f"EEX auctions {year}", (AUCTION_MEAN,), run)


def _public_ecarbix(request: _Request) -> Download:
    today = request.fetch_state.today
    query = {
        "shortCode": MONTH_INDEX,
        "commodity": "ENVIRONMENTALS",
        "pricing": "I",
        "area": "EU",
        "startDate": str(add_months(today, -_MONTHS_SERVED)),
        "endDate": str(today),
    }
    url = f"{request.address() or _API}/pub/market-data/table-data"
    try:
        content = request.transport.file(url, query, by_hand=_ECARBIX_BY_HAND)
    except ForbiddenError:
        raise KnownRefusalError(
            "EEX ECarbix: not fetched, since EEX serves it only to its own website (HTTP 403)."
            f" {_ECARBIX_BY_HAND} Subscribers set HEATPRICE_EEX_FILE_URL."
        ) from None
    return Download(content, series=ECARBIX)


def _subscribed_ecarbix(request: _Request) -> Download:
    url = request.variables["FILE_URL"].strip()
    shown, login = f"HEATPRICE_EEX_FILE_URL ({host_of(url)})", _login(url, *request.login())
    content = request.transport.file(url, by_hand=_BY_HAND, shown=shown, login=login)
    return Download(content, series=ECARBIX)


def _login(url: str, username: str, password: str) -> Login:
    """Returns a subscriber's login. Each part of the address that may be a key is secret too."""
    parts = urlsplit(url)
    pair = username or unquote(parts.username or ""), password or unquote(parts.password or "")
    login = Login.basic(*pair) if any(pair) else Login()
    # A long word without a digit is rather the name of a file or an index than a key.
    words = [*(value for _, value in parse_qsl(parts.query)), *parts.path.split("/")]
    keys = [w for w in words if re.search("[a-zA-Z]", w) and re.search(r"\d", w)]
    keys += [value for name, value in parse_qsl(parts.query) if _KEY_NAME.search(name)]
    secrets = [key for key in (*keys, parts.query) if len(key) >= _SHORTEST_SECRET]
    return Login(login.headers, [*secrets, *login.secrets])


def _unsettled_years(fetch_state: FetchState, start_year: int) -> Iterator[int]:
    last_month = Period.containing(fetch_state.today, Frequency.MONTH).shifted(-1)
    for year in range(start_year, last_month.start.year + 1):
        december = Period(date(year, 12, 1), Frequency.MONTH)
        # February too, or a year of which only the end was imported would stay as it is.
        months = (december, december.shifted(-10 if year > FIRST_AUCTION_YEAR else 0))
        if not all(fetch_state.is_settled(AUCTION_MEAN, month, LOOK_BACK) for month in months):
            yield year


def _auction_report(year: int, request: _Request) -> Download:
    ending = "xls" if year <= _LAST_XLS_YEAR else "xlsx"
    name = f"emission-spot-primary-market-auction-report-{year}-data.{ending}"
    url = f"{request.address() or _REPORTS}/eex/eua-auction-report/{name}"
    return Download(request.transport.file(url, by_hand=_BY_HAND))


def _kwk_index(request: _Request) -> Download:
    """Downloads the workbook that EEX's page links to, since its address carries a date."""
    page = f"{request.address() or _WEBSITE}/en/market-data/indices-benchmark/indices"
    text = request.transport.file(page, by_hand=_BY_HAND, is_page=True).decode(errors="replace")
    paths = [path for link in _LINK.findall(text) if (path := _kwk_path(html.unescape(link), page))]
    if not paths:
        cause = "links to no KWK workbook on its own host"
        raise OutageError(f"{without_secrets(page)}: {cause}. {_BY_HAND}")
    newest = max(paths, key=lambda path: re.findall(r"20\d{6}", path)[-1:])
    return Download(request.transport.file(urljoin(page, newest), by_hand=_BY_HAND))


def _kwk_path(link: str, page: str) -> str | None:
    try:
        address = urljoin(page, link)
        path = urlsplit(address).path
    except ValueError:
        return None
    is_on_site = host_of(address) in (host_of(page), _WEBSITE) and not path.startswith("//")
    return path if is_on_site and _KWK_FILE.search(path) else None
