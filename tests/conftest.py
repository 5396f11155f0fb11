import compileall
import gc
import os
import shutil
from datetime import timedelta

import pytest
import typst
from filelock import FileLock

from heatprice.jobs import update
from heatprice.jobs.publishing.reports import write_reports
from indexfeed.sources import local_files
from indexfeed.sources.registry import SOURCES
from indexfeed.store import clock
from indexfeed.store.batch_folders import Batch
from indexfeed.validation import own_rules, suites, verdicts
from support.cli import Home, heatprice
from support.paths import FIXTURES, MADE_UP_VALUES, ROOT
from support.server import serving
from support.shortcuts import PlaceholderCompiler, parsing_once, put_off_database, remembering
from support.small import fill

REAL_COMPILER = typst.Compiler


def pytest_sessionstart():
    """Under PYTHONDONTWRITEBYTECODE, every process that a test starts would compile the source."""
    for folder in ("ingestion", "pricing", "plugins"):
        compileall.compile_dir(ROOT / folder, quiet=2)


def pytest_runtest_setup():
    """Keeps the collector from scanning the libraries' million objects again and again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _shortcuts(pytestconfig, tmp_path_factory):
    cache = getattr(pytestconfig, "cache", None)
    folder = cache.mkdir("validations") if cache else tmp_path_factory.mktemp("validations")
    verdicts.judge = own_rules.judge = remembering(suites.judge, folder)
    Batch.read = parsing_once(Batch.read)
    typst.Compiler = PlaceholderCompiler


@pytest.fixture
def real_pdfs(monkeypatch):
    """Typesets the PDFs that the test writes. Without it, they are placeholders."""
    monkeypatch.setattr(typst, "Compiler", REAL_COMPILER)


@pytest.fixture(autouse=True)
def _database_when_asked(request, monkeypatch):
    """Unless the test is marked `database` or `slow`, only `Home.sql` has the database written."""
    if not any(map(request.node.get_closest_marker, ("database", "slow"))):
        monkeypatch.setattr(update, "refresh_database", put_off_database)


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
    local_files.QUIET_SECONDS = 0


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
def built_once(tmp_path_factory):
    """Gives the workspace that `build(path)` makes, built by the first worker that needs it."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def get(name, build):
        folder = shared / f"built-{name}"
        with FileLock(shared / f"built-{name}.lock"):
            if not (folder / "done").exists():
                shutil.rmtree(folder, ignore_errors=True)
                build(folder / "home")
                (folder / "done").touch()
        return Home(folder / "home")

    return get


@pytest.fixture(scope="session")
def _updated(built_once):
    return built_once("updated", lambda path: _made(path, "--example").ok("update"))


@pytest.fixture
def updated(_updated, tmp_path):
    """The example after its first update."""
    return Home(shutil.copytree(_updated.path, tmp_path / "home"))


@pytest.fixture(scope="session")
def _made_up(built_once):
    def build(path):
        home = _made(path, "--example")
        (home.path / "inbox" / "printed-values.csv").unlink()
        home.ok("import", MADE_UP_VALUES)
        home.ok("run", "--until", "2026-10-01")
        home.edit("heatprice.toml", "# logo =", 'formats = ["json", "html"]\n# logo =')
        write_reports(home.state())  # once, or each test's first approval would

    return built_once("made-up", build)


@pytest.fixture
def made_up(_made_up, tmp_path):
    """The five tariffs, run on the made-up history up to 2026-10-01."""
    return Home(shutil.copytree(_made_up.path, tmp_path / "home"))


@pytest.fixture(scope="session")
def _small(built_once):
    return built_once("small", lambda path: fill(_made(path)))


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
