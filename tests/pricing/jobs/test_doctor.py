"""`doctor` against servers on loopback. Their catalogue and values are made up."""

import re
from datetime import UTC, datetime

import pytest

from support.fetching import Fetched, stored
from support.files import zipped
from support.genesis import long_file
from support.publishers import NOT_FOUND, TOKEN, Genesis, months, tariff_using
from support.server import serving

YEAR = datetime.now(UTC).year - 1
VALUES = months(YEAR, YEAR)
GAS = {("61241-0004", "GP19M6", "GP19-352222"): VALUES}
FARM = {("61221-0003", "TOP", "LW"): VALUES, ("61221-0003", "BELOW", "LWBM"): {f"{YEAR}-01": "99"}}


@pytest.fixture
def doctor(empty, monkeypatch):
    def run(server, *series, token=TOKEN):
        empty.write("tariffs/t.toml", tariff_using(*series))
        monkeypatch.setenv("HEATPRICE_GENESIS_TOKEN", token)
        before = empty.files()
        with serving(server) as (url, seen):
            for source in ("GENESIS", "EEX", "SMARD", "TVV"):
                monkeypatch.setenv(f"HEATPRICE_{source}_URL", url)
            result = empty("doctor")
        assert empty.files() == before
        assert not token or token not in result.out + result.err
        result.paths = [each.path for each in seen]
        return result

    return run


def first_offer(result):
    return re.search(r' *\[".*\n.*\n', result.out)[0]


def test_working_codes_are_shown_with_their_label_and_newest_value(doctor):
    server = Genesis(GAS, labels={"GP19-352222": "Erdgas an Handel"})
    result = doctor(server, "ppi.gas_commerce", "wages.energy_earnings", "law.behg_price")
    assert result.status == 0
    assert "The login works." in result.out
    assert f'"GP19-352222 Erdgas an Handel, Index"; {YEAR}-12 is 101.6 on base 2021' in result.out
    assert "/catalogue/values2variable" in result.paths
    by_hand = result.out.partition("No source supplies these")[2]
    assert ("wages.energy_earnings" in by_hand, "law.behg_price" in by_hand) == (True, False)


@pytest.mark.parametrize(
    ("series", "items", "labels"),
    [
        ("farm.inputs", FARM, {}),
        ("ppi.gas_commerce", {("61241-0004", "GP26M6", "GP26-352222"): VALUES}, {}),
        ("GP19-2410", {("61241-0004", "GP19X4", "GP19-2410"): VALUES}, {}),
        ("ppi.gas_commerce", {("61241-0104", "GP19M6", "GP19-352222"): VALUES}, {}),
        (
            "ppi.gas_households",
            GAS | {("61241-0004", "GP19M6", "GP19-352229"): VALUES},
            {"GP19-352229": "Natural gas, to households", "GP19-352222": "Natural gas, to trade"},
        ),
    ],
    ids=["variable unknown", "renamed by a new base", "undeclared", "another table", "wrong item"],
)
def test_pasting_the_first_candidate_settles_a_wrong_code(doctor, empty, series, items, labels):
    server = Genesis(items, labels=labels)
    result = doctor(server, series)
    assert (result.status, f"{series}: PROBLEM" in result.out) == (1, True)
    empty.write("series.toml", first_offer(result))
    assert all(code in first_offer(result) for code in list(labels)[:1])
    settled = doctor(server, series)
    assert (settled.status, "series.toml" in settled.out) == (0, False)
    assert Fetched(empty, "genesis", server, f"{YEAR + 1}-01-01").errors == []


def test_an_item_known_only_by_its_label_is_offered_with_its_code(doctor):
    items = {("61231-0002", "HOLZ01", code): VALUES for code in ("HOLZ-1", "HOLZ-7")}
    server = Genesis(items, 2015, labels={"HOLZ-7": "Holzprodukte zur Energieerzeugung"})
    result = doctor(server, "forestry.energy_wood")
    assert result.status == 0
    assert 'variable = "HOLZ01", item = "HOLZ-7"' in first_offer(result)


def test_a_price_is_confirmed_without_changing_its_codes(doctor, empty):
    text = long_file([("P1", f"{YEAR}-01", "80,5", "e")]).replace("2021=100", "EUR/hl")
    text = text.replace("Position", "Hamburg").replace(";Index;", ";Leichtes Heizöl, Verbraucher;")

    def server(seen):
        is_table = seen.path == "/data/tablefile"
        return (200, zipped({"t.csv": text})) if is_table else Genesis(GAS)(seen)

    result = doctor(server, "oil.light_hamburg")
    assert f"{YEAR}-01 is 80.5." in result.words
    empty.write("series.toml", first_offer(result))
    assert Fetched(empty, "genesis", server, f"{YEAR + 1}-01-01").errors == []
    assert stored(empty, "oil.light_hamburg") == {f"{YEAR}-01": "80.5"}


def test_a_login_that_passes_only_as_the_guest_is_a_problem(doctor):
    result = doctor(Genesis(GAS), "ppi.gas_commerce", token="a-wrong-token")
    assert (result.status, result.paths) == (1, ["/helloworld/logincheck"])
    assert "took the login for a guest's" in result.out


def test_without_a_login_nothing_is_asked_and_unconfirmed_codes_are_named(doctor):
    result = doctor(Genesis(GAS), "import.hard_coal", "eex.ecarbix", token="")
    assert (result.status, result.paths) == (0, [])
    assert "only inferred: import.hard_coal." in result.out
    assert "[sources.eex]" in result.out


def test_an_enabled_source_is_tried(doctor, empty):
    empty.write("heatprice.toml", "[sources.tvv]\nenabled = true")
    result = doctor(lambda _: NOT_FOUND, "tvv.hourly_eg5_step3", token="")
    assert (result.status, "Table.csv: is not there" in result.out) == (1, True)
