"""The schema, the starter, the guide to tariffs and the recipes agree with the language."""

import json
import re
import tomllib
from importlib.resources import files
from typing import Literal, get_args, get_origin

import pytest
from jsonschema import Draft7Validator

from heatprice.tariffs import clauses
from indexfeed.tables.toml_files import Section
from support.cli import heatprice
from support.paths import ROOT
from support.recipes import COOKBOOK, RECIPES

SCHEMA = json.loads(files("heatprice.tariffs").joinpath("schema.json").read_text("utf-8"))
MANUAL = (ROOT / "docs/guides/write-a-tariff.md").read_text(encoding="utf-8")
MODELS = [each for each in Section.__subclasses__() if each.__module__ == clauses.__name__]
EXAMPLES = [path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("data/tariffs/*.toml"))]


def mistakes(text):
    as_an_editor_sees_it = json.loads(json.dumps(tomllib.loads(text), default=str))
    return [each.message for each in Draft7Validator(SCHEMA).iter_errors(as_an_editor_sees_it)]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.__name__)
def test_the_schema_describes_every_key(model):
    schema = SCHEMA if model is clauses.Clauses else SCHEMA["definitions"][model.__name__]
    fields = model.model_fields
    assert schema["properties"].keys() == fields.keys()
    assert set(schema.get("required", ())) == {key for key in fields if fields[key].is_required()}
    for key, field in fields.items():
        assert schema["properties"][key]["description"]
        if get_origin(field.annotation) is Literal:
            assert schema["properties"][key]["enum"] == list(get_args(field.annotation))


def test_the_schema_accepts_the_examples_and_the_recipes():
    Draft7Validator.check_schema(SCHEMA)
    assert len(EXAMPLES) == 5
    assert len(RECIPES) > COOKBOOK.count("\n## ") >= 8, "each heading has its file"
    assert [each for text in (*EXAMPLES, *RECIPES) for each in mistakes(text)] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("base_year", "baseyear"),
        ('"ct/kWh"', '"Cent"'),
        ("[4]", "[13]"),
        ("6.79", '"6,79"'),
        (" for 2025-04", ""),
        ('G/G0)"\ndecimals = 2', 'G/G0)"'),
    ],
)
def test_the_schema_rejects_a_slip(old, new):
    assert mistakes(RECIPES[0].replace(old, new))


@pytest.mark.parametrize("text", RECIPES, ids=lambda text: text.split('"')[1])
def test_each_recipe_gives_its_printed_figures(text, tmp_path):
    (tmp_path / "t.toml").write_text(text, encoding="utf-8")
    result = heatprice("check", tmp_path / "t.toml", "--json")
    assert result.status == 0, result.err
    verdicts = [each["verdict"] for each in json.loads(result.out)]
    if "runs_from" in text:
        assert verdicts.pop(0) == "unverified"
        assert "the chain is taken over at this price" in result.out
    if '"from the sheet"' in text:
        assert verdicts.pop(0) == "unverified"
        assert "the base price is worked back from it" in result.out
    if "as_printed" in text:  # no formula checks its net price, nor a gross one without that
        file = tomllib.loads(text)
        has_net = any("net" in each for each in file["printed"])
        assert verdicts == [
            "unverified"
            if "as_printed" in file["price"][each["price"]]
            and (each["kind"] == "net" or not has_net)
            else "matches"
            for each in json.loads(result.out)
        ]
        assert "the file has no formula for it" in result.out
    else:
        assert set(verdicts) == {"matches"}


def test_the_manual_shows_what_check_prints(tmp_path):
    (tmp_path / "musterweg.toml").write_text(RECIPES[0], encoding="utf-8")
    assert heatprice("check", tmp_path / "musterweg.toml").out in MANUAL


def test_the_starter_checks_and_runs_as_it_is(empty):
    empty.ok("new", "mine")
    path = empty.path / "tariffs" / "mine.toml"
    text = path.read_text(encoding="utf-8")
    assert json.loads((path.parent / text.split()[1]).read_bytes()) == SCHEMA
    assert mistakes(text) == []
    assert heatprice("check", path).out.endswith("matches\n\nResult: 9 matches.\n")
    assert "13.12" in empty.ok("run", "mine", "--on", "2025-04-01").out


def test_the_starters_commented_keys_work(tmp_path):
    path = tmp_path / "mine.toml"
    assert heatprice("new", path).status == 0
    path.write_text(re.sub(r"(?m)^# (series|charged) =", r"\1 =", path.read_text("utf-8")), "utf-8")
    assert heatprice("check", path).status == 0


@pytest.mark.parametrize("name", ["swu", "my tariff", "../up", ""])
def test_new_overwrites_nothing_and_refuses_a_bad_id(example, name):
    before = example.files()
    assert example("new", name).status == 2
    assert example.files() == before
