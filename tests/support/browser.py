"""Headless Chromium, and the page served to it by uvicorn, without Airflow."""

import shutil
import socket
from contextlib import contextmanager
from datetime import UTC, datetime
from html import escape
from threading import Thread
from urllib.parse import urlencode

import pytest
import uvicorn
from fastapi import FastAPI
from fastapi.responses import HTMLResponse, RedirectResponse
from playwright.sync_api import expect, sync_playwright

from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.web.app import app
from heatprice.web.visit import Visit, way_back
from support.page import VIEWER, clerk, options_in, text_in

_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def chromium():
    if not (path := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@contextmanager
def visiting(browser, url):
    """A new browser profile, which must ask for nothing outside `url`."""
    outside = []

    def guard(route):
        outside.append(route.request.url)
        route.abort()

    with browser.new_context(base_url=f"{url}/") as context:
        context.set_default_timeout(120_000)
        context.route(lambda address: not address.startswith(f"{url}/"), guard)
        yield context.new_page()
    assert outside == []


def _behind_a_login(home, base, pages):
    """Stands for Airflow: the cookie `who` names the user, and `gast` is a viewer."""
    server, root = FastAPI(), f"{base}/heatprice"

    @server.get(f"{base}/login")
    def log_in(back: str, who: str = ""):
        if not who:
            hidden = f'<input type="hidden" name="back" value="{escape(back)}">'
            return HTMLResponse(f'<form>{hidden}<input name="who" aria-label="Login"></form>')
        return RedirectResponse(back, 303, {"Set-Cookie": f"who={who}; Path=/"})

    @server.middleware("http")
    async def require_login(request, respond):
        if not request.url.path.startswith(root):
            return await respond(request)
        if not (who := request.cookies.get("who")):
            query = urlencode({"back": way_back(request, root)})
            return RedirectResponse(f"{base}/login?{query}", 303)
        user, now = VIEWER if who == "gast" else clerk(who), datetime.now(UTC)
        request.state.visit = Visit(lambda: WorkspaceFolder.open(home.path), now, root, base, user)
        return await respond(request)

    async def recorded(scope, receive, send):
        async def record(message):
            if message.get("body", b"").startswith(b"<!doctype"):
                pages.append(message["body"].decode(errors="replace"))
            await send(message)

        await app(scope, receive, record)

    server.mount(root, recorded)
    return server


@contextmanager
def serving_the_page(home, base=""):
    """Yields the server's address. No page that it has sent may name a command-line option."""
    pages = []
    config = uvicorn.Config(_behind_a_login(home, base, pages), log_level="error", ws="none")
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listening:
        thread = Thread(target=server.run, args=([listening],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listening.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
    assert [option for page in pages for option in options_in(text_in(page))] == []


def log_in(page, airflow, path):
    """Asks for a path while logged out, and arrives there through Airflow's own login."""
    page.goto(path)
    page.locator("input[name=username]").fill("admin")
    page.locator("input[name=password]").fill(airflow.password)
    page.locator("button[type=submit]").click()
    page.wait_for_url(airflow.url + path)


class Clerk:
    """One person's browser, driven by the words that they see."""

    def __init__(self, page):
        self.page = page

    def log_in(self, who):
        self.page.get_by_label("Login").fill(who)
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")
        return self

    def open(self, path=""):
        self.page.goto(f"heatprice/{path}")
        return self

    def follow(self, link):
        with self.page.expect_navigation():
            self.page.get_by_role("link", name=link).first.click()
        return self

    def button(self, name):
        return self.page.get_by_role("button", name=name)

    def press(self, button):
        with self.page.expect_event("load"):  # a form's script first rewrites the address
            self.button(button).click()
        return self

    def fill(self, **fields):
        for name, value in fields.items():
            self.page.locator(f"[name={name}]").fill(str(value))
        return self

    def tick_all(self):
        for box in self.page.get_by_role("checkbox").all():
            box.check()
        return self

    def preview(self, **fields):
        return self.fill(**fields).press("Show what it would change")

    def upload(self, files, **fields):
        """Previews files, given as contents by name."""
        contents = {name: c if isinstance(c, bytes) else c.encode() for name, c in files.items()}
        chosen = [{"name": n, "mimeType": "text/csv", "buffer": c} for n, c in contents.items()]
        self.open("values/upload").page.locator("[name=file]").set_input_files(chosen)
        return self.preview(**fields)

    def download(self, link):
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name=link).first.click()
        return download.value.path().read_bytes()

    @property
    def text(self):
        return " ".join(self.page.locator("main").inner_text().split())
