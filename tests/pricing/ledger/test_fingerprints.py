"""Work follows the size of the change."""

from datetime import UTC, datetime

import pytest

from heatprice.jobs.intake.importing import ingestor_of
from heatprice.jobs.pricing import price
from heatprice.jobs.publishing.database import refresh_database
from indexfeed.core.errors import NoValueError
from indexfeed.intake.arrivals import Fetch
from support.small import OCTOBER, TARIFF

NOW = datetime(2024, 5, 1, tzinfo=UTC)


@pytest.fixture
def home(small):
    small.write(
        "tariffs/carries.toml", TARIFF.replace("role =", 'if_missing = "last published", role =')
    )
    small.write("tariffs/other.toml", TARIFF.replace("eex.ecarbix", "eex.auction_mean"))
    refresh_database(price(small.state(NOW)).after)
    return small


def stale(home, now=NOW):
    state = home.state(now)
    return [each for each in state.workspace.tariffs.files if not state.known_readiness(each)]


def test_a_fetch_that_brings_nothing_concerns_only_tariffs_that_carry_forward(home):
    fetch = Fetch("eex", NOW, {"eex.ecarbix": 1})
    ingestor_of(home.state().workspace).record(fetch, "eex", NoValueError("none yet"), NOW)
    assert stale(home) == ["carries"]
    assert refresh_database(home.state(NOW)) == ["carries"]


def test_an_edit_of_the_catalogue_concerns_only_the_tariffs_of_that_series(home):
    home.write("series.toml", '["eex.auction_mean"]\nexpected_after_days = 3')
    assert stale(home) == ["other"]


def test_a_further_run_is_due_from_the_next_date_on(home):
    assert stale(home, datetime(2024, 9, 30, tzinfo=UTC)) == []
    assert stale(home, datetime(2024, 10, 1, tzinfo=UTC)) == ["carries", "other", "t"]


def test_a_changed_cache_is_not_believed(home):
    home.edit(".cache/tariffs/other", '"waiting"', '"stored"')
    assert stale(home) == ["other"]


def test_publishing_does_not_wait_for_the_stores_writers(home):
    home.edit("tariffs/t.toml", "base = 10", "base = 12")
    with home.state().writing():
        assert refresh_database(home.state(NOW)) == ["t"]


def test_a_run_on_outdated_values_never_becomes_the_newest(home):
    home.edit("tariffs/t.toml", "base = 10", "base = 20")
    slow = home.state(NOW)
    home.load("eex.ecarbix,2023-07,96")
    price(slow, ["t"])
    assert home.sql(f"SELECT net FROM prices WHERE tariff = 't' AND valid_from = '{OCTOBER}'") == [
        ("24",)
    ]
