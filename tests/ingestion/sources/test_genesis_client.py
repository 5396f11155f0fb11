"""The client against a server on loopback. Values are made up unless a test reads a real file."""

import json
import logging

import pytest

from heatprice.jobs.intake import fetching, staging
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import FetchError, LoginError, OutageError
from support.fetching import Fetched, fetch_days, noon, observations, stored, variables_for
from support.files import zipped
from support.genesis import long_file
from support.paths import real
from support.publishers import PAGE, TOKEN, Genesis, as_json, months, status, tariff_using
from support.server import serving

GAS, POWER, ENERGY = "ppi.gas_commerce", "ppi.power_resellers", "ppi.energy_supply"
CODES = {
    GAS: ("61241-0004", "GP19M6", "GP19-352222"),
    POWER: ("61241-0004", "GP19M6", "GP19-351111"),
    ENERGY: ("61241-0004", "GP19M2", "GP19-35"),
}
DAY = "2025-02-01"
FLAT = long_file([("GP19-352222", "2024-01", "101,6", "e")])


def genesis(first_year=2008, **options):
    return Genesis({code: months(first_year, 2024, "100,0") for code in CODES.values()}, **options)


def start_years(fetched):
    return [int(each.form["startyear"]) for each in fetched.seen]


@pytest.fixture
def home(empty):
    empty.write("tariffs/t.toml", tariff_using(GAS))
    return empty


def test_update_fetches_only_the_series_in_use_and_prices_them(home, monkeypatch):
    home.write("tariffs/t.toml", tariff_using(GAS, ENERGY))
    home.write("heatprice.toml", "[sources.genesis]\nenabled = true")
    with serving(genesis(2024)) as (url, seen):
        monkeypatch.setenv("HEATPRICE_GENESIS_URL", url)
        monkeypatch.setenv("HEATPRICE_GENESIS_TOKEN", TOKEN)
        home.ok("update")
    assert sorted(each.form["classifyingkey1"] for each in seen) == ["GP19-35", "GP19-352222"]
    assert home.sql("SELECT DISTINCT net FROM prices") == [("100",)]
    assert not any(TOKEN.encode() in path.read_bytes() for path in home.files())


def test_a_recorded_reply_is_fetched_into_a_series_of_ones_own(home):
    home.write(
        "series.toml",
        '["my.rent"]\nname = "x"\nfrequency = "month"\nunit = "index"\n'
        'genesis = { table = "61111-0021", variable = "DLAND", item = "10" }',
    )
    home.write("tariffs/t.toml", tariff_using("my.rent"))
    server = Genesis({})
    server.table = lambda _: (200, real("genesis/api-2025-06_61111-0021_de_flat.zip").read_bytes())
    real("genesis")
    assert Fetched(home, "genesis", server, "2025-07-01").errors == []
    assert stored(home, "my.rent", 2020)["2021-11"] == "101.6"


def test_the_whole_history_comes_first_and_later_only_the_look_back(home):
    server = genesis()
    assert start_years(Fetched(home, "genesis", server, DAY)) == [2010]
    assert len(stored(home, GAS, 2021)) == 15 * 12
    server.items[CODES[GAS]] |= {"2023-05": "100,4", "2025-01": "101,0 p"}
    assert start_years(Fetched(home, "genesis", server, "2025-02-21")) == [2022]
    found = observations(home, GAS, 2021)
    assert (str(found["2023-05"].value), found["2025-01"].quality) == ("100.4", "provisional")
    assert start_years(Fetched(home, "genesis", server, "2025-06-01")) == [2010]


def test_imported_values_do_not_pass_for_the_whole_history(home):
    home.load(f"{GAS},2024-12,100.0,2021")
    assert start_years(Fetched(home, "genesis", genesis(), DAY)) == [2010]


def test_a_new_base_year_is_fetched_whole_and_stored_beside_the_old(home):
    Fetched(home, "genesis", genesis(), DAY)
    fetched = Fetched(home, "genesis", genesis(base_year=2025), "2025-02-02")
    assert start_years(fetched) == [2022, 2010]
    assert "is on a new base year" in fetched.said
    assert len(stored(home, GAS, 2025)) == len(stored(home, GAS, 2021)) == 15 * 12


def test_a_withdrawn_fetch_counts_no_more_and_is_fetched_again(home):
    server = genesis()
    Fetched(home, "genesis", server, DAY)
    [(sha256,)] = home.sql("SELECT raw_sha256 FROM fetches")
    home.ok("withdraw", sha256, "--by", "A", "--why", "a test")
    assert (stored(home, GAS, 2021), fetch_days(home)) == ({}, {})
    assert start_years(Fetched(home, "genesis", server, "2025-02-02")) == [2010]
    assert len(stored(home, GAS, 2021)) == 15 * 12


