"""The site as a visitor's browser shows it, wide and on a phone."""

import shutil

import pytest

from support.website import set_website

pytestmark = pytest.mark.slow
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle r="9"/></svg>'
TOO_WIDE = """[document.documentElement, ...document.querySelectorAll("main > .scrolls")]
    .filter(each => each.scrollWidth > each.clientWidth).map(each => each.innerText.slice(0, 80))"""


def test_each_page_is_accessible_fits_a_phone_and_loads_nothing(made_up):
    from axe_playwright_python.sync_playwright import Axe
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    links = 'links.Impressum = "https://example.org/impressum"'
    set_website(made_up, f"publish = true\nlosses_mwh.2025 = 18250\n{links}")
    made_up.write("logo.svg", LOGO)
    made_up.edit("heatprice.toml", "formats", 'logo = "logo.svg"\nformats')
    for tariff, day in (("swu", "2026-07-01"), ("swu", "2026-10-01"), ("luenen", "2026-07-01")):
        made_up.approve(tariff, day)
    paths = sorted((made_up.path / "public").rglob("*.html"))
    assert len(paths) == 6
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page, requested = browser.new_page(), []
        page.on("request", lambda request: requested.append(request.url))
        for path in paths:
            page.goto(path.as_uri())
            page.evaluate('document.querySelectorAll("details").forEach(each => each.open = true)')
            for width in (1200, 360):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate(TOO_WIDE) == [], (path, width)
                assert Axe().run(page).response["violations"] == [], (path, width)
    assert requested == [path.as_uri() for path in paths]
