"""The client against a server on loopback. Its values are made up."""

import pytest

from indexfeed.errors import FetchError, OutageError
from indexfeed.sources.genesis_client import GenesisClient, Login, Selection
from indexfeed.sources.transport import Transport
from support.files import zipped
from support.genesis import long_file
from support.server import serving

TOKEN = "a-made-up-token"
SELECTION = Selection("61241-0004", "GP19M6", None, ("GP19-352222",), ("ppi.gas_commerce",))
TARIFF = """
    name = "t"
    valid_from = 2024-04-01
    adjust_months = [4]
    [indices]
    window = "2024-01 for 2024-04"
    [index]
    G = { series = "ppi.gas_commerce" }
    E = { series = "ppi.energy_supply" }
    [price]
    G_price = { unit = "EUR/MWh", formula = "G", decimals = 1 }
    E_price = { unit = "EUR/MWh", formula = "E", decimals = 1 }
"""


def genesis(seen):
    if (seen.method, seen.path) != ("POST", "/data/tablefile"):
        return 200, b"<html>Not here</html>"
    if seen.headers["username"] != TOKEN:
        return 401, b'{"Code": 15, "Content": "Sie sind nicht berechtigt", "Type": "ERROR"}'
    if seen.form["format"] != "ffcsv" or "startyear" not in seen.form:
        return 400, b""
    figures = [(item, "2024-01", "101,6", "e") for item in seen.form["classifyingkey1"].split(",")]
    return 200, zipped({"any-name.csv": long_file(figures)})


@pytest.fixture
def home(empty, monkeypatch):
    empty.write("tariffs/t.toml", TARIFF)
    empty.write("heatprice.toml", "[sources.genesis]\nenabled = true")
    monkeypatch.setenv("HEATPRICE_GENESIS_TOKEN", TOKEN)
    return empty


def test_update_fetches_only_the_series_in_use_and_prices_them(home, monkeypatch):
    with serving(genesis) as (url, seen):
        monkeypatch.setenv("HEATPRICE_GENESIS_URL", url)
        home.ok("update")
    assert sorted(each.form["classifyingkey1"] for each in seen) == ["GP19-35", "GP19-352222"]
    assert home.sql("SELECT DISTINCT net FROM prices") == [("101.6",)]
    assert not any(TOKEN.encode() in path.read_bytes() for path in home.files())


def test_one_failing_table_keeps_no_other_from_being_stored(home, monkeypatch):
    def partly(seen):
        nothing = b'{"Status": {"Code": 104, "Content": "Es gibt keine Objekte"}}'
        return (200, nothing) if seen.form["classifyingkey1"] == "GP19-35" else genesis(seen)

    with serving(partly) as (url, _):
        monkeypatch.setenv("HEATPRICE_GENESIS_URL", url)
        result = home("fetch")
    assert result.status == 1
    assert "Es gibt keine Objekte" in result.err
    assert home.sql("SELECT series FROM series_values WHERE series LIKE 'ppi.%'") == [
        ("ppi.gas_commerce",)
    ]


def test_a_refused_login_is_not_retried():
    with serving(genesis) as (url, seen), pytest.raises(FetchError, match="login was refused"):
        GenesisClient(Login("me", "p&#ä"), url).table_file(SELECTION, 2010)
    assert len(seen) == 1


@pytest.mark.parametrize("reply", [(500, b""), (200, b"<html>Wartung</html>")])
def test_an_outage_is_retried_with_growing_pauses(reply):
    pauses = []
    with serving(lambda _: reply) as (url, _), pytest.raises(OutageError):
        GenesisClient(Login(TOKEN), url, Transport(sleep=pauses.append)).table_file(SELECTION, 2010)
    assert pauses == [2, 4, 8]


def test_a_redirect_is_not_followed():
    with (
        serving(genesis) as (elsewhere, reached),
        serving(lambda _: (307, b"", {"Location": f"{elsewhere}/data/tablefile"})) as (url, _),
        pytest.raises(FetchError, match="redirects"),
    ):
        GenesisClient(Login(TOKEN), url).table_file(SELECTION, 2010)
    assert reached == []
