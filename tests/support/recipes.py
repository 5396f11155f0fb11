"""The whole tariff files that the docs show."""

import re

from support.paths import ROOT

COOKBOOK = (ROOT / "docs/guides/tariff-recipes.md").read_text(encoding="utf-8")
_PAGES = (ROOT / "docs/guides/write-a-tariff.md").read_text(encoding="utf-8") + COOKBOOK
_BLOCKS = re.findall(r"```toml\n(.*?)```", _PAGES, re.DOTALL)
RECIPES = [each for each in _BLOCKS if "valid_from" in each]
OWN_SERIES = "".join(each for each in _BLOCKS if each.startswith("# series.toml"))


def recipe(name):
    """The file whose `name` holds this text."""
    (found,) = (each for each in RECIPES if name in each.split('"')[1])
    return found
