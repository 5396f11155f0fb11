"""Converting a clause on the page. All values are made up."""

from datetime import date

import pytest

from support.new_base import with_a_new_base
from support.page import VIEWER, client, fields_in, follow, links, location, text_of

FILE = "tariffs/t/2025-01-01.toml"


@pytest.fixture
def home(empty):
    return with_a_new_base(empty)


def ways(reply):
    return [digest for name, digest in fields_in(reply.text) if name == "way"]


def test_the_card_leads_to_the_ways_and_two_clicks_write_one_version_and_its_draft(home):
    told = []
    browser = client(home, None, "anna", on_change=lambda: told.append(1))
    address = "/" + follow(home, "", "Convert", today=None, editor="anna")
    before, shown = home.files(), browser.get(address)
    assert "By last window" in text_of(shown)
    assert home.files() == before

    for _ in range(2):
        reply = browser.post(address, data={"way": ways(shown)[-1]})
        assert location(reply) == "tariffs/t?converted=1"

    text = (home.path / FILE).read_text(encoding="utf-8")
    assert 'way = "last window"' in text
    assert text.splitlines()[-1].startswith('# Converted by "anna" on 20')
    records = home.state().records.of("t")
    assert str(records.load(records.newest[date(2025, 1, 1)]).prices[0].net) == "14.00"
    assert told == [1]


def test_nothing_is_written_that_was_not_shown_or_by_a_viewer(home):
    browser, address = client(home, None, "anna"), "/tariffs/t/convert"
    form = {"way": ways(browser.get(address))[-1]}
    viewer = client(home, None, user=VIEWER)
    assert (viewer.get(address).status_code, viewer.post(address, data=form).status_code) == (
        403,
    ) * 2

    home.edit("tariffs/t.toml", "base = 10\n", "base = 11\n")

    assert "have changed since" in text_of(browser.post(address, data=form))
    assert not (home.path / FILE).exists()


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("series=our.new", "Choose the index"),
        ("index=G&series=our.nwe", "our.new"),
        ("on=2020-01-01", "Give a later first day"),
        ("on=2023-01-01", "is the tariff's first run"),
        ("base_months=soon", "Base months"),
        ("index=G&series=our.new&on=2023-06-01", "choose the first day so that"),
    ],
)
def test_a_slip_is_named_in_the_pages_words_and_offers_no_button(home, query, cause):
    reply = client(home, None, "anna").get(f"/tariffs/t/convert?{query}")
    assert cause in text_of(reply)
    assert ways(reply) == []


def test_a_successor_is_chosen_from_the_list(home):
    browser = client(home, None, "anna")
    listed = browser.get("/tariffs/t/convert?index=G&on=2025-01-01")
    address = "/" + next(each for each, text in links(listed) if text == "our.new")
    [way] = ways(browser.get(address))
    assert browser.post(address, data={"way": way}).is_redirect
    assert 'series = "our.new"' in (home.path / FILE).read_text(encoding="utf-8")
