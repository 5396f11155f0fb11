"""Downloads the file of each of the user's own series, with its login if it has one."""

from collections.abc import Iterator
from functools import partial
from urllib.parse import quote

from indexfeed.catalogue.series import PLACEHOLDER, Address
from indexfeed.core.errors import InputError
from indexfeed.sources.downloads import Download, FetchRequest, PlannedDownload, variable_name
from indexfeed.sources.source import LOGIN_ENDINGS, SourceSettings
from indexfeed.sources.transport import Login, host_of

_Request = FetchRequest[SourceSettings]


def plan(request: _Request) -> Iterator[PlannedDownload]:
    for series in request.series:
        if address := request.catalogue[series].fetch:
            origin = f"{series} from {host_of(address.url)}"
            run = partial(_download, series, address, origin, request)
            yield PlannedDownload(origin, (series,), run)


def _download(series: str, address: Address, origin: str, request: _Request) -> Download:
    url, login = address.url, Login()
    advice = "Check its fetch.url in series.toml."
    if address.login:
        endings = [f"{address.login.upper()}_{each}" for each in LOGIN_ENDINGS]
        token, username, password = (request.variables[each].rstrip("\r\n") for each in endings)
        names = [variable_name(request.source, each) for each in endings]
        where = names[0] if PLACEHOLDER in url else f"{names[0]}, or {names[1]} and {names[2]}"
        advice = f"Check its fetch.url in series.toml, and {where}."
        if (token := token.strip()) and PLACEHOLDER in url:
            url, login = url.replace(PLACEHOLDER, quote(token, safe="")), Login({}, [token])
        elif token:
            login = Login({"Authorization": f"Bearer {token}"}, [token])
        elif username and password and PLACEHOLDER not in url:
            login = Login.basic(username.strip(), password)
        else:
            raise InputError(f"{origin}: needs a login. Set {where}.")
    content = request.transport.file(url, by_hand=advice, shown=origin, login=login)
    return Download(content, series=series)
