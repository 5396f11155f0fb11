"""Converting a clause. The gas values are Destatis' own; all else is made up."""

import csv
import json
import shutil
import tomllib
from dataclasses import replace
from datetime import date
from decimal import Decimal
from textwrap import dedent

import pytest

import heatprice
from heatprice.calculation.replay import mismatches
from heatprice.core.accounts import system_account
from support.cli import Home
from support.cli import heatprice as run_command
from support.documents import document_text
from support.paths import real

WRITE = "--write"


def runs(home, until="2025-12-31"):
    found = heatprice.open(home.path).run("t", until=until).runs
    return {str(run.valid_from): run for run in found}


def nets(home, name="AP"):
    """A price by date, as `year-month net`; without the runs that wait."""
    stored = (run for run in runs(home).values() if run.status != "waiting")
    return [f"{run.valid_from:%Y-%m} {run.price(name).net}" for run in stored]


def doubts(home):
    """By date. The gas price brake of 2023 is in the real values, whatever converts them."""
    found = {day: dict(run.doubts) for day, run in runs(home).items()}
    found.get("2024-01-01", {}).pop("distorted:ppi.gas_commerce", None)
    return {day: own for day, own in found.items() if own}


def written(home, day):
    text = (home.path / f"tariffs/t/{day}.toml").read_text("utf-8")
    return tomllib.loads(text, parse_float=str)


def plain_workspace(path):
    assert run_command("init", path).status == 0
    Home(path).write("heatprice.toml", 'documents.formats = ["json"]')
    return Home(path)


# A new base year

GAS = """
    name = "Made up"
    valid_from = 2023-01-01
    adjust_months = [1]
    [index.G]
    series = "ppi.gas_{use}"
    window = "2022 for 2023-01"
    base = "2021"
    base_year = 2015
    [price.AP]
    unit = "ct/kWh"
    base = 10
    formula = "AP0 * (0.3 + 0.7 * G/G0)"
    decimals = 2
"""
WAYS = ("january", "annual mean", "base anew", "last window")
KNOWN = {"power_plants": "15.32 17.26 17.26 17.11", "commerce": "16.28 16.37 16.36 16.47"}


@pytest.fixture(scope="session")
def _gas(built_once):
    def build(path):
        with real("destatis/series.csv").open() as file:
            rows = [row[:4] for row in csv.reader(file) if row[0].removeprefix("ppi.gas_") in KNOWN]
        home = plain_workspace(path)
        # As a plain table, the real jumps of 2021 would make its values suspect.
        home.write("series.toml", "".join(f'["ppi.gas_{e}"]\njump_percent = 100\n' for e in KNOWN))
        assert home.load("\n".join(map(",".join, rows))).status == 0

    return built_once("real-gas", build)


@pytest.fixture
def gas(_gas, tmp_path):
    home = Home(shutil.copytree(_gas.path, tmp_path / "home"))
    home.write("tariffs/t.toml", GAS.format(use="power_plants"))
    return home


@pytest.mark.parametrize("use", KNOWN)
def test_each_way_is_shown_and_can_be_written(gas, use):
    gas.write("tariffs/t.toml", GAS.format(use=use))
    heat, known = heatprice.open(gas.path), dict(zip(WAYS, KNOWN[use].split(), strict=True))
    shown = heat.rebase("t", "2025-01-01").ways
    assert {way: str(each.next["AP", 1]) for way, each in shown.items()} == known
    assert shown["january"].yearly["house"] == 270 * Decimal(known["january"])

    for way, price in known.items():
        result = heat.rebase("t", way=way, write=True)
        assert (result.on, result.ways[way].keeps_prices) == (
            date(2024, 1, 1),
            way == "last window",
        )
        assert (nets(gas)[-1], doubts(gas)) == (f"2025-01 {price}", {})
        result.written.unlink()
    gas.ok("verify")


@pytest.mark.parametrize(
    ("use", "last", "later"), [("power_plants", "21.49", "17.93"), ("commerce", "15.93", "16.40")]
)
def test_the_last_price_and_mean_become_the_new_base(gas, use, last, later):
    text = GAS.format(use=use)
    gas.write("tariffs/t.toml", text)
    draft = gas.write("../new.toml", text.replace('"2021"', '"2022"').replace("2015", "2021"))
    gas.ok("rebase", "t", "--draft", draft, "--on", "2023-07-01", WRITE)
    assert written(gas, "2023-07-01")["price"]["AP"]["base"] == last
    found = nets(gas)
    assert (found[:2], found[-1]) == ([f"2023-01 {last}", f"2023-07 {last}"], f"2025-01 {later}")
    assert doubts(gas) == {}


