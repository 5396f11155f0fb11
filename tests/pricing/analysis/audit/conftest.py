import json

import pytest

from support.cli import heatprice


@pytest.fixture
def check(tmp_path):
    def run(text, *options):
        (tmp_path / "t.toml").write_text(text, encoding="utf-8")
        return heatprice("check", tmp_path / "t.toml", *options)

    return run


@pytest.fixture
def audit(check):
    return lambda text: json.loads(check(text, "--json").out)
