"""The page inside a running Airflow, in headless Chromium."""

import json
import shutil
import sys

import pytest
import requests
from playwright.sync_api import expect

from heatprice.jobs.scheduling.drafts import drafts_to_ask
from support.airflow import Client, running, surroundings
from support.browser import chromium, log_in, visiting
from support.cli import Home
from support.fetching import observations
from support.server import serving

pytestmark = pytest.mark.slow
MARKUP = '<img src=x onerror="document.title=1"> {{ 7*7 }} & <b>Wärme</b>'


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
        environment["AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS"] = "admin:admin,gast:viewer"
        command = [sys.executable, "-m", "heatprice", "airflow", "--home", home.path]
        with running(command, environment, home.path.parent / "output") as airflow:
            yield airflow


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_no_route_answers_without_a_login(airflow, home):
    [(run,)] = home.sql("SELECT min(run_id) FROM runs")
    pages = ["", "tariffs/swu", f"runs/{run}", f"runs/{run}/sheet.pdf", "quality/", "style.css"]

    def status(path, headers, method="GET"):
        address = f"{airflow.url}/heatprice/{path}"
        return requests.request(method, address, headers=headers, timeout=120).status_code

    assert status("values/type", {"Sec-Fetch-Site": "same-origin"}, "POST") == 401
    for path in [*pages, "series/law.vat_heat", "docs", "openapi.json"]:
        assert status(path, {}) == 401
        assert status(path, {"Cookie": "_token=made-up"}) == 401
    assert [status(path, airflow.headers) for path in pages] == [200] * len(pages)


def test_an_anonymous_visitor_is_sent_to_the_login_and_then_back(browser, airflow):
    with visiting(browser, airflow.url) as page:
        page.goto("/heatprice/tariffs/swu")
        expect(page.locator("input[name=password]")).to_be_visible()
        assert "SWU Energie" not in page.content()

        log_in(page, airflow, "/heatprice/tariffs/?q=SWU+Energie&page=1")

        expect(page.locator("tbody th")).to_have_text(["swu Fernwärme, SWU Energie"])


def test_a_viewer_sees_the_page_and_cannot_send_a_form(airflow, home):
    password = json.loads((home.path / ".airflow/passwords.json").read_text())["gast"]
    headers = Client(airflow.url).log_in_as("gast", password).headers | {"Origin": airflow.url}
    address = f"{airflow.url}/heatprice/values/type"
    assert "<form" not in requests.get(address, headers=headers, timeout=120).text
    [(file,)] = home.sql("SELECT min(raw_sha256) FROM deliveries")
    original = f"{airflow.url}/heatprice/files/{file}/original"
    assert requests.get(original, headers=headers, timeout=120).status_code == 403
    reply = requests.post(address, {"series": "eex.ecarbix"}, headers=headers, timeout=120)
    assert (reply.status_code, "may not store values" in reply.text) == (403, True)


def test_the_address_without_a_slash_leads_to_the_page(airflow):
    reply = requests.get(f"{airflow.url}/heatprice", headers=airflow.headers, timeout=120)
    assert (reply.url, "<h1>Today</h1>" in reply.text) == (f"{airflow.url}/heatprice/", True)


def from_the_menu(page, airflow):
    log_in(page, airflow, "/heatprice/")
    page.goto("/")
    page.get_by_role("link", name="Prices", exact=True).click()
    frame = page.frame_locator("iframe")
    expect(frame.locator("h1")).to_have_text("Today")
    return frame


def test_from_airflows_menu_to_a_plot_a_document_a_working_and_a_file(browser, airflow, home):
    latest = "FROM prices WHERE tariff = 'swu' AND price = 'AP' AND valid_from = '2026-10-01'"
    [(net, dates)] = home.sql(
        f"SELECT net, (SELECT count(*) FROM runs WHERE tariff = 'swu') {latest}"
    )
    with visiting(browser, airflow.url) as page:
        frame = from_the_menu(page, airflow)
        expect(frame.locator(".to-airflow")).to_be_hidden()

        frame.get_by_role("link", name="Tariffs", exact=True).click()
        frame.get_by_role("table").get_by_role("link", name="swu", exact=True).click()
        points = frame.locator("figure", has_text="AP: Arbeitspreis").locator("a circle")
        expect(points).to_have_count(int(dates))
        expect(points.last).to_contain_text(f"2026-10-01: {net}")

        points.last.click()
        with page.expect_download() as download:
            frame.get_by_role("link", name="Price sheet (PDF)").click()
        assert download.value.path().read_bytes().startswith(b"%PDF")

        frame.get_by_role("link", name="AP", exact=True).click()
        frame.locator(".formula").get_by_role("link", name="InvG", exact=True).click()
        frame.locator(":target").get_by_role("link", name="made up").first.click()
        expect(frame.locator("h1")).to_contain_text("made-up-values.csv")
        frame.get_by_role("link", name="ppi.capital_goods", exact=True).first.click()
        expect(frame.locator(".legend span")).to_have_text(["2015 = 100", "2021 = 100"])


