"""A user's own series from an address on loopback. Values and logins are made up."""

import pytest

from indexfeed.catalogue import load_catalogue
from indexfeed.core.errors import InputError
from support.fetching import fetch_days, observations, stored
from support.publishers import tariff_using
from support.server import serving

ENTRY = '["our.gas"]\nname = "Gas"\nfrequency = "month"\nunit = "EUR/MWh"\nmaximum = 500\n'
FILE = b"Monat;Wert\n2024-01;31,25\n"
SECRET = "made/up+secret"


@pytest.fixture
def run(empty, monkeypatch):
    def command(name, keys, answer=lambda _: (200, FILE), entry=ENTRY, **variables):
        empty.write("tariffs/t.toml", tariff_using(entry.split('"')[1]))
        empty.write("heatprice.toml", "sources.own.enabled = true")
        for ending, value in variables.items():
            monkeypatch.setenv(f"HEATPRICE_OWN_BROKER_{ending}", value)
        with serving(answer) as (url, seen):
            empty.write("series.toml", f"{entry}fetch = {{ {keys.replace('URL', url)} }}")
            result = empty(name)
        kept = b"".join(path.read_bytes() for path in empty.files())
        assert SECRET not in result.out + result.err + kept.decode("latin-1")
        result.seen = seen
        return result

    return command


def test_it_is_checked_fetched_and_stored_with_its_source(run, empty):
    assert "our.gas works: 2024-01 is 31.25." in run("doctor", 'url = "URL/gas.csv"').out
    assert run("fetch", 'url = "URL/gas.csv"').status == 0
    [found] = observations(empty, "our.gas").values()
    assert (str(found.value), found.source) == ("31.25", "127.0.0.1")
    assert list(fetch_days(empty)) == ["our.gas"]


@pytest.mark.parametrize(
    ("query", "variables", "sent"),
    [
        ("", {"TOKEN": f"{SECRET}\n"}, (f"Bearer {SECRET}", {})),
        ("?key={token}", {"TOKEN": SECRET}, (None, {"key": SECRET})),
        ("", {"USERNAME": "a", "PASSWORD": SECRET}, ("Basic YTptYWRlL3VwK3NlY3JldA==", {})),
    ],
)
def test_its_login_is_sent_and_never_kept(run, query, variables, sent):
    keys = f'url = "URL/gas.csv{query}", login = "broker"'
    result = run("fetch", keys, lambda _: (200, f"no access for {SECRET}".encode()), **variables)
    assert [(each.headers["Authorization"], each.query) for each in result.seen] == [sent]
    assert (result.status, "repeats the login" in result.err) == (1, True)


def test_the_futures_of_a_series_count_as_its_values(empty):
    entry = ENTRY.replace('"month"', '"day"') + "futures = true\n"
    rule = '"our.gas", delivery = "Q2/24 for 2024-04"'
    empty.write("tariffs/t.toml", tariff_using("our.gas").replace('"our.gas"', rule))
    empty.write("heatprice.toml", "sources.own.enabled = true")
    with serving(lambda _: (200, b"Handelstag;Q2/24\n02.01.2024;31,25\n")) as (url, _):
        empty.write("series.toml", f'{entry}fetch.url = "{url}"')
        assert "our.gas@2024-Q2 works: 2024-01-02 is 31.25." in empty.ok("doctor").out
        empty.ok("fetch")
    assert stored(empty, "our.gas@2024-Q2") == {"2024-01-02": "31.25"}
    assert list(fetch_days(empty)) == ["our.gas"]


def test_without_its_login_nothing_is_asked(run):
    result = run("fetch", 'url = "URL", login = "broker"')
    assert (result.seen, "Set HEATPRICE_OWN_BROKER_TOKEN, or" in result.err) == ([], True)


def test_an_impossible_value_is_quarantined_as_any_other(run, empty):
    result = run("fetch", 'url = "URL"', lambda _: (200, FILE.replace(b"31,", b"3100,")))
    assert (result.status, stored(empty, "our.gas"), fetch_days(empty)) == (1, {}, {})


def test_an_address_goes_before_the_source_of_a_built_in_series(run, empty):
    table = b"Monat;Kohle;Gas\n2024-01;31,25;7\n"
    keys = 'url = "URL", base_year = 2021, column = "Kohle"'
    run("fetch", keys, lambda _: (200, table), entry='["ppi.lignite"]\n')
    assert stored(empty, "ppi.lignite", 2021) == {"2024-01": "31.25"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('url = "127.0.0.1/gas.csv"', "starts with https://"),
        ('url = "http://a:hidden@127.0.0.1/"', "must hold no login"),
        ('url = "http://127.0.0.1/{token}"', "needs a login"),
        ('url = "http://127.0.0.1/", login = "a:hidden"', "must be a short name"),
    ],
)
def test_an_unusable_address_is_refused_without_being_repeated(tmp_path, keys, message):
    (tmp_path / "series.toml").write_text(f"{ENTRY}fetch = {{ {keys} }}")
    with pytest.raises(InputError, match=message) as refusal:
        load_catalogue(tmp_path / "series.toml")
    assert "hidden" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (FILE, ["30"]),
        (FILE + b"2024-02;32\n", ["30", "32"]),
        (FILE.replace(b"31,25", b"29"), ["29"]),
    ],
    ids=["unchanged", "a further row", "the row itself"],
)
def test_only_a_row_that_has_changed_replaces_a_correction(run, empty, text, values):
    run("fetch", 'url = "URL"')
    empty.ok("series", "add", "our.gas", "2024-01", "30", "--source", "the broker's letter")
    assert run("fetch", 'url = "URL"', lambda _: (200, text)).status == 0
    assert sorted(stored(empty, "our.gas").values()) == values