def test_a_printed_base_is_read_anew_over_the_months_given(gas):
    gas.edit("tariffs/t.toml", '"2021"', "153.88")
    assert "--base-months" in gas("rebase", "t", "--way", "base-anew", WRITE).err
    assert "The contract says which way holds" in gas("rebase", "t", WRITE).err
    gas.ok("rebase", "t", "--way", "base-anew", "--base-months", "2021", WRITE)
    assert written(gas, "2024-01-01")["index"]["G"]["base_year"] == 2021
    assert (nets(gas)[-1], doubts(gas)) == ("2025-01 17.26", {})
    assert gas("rebase", "t", "--way", "january", WRITE).status == 2


def test_the_working_names_the_conversion_and_verify_replays_it(gas):
    gas.ok("rebase", "t", "--way", "january", WRITE)
    first, converted, later = (
        gas.state().run("t", date(year, 1, 1)) for year in (2023, 2024, 2025)
    )
    assert (first.conversions, later.conversions) == ((), ())
    [conversion] = converted.conversions
    assert (conversion.way, conversion.old.base_year, conversion.factor) == (
        "january",
        2015,
        Decimal("1.33011"),
    )
    words = gas.ok("explain", "t", "--on", "2025-01-01").words
    assert "(2021=100) from 2024-01-01, in place of ppi.gas_power_plants (2015=100)" in words
    assert "G, factor: round(82.6 / 62.1, 5) = 1.33011" in words

    [working] = later.indices
    steps = [e._replace(arguments=(2, 1, 5)) if e.kind == "factor" else e for e in working.steps]
    damaged = replace(later, indices=(working._replace(averaging=tuple(steps)),))
    assert list(mismatches(later)) == []
    assert list(mismatches(damaged)) == [
        "the factor of G does not follow from the conversion in its tariff text"
    ]


def test_a_revised_link_value_leaves_the_price_and_raises_a_doubt(gas):
    gas.ok("rebase", "t", "--way", "january", WRITE)
    gas.load("ppi.gas_power_plants,2021-01,62.5,2021")
    assert nets(gas)[-1] == "2025-01 15.32"
    assert "no longer holds" in doubts(gas)["2025-01-01"]["new-index:AP"]


def test_the_nearest_series_are_offered_with_their_gaps(gas):
    offered = heatprice.open(gas.path).rebase("t", index="G").successors
    assert offered[0] == "ppi.gas_commerce"
    assert {"ppi.gas_power_plants", "law.vat_heat"}.isdisjoint(offered)
    assert any(each.startswith("ppi.gas_") for each in offered[1:]), "by title, without values"
    assert {"ppi.gas_exchange", "ppi.gas_industry", "ppi.gas_resellers"} <= set(offered), (
        "all alike"
    )


# A successor

OLD, NEW = "our.old", "our.new"
TARIFF = f"""
    # Agreed in 2022.
    name = "Made up"
    valid_from = 2023-01-01
    adjust_months = [1]

    [index.G]
    series = "{OLD}"  # Ziffer 3
    source = "Nr. 639"
    window = "2022-10 for 2023-01"
    base = 100
    base_year = 2015

    [price.AP]
    unit = "ct/kWh"
    base = 10
    formula = "AP0 * G/G0"
    decimals = 2
"""
VALUES = {
    (OLD, 2015): {"2021-10": 100, "2022-10": 100, "2023-04": 120, "2023-10": 130},
    (NEW, 2021): {"2023-04": 50, "2023-10": 65, "2024-04": 60, "2024-10": 70},
}
DAY, BETWEEN = "2025-01-01", "2024-06-01"
TO_NEW = ("rebase", "t", "--index", "G", "--series", NEW)
FILE, CHAIN = f"tariffs/t/{DAY}.toml", ("AP0 * G/G0", "AP_prev * G/G_prev")
STANDING = ["2023-01 10.00", "2024-01 13.00"]


def declare(home, *series):
    entry = '["{0}"]\nname = "{0}"\nfrequency = "month"\nunit = "index"\njump_percent = 100\n'
    home.write("series.toml", "".join(map(entry.format, series)))