def test_a_draft_is_approved_in_the_frame_and_its_dag_opens_outside_it(browser, airflow, home):
    draft = [*drafts_to_ask(home.state(), "wesel")][-1]
    with visiting(browser, airflow.url) as page:
        frame = from_the_menu(page, airflow)
        frame.get_by_role("link", name=f"Review wesel from {draft.on}").click()
        frame.get_by_label("Reason").fill("Checked")
        for box in frame.get_by_role("checkbox").all():
            box.check()

        frame.get_by_role("button", name="Approve as admin").click()

        expect(frame.get_by_role("status")).to_contain_text("stored under the name admin")
        frame.get_by_role("link", name="wesel", exact=True).click()
        frame.get_by_role("link", name="Its DAG").click()
        page.wait_for_url("**/dags/heatprice_price_wesel")
        expect(page.locator("iframe")).to_have_count(0)
    approval = home.state().records.of("wesel").approved[draft.on]
    assert (approval.run_id, approval.account) == (draft.run_id, "airflow:admin")


def test_a_value_is_typed_and_stored_by_keyboard_in_airflows_dark_mode(browser, airflow, home):
    with visiting(browser, airflow.url) as page:
        page.add_init_script("localStorage.setItem('theme', 'dark')")  # as Airflow's menu does
        frame = from_the_menu(page, airflow)
        expect(page.locator("html")).to_have_css("color-scheme", "dark")
        expect(frame.locator("body")).to_have_css("background-color", "rgb(12, 19, 32)")

        frame.get_by_role("link", name="Enter values").press("Enter")
        frame.locator("[name=series]").focus()
        page.keyboard.type("eex.ecarbix")
        for text in ("2026-10", "81,07", MARKUP):
            page.keyboard.press("Tab")
            page.keyboard.type(text)
        page.keyboard.press("Enter")
        frame.get_by_role("button", name="Store 1 value as admin").press("Enter")

        expect(frame.get_by_role("status")).to_contain_text("Stored under the name admin")
    stored = observations(home, "eex.ecarbix")["2026-10"]
    assert (str(stored.value), stored.source) == ("81.07", MARKUP)


def test_a_file_is_uploaded_and_another_sites_form_is_refused(browser, airflow, home):
    content = b"series,period,value,quality\neex.ecarbix,2026-11,82.5,made up\n"
    form = f'<form method="post" action="{airflow.url}/heatprice/values/type"><button>Go</button>'
    with (
        visiting(browser, airflow.url) as page,
        serving(lambda _: (200, form.encode(), {"Content-Type": "text/html"})) as (other, _),
    ):
        log_in(page, airflow, "/heatprice/values/upload")
        file = {"name": "co2.csv", "mimeType": "text/csv", "buffer": content}
        page.locator("[name=file]").set_input_files(file)
        page.get_by_role("button", name="Show what it would change").click()
        page.get_by_role("button", name="Store 1 value").click()
        expect(page.locator("h1")).to_have_text("co2.csv")

        # Another port of the same host gets the login's cookie sent along.
        page.route(f"{other}/**", lambda route: route.continue_())
        page.goto(other)
        page.get_by_role("button").click()
        expect(page.locator("body")).to_contain_text("This form was not sent from the page")
    assert str(observations(home, "eex.ecarbix")["2026-11"].value) == "82.5"


def test_no_page_is_cut_off_on_a_phone(browser, airflow, home):
    runs = [f"runs/{each}" for (each,) in home.sql("SELECT max(run_id) FROM runs GROUP BY tariff")]
    pages = ["", "tariffs/", "tariffs/luenen", *runs, f"{runs[0]}/prices/AP", "lacking/"]
    pages += ["series/", "series/tvv.hourly_eg5_step3", "quality/", "values/", "values/upload"]
    pages += ["billing/", "tariffs/luenen/convert"]
    too_wide = "all => all.some(each => each.scrollWidth > each.clientWidth)"
    with visiting(browser, airflow.url) as page:
        log_in(page, airflow, "/heatprice/")
        page.set_viewport_size({"width": 390, "height": 800})
        for path in pages:
            assert page.goto(f"/heatprice/{path}").ok, path
            assert not page.locator("html, .table").evaluate_all(too_wide), path


def test_users_text_stays_text(browser, airflow, home):
    [(run,)] = home.sql("SELECT min(run_id) FROM runs WHERE tariff = 'markup'")
    with visiting(browser, airflow.url) as page:
        log_in(page, airflow, "/heatprice/")
        pages = ("tariffs/", "tariffs/markup", f"runs/{run}", f"runs/{run}/prices/AP")
        for path in (*pages, f"series/{MARKUP.replace('/', '')}"):
            page.goto(f"/heatprice/{path}")
            expect(page.locator("main")).to_contain_text(MARKUP[:50])
            assert page.locator("img, main script").count() == 0
