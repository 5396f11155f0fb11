"""A printed base value is held against the store. All figures are made up."""

import shutil

import pytest

import heatprice
from support.cli import Home
from support.cli import heatprice as command

TARIFF = """
    name = "Made up"
    valid_from = 2023-01-01
    adjust_months = [1]
    [index.G]
    series = "ppi.gas_commerce"
    window = "2022-01 for 2023-01"
    base = 110,3
    base_months = "01/2021 bis 03/2021"
    base_year = 2015
    [price.AP]
    unit = "ct/kWh"
    base = 10,00
    formula = "AP₀ × G/G₀"
    decimals = 2
"""
MONTHS = ("2021-01", "2021-02", "2021-03", "2022-01", "2023-01")
VALUES = {
    ("ppi.gas_commerce", 2015): "110.0 110.0 111.0 121.0",  # 110.33 in the first quarter
    ("ppi.gas_commerce", 2021): "100.0 100.0 100.9 110.0 120.0",  # 100.30
    ("ppi.capital_goods", 2015): "106.0 106.5 107.0 112.0 118.0",  # 106.50
}


@pytest.fixture
def home(built_once, tmp_path):
    def build(path):
        assert command("init", path).status == 0
        Home(path).write("heatprice.toml", "documents.formats = []")
        rows = (
            f"{series},{month},{figure},{year}"
            for (series, year), figures in VALUES.items()
            for month, figure in zip(MONTHS, figures.split(), strict=False)
        )
        loaded = Home(path).load("\n".join(rows), header="series,period,value,base_year")
        assert loaded.status == 0, loaded.err

    home = Home(shutil.copytree(built_once("base months", build).path, tmp_path / "home"))
    home.write("tariffs/t.toml", TARIFF)
    return home


def checked(home):
    return command("check", home.path).words


def doubted(home, until="2023-01-01"):
    runs = heatprice.open(home.path).run("t", until=until).runs
    return ["base-value:G" in run.doubts for run in runs]


def test_a_right_base_is_confirmed(home):
    assert "(2015=100). The stored values give it." in checked(home)
    assert doubted(home) == [False]


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        (
            "110,3",
            "100,3",
            "The store gives 110.33. It is the mean of ppi.gas_commerce (2021=100).",
        ),
        ("110,3", "106,5", "It is the mean of ppi.capital_goods (2015=100)."),
        ("110,3", "101,3", "The store gives 110.33. Compare base"),
        ("110,3", "110", "The store gives 110.33."),
        (
            "= 2015",
            "= 2010",
            "The store lacks these. It is the mean of ppi.gas_commerce (2015=100)",
        ),
    ],
)
def test_a_wrong_base_is_a_doubt_and_its_series_is_found(home, old, new, finding):
    home.edit("tariffs/t.toml", old, new)
    assert "Doubt: G0 = " in (shown := checked(home))
    assert finding in shown
    if new != "= 2010":  # that run waits for a link
        assert doubted(home) == [True]


def test_months_that_are_not_stored_are_no_doubt(home):
    home.edit("tariffs/t.toml", "/2021", "/2019")
    assert "Note: G0 = 110.3" in checked(home)
    assert doubted(home) == [False]


def test_naming_the_months_later_doubts_the_same_run(home):
    home.edit("tariffs/t.toml", "110,3", "101,3")
    home.edit("tariffs/t.toml", "base_months", "# base_months")
    assert doubted(home) == [False]
    home.edit("tariffs/t.toml", "# base_months", "base_months")
    assert doubted(home) == [True]
    assert len(home.sql("select * from runs")) == 1


@pytest.mark.parametrize(
    ("options", "is_carried"),
    [
        (("--way", "last window"), True),
        (("--way", "january"), True),
        (("--index", "G", "--series", "ppi.capital_goods"), True),
        (("--way", "base anew"), False),
    ],
)
@pytest.mark.parametrize("base", ["110,3", "101,3"])
def test_a_conversion_neither_raises_nor_hides_the_doubt(home, options, is_carried, base):
    home.edit("tariffs/t.toml", "110,3", base)
    home.ok("rebase", "t", "--on", "2024-01-01", *options, "--write")
    is_wrong = base != "110,3"
    assert doubted(home, "2024-01-01") == [is_wrong, is_wrong and is_carried]


@pytest.mark.parametrize("ratio", ["", "; G/G_prev"])
def test_a_successor_keeps_what_a_threshold_holds_back(home, ratio):
    # 10 × 121/110 = 11.00 is held back. With the base 102 it would be 10.98, unseen.
    home.edit("tariffs/t.toml", "AP₀ × G/G₀", f"Schwelle(AP₀ × G/G₀; AP_prev; 12 %{ratio})")
    home.edit("tariffs/t.toml", "110,3", "110")
    home.ok(
        "rebase", "t", "--on", "2024-01-01", "--index=G", "--series=ppi.capital_goods", "--write"
    )
    runs = heatprice.open(home.path).run("t", until="2024-01-01").runs
    # The base becomes 101.8, and 118/101.8 is 15.9 % up; 118/106 only 11.3 %.
    assert [str(run.price("AP").net) for run in runs] == ["10.00", "10.00" if ratio else "11.59"]
