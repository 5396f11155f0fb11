"""The page without Airflow: its replies, their words, and its forms as a browser sends them."""

import re
from datetime import UTC, datetime
from html import unescape
from urllib.parse import parse_qsl, unquote, urlsplit

from fastapi.testclient import TestClient

from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.web.app import app
from heatprice.web.visit import User, Visit


def clerk(login, only=None):
    """A user who may do everything; with `only`, for those tariffs alone."""

    def edits(tariff):
        return only is None or tariff in only

    return User(login, login, True, True, lambda tariffs: list(filter(edits, tariffs)), edits)


VIEWER = User("gast", "gast", False, False, list, lambda tariff: False)


def client(home, today="2021-09-01", editor=None, user=VIEWER, on_change=lambda: None):
    now = datetime.fromisoformat(today).replace(tzinfo=UTC) if today else datetime.now(UTC)
    user = clerk(editor) if editor else user
    visit = Visit(lambda: WorkspaceFolder.open(home.path), now, "/heatprice", "", user, on_change)

    async def logged_in(scope, receive, send):
        await app(scope | {"state": {"visit": visit}}, receive, send)

    return TestClient(logged_in, follow_redirects=False)


def get(home, address, **options):
    return client(home, **options).get(f"/{address}")


def file_name(reply):
    return unquote(reply.headers["Content-Disposition"].partition("UTF-8''")[2])


def location(reply):
    return reply.headers["Location"].removeprefix("/heatprice/")


def text_of(reply):
    """The page's words. Whichever test reads them also holds that they name no option."""
    text = text_in(reply.content.decode())
    assert not options_in(text), text
    return text


def options_in(text):
    return re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)


def text_in(html):
    html = re.sub(r"<(datalist|pre|style)\b.*?</\1>", "", html, flags=re.DOTALL)
    html = re.sub(r"</?(a|b|code)\b[^>]*>", "", re.sub(r"(?<=>)(?=<a )", " ", html))
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def words(home, address, **options):
    reply = get(home, address, **options)
    assert reply.status_code == 200, text_of(reply)
    return text_of(reply)


def links(reply):
    """Each address below the page's root, with its text."""
    found = re.findall(r'<a [^>]*?href="/heatprice/([^"]*)"[^>]*>([^<]*)', reply.content.decode())
    return [(unescape(address), unescape(text)) for address, text in found]


def follow(home, address, text, **options):
    """The address of the first link with that text."""
    return next(each for each, own in links(get(home, address, **options)) if own == text)


def post(home, kind, upload=None, editor="kasse", **fields):
    """Sends a form of values, and follows it to its preview. `upload` is a name and a content."""
    files, browser = upload and {"file": upload}, client(home, None, editor)
    reply = browser.post(f"/values/{kind}", data=fields, files=files)
    is_preview = reply.is_redirect and location(reply).startswith("values/")
    return browser.get(f"/{location(reply)}") if is_preview else reply


def fields_in(html):
    """Each name and value that these inputs and buttons would send."""
    pairs = re.findall(r'name="([^"]*)" value="([^"]*)"', html)
    return [(name, unescape(value)) for name, value in pairs]


def store_fields(preview):
    """What the preview's button would send; None if it has none."""
    button = re.search(r'class="store">(.*?)</p>', preview.content.decode(), re.DOTALL)
    entered = parse_qsl(urlsplit(str(preview.url)).query)
    return dict([*entered, *fields_in(button[1])]) if button else None


def decision_fields(reply):
    """The hidden fields of a Review's form."""
    return dict(fields_in("".join(re.findall(r'<input type="hidden"[^>]*>', reply.text))))
