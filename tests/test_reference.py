"""docs/reference/ and `--help` say what the code defines."""

import re
import runpy

import pytest
from typer.main import get_command

from heatprice.cli.app import JOBS, app
from heatprice.settings import Settings  # noqa: F401  (defines the sections)
from indexfeed.tables.toml_files import Section
from support.cli import heatprice
from support.paths import ROOT

SCRIPT = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))


def sections(model=Section):
    for each in model.__subclasses__():
        if each.__name__ != "Keys":  # made at run time, with the sources' names as keys
            yield from (each, *sections(each))


def test_the_reference_is_current():
    for path, text in SCRIPT["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name}: run `make docs`"


@pytest.mark.parametrize(
    ("package", "page"),
    [
        ("heatprice.settings", "settings"),
        ("heatprice.tariffs", "tariff-keys"),
        ("indexfeed.catalogue", "settings"),
    ],
)
def test_the_reference_has_every_key(package, page):
    import heatprice.tariffs.clauses  # noqa: F401

    text = (ROOT / "docs" / "reference" / f"{page}.md").read_text(encoding="utf-8")
    models = [each for each in sections() if each.__module__.startswith(package)]
    keys = {
        key
        for model in models
        for key, field in model.model_fields.items()
        if field.init is not False
    }
    assert len(keys) > 40
    assert {key for key in keys if not re.search(rf"[`.\[]{key}([`.\]]| =)", text)} == set()


def test_a_setting_without_a_description_is_refused():
    with pytest.raises(ValueError, match="`new` has no description"):
        SCRIPT["table"](("Key", "Meaning"), [("`new`", "")])


def test_help_lists_each_command_once_under_its_job_and_in_one_line(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    commands, shown = get_command(app).commands, heatprice("--help").out
    assert sorted(name for names in JOBS.values() for name in names) == sorted(commands)
    for job, names in JOBS.items():
        lines = [f"  {name:8}  {commands[name].help.splitlines()[0]}" for name in names]
        assert "\n".join([f"{job}:", *lines, ""]) in shown