@pytest.fixture(scope="session")
def _stopped(built_once):
    def build(path):
        home = plain_workspace(path)
        declare(home, OLD, NEW, "our.other")
        rows = (f"{s},{m},{v},{y}" for (s, y), own in VALUES.items() for m, v in own.items())
        assert home.load("\n".join(rows)).status == 0
        home.write("tariffs/t.toml", TARIFF)

    return built_once("stopped", build)


@pytest.fixture
def home(_stopped, tmp_path):
    """The old series has stopped, so the run of 2025 waits."""
    return Home(shutil.copytree(_stopped.path, tmp_path / "home"))


def add(home, text):
    home.write("tariffs/t.toml", (home.path / "tariffs/t.toml").read_text("utf-8") + dedent(text))


def test_a_successor_that_is_not_linked_gives_a_wrong_price_and_a_doubt(home):
    text = TARIFF.replace(OLD, NEW).replace("2015", "2021").replace("= 2023-01-01", f"= {DAY}")
    home.write(FILE, text)
    assert (nets(home)[-1], list(doubts(home)[DAY])) == ("2025-01 7.00", ["new-index:AP"])


def test_the_list_of_successors_leads_to_the_same_day(home):
    out = home.ok("rebase", "t", "--on", BETWEEN, "--index", "G").out
    assert f"rebase t --on {BETWEEN} --index G --series ID" in out
    assert ("newer base year" in out, "No series has a similar title" in out) == (False, True)


def test_a_successor_gets_the_base_that_keeps_the_last_price(home):
    ids = [run.run_id for run in runs(home).values()]
    home.approve("t", "2024-01-01")
    before = home.files()
    words = home.ok(*TO_NEW).words
    assert "AP, last 13.00 13.00 AP, from 2025-01-01 waits 14.00 house, EUR a year 3780.00" in words
    assert home.files() == before

    home.ok(*TO_NEW, WRITE)
    assert (home.path / "tariffs/t/2023-01-01.toml").read_text("utf-8") == dedent(TARIFF)
    text = (home.path / FILE).read_text("utf-8")
    assert ("# Agreed in 2022." in text, "# Ziffer 3" in text, "639" in text) == (True, True, False)
    assert written(home, DAY)["index_conversion"] == [
        {
            "on": date(2025, 1, 1),
            "index": "G",
            "way": "last window",
            "months": "2023-10",
            "old": {"series": OLD, "base_year": 2015, "base": 100, "mean": 130},
            "new": {"series": NEW, "base_year": 2021, "base": 50, "mean": 65},
            "keeps": date(2024, 12, 31),
        }
    ]
    assert (nets(home), doubts(home)) == ([*STANDING, "2025-01 14.00"], {})
    assert [run.run_id for run in runs(home).values()][:2] == ids[:2]
    assert (
        "G0, converted: round(100 × 65 / 130, 0) = 50" in home.ok("explain", "t", "--on", DAY).out
    )
    home.ok("verify")

    before = home.files()
    assert f"G goes by {NEW} already" in home(*TO_NEW, "--on", DAY, WRITE).err
    assert home.files() == before


@pytest.mark.parametrize("formula", [CHAIN[1], "10 * G/100", "AP0 + 0.1 * (G - G0)"])
def test_a_chain_and_a_formula_without_a_ratio_go_on_too(home, formula):
    home.edit("tariffs/t.toml", CHAIN[0], formula)
    home.ok(*TO_NEW, WRITE)
    assert (nets(home), doubts(home)) == ([*STANDING, "2025-01 14.00"], {})
    home.ok("verify")


def test_series_without_a_common_window_are_refused(home):
    result = home(*TO_NEW, "--on", "2024-01-01", WRITE)
    assert (result.status, f"lacks {NEW} 2022-10 on base 2021" in result.err) == (3, True)
    assert f"lacks {OLD} 2024-10" in home(*TO_NEW, "--on", "2026-01-01").err
    assert not (home.path / "tariffs/t").exists()


@pytest.mark.parametrize(
    ("old", "new"),
    [("\nbase = 50", "\nbase = 49"), ("base = 50", "base = 49"), ("mean = 65", "mean = 70")],
    ids=["the index", "the index and its record", "a mean"],
)
def test_a_figure_that_is_edited_by_hand_has_a_doubt(home, old, new):
    home.ok(*TO_NEW, WRITE)
    home.edit(FILE, old, new)
    assert "not those of its conversion" in doubts(home)[DAY]["new-index:AP"]
    home.ok("verify")


