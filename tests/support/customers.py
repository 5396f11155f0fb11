"""A workspace for the made-up files in `faults/customers`. In 2025, 10,000 kWh cost RIGHT."""

import shutil

from support.cli import Home, heatprice
from support.paths import FIXTURES

CASES = FIXTURES / "faults" / "customers"
RIGHT = "1666.00"
BY_METER_SIZE = """
    name = "Made up"
    valid_from = 2025-01-01
    attribute.qp.default = 1.5
    [price.MP]
    unit = "EUR/meter/year"
    bands_by = "qp"
    base = [{ up_to = 2.5, value = 96 }, { value = 168 }]
"""


def build(path):
    assert heatprice("init", path).status == 0
    home = Home(path)
    shutil.copy(CASES / "t.toml", path / "tariffs")
    home.write("tariffs/m.toml", BY_METER_SIZE)
    home.ok("run", "--until", "2026-01-01")


def workspace(built_once, folder):
    return Home(shutil.copytree(built_once("customers", build).path, folder / "home"))


def given(home, file, folder, name):
    """The path of a case, or of a file with this content."""
    is_name = isinstance(file, str) and "\n" not in file
    return CASES / folder / file if is_name else home.write(f"../{name}", file)
