"""A made-up fifth source, which is only a record in the registry and a catalogue entry."""

import subprocess
import sys

import pytest

from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.periods import Period
from indexfeed.sources.downloads import Download, PlannedDownload
from indexfeed.sources.reading import FileContents, Readers
from indexfeed.sources.registry import SOURCES
from indexfeed.sources.source import Source, SourceSettings
from support.cli import Home, heatprice
from support.fetching import stored
from support.publishers import tariff_using
from support.server import serving

SERIES = "pellets.price"
ENTRY = f'["{SERIES}"]\nname = "Pellets"\nfrequency = "month"\nunit = "EUR/t"\n'


class PelletSettings(SourceSettings):
    region: str = "north"


def downloads(request):
    def download():
        query = {"region": request.settings.region, "key": request.variables["TOKEN"]}
        return Download(request.transport.file(request.address(), query, by_hand="Type it."))

    return [PlannedDownload("Pellet prices", request.series, download)]


def read(body, request):
    if "pellets" not in body:
        return None
    candidates = [
        Candidate(SERIES, Period.parse(month), None, value, Quality.FINAL, "", month)
        for month, value in body["pellets"].items()
    ]
    return FileContents("pellet reply", candidates)


PELLETS = Source(
    name="pellets",
    title="wood pellets",
    supplies=lambda series, _: series == SERIES,
    settings=PelletSettings,
    cron="0 6 * * 1",
    downloads=downloads,
    readers=lambda: Readers(json=[read]),
    variables=("URL", "TOKEN"),
)


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setitem(SOURCES, PELLETS.name, PELLETS)
    home = Home(tmp_path / "home")
    assert heatprice("init", home.path).status == 0
    home.write("series.toml", ENTRY)
    home.write("tariffs/t.toml", tariff_using(SERIES))
    return home


def test_a_fifth_source_is_configured_checked_fetched_and_stored(home, monkeypatch):
    heading = "[sources.pellets]  # wood pellets\n"
    home.edit(
        "heatprice.toml", f"{heading}enabled = false", f'{heading}enabled = true\nregion = "south"'
    )
    with serving(lambda _: (200, b'{"pellets": {"2024-01": 301.10}}')) as (url, seen):
        monkeypatch.setenv("HEATPRICE_PELLETS_URL", url)
        monkeypatch.setenv("HEATPRICE_PELLETS_TOKEN", "made-up")
        assert f"{SERIES} works: 2024-01 is 301.10." in home.ok("doctor").words
        assert "Pellet prices (pellet reply): 1 new in 1 series." in home.ok("fetch").out
    assert [each.query for each in seen] == [{"region": "south", "key": "made-up"}] * 2
    assert stored(home, SERIES) == {"2024-01": "301.10"}
    assert home.sql("SELECT source, series FROM fetches") == [("pellets", SERIES)]


def test_a_fifth_source_has_a_schedule_that_the_settings_can_change(home):
    assert WorkspaceFolder(home.path).settings.schedule.cron["pellets"] == "0 6 * * 1"
    home.write("heatprice.toml", 'schedule.cron.pellets = "5 7 * * *"')
    cron = WorkspaceFolder(home.path).settings.schedule.cron
    assert (cron["pellets"], cron["inbox"]) == ("5 7 * * *", "*/5 * * * *")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sources.pelets]", 'sources: unknown key "pelets". Did you mean "pellets"?'),
        (
            "sources.pellets.regoin = 1",
            'sources.pellets: unknown key "regoin". Did you mean "region"?',
        ),
        ("sources.pellets.enabled = 7", 'sources.pellets.enabled: must be true or false, not "7".'),
        ("sources = 1", 'sources: must be a table, not "1".'),
        (
            'schedule.cron.pellets = "x"',
            'schedule.cron.pellets: "x" is not a cron line such as "0 8 * * *".',
        ),
    ],
)
def test_a_mistake_in_its_settings_is_named(home, text, message):
    home.write("heatprice.toml", text)
    assert home("fetch").err == f"error: heatprice.toml, {message}\n"


def test_the_settings_and_the_registry_import_nothing_heavy():
    code = "import sys, heatprice.settings as s; s.Settings(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "indexfeed.sources.registry" in loaded
    assert {"requests", "pyarrow", "numpy", "pandas", "duckdb"}.intersection(loaded) == set()