def test_a_revised_successor_has_a_doubt_until_that_is_withdrawn(home):
    home.ok(*TO_NEW, WRITE)
    revision = home.write("../late.csv", f"series,period,value,base_year\n{NEW},2023-10,66,2021\n")
    home.ok("import", revision)
    assert "this version, on 2024-12-31: AP 13.20" in doubts(home)[DAY]["new-index:AP"]
    home.ok("withdraw", "late.csv", "--by", "A", "--why", "a slip")
    assert doubts(home) == {}


def test_the_link_is_to_the_mean_that_was_approved(home):
    runs(home)
    home.approve("t", "2024-01-01")
    home.load(f"{OLD},2023-10,131,2015")
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    assert (nets(home)[2:], doubts(home)) == (["2024-06 13.00", "2025-01 14.00"], {})


def test_a_chain_between_adjustments_needs_its_price_approved(home):
    home.edit("tariffs/t.toml", *CHAIN)
    runs(home)
    assert "it would move AP from 13.00 to" in home(*TO_NEW, "--on", BETWEEN, WRITE).err
    home.approve("t", "2024-01-01")
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    assert (nets(home)[2:], doubts(home)) == (["2024-06 13.00", "2025-01 14.00"], {})


def test_a_price_with_another_window_gets_a_copy_of_the_index(home):
    add(home, """
        [price.GP]
        unit = "EUR/year"
        base = 100
        formula = "GP0 * G/G0"
        decimals = 2
        adjust_months = [7]
    """)  # fmt: skip
    home.edit("tariffs/t.toml", "valid_from = 2023-01-01", "valid_from = 2023-07-01")
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    file = written(home, BETWEEN)
    assert {name: index["base"] for name, index in file["index"].items()} == {
        "G": 50,
        "G_GP": "41.667",
    }
    assert file["price"]["GP"]["formula"] == "GP0 * G_GP/G_GP0"
    assert (nets(home, "GP")[2:4], doubts(home)) == (["2024-06 120.00", "2024-07 144.00"], {})


def test_every_contracts_price_is_kept_even_at_an_exact_tie(home):
    add(home, """
        [price.GP]
        unit = "EUR/year"
        base = "per contract"
        formula = "GP0 * G/G0"
        decimals = 2
    """)  # fmt: skip
    home.write("contracts/t.csv", "contract,price,valid_from,base\nK1,GP,2023-01-01,100.05\n")
    home.load(f"{NEW},2023-10,65.1,2021")
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    found = runs(home)
    own = [found[day].prices[-1].net for day in ("2024-01-01", BETWEEN)]
    assert (own, doubts(home)) == ([Decimal("130.07")] * 2, {})


def test_defaults_sheets_waivers_and_the_end_go_along(home):
    home.load("our.other,2022-10,80,2015\nour.other,2023-10,80,2015\nour.other,2024-10,80,2015")
    home.write("tariffs/t.toml", f"""
        name = "Made up"
        valid_from = 2022-01-01
        runs_from = 2023-01-01
        valid_until = 2025-06-30
        adjust_months = [1]
        indices = {{ window = "2022-10 for 2023-01", base_year = 2015, source = "Reihe 2" }}
        index.G = {{ series = "{OLD}", base = 100 }}
        index.W = {{ series = "our.other", base = 80 }}
        price.MP = {{ unit = "EUR/year", base = 50, as_printed = true }}
        [price.AP]
        unit = "ct/kWh"
        base = 10
        formula = "AP0 * G/G0 * W/W0"
        decimals = 2
        charged = [
          {{ on = 2023-01-01, net = 9, why = "over" }},
          {{ on = 2024-03-01, net = 12, why = "goes on" }},
        ]
        [[printed]]
        on = 2023-01-01
        net.MP = 55
        [[printed]]
        on = 2024-01-01
        net.MP = 60
        [[printed]]
        on = {DAY}
        inputs = {{ G = 140, W = 80 }}
        net.MP = 65
    """)  # fmt: skip
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    assert nets(home)[-3:] == ["2024-03 12.00", "2024-06 12.00", "2025-01 14.00"]
    assert (nets(home, "MP")[-2:], doubts(home)) == (["2024-06 60.00", "2025-01 65.00"], {})
    tariff = home.state().tariff("t")
    clauses = tariff.versions[-1].clauses
    assert [each.source for each in clauses.index.values()] == [None, "Reihe 2"]
    assert ([*clauses.printed[0].inputs], tariff.last_day) == (["W"], date(2025, 6, 30))


