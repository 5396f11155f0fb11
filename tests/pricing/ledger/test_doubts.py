"""What only a person can tell stands in the way of approval. All tariffs are made up."""

import json
import shutil
from decimal import Decimal

import pytest

import heatprice
from support.cli import Home
from support.cli import heatprice as run_command
from support.page import words
from support.paths import real
from support.small import APRIL, NEXT_APRIL, OCTOBER, TARIFF, VALUES, billing

BY = ("--by", "A")
WHY = ("--why", "checked against the contract")


def doubts(home, on, tariff="t"):
    [run] = heatprice.open(home.path).run(tariff, on=on).runs
    return run.doubts


def approve(home, on, *options):
    return home("approve", "t", "--on", on, *BY, "--accept-flags", *options)


def net(home, on):
    return Decimal(billing(home, on)["prices"][0]["net"])


def with_sheet(home, printed):
    home.write("tariffs/t.toml", f"{TARIFF}\n    [[printed]]\n    on = {OCTOBER}\n    {printed}\n")
    home.ok("update")


# Accepting


def test_a_doubt_needs_its_name_and_a_reason_and_is_asked_for_once(small):
    small.edit("tariffs/t.toml", "AP0 * X/X0", "AP0 * (0.3 + 0.6 * X/X0)")
    small.ok("update")

    refused = approve(small, APRIL, *WHY)
    assert refused.status == 2
    assert "weights:AP: with every index at its base value the formula gives 9.00" in refused.err
    assert "--accept-doubt weights:AP --why TEXT" in refused.err
    assert approve(small, APRIL, "--accept-doubt", "weights:GP", *WHY).status == 2
    assert "needs a reason" in approve(small, APRIL, "--accept-doubt", "weights:AP").err
    assert small.sql("FROM approvals") == []

    assert approve(small, APRIL, "--accept-doubt", "weights:AP", *WHY).status == 0
    later = approve(small, OCTOBER)
    assert later.status == 0
    assert "Accepted by A on" in later.out
    events = json.loads(small.ok("trail", "t", "--json").out)
    assert [e["details"] for e in events if e["event"] == "doubt accepted"] == [
        "weights:AP 10 9.00"
    ]

    small.edit("tariffs/t.toml", "0.6 *", "0.5 *")
    assert list(doubts(small, NEXT_APRIL)) == ["weights:AP"]


def test_python_accepts_a_doubt_in_the_same_way(small):
    with_sheet(small, "net = { AP = 11.50 }")
    heat = heatprice.open(small.path)
    with pytest.raises(heatprice.InputError, match="printed:AP"):
        heat.approve("t", OCTOBER, by="A", why="seen", accept_flags=True)
    run = heat.approve("t", OCTOBER, by="A", why="a misprint", accept_doubts=["printed:AP"])
    assert (run.status, run.doubts) == ("approved", {})


def test_a_rejection_takes_an_acceptance_back(small):
    small.write("heatprice.toml", "approval.required = 2")
    with_sheet(small, "net = { AP = 11.50 }")
    assert approve(small, OCTOBER, "--accept-doubt", "printed:AP", *WHY).status == 0
    assert doubts(small, OCTOBER) == {}
    small.ok("reject", "t", "--on", OCTOBER, "--by", "B", "--why", "the sheet is right")
    assert list(doubts(small, OCTOBER)) == ["printed:AP"]


def test_a_doubt_changes_no_run_id_and_shows_on_every_surface(small):
    before = small.sql("SELECT run_id FROM runs ORDER BY valid_from")
    with_sheet(small, "net = { AP = 11.50 }")
    assert small.sql("SELECT run_id FROM runs ORDER BY valid_from") == before

    text = f"the sheet of {OCTOBER} states 11.50 net for AP (band 1), but the run gives 11.00"
    assert text in words(small, f"runs/{before[1][0]}", today=None)
    assert text in small.ok("diff", "t", "--on", OCTOBER).words
    assert text in small.ok("cost", "t", "--on", OCTOBER, "--kw", 1, "--kwh", 1).words
    assert f"Doubt printed:AP: {text}" in small.ok("run", "t", "--on", OCTOBER).words
    assert small.sql("SELECT valid_from, doubt, accepted_by FROM doubts") == [
        (OCTOBER, "printed:AP", "")
    ]