def test_each_fetch_is_recorded_but_only_a_success_counts(home):
    server = genesis(2024)
    Fetched(home, "genesis", server, "2025-02-01")
    Fetched(home, "genesis", server, "2025-02-02")
    Fetched(home, "genesis", lambda _: (500, b""), "2025-02-03")
    server.items[CODES[GAS]]["2025-01"] = "1000,0"
    Fetched(home, "genesis", server, "2025-02-04")
    recorded = home.sql("SELECT success, message FROM fetches ORDER BY fetched_at")
    assert [success.lower() for success, _ in recorded] == ["true", "true", "false", "false"]
    assert ("HTTP 500" in recorded[2][1], recorded[3][1]) == (True, "Quarantined.")
    assert fetch_days(home) == {GAS: "2025-02-02"}
    assert home.sql(f"SELECT count(*) FROM series_history WHERE series = '{GAS}'") == [("12",)]


def test_one_failing_table_or_source_keeps_no_other_from_being_stored(home):
    home.write("tariffs/t.toml", tariff_using(GAS, ENERGY, "tvv.hourly_eg5_step3"))
    server = genesis(2024)
    del server.items[CODES[ENERGY]]
    fetched = Fetched(home, "tvv genesis", server, DAY)
    assert [type(error) is OutageError for error in fetched.errors] == [True, False]
    assert fetch_days(home) == {GAS: DAY}


def test_a_series_that_the_reply_lacks_is_reported(home):
    home.write("tariffs/t.toml", tariff_using(GAS, POWER))
    server = genesis(2024)
    del server.items[CODES[POWER]]
    assert f"sent nothing for {POWER}" in Fetched(home, "genesis", server, DAY).said
    assert fetch_days(home) == {GAS: DAY}


def test_a_large_request_is_split_by_keys_and_then_by_years(home):
    home.write("tariffs/t.toml", tariff_using(GAS, POWER))
    fetched = Fetched(home, "genesis", genesis(2018, limit=50), DAY)
    assert fetched.errors == []
    assert list(stored(home, GAS, 2021)) == list(stored(home, POWER, 2021)) == [*months(2018, 2024)]
    assert len(home.sql("SELECT DISTINCT raw_sha256 FROM fetches")) == 1


def test_a_part_that_fails_leaves_no_series_with_a_hole(home):
    server = genesis(limit=100)
    fetched = Fetched(
        home, "genesis", lambda s: (500, b"") if s.form["startyear"] == "2018" else server(s), DAY
    )
    assert ([type(error) for error in fetched.errors], stored(home, GAS, 2021)) == (
        [OutageError],
        {},
    )


@pytest.mark.parametrize("code", [98, 99])
def test_splitting_ends_where_a_year_is_still_too_large(home, code):
    fetched = Fetched(home, "genesis", lambda _: status(code, "zu groß"), DAY)
    assert ("Even one year is too large" in fetched.said, len(fetched.seen)) == (True, 5)


def test_too_many_requests_are_ended_by_a_login_check_and_tried_again(home):
    server, refusals = genesis(2024), [status(6, "Zu viele Requests")] * 2
    fetched = Fetched(
        home,
        "genesis",
        lambda s: refusals.pop() if refusals and "data" in s.path else server(s),
        DAY,
    )
    assert fetched.paths == [*["/data/tablefile", "/helloworld/logincheck"] * 2, "/data/tablefile"]
    assert (fetched.pauses, len(stored(home, GAS, 2021))) == ([2, 4], 12)


@pytest.mark.parametrize("reply", [(500, b""), (200, PAGE), (200, b""), status(-1, "Kein Quader")])
def test_an_outage_is_retried_then_reported_and_nothing_is_kept(home, reply):
    fetched = Fetched(home, "genesis", lambda _: reply, DAY)
    assert ([type(error) for error in fetched.errors], fetched.pauses) == ([OutageError], [2, 4, 8])
    assert (stored(home, GAS, 2021), (home.path / "raw").exists()) == ({}, False)


def test_a_source_that_is_down_is_not_asked_for_every_table(example):
    fetched = Fetched(example, "genesis", lambda _: (500, b""), DAY)
    assert (len(fetched.seen), "after 3 outages in a row" in fetched.said) == (12, True)
    assert example.sql("SELECT count(*) > 10, bool_or(success)::INT FROM fetches")[0][1] == "0"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("2026-03_status-104_de", "Es gibt keine Objekte zum angegebenen Selektionskriterium"),
        ("2026-03_status-104_en", "There are no objects matching your selection."),
        ("2026-02_status-103", "No objects found."),
        ("2026-02_status-22", "its result is not trusted"),
        ("2026-03_status-minus1", "kein Datenquader gefunden"),
    ],
)
def test_a_recorded_error_is_reported_in_the_servers_own_words(home, name, text):
    reply = (200, real(f"genesis/api-{name}.json").read_bytes())
    fetched = Fetched(home, "genesis", lambda _: reply, DAY)
    assert (text in fetched.said, len(fetched.seen)) == (True, 4 if "minus" in name else 1)
    assert fetch_days(home) == {}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": FLAT.splitlines()[0]}), "without a single row of values"),
        (zipped({"a.csv": FLAT.replace("101,6", "...")}), "no value of a catalogue series"),
        (zipped({}), "holds 0 files"),
        (zipped({"a.csv": FLAT, "b.csv": FLAT}), "holds 2 files"),
        (zipped({"a.csv": FLAT})[:-30], "damaged"),
        (zipped({"a.csv": FLAT.replace("101,6;2021=100", "101,6")}), "line 3: has 21 fields"),
        (zipped({"a.csv": FLAT.replace("value_unit", "unit")}), "neither the long nor the wide"),
    ],
    ids=["header", "signs", "no member", "two members", "cut off", "short row", "third layout"],
)
def test_a_faulty_reply_fails_the_fetch_and_changes_no_value(home, content, message):
    home.load(f"{GAS},2024-01,99.9,2021")
    [error] = Fetched(home, "genesis", lambda _: (200, content), DAY).errors
    assert (type(error), message in str(error)) == (FetchError, True)
    assert (stored(home, GAS, 2021), fetch_days(home)) == ({"2024-01": "99.9"}, {})