def test_a_second_index_joins_the_version_of_the_same_day(home):
    home.edit("tariffs/t.toml", "G/G0", "(0.5 * G/G0 + 0.5 * W/W0)")
    add(
        home, TARIFF[TARIFF.index("    [index.G]") : TARIFF.index("    [price")].replace(".G", ".W")
    )
    home.ok(*TO_NEW, WRITE)
    home.ok("rebase", "t", "--index", "W", "--series", NEW, WRITE)
    assert [each["index"] for each in written(home, DAY)["index_conversion"]] == ["G", "W"]
    assert (nets(home), doubts(home)) == ([*STANDING, "2025-01 14.00"], {})
    text = (home.path / FILE).read_text("utf-8")
    assert text.count(f'# Converted by "{system_account()}" on 20') == 2


def test_nothing_is_written_before_approved_runs_or_a_later_version(home):
    runs(home)
    home.approve("t", "2024-01-01")
    home.load(f"{NEW},2022-10,50,2021")
    home.write("tariffs/t/later.toml", TARIFF.replace("= 2023-01-01", "= 2026-01-01"))
    before = home.files()
    for day, cause in (("2024-01-01", "is approved"), (DAY, "later.toml starts on 2026-01-01")):
        result = home(*TO_NEW, "--on", day, WRITE)
        assert (result.status, cause in result.err) == (2, True)
    assert home.files() == before


# A new formula


def draft(home, *edits):
    text = TARIFF.replace(OLD, NEW).replace("2015", "2021").replace("base = 100", "base = 60")
    for old, new in (("G/G0", "(0.4 + 0.6 * G/G0)"), ("= 2023-01-01", f"= {DAY}"), *edits):
        text = text.replace(old, new)
    return "rebase", "t", "--draft", home.write("../draft.toml", text)


def test_a_drafts_base_price_is_solved(home):
    home.ok(*draft(home), WRITE)
    # 13.00 / (0.4 + 0.6 × 65/60) is 12.381, and 12.38 × (0.4 + 0.6 × 70/60) is 13.618.
    assert written(home, DAY)["price"]["AP"]["base"] == "12.38"
    assert (nets(home), doubts(home)) == ([*STANDING, "2025-01 13.62"], {})
    assert "with the base price 12.38 from 2025-01-01" in home.ok("explain", "t", "--on", DAY).words
    home.edit(FILE, "base = 60", "base = 58")
    assert list(doubts(home)[DAY]) == ["new-index:AP"]


def test_a_draft_keeps_the_days_own_price_where_the_old_clause_gives_one(home):
    home.load(f"{OLD},2024-10,150,2015")
    home.ok(*draft(home), WRITE)
    assert (nets(home), doubts(home)) == ([*STANDING, "2025-01 15.00"], {})


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("AP0 *", "12 *"), "keeps the last prices: AP 13.00 to 12.60"),
        (("ct/kWh", "EUR/MWh"), "It differs in AP"),
    ],
)
def test_a_draft_that_cannot_keep_the_prices_is_refused(home, edit, cause):
    result = home(*draft(home, edit), WRITE)
    assert (result.status, cause in result.err) == (2, True)


# A stand-in


def test_a_stand_in_on_another_level_is_linked_in_the_stored_working(home):
    home.edit("tariffs/t.toml", "base = 100", 'base = 100\nstand_in = "our.other"')
    home.load("our.other,2024-10,70,2015")
    assert "to link that by" in runs(home)[DAY].lacks[0]
    home.load("our.other,2023-10,65,2015")
    assert (nets(home)[-1], runs(home)[DAY].flags) == ("2025-01 14.00", ("stand-in",))
    words = home.ok("explain", "t", "--on", DAY).words
    assert "round(130 / 65, 5) = 2.00000 G, converted: round(70 × 2.00000, 4) = 140.0000" in words
    home.ok("verify")


def test_a_stand_in_on_another_base_year_is_linked_too(home):
    home.edit("tariffs/t.toml", "base = 100", f'base = 100\nstand_in = "{NEW}"')
    assert (nets(home)[-1], runs(home)[DAY].flags) == ("2025-01 14.00", ("stand-in",))
    home.ok("verify")


