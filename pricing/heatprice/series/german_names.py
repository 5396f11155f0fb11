"""The German names of the built-in series."""

import tomllib
from functools import cache
from importlib.resources import files


@cache
def german_names() -> dict[str, str]:
    return tomllib.loads(files(__package__).joinpath("german_names.toml").read_text("utf-8"))