# The tariff's own figures


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("net = { AP = 11.00 }", []),
        ("net = { AP = 11.01 }", ["printed:AP"]),
        ("gross = { AP = 11.77 }", []),
        ("gross = { AP = 13.09 }", ["printed:AP"]),
        ("gross = { AP = 13.09 }\n    vat = 19", []),
    ],
)
def test_a_run_is_held_against_its_own_sheet(small, printed, expected):
    with_sheet(small, printed)
    assert list(doubts(small, OCTOBER)) == expected


def test_a_charged_price_explains_the_sheet_and_the_weights(small):
    with_sheet(small, "net = { AP = 10.50 }")
    waiver = f'charged = [{{ on = {OCTOBER}, net = 10.50, why = "waived" }}]\ndecimals'
    small.edit("tariffs/t.toml", "decimals", waiver)
    small.edit("tariffs/t.toml", "AP0 * X/X0", "AP0 * 0.9 * X/X0")
    assert (doubts(small, OCTOBER), list(doubts(small, APRIL))) == ({}, ["weights:AP"])


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("[price.AP]", "index.W = { base = 1 }\n[price.AP]", "file:index.W"),
        ("2023-01 for 2023-04", "2023-02 for 2023-05", "file:index.X.window"),
        (
            "base = 10",
            "base = [{ up_to_kw = 1.500, value = 10 }, { value = 9 }]",
            "file:price.AP.base",
        ),
        (
            "decimals",
            f'charged = [{{ on = {APRIL}, until = {OCTOBER}, net = 8, why = "w" }}]\ndecimals',
            "file:price.AP.charged",
        ),
    ],
)
def test_a_warning_that_can_make_a_price_wrong_is_a_doubt(small, old, new, name):
    small.edit("tariffs/t.toml", old, new)
    assert list(doubts(small, OCTOBER)) == [name]


def test_a_waiver_that_a_new_version_cuts_short_is_a_doubt_of_that_version(small):
    waiver = f'charged = [{{ on = {OCTOBER}, until = 2024-06-30, net = 8, why = "w" }}]\ndecimals'
    second_version(small)
    small.edit("tariffs/t/2023.toml", "decimals", waiver)
    assert (doubts(small, APRIL), list(doubts(small, NEXT_APRIL))) == (
        {},
        ["file:price.AP.charged"],
    )


def test_a_later_run_that_repeats_a_contradicted_price_has_its_doubt(small):
    yearly = 'price.GP = { unit = "EUR/year", base = 90, formula = "GP0 * X/X0", decimals = 2, '
    with_sheet(small, "net = { AP = 11 }")
    small.edit("tariffs/t.toml", "{ AP = 11 }", "{ GP = 100 }")
    small.edit("tariffs/t.toml", "[price.AP]", f"{yearly}adjust_months = [10] }}\n[price.AP]")
    assert [list(doubts(small, on)) for on in (OCTOBER, NEXT_APRIL)] == [["printed:GP"]] * 2


def test_a_doubt_that_an_approved_run_gains_can_be_accepted_on_it(small):
    assert approve(small, OCTOBER).status == 0
    with_sheet(small, "net = { AP = 11.50 }")
    issued = billing(small, OCTOBER)
    assert list(doubts(small, OCTOBER)) == ["printed:AP"]
    accepted = approve(small, OCTOBER, "--accept-doubt", "printed:AP", *WHY)
    assert (accepted.status, "Lapsed" in accepted.out) == (0, False)
    assert (doubts(small, OCTOBER), billing(small, OCTOBER)) == ({}, issued)


def test_a_name_that_is_no_doubt_of_the_runs_is_refused(small):
    with_sheet(small, "net = { AP = 11.50 }")
    small.ok("run")
    accept = ("--accept-doubt", "printed:AP", *WHY)
    assert '"printed:AP" is no doubt about these prices' in approve(small, APRIL, *accept).err
    with pytest.raises(heatprice.InputError, match="The doubts are: printed:AP"):
        heatprice.open(small.path).approve("t", OCTOBER, by="A", why="x", accept_doubts="print")
    assert small.state().records.of("t").approvals == []
    assert approve(small, APRIL, "--on", OCTOBER, *accept).status == 0


