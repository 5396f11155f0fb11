"""The page without Airflow: its replies, their words, and its forms as a browser sends them."""

import re
from datetime import UTC, datetime
from html import unescape
from urllib.parse import unquote

from fastapi.testclient import TestClient

from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.web.app import app
from heatprice.web.page import Visit


def client(home, today="2021-09-01", editor=None):
    now = datetime.fromisoformat(today).replace(tzinfo=UTC) if today else datetime.now(UTC)
    visit = Visit(lambda: WorkspaceFolder.open(home.path), now, "/heatprice", "", editor)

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
    html = re.sub(r"<(datalist|pre)\b.*?</\1>", "", reply.content.decode(), flags=re.DOTALL)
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
    """`upload` is a file's name and content."""
    files = upload and {"file": upload}
    return client(home, None, editor).post(f"/values/{kind}", data=fields, files=files)


def store_fields(preview):
    """What the preview's button would send; None if it has none."""
    form = re.search(r'class="store">(.*?)</form>', preview.content.decode(), re.DOTALL)
    pairs = re.findall(r'name="([^"]*)" value="([^"]*)"', form[1]) if form else ()
    return {name: unescape(value) for name, value in pairs} or None
