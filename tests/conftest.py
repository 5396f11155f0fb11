import os
import shutil
from datetime import timedelta

import pytest

from heatprice.pipeline.reports import write_reports
from indexfeed.sources import half_copied
from indexfeed.sources.registry import SOURCES
from indexfeed.store import clock
from support.cli import Home, heatprice
from support.paths import FIXTURES, MADE_UP_VALUES
from support.server import serving
from support.small import fill


@pytest.fixture(scope="session")
def _refusing_url():
    with serving(lambda _: (403, b"")) as (url, _):
        yield url


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch, _refusing_url):
    """No test can reach a real source."""
    for name in list(os.environ):
        if name.startswith("HEATPRICE_"):
            monkeypatch.delenv(name)
    for source in SOURCES.values():
        monkeypatch.setenv(source.variable("URL"), _refusing_url)


@pytest.fixture(scope="session", autouse=True)
def _inbox_files_are_read_at_once():
    half_copied.QUIET_SECONDS = 0


def _made(path, *options):
    assert heatprice("init", path, *options).status == 0
    return Home(path)


@pytest.fixture
def empty(tmp_path):
    return _made(tmp_path / "home")


@pytest.fixture
def example(tmp_path):
    """The five tariffs, with their printed values still in the inbox."""
    return _made(tmp_path / "home", "--example")


@pytest.fixture(scope="session")
def _updated(tmp_path_factory):
    home = _made(tmp_path_factory.mktemp("updated") / "home", "--example")
    home.ok("update")
    return home


@pytest.fixture
def updated(_updated, tmp_path):
    """The example after its first update."""
    return Home(shutil.copytree(_updated.path, tmp_path / "home"))


@pytest.fixture(scope="session")
def _made_up(tmp_path_factory):
    home = _made(tmp_path_factory.mktemp("made-up") / "home", "--example")
    (home.path / "inbox" / "printed-values.csv").unlink()
    home.ok("import", MADE_UP_VALUES)
    home.ok("run", "--until", "2026-10-01")
    home.edit("heatprice.toml", "# logo =", 'formats = ["json", "html"]\n# logo =')
    write_reports(home.state())  # once, or each test's first approval would
    return home


@pytest.fixture
def made_up(_made_up, tmp_path):
    """The five tariffs, run on the made-up history up to 2026-10-01."""
    return Home(shutil.copytree(_made_up.path, tmp_path / "home"))


@pytest.fixture(scope="session")
def _small(tmp_path_factory):
    return fill(_made(tmp_path_factory.mktemp("small") / "home"))


@pytest.fixture
def small(_small, tmp_path):
    """The tariff of `support.small`, with three drafts."""
    return Home(shutil.copytree(_small.path, tmp_path / "home"))


@pytest.fixture
def released(tmp_path, monkeypatch):
    """Unpacks the sample workspace of a format version, however long ago that was written."""
    monkeypatch.setattr(clock, "LONGEST_PAUSE", timedelta(days=36_500))

    def unpack(version):
        shutil.unpack_archive(FIXTURES / "formats" / f"{version}.zip", tmp_path)
        return Home(tmp_path / "home")

    return unpack