def test_a_chain_has_the_doubts_of_earlier_dates_that_nobody_has_run(empty):
    chain = TARIFF.replace("AP0 * X/X0", "AP_prev * X/X_prev")
    empty.write("tariffs/t.toml", f"{chain}\n[[printed]]\non = {APRIL}\nnet = {{ AP = 9 }}\n")
    empty.load(f"eex.ecarbix,2022-07,80\n{VALUES}")
    empty.ok("run", "t", "--on", NEXT_APRIL)
    assert "printed:AP" in approve(empty, NEXT_APRIL).err


def test_the_view_follows_a_withdrawal_from_a_series_that_has_left_the_file(small):
    assert approve(small, OCTOBER).status == 0
    small.edit("tariffs/t.toml", "eex.ecarbix", "eex.auction_mean")
    small.ok("update")
    small.ok("withdraw", "values.csv", *BY, "--why", "the wrong file")
    assert small.sql("SELECT doubt FROM doubts") == [("withdrawn:eex.ecarbix",)]


# Base years

GAS = """
    name = "Made up"
    valid_from = {start}
    runs_from = 2025-01-01
    adjust_months = [1]
    index.G = {{ series = "ppi.gas_power_plants", window = "2024 for 2025-01", {keys} }}
    price.AP = {{ unit = "ct/kWh", base = 10, formula = "AP0 * (0.3 + 0.7 * G/G0)", decimals = 2 }}
"""


@pytest.fixture(scope="session")
def _official(built_once):
    def build(path):
        assert run_command("init", path).status == 0
        # As a plain table, the real jumps of 2021 would make its values suspect.
        Home(path).write("series.toml", '["ppi.gas_power_plants"]\njump_percent = 100')
        Home(path).ok("import", real("destatis/series.csv"))

    return built_once("official", build)


@pytest.fixture
def official(_official, tmp_path):
    """A workspace with Destatis' real values, and no tariff."""
    return Home(shutil.copytree(_official.path, tmp_path / "home"))


def gas(home, keys, start="2022-01-01"):
    home.write("tariffs/t.toml", GAS.format(start=start, keys=keys))
    return home("run", "t", "--on", "2025-01-01")


def test_a_base_from_before_a_rebasing_waits_for_its_base_year(official):
    result = gas(official, "base = 79.9")
    assert result.status == 3
    assert "on base 2021" in result.words
    assert "add base_year = 2015" in result.words
    assert "Give each of these indices its base_year" in official.ok("status", "--past").words
    assert gas(official, 'base = 79.9, base_year = 2015, link = "january"').status == 0


def test_a_newer_file_without_a_base_year_has_a_doubt(official):
    assert gas(official, "base = 79.9", start="2025-01-01").status == 0
    assert list(doubts(official, "2025-01-01")) == ["base-year:G"]


def test_given_values_need_no_base_year():
    tariff = GAS.format(start="2022-01-01", keys="base = 80").replace("runs_from", "# ")
    months = {f"2024-{month:02}": 160 for month in range(1, 13)}
    for key in ("ppi.gas_power_plants", ("ppi.gas_power_plants", 2021)):
        assert heatprice.calculate(tariff, "2025-01-01", {key: months}).price("AP").net == 17


def test_a_rebasing_that_the_file_is_silent_about_gives_each_ways_price(official):
    gas(official, 'base = "2021", base_year = 2015')
    assert net(official, "2025-01-01") == Decimal("15.32")
    _, *ways = doubts(official, "2025-01-01")["rebasing:G"].splitlines()
    ways = dict(line.strip().split(": AP ") for line in ways)
    assert list(ways.values()) == ["15.32", "17.26", "17.26", "17.11"]

    for line, price in ways.items():
        keys = f"{line}, " + ("" if line.startswith("base_year") else "base_year = 2015, ")
        gas(official, keys + 'base = "2021"')
        assert (doubts(official, "2025-01-01"), net(official, "2025-01-01")) == ({}, Decimal(price))


def test_a_waiver_hides_no_rebasing(official):
    gas(official, 'base = "2021", base_year = 2015')
    waiver = 'charged = [{ on = 2025-01-01, until = 2025-03-31, net = 12, why = "w" }], decimals'
    official.edit("tariffs/t.toml", "decimals", waiver)
    assert "AP 17.26" in doubts(official, "2025-01-01")["rebasing:G"]


def test_ways_that_agree_leave_no_doubt(empty):
    old = [f"ppi.gas_power_plants,2021-{month:02},200,2015" for month in range(1, 13)]
    new = [f"ppi.gas_power_plants,{y}-{m:02},100,2021" for y in (2021, 2024) for m in range(1, 13)]
    empty.load("\n".join(old + new))
    gas(empty, "base = 100, base_year = 2015")
    assert (net(empty, "2025-01-01"), doubts(empty, "2025-01-01")) == (17, {})


