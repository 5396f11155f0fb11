"""The page inside a running Airflow, in headless Chromium."""

import shutil
import sys
from contextlib import contextmanager

import pytest
import requests
from playwright.sync_api import expect, sync_playwright

from support.airflow import running, surroundings
from support.cli import Home

pytestmark = pytest.mark.slow
MARKUP = '<img src=x onerror="document.title=1"> {{ 7*7 }} & <b>Wärme</b>'
QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@pytest.fixture(scope="module")
def home(_made_up, tmp_path_factory):
    home = Home(shutil.copytree(_made_up.path, tmp_path_factory.mktemp("page") / "home"))
    text = (home.path / "tariffs/dreckwege.toml").read_text(encoding="utf-8")
    rest = text.partition("\n")[2].replace('"Arbeitspreis"', f"'{MARKUP}'")
    home.write("tariffs/markup.toml", f"name = '{MARKUP}'\n{rest}".encode())
    home.ok("run", "markup", "--until", "2026-04-01")
    return home


@pytest.fixture(scope="module")
def airflow(home):
    with surroundings() as (_, _, environment):
        environment["AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION"] = "true"
        command = [sys.executable, "-m", "heatprice", "airflow", "--home", home.path]
        with running(command, environment, home.path.parent / "output") as airflow:
            yield airflow


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@contextmanager
def visiting(browser, airflow):
    """A new browser profile, which must ask no host but Airflow."""
    outside = []

    def guard(route):
        outside.append(route.request.url)
        route.abort()

    with browser.new_context(base_url=airflow.url) as context:
        context.set_default_timeout(120_000)
        context.route(lambda url: not url.startswith(f"{airflow.url}/"), guard)
        yield context.new_page()
    assert outside == []


def log_in(page, airflow, path):
    page.goto(path)
    page.locator("input[name=username]").fill("admin")
    page.locator("input[name=password]").fill(airflow.password)
    page.locator("button[type=submit]").click()
    page.wait_for_url(airflow.url + path)


def test_no_route_answers_without_a_login(airflow, home):
    [(run,)] = home.sql("SELECT min(run_id) FROM runs")
    pages = ["", "tariffs/swu", f"runs/{run}", f"runs/{run}/sheet.pdf", "series/", "style.css"]

    def status(path, headers):
        return requests.get(
            f"{airflow.url}/heatprice/{path}", headers=headers, timeout=120
        ).status_code

    for path in [*pages, "series/law.vat_heat", "docs", "openapi.json"]:
        assert status(path, {}) == 401
        assert status(path, {"Cookie": "_token=made-up"}) == 401
    assert [status(path, airflow.headers) for path in pages] == [200] * len(pages)


def test_an_anonymous_visitor_is_sent_to_the_login_and_then_back(browser, airflow):
    with visiting(browser, airflow) as page:
        page.goto("/heatprice/tariffs/swu")
        expect(page.locator("input[name=password]")).to_be_visible()
        assert "SWU Energie" not in page.content()

        log_in(page, airflow, "/heatprice/tariffs/swu")

        expect(page.locator("h1")).to_have_text("Fernwärme, SWU Energie")


def test_from_airflows_menu_to_a_plot_a_working_a_document_and_a_series(browser, airflow, home):
    latest = "FROM prices WHERE tariff = 'swu' AND price = 'AP' AND valid_from = '2026-10-01'"
    [(net, dates)] = home.sql(
        f"SELECT net, (SELECT count(*) FROM runs WHERE tariff = 'swu') {latest}"
    )
    with visiting(browser, airflow) as page:
        log_in(page, airflow, "/heatprice/")
        page.goto("/")
        page.get_by_role("link", name="Prices", exact=True).click()
        frame = page.frame_locator("iframe")
        expect(frame.locator("h1")).to_have_text("Coming adjustments")
        expect(frame.locator("nav a")).to_have_text(["Prices", "Series"])

        frame.get_by_role("link", name="swu", exact=True).first.click()
        points = frame.locator("figure", has_text="AP: Arbeitspreis").locator("a circle")
        expect(points).to_have_count(int(dates))
        expect(points.last).to_contain_text(f"2026-10-01: {net}")

        points.last.click()
        expect(frame.locator("pre")).to_contain_text("Prices from 2026-10-01")
        with page.expect_download() as download:
            frame.get_by_role("link", name="Price sheet (PDF)").click()
        assert download.value.path().read_bytes().startswith(b"%PDF")

        frame.get_by_role("link", name="Series", exact=True).click()
        frame.get_by_role("link", name="ppi.capital_goods").click()
        expect(frame.locator(".legend span")).to_have_text(["2015 = 100", "2021 = 100"])
        expect(frame.locator(".line").first).to_have_css("fill", "none")  # the style has loaded


def test_users_text_stays_text(browser, airflow, home):
    [(run,)] = home.sql("SELECT min(run_id) FROM runs WHERE tariff = 'markup'")
    with visiting(browser, airflow) as page:
        log_in(page, airflow, "/heatprice/")
        for path in ("", "tariffs/markup", f"runs/{run}", f"series/{MARKUP.replace('/', '')}"):
            page.goto(f"/heatprice/{path}")
            expect(page.locator("main")).to_contain_text(MARKUP[:50])
            assert page.locator("img, script").count() == 0
