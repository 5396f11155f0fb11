"""Many tariffs: several processes, and work in proportion to the change."""

import shutil

import pytest

from heatprice.core import workers
from heatprice.ledger import state
from support.cli import Home

pytestmark = pytest.mark.database
UNTIL = ("--until", "2022-12-31")
EVERYTHING = [
    f"SELECT * FROM {view} ORDER BY ALL"
    for view in ("prices", "run_inputs", "run_steps", "price_changes", "standard_costs")
]


@pytest.fixture
def large(made_up):
    text = (made_up.path / "tariffs/swu.toml").read_text(encoding="utf-8")
    for number in range(30):
        made_up.write(
            f"tariffs/t{number:02}.toml", text.replace("88.73", f"88.{number:02}").encode()
        )
    return made_up


@pytest.mark.parametrize("processes", [1, 2])
def test_it_stores_what_running_each_by_name_stores(large, tmp_path, monkeypatch, processes):
    named = Home(shutil.copytree(large.path, tmp_path / "named"))
    named.ok("run", *(f"t{number:02}" for number in range(30)), *UNTIL)
    if processes > 1:
        monkeypatch.setattr(workers, "LEAST_SHARE", 5)
    assert "(180 new)" in large.ok("run", *UNTIL).out
    assert [large.sql(query) for query in EVERYTHING] == [named.sql(query) for query in EVERYTHING]


def test_only_what_changed_is_run_again(large):
    large.ok("run", *UNTIL)
    before = large.files()
    assert "35 tariffs, 35 of them unchanged" in large.ok("run", *UNTIL).out
    assert large.files() == before

    large.edit("tariffs/t07.toml", "base = 4.89", "base = 5.89")
    large.write("tariffs/broken.toml", "name = ")
    for unchanged, new in ((34, "6"), (35, "none")):
        result = large("run", *UNTIL)
        assert (result.status, "tariffs/broken.toml" in result.err) == (2, True)
        assert f"{unchanged} of them unchanged" in result.out
        assert f"({new} new)" in result.out

    large.load("eex.ecarbix,2022-06,99")
    assert ", 4 of them unchanged" in large("run", *UNTIL).out


def test_an_idle_update_computes_no_tariff_to_show_it(empty, monkeypatch):
    empty.write("heatprice.toml", "documents.formats = []")
    empty.write(
        "tariffs/t.toml",
        """name = "T"
        valid_from = 2024-01-01
        adjust_months = [1]
        valid_until = 2024-12-31
        price.GP = { unit = "EUR/month", base = "per contract", decimals = 2 }""",
    )
    empty.write("contracts/t.csv", "contract,price,valid_from,base\nK-1,GP,2024-01-01,20")
    assert "1 per-contract price" in empty.ok("update").out
    assert "1 per-contract price" in empty.ok("run").out
    monkeypatch.delattr(state, "due_runs")
    assert "`heatprice run` shows their prices." in empty.ok("update").out