def test_an_undeclared_code_of_the_old_numbering_has_a_doubt(empty):
    empty.write(
        "tariffs/t.toml", GAS.format(start="2025-01-01", keys="base = 100, base_year = 2021")
    )
    empty.edit("tariffs/t.toml", "ppi.gas_power_plants", "GP09-2410")
    empty.load("\n".join(f"GP19-2410,2024-{month:02},110,2021" for month in range(1, 13)))
    assert list(doubts(empty, "2025-01-01")) == ["code:G"]
    empty.edit("tariffs/t.toml", "GP09-2410", "GP19-2410")
    assert doubts(empty, "2025-01-01") == {}


# A new version


def second_version(home, *edits):
    home.load("oil.light_hamburg,2023-07,44\noil.light_hamburg,2024-01,36")
    home.write("tariffs/t/2023.toml", TARIFF)
    (home.path / "tariffs/t.toml").unlink()
    home.write("tariffs/t/2024.toml", TARIFF.replace("2023-04-01", NEXT_APRIL))
    for old, new in edits:
        home.edit("tariffs/t/2024.toml", old, new)
    return doubts(home, NEXT_APRIL)


OTHER_SERIES = ("eex.ecarbix", "oil.light_hamburg")


def test_another_series_on_the_old_base_has_a_doubt_with_both_prices(small):
    [(name, text)] = second_version(small, OTHER_SERIES).items()
    assert name == "new-index:AP"
    assert text.splitlines()[1:] == [
        f"  this version, on {NEXT_APRIL}: AP 4.50",
        f"  the version before, on {NEXT_APRIL}: AP 9.00",
    ]


@pytest.mark.parametrize(
    "edits",
    [
        [OTHER_SERIES, ("base = 80", "base = 40")],
        [OTHER_SERIES, ("base = 80", "base = 44"), ("base = 10", "base = 11")],
        [OTHER_SERIES, ("base = 80", "base = 40"), ("base = 10", "base = 12")],
        [("base = 10", "base = 12")],
    ],
    ids=["a converted base", "the last price as base", "and a higher price", "only a higher price"],
)
def test_indices_that_leave_the_price_alone_have_no_doubt(small, edits):
    assert second_version(small, *edits) == {}


def test_a_version_with_other_months_and_windows_is_compared_too(small):
    second_version(small, ("[4, 10]", "[1, 4, 7, 10]"), ("2023-01 for", "2022-07 for"))
    windows = '["2023-01 for 2023-04", "2023-07 for 2023-10"]'
    small.edit("tariffs/t/2023.toml", '"2023-01 for 2023-04"', windows)
    assert list(doubts(small, NEXT_APRIL)) == ["new-index:AP"]


def test_versions_whose_names_start_alike_are_no_copies(small):
    second_version(small)
    folder = small.path / "tariffs/t"
    (folder / "2024.toml").rename(folder / "2023 (ab April 2024).toml")
    small.write("tariffs/t/2023 2025.toml", TARIFF.replace("2023-04-01", "2025-04-01"))
    assert doubts(small, NEXT_APRIL) == {}


# Values


def test_a_later_run_that_repeats_a_withdrawn_value_has_a_doubt(small):
    yearly = 'price.GP = { unit = "EUR/year", base = 100, formula = "GP0 * Y/Y0", decimals = 2, '
    index = 'index.Y = { series = "oil.light_hamburg", window = "2023-01 for 2023-04", base = 50 }'
    small.edit(
        "tariffs/t.toml", "[price.AP]", f"{index}\n{yearly}adjust_months = [4] }}\n[price.AP]"
    )
    small.load("oil.light_hamburg,2023-01,55")
    small.ok("run")
    assert approve(small, APRIL).status == 0
    small.ok("withdraw", "upload.csv", *BY, "--why", "the wrong row")
    small.load("oil.light_hamburg,2023-01,45")
    small.ok("update")

    def base_price():
        return Decimal(billing(small, OCTOBER)["prices"][0]["net"])

    assert (base_price(), list(doubts(small, OCTOBER))) == (110, ["withdrawn:oil.light_hamburg"])
    assert approve(small, OCTOBER).status == 2
    for day in (APRIL, OCTOBER):
        notes = heatprice.open(small.path).cost("t", kw=1, kwh=1, on=day).notes
        assert "oil.light_hamburg 2023-01, which has been withdrawn" in notes[0]

    assert approve(small, APRIL).status == 0
    assert (base_price(), doubts(small, OCTOBER)) == (90, {})