# What customers are told

TOLD = "Zum 1. Juni 2024 ändert sich die Preisänderungsklausel Ihres Vertrags."
NEUTRAL = "Die Umstellung ist preisneutral"
CUSTOMERS = "Vertrag;Tarif;kW;kWh;Name;Straße;PLZ;Ort\nK1;t;10;9000;Probe;Weg 1;12345;Ort\n"


def told(home, day=BETWEEN):
    """Whether a letter is owed, with the letter's and the calculation's text."""
    runs(home)
    billing = json.loads(heatprice.open(home.path).report("t", day, format="json").content)
    texts = (document_text(home, day, part) for part in ("letter", "calculation"))
    return billing["letter"]["owed"], *texts


def by_hand(home, *edits):
    text = (home.path / "tariffs/t.toml").read_text("utf-8")
    for old, new in (("= 2023-01-01", f"= {BETWEEN}"), *edits):
        assert old in text
        text = text.replace(old, new)
    home.write("tariffs/t/later.toml", text)


def test_a_conversion_owes_a_letter_although_no_price_moves(home, real_pdfs):
    add(home, "[notice]\nkw = 10\nkwh = 9000\nletter_from_percent = 10\n")
    runs(home)
    home.approve("t", "2024-01-01")
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    owed, letter, calculation = told(home)
    assert (owed, nets(home)[2]) == (True, "2024-06 13.00")
    assert f"{TOLD} An die Stelle des Index „{OLD}“ tritt der Index „{NEW}“. {NEUTRAL}" in letter
    for text in (letter, calculation):
        assert f"ab 1. Juni 2024 Index {OLD} {NEW} Basisjahr 2015 = 100 2021 = 100" in text
        assert "Für 10/2023 steht der bisherige Index bei 130 und der neue bei 65." in text
        assert "100 × 65 / 130 = 50. Für den 31. Mai 2024 ergeben sich so dieselben Preise" in text

    assert f"The clause changes on {BETWEEN}" in home.approve("t", BETWEEN).out
    assert home.state().records.of("t").issues[-1].letter_owed is True
    customers, out = home.write("../c.csv", CUSTOMERS), home.path.parent / "letters"
    home.ok("letters", "--contracts", customers, "--on", BETWEEN, "--out", out)
    assert "the price clause changes" in (out / "letters.csv").read_text("utf-8")

    home.load(f"{NEW},2023-10,66,2021")
    assert NEUTRAL in document_text(home, BETWEEN, "letter"), "as it was approved"
    owed, letter, _ = told(home, DAY)
    assert (owed, "Preisänderungsklausel ändert" in letter) == (False, False)


def test_a_conversion_is_told_without_approved_prices_before_it(home):
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    runs(home)
    home.approve("t", BETWEEN)
    owed, letter, _ = told(home)
    assert (owed, TOLD in letter, "bisher netto" in letter) == (True, True, False)


@pytest.mark.parametrize("edit", [("\nbase = 50", "\nbase = 49"), ("2022-10 for", "2022-04 for")])
def test_a_conversion_that_was_edited_is_not_called_neutral(home, edit):
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    home.edit(f"tariffs/t/{BETWEEN}.toml", *edit)
    drafted = told(home)[1]
    home.approve("t", BETWEEN)
    for letter in (drafted, told(home)[1]):
        assert (TOLD in letter, NEUTRAL in letter, "dieselben" in letter) == (True, False, False)


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ([(OLD, NEW), ("2015", "2021"), ("base = 100", "base = 50")], "Basiswert 100 50"),
        ([("2022-10 for", "2022-04 for")], "Bezugszeitraum zum 01.01.2025 10/2024 04/2024"),
        ([("G/G0", "(0.5 + 0.5 * G/G0)")], "Anders berechnet wird: AP."),
        ([("base = 10\n", "base = 11\n")], "Basispreis 10 ct/kWh 11 ct/kWh"),
        (
            [(OLD, NEW), ("2015", "2021"), ("x.G", "x.E"), ("G/G0", "E/E0")],
            f"Der Index „{OLD}“ entfällt. Der Index „{NEW}“ kommt hinzu.",
        ),
    ],
)
def test_a_version_written_by_hand_is_told_too(home, edits, words):
    by_hand(home, *edits)
    owed, letter, _ = told(home)
    assert (owed, TOLD in letter, words in letter, NEUTRAL in letter) == (True, True, True, False)