PASSWORD = "p&ss#wörd ä"
LOGIN = {"GENESIS_TOKEN": "", "GENESIS_USERNAME": "made-up-user", "GENESIS_PASSWORD": PASSWORD}


def test_a_password_with_special_characters_arrives_whole(home):
    server = genesis(2024, login=("made-up-user", PASSWORD))
    assert Fetched(home, "genesis", server, DAY, **LOGIN).errors == []


@pytest.mark.parametrize(
    ("http", "code", "kind"),
    [(401, 15, LoginError), (404, 2, LoginError), (200, 15, LoginError), (200, 22, FetchError)],
)
def test_a_refusal_is_not_retried_and_leaks_no_secret(home, caplog, http, code, kind):
    home.write("tariffs/t.toml", tariff_using(GAS, ENERGY))
    caplog.set_level(logging.DEBUG)

    def echo(seen):
        text = f"Not for {seen.headers['username']} with {seen.headers['password']}"
        return http, as_json({"Code": code, "Content": text, "Type": "ERROR"})

    fetched = Fetched(home, "genesis", echo, DAY, **LOGIN)
    assert {type(error) for error in fetched.errors} == {kind}
    assert len(fetched.seen) == (1 if kind is LoginError else 2)
    written = fetched.said + caplog.text + str(home.sql("FROM fetches"))
    written += "".join(path.read_text("latin-1") for path in home.files())
    assert [secret for secret in ("ss#w", "made-up-user") if secret in written] == []


def test_a_login_that_cannot_be_a_header_is_not_repeated(home):
    fetched = Fetched(home, "genesis", genesis(), DAY, GENESIS_TOKEN="top\nsecret")
    assert (fetched.seen, "secret" in fetched.said, len(fetched.errors)) == ([], False, 1)


def test_a_missing_login_is_explained_and_nothing_is_asked_or_written(home):
    assert (
        "GENESIS needs a login" in Fetched(home, "genesis", genesis(), DAY, GENESIS_TOKEN="").said
    )
    assert not (home.path / "store").exists()


def test_a_redirect_is_not_followed(home):
    with serving(genesis()) as (elsewhere, reached):
        reply = (307, b"", {"Location": f"{elsewhere}/data/tablefile"})
        assert "redirects" in Fetched(home, "genesis", lambda _: reply, DAY).said
    assert reached == []


def test_the_stages_pass_plain_references_and_only_the_last_writes_values(home):
    workspace = WorkspaceFolder(home.path)
    with serving(genesis(2024)) as (url, _):
        files = fetching.downloads(home.state(noon(DAY)), "genesis", variables_for(url))
        references, _ = staging.stage(workspace, files, noon(DAY))
    [reference] = json.loads(json.dumps(references))
    before = home.files()
    [outcome] = staging.take_staged(workspace, reference, noon("2025-02-02"), dry_run=True)
    assert (outcome.stored, len(outcome.series[0].changes), home.files()) == (False, 12, before)
    for _ in range(2):
        staging.take_staged(workspace, reference, noon("2025-02-03"))
    assert home.sql(f"SELECT count(*) FROM series_history WHERE series = '{GAS}'") == [("12",)]
    assert fetch_days(home) == {GAS: DAY}


def test_farm_inputs_coal_and_wages_come_as_their_tables_are_reported_to_be(empty):
    series = {
        "farm.inputs": "2024-Q1",
        "import.hard_coal": "2024-01",
        "import.gas": "2024-01",
        "wages.energy_monthly_pay": "2024-Q1",
        "wages.energy_hourly_pay": "2024-01",
    }
    empty.write("tariffs/t.toml", tariff_using(*series))
    items = [("61221-0003", "TOP", "LWBM"), ("61411-0006", "TOP", "GP19-05")]
    items += [("61411-0006", "BELOW", code) for code in ("GP19-051", "GP19-062")]
    for table in ("62221-0002", "62231-0001"):
        items += [(table, "TOP", "WZ08-A-S"), (table, "WZ08C7", "WZ08-D")]
    server = Genesis({item: {"2024-01": "101,6"} for item in items}, 2021)
    fetched = Fetched(empty, "genesis", server, "2024-06-01")
    assert (fetched.errors, len(fetched.seen)) == ([], 4)
    found = {name: stored(empty, name, 2021) for name in series}
    assert found == {name: {period: "101.6"} for name, period in series.items()}