def test_an_unconfirmed_pay_table_has_a_doubt_that_a_chain_carries_on(empty):
    wage = "tvv.hourly_eg5_step1"
    empty.write(
        "tariffs/t.toml",
        f"""
        name = "Made up"
        valid_from = 2023-04-01
        adjust_months = [4]
        index.L = {{ series = "{wage}", window = "2023-01 for 2023-04" }}
        price.AP = {{ unit = "ct/kWh", base = 10, formula = "AP_prev * L/L_prev", decimals = 2 }}
        """,
    )
    steps = zip(range(2022, 2026), ("provisional", "final", "final", "final"), strict=True)
    empty.load("\n".join(f"{wage},{y}-01-01,{y - 2004},,{y}-12-31,{q}" for y, q in steps))
    empty.ok("run")
    assert list(doubts(empty, "2025-04-01")) == ["pay-table:tvv"]
    assert approve(empty, APRIL).status == 2

    empty.ok("series", "confirm", wage, "2022-01-01", "--until", "2022-12-31", *BY)
    empty.ok("run")
    assert doubts(empty, "2025-04-01") == {}


# Prices per contract

PER_CONTRACT = 'price.GP = { unit = "EUR/year", base = "per contract" }\n[price.AP]'
CONTRACTS = "contract,price,valid_from,base\nK1,GP,2023-04-01,100\n"


def test_a_price_per_contract_without_rows_has_a_doubt_each_time_they_vanish(small):
    small.edit("tariffs/t.toml", "[price.AP]", PER_CONTRACT)
    assert list(doubts(small, APRIL)) == ["no-contracts:GP"]
    assert approve(small, APRIL, "--accept-doubt", "no-contracts:GP", *WHY).status == 0
    assert doubts(small, OCTOBER) == {}

    path = small.write("contracts/t.csv", CONTRACTS)
    small.ok("run")
    assert approve(small, OCTOBER).status == 0
    path.unlink()
    assert list(doubts(small, NEXT_APRIL)) == ["no-contracts:GP"]


def test_an_unread_column_of_bases_is_a_doubt_until_its_entries_are_accepted(small):
    small.edit("tariffs/t.toml", "[price.AP]", PER_CONTRACT)
    small.write("contracts/t.csv", CONTRACTS)
    small.ok("run")
    ids = small.state().records.of("t").current
    text = (
        "contract,price,valid_from,base,Rabatt,gültig bis,Bemerkung\nK1,GP,2023-04-01,100,0,,ok\n"
    )
    small.write("contracts/t.csv", text)
    assert list(doubts(small, APRIL)) == ["column:rabatt"]
    assert small.state().records.of("t").current == ids
    assert approve(small, APRIL).status == 2
    assert approve(small, APRIL, "--accept-doubt", "column:rabatt", *WHY).status == 0
    assert doubts(small, OCTOBER) == {}

    small.write("contracts/t.csv", text.replace(",0,,", ",10,2023-12-31,"))
    assert list(doubts(small, OCTOBER)) == ["column:gültig_bis", "column:rabatt"]


def test_renaming_takes_the_contracts_file_whatever_its_case(small):
    small.edit("tariffs/t.toml", "[price.AP]", PER_CONTRACT)
    small.write("contracts/T.CSV", CONTRACTS)
    small.ok("update")
    small.ok("rename", "t", "north", *BY)
    assert [path.name for path in (small.path / "contracts").iterdir()] == ["north.csv"]
    assert small.sql("SELECT DISTINCT tariff, contract FROM contract_prices") == [("north", "K1")]


def test_the_starter_rounds_no_mean(empty):
    empty.ok("new", "mine")
    text = (empty.path / "tariffs/mine.toml").read_text(encoding="utf-8")
    run = heatprice.calculate(
        text, APRIL.replace("2023", "2025"), {"G": ["16.96"] * 12, "W": 100, "I": 100}
    )
    assert run.price("AP").net == Decimal("4.68")
    assert "16.96" in run.explain()
    assert "17.0" not in run.explain()