def test_other_names_and_spellings_change_no_clause(home):
    spelt = ("AP0 * G/G0", "AP0*Gas / Gas0"), ("2022-10 for 2023-01", "2024-10 for 2025-01")
    by_hand(home, ("x.G", "x.Gas"), ("Nr. 639", "Nr. 640"), ("base = 100", "base = 100.0"), *spelt)
    runs(home)
    home.approve("t", "2024-01-01")
    owed, letter, _ = told(home)
    assert (owed, TOLD in letter) == (False, False)


def test_a_new_formula_is_told_with_its_base_price(home):
    home.ok(*draft(home), WRITE)
    letter = told(home, DAY)[1]
    assert "Basispreis 10 ct/kWh 12,38 ct/kWh" in letter
    assert "für den 31. Dezember 2024 denselben Preis wie die bisherige: netto 13,00" in letter
    assert (NEUTRAL in letter, "Zugleich werden die Preise turnusgemäß" in letter) == (True, True)


@pytest.mark.parametrize(
    ("way", "words"),
    [
        ("january", "bei 82,6 und auf der neuen bei 62,1. Daraus folgt der Faktor 82,6 / 62,1 ="),
        ("base-anew", "neu abgelesen. Im Mittel von 01/2021 bis 12/2021 steht der Index dort bei"),
        ("last-window", NEUTRAL),
    ],
)
def test_each_way_to_a_new_base_year_is_told(gas, way, words):
    gas.ok("rebase", "t", "--way", way, WRITE)
    letter = told(gas, "2024-01-01")[1]
    assert "wird auf das Basisjahr 2021 umgestellt" in letter
    assert (words in letter, NEUTRAL in letter) == (True, way == "last-window")


# The fuel's share of a new formula's first change

FUEL = ("base_year = ", 'role = "fuel"\n    base_year = ')


def causes(home, day=DAY, price="AP"):
    runs(home)
    query = "select coalesce(name, kind), contribution from price_changes where contribution <> 0"
    return dict(home.sql(f"{query} and valid_from = '{day}' and price = '{price}'"))


def test_a_new_formulas_first_change_is_split_by_index(home):
    home.ok(*draft(home, FUEL), WRITE)
    assert written(home, DAY)["price_conversion"][0]["means_before"] == {"G": 65}
    assert causes(home) == {"G": "0.619", "rounding": "0.001"}  # 12.38 × 0.6 × (70 - 65) / 60
    assert "an der Änderung nach der Formel von +0,6190 ct/kWh: 100,0 %" in told(home, DAY)[1]


def test_what_a_new_formula_takes_over_from_the_old_one_is_a_part_of_its_own(home):
    home.load(f"{OLD},2024-10,150,2015")
    home.ok(*draft(home, FUEL), WRITE)
    # Its base price is 13.64, which would have given 14.32 in place of 13.00.
    assert causes(home) == {"G": "0.682", "new clause": "1.32", "rounding": "-0.002"}
    assert "Übrige Anpassung nach der bisherigen Klausel +1,3200" in told(home, DAY)[1]


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ([("G/G0", "(0.5 + 0.5 * G/G0)")], {"G": "1", "new clause": "-1.5"}),
        ([CHAIN], {"G": "2"}),
        (
            [(OLD, NEW), ("2015", "2021"), ("= 100", "= 65"), ("AP0 * G/G0", "6.5 + G/G0 * 6.5")],
            {"G": "0.5"},
        ),
        ([(OLD, NEW), ("2015", "2021"), ("G/G0", "(1 + G/G0)")], {"unsplit": "4"}),
    ],
    ids=["other weights", "a chain", "based on the last price", "nothing to go from"],
)
def test_a_formula_written_by_hand_is_split_where_its_start_is_known(home, edits, expected):
    home.load(f"{OLD},2024-10,150,2015")
    by_hand(home, (BETWEEN, DAY), *edits)
    assert causes(home) == expected


def test_a_price_on_a_copy_of_the_index_is_split_too(home):
    add(home, """
        [price.GP]
        unit = "EUR/year"
        base = 100
        formula = "GP0 * G/G0"
        decimals = 2
        adjust_months = [7]
    """)  # fmt: skip
    home.edit("tariffs/t.toml", "valid_from = 2023-01-01", "valid_from = 2023-07-01")
    home.ok(*TO_NEW, "--on", "2024-07-01", WRITE)
    assert causes(home, "2024-07-01", "GP").keys() - {"rounding"} == {"G_GP"}


# With the rarer clauses

THRESHOLD = "threshold(AP0 * G/G0, AP_prev, 10 %)"


@pytest.mark.parametrize("day", [DAY, BETWEEN])
@pytest.mark.parametrize("trigger", ["", ", G/G_prev"])
@pytest.mark.parametrize(("percent", "net"), [(5, "14.00"), (10, "13.00")])
def test_a_threshold_goes_on_with_a_successor(home, day, trigger, percent, net):
    home.edit("tariffs/t.toml", CHAIN[0], THRESHOLD.replace("10 %", f"{percent} %{trigger}"))
    home.edit("tariffs/t.toml", "adjust_months", "first_adjustment = 2024-01-01\nadjust_months")
    runs(home)
    home.approve("t", "2024-01-01")
    home.ok(*TO_NEW, "--on", day, WRITE)
    assert (nets(home)[-1], doubts(home)) == (f"2025-01 {net}", {})
    home.ok("verify")


def test_a_new_formula_may_bring_a_threshold(home):
    formula = "AP0 * (0.4 + 0.6 * G/G0)"
    home.ok(*draft(home, (formula, f"threshold({formula}, AP_prev, 10 %)")), WRITE)
    assert written(home, DAY)["price"]["AP"]["base"] == "12.38"
    assert (nets(home), doubts(home)) == ([*STANDING, "2025-01 13.00"], {})
    assert causes(home) == {"G": "0.619", "threshold": "-0.62", "rounding": "0.001"}


@pytest.mark.parametrize("day", [DAY, BETWEEN])
def test_a_new_formula_keeps_a_price_that_a_threshold_holds(home, day):
    home.edit("tariffs/t.toml", CHAIN[0], THRESHOLD.replace("10 %", "50 %"))
    home.ok(*draft(home), "--on", day, WRITE)
    # 10.00 / 1.05 is 9.52, and 9.52 × 1.1 is 10.47.
    assert (nets(home)[-2:][0][-5:], nets(home)[-1], doubts(home)) == ("10.00", "2025-01 10.47", {})


def test_a_base_from_the_sheet_and_its_months_outlast_a_conversion(home):
    home.edit("tariffs/t.toml", "base = 10\n", 'base = "from the sheet"\n')
    home.edit("tariffs/t.toml", "base = 100", 'base = 100\nbase_months = "2022-10"')
    add(home, "[[printed]]\non = 2024-01-01\ninputs.G = 130\nnet.AP = 13.00\n")
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    assert (nets(home)[2:], doubts(home)) == (["2024-06 13.00", "2025-01 14.00"], {})
    _, letter, _ = told(home)
    assert (NEUTRAL in letter, "Basispreis" in letter) == (True, False)
    home.ok("verify")


def test_a_file_typed_in_german_is_converted(home):
    text = TARIFF.replace("2023-01-01", "01.01.2023").replace("base = 10\n", "base = 6,790\n")
    text = text.replace("AP0 * G/G0", "AP = AP₀ × (0,3 + 70 % · G/G₀)").replace("ct/", "Cent/")
    home.write("tariffs/t.toml", text.replace("base = 100", "base = 100,0 # laut Blatt"))
    home.ok(*TO_NEW, "--on", BETWEEN, WRITE)
    assert (nets(home)[1:], doubts(home)) == (["2024-01 8.22", "2024-06 8.22", "2025-01 8.69"], {})
    assert "# laut Blatt" in (home.path / f"tariffs/t/{BETWEEN}.toml").read_text("utf-8")
    assert NEUTRAL in told(home)[1]


def test_a_threshold_hides_no_shift_of_a_new_formula_on_the_same_index(home):
    home.load(f"{OLD},2024-10,130,2015")
    text = TARIFF.replace("AP0 * G/G0", "threshold(AP0 * (0.4 + 0.6 * G/G0), AP_prev, 5 %)")
    home.ok("rebase", "t", "--draft", home.write("../d.toml", text), "--on", DAY, WRITE)
    assert written(home, DAY)["price"]["AP"]["base"] == "11.02"  # 13.00 / 1.18
    assert (nets(home), doubts(home)) == ([*STANDING, "2025-01 13.00"], {})
