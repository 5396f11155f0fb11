"""A tariff's place in the market, by command, view and page. All prices and networks are made up.

The small tariff costs 10.00, 11.00 and 9.00 ct/kWh net, with VAT of 7, 7 and 19 %.
"""

import csv
import json
import re
import shlex
import statistics
from decimal import Decimal
from fractions import Fraction
from random import Random

import duckdb
import pytest

from heatprice.analysis.market.peers import Among, PeerGroup, Peers
from heatprice.jobs.publishing.database import refresh_database
from support.manual_pages import manual_page
from support.market import ROWS, import_table, set_market
from support.page import get, words
from support.paths import ROOT, real
from support.small import APRIL, NEXT_APRIL, OCTOBER, TARIFF

pytestmark = pytest.mark.database
SETTINGS = '[market]\nstate = "BY"\nfuel = ["waste", "gas"]\n[market.tariffs.T]\nstate = "hessen"'


@pytest.fixture
def placed(small):
    import_table(small)
    set_market(small, SETTINGS)
    return small


def market(home, *arguments):
    return json.loads(home.ok("market", *arguments, "--json").out)


def published(home, query):
    with duckdb.connect(home.path / "heatprice.duckdb", read_only=True) as connection:
        return connection.sql(query).fetchall()


def test_quartiles_and_ranks_equal_a_plain_calculation():
    random = Random(15)
    for count in range(2, 40):
        prices = [Decimal(random.randrange(1000, 1030)).scaleb(-2) for _ in range(count)]
        peers = Peers(PeerGroup(Among.ALL), sorted(prices), None)
        inner = statistics.quantiles(map(Fraction, prices), method="inclusive")
        assert list(map(Fraction, peers.quartiles)) == [min(prices), *inner, max(prices)]
        for price in (Decimal(9), *prices, Decimal(11)):
            assert peers.rank(price) == 1 + sum(each < price for each in prices)


def test_a_tariff_is_placed_among_all_its_state_and_its_fuel(placed):
    [found] = market(placed, "t", "--on", "2023-11-15")
    columns = [
        "among_name",
        "mixed_gross",
        "rank",
        "networks",
        "lower_quartile",
        "median",
        "upper_quartile",
    ]
    assert [[each[name] for name in columns] for each in found["positions"][:3]] == [
        [None, "11.77", 2, 4, "11.5075", "12.55", "14.1425"],
        ["Hessen", "11.77", 2, 2, "10.7725", "11.545", "12.3175"],
        ["Abfall", "11.77", 1, 2, "14.1425", "15.195", "16.2475"],
    ]
    assert [each["networks"] for each in found["positions"][3:]] == [3, 2, 1, 3, 1, 1]
    first = found["positions"][0]
    assert [first[f"{each}_price_date"] for each in ("oldest", "median", "newest")] == [
        "2023-01-01",
        "2023-07-01",
        "2023-10-01",
    ]
    assert found["warnings"] == ["t, prices of 2023-10-01: a draft, not approved."]


def test_dates_far_apart_another_vat_and_outdated_prices_are_said(placed):
    said = placed.ok("market").words
    assert re.search(r"t has no prices for \S+, so these are those of 2024-04-01\.", said)
    assert "far apart: t's prices are of 2024-04-01, 9 months from the median" in said
    assert "hold 19 % VAT, but on the day of the download the rate was 7 %." in said
    assert placed("market", "t", "--on", "2025-01-01").status == 3


def test_a_group_without_networks_has_no_rank(small):
    import_table(small)
    set_market(small, '[market]\nstate = "Saarland"')
    state = market(small, "t", "--on", OCTOBER)[0]["positions"][1]
    assert (state["networks"], state["rank"], state["median"]) == (0, None, None)
    assert "Saarland 0 Block" in small.ok("market").words
    assert 'To compare t by fuel, set it under [market.tariffs."t"]' in words(small, "tariffs/t")


def test_each_run_is_compared_with_the_newest_download_of_its_days_else_the_nearest(small):
    for number, day in enumerate(["2022-12-01", "2023-10-01", "2024-03-31", "2025-06-01"]):
        import_table(small, ROWS.replace("10,00", f"10,0{number}"), name=f"{day}.csv")
    assert small.sql(
        "SELECT DISTINCT run_date, download_date FROM market_positions ORDER BY 1"
    ) == [
        (APRIL, "2023-10-01"),
        (OCTOBER, "2024-03-31"),
        (NEXT_APRIL, "2024-03-31"),
    ]


def test_settings_change_no_run_and_publish_only_their_tariff(small):
    small.write("tariffs/u.toml", TARIFF)
    import_table(small)
    small.ok("update")
    small.ok("approve", "t", "--on", OCTOBER, "--by", "A. Muster")
    last = small.state().snapshot.last
    set_market(small, '[market.tariffs.t]\nstate = "Hessen"')
    assert refresh_database(small.state()) == ["t"]
    small.ok("update")
    assert small.state().snapshot.last == last
    counts = "SELECT tariff, count(DISTINCT among) FROM market_positions GROUP BY 1 ORDER BY 1"
    assert published(small, counts) == [("t", 2), ("u", 1)]
    small.ok("withdraw", "networks-2023-11.csv", "--by", "A. Muster", "--why", "wrong")
    assert published(small, counts) == published(small, "FROM market_networks") == []


def test_settings_follow_a_renaming_and_a_misspelt_id_is_named(placed):
    placed.ok("rename", "t", "town", "--by", "A. Muster")
    assert market(placed, "town")[0]["positions"][1]["among_name"] == "Hessen"
    set_market(placed, '[market.tariffs.twon]\nfuel = "Biogas"')
    for command in ("market", "update"):
        assert 'there is no tariff "twon". Did you mean "town"?' in placed.ok(command).err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('state = "Hesen"', 'market.state: "Hesen" is unknown. Did you mean "Hessen"?'),
        ('fuel = "Gas, Kernkraft"', 'market.fuel[2]: "Kernkraft" is unknown. The platform has'),
        ('fuels = ["Gas"]', 'unknown key "fuels". Did you mean "fuel"?'),
    ],
)
def test_a_slip_in_the_settings_is_named(empty, text, message):
    set_market(empty, f"[market]\n{text}")
    result = empty("market")
    assert (result.status, message in result.err) == (2, True), result.err


def test_without_a_download_the_command_says_what_to_do_and_the_page_has_no_plot(small):
    result = small("market")
    assert (result.status, "heatprice import FILE" in result.err) == (2, True)
    assert "Against the market" not in words(small, "tariffs/t")


def test_a_sum_that_leaves_out_a_price_gets_no_rank_unless_that_is_for_water(small):
    import_table(small)
    for name, unit in (("area", "EUR/m2/year"), ("water", "EUR/m3")):
        more = f'[price.P]\nunit = "{unit}"\nbase = 3\ndecimals = 2'
        small.write(f"tariffs/{name}.toml", f"{TARIFF}\n{more}")
    small.ok("run")
    assert small.sql(
        "SELECT tariff, mixed_gross, rank, note FROM market_positions"
        f" WHERE tariff != 't' AND valid_from = '{OCTOBER}' AND kw = 15"
    ) == [("area", "", "", "P goes by m2, without a default."), ("water", "11.77", "2", "")]
    assert "water's figures leave out P: no case draws water." in small.ok("market").words


def test_the_view_equals_the_command_and_cost_on_the_made_up_history(made_up):
    examples = ROOT / "pricing/heatprice/examples/made-up-contracts/wesel.csv"
    made_up.write("contracts/wesel.csv", examples.read_bytes())
    made_up.ok("run", "wesel", "--until", "2026-10-01")
    import_table(made_up)
    assert "it needs GP and IP, agreed by contract" in made_up.ok("market", "wesel").words
    contract = next(csv.DictReader(examples.read_text("utf-8").splitlines()))["contract"]
    set_market(made_up, f'{SETTINGS}\n[market.tariffs.wesel]\ncontract = "{contract}"')
    import_table(made_up, ROWS.replace("10,00", "15,00"), name="networks-2025-02.csv")
    with duckdb.connect(made_up.path / "heatprice.duckdb", read_only=True) as connection:
        rows = connection.sql("FROM market_positions").to_arrow_table().to_pylist()
    for day in ("2022-09-30", "2022-10-01", "2024-03-31", "2024-04-01", "2026-04-01"):
        held = [e for e in rows if str(e["valid_from"]) <= day <= str(e["valid_until"] or "9999")]
        shown = [head | each for head in market(made_up, "--on", day) for each in head["positions"]]
        assert len(shown) == len(held) >= 18
        for view, command in zip(held, shown, strict=True):
            for name in view.keys() & command.keys() - {"flags"}:
                cell = command[name]
                same = Decimal(cell) if isinstance(view[name], Decimal) else cell
                assert same in (view[name], str(view[name])), (day, name)
    for tariff, options in (("swu", ()), ("wesel", ("--contract", contract))):
        cost = json.loads(made_up.ok("cost", tariff, "--on", day, *options, "--json").out)
        own = [e["mixed_gross"] for e in shown if (e["tariff"], e["among"]) == (tariff, "all")]
        assert own == [each["mixed_gross_ct_per_kwh"] for each in cost["cases"]]
        assert None not in own
    assert published(
        made_up,
        """SELECT count(*) > 100, bool_and(m.mixed_gross IS NOT DISTINCT FROM s.mixed_gross)
        FROM market_positions m FULL JOIN standard_costs s USING (tariff, valid_from, kw)
        WHERE tariff != 'wesel'""",
    ) == [(True, True)]


def test_a_sheet_is_placed_as_printed_without_any_index_value(empty):
    empty.write("tariffs/t.toml", f"{TARIFF}\n[[printed]]\non = {OCTOBER}\nnet = {{ AP = 12 }}")
    import_table(empty)
    assert "pass --prices printed" in empty("market", "t", "--on", OCTOBER).err
    [found] = market(empty, "--on", OCTOBER, "--prices", "printed")
    first = found["positions"][0]
    assert (first["mixed_gross"], first["rank"], found["run_id"]) == ("12.84", 3, None)
    assert found["warnings"] == [
        "t, prices of 2023-10-01: AP copied from the sheet, not recomputed."
    ]


def test_sql_sees_a_newer_download_and_new_settings_at_once(placed):
    query = (
        "SELECT download_date, among_name, rank FROM market_positions"
        f" WHERE valid_from = '{OCTOBER}' AND kw = 15 AND among = 'state'"
    )
    placed.ok("update")
    assert placed.sql(query) == [("2023-11-01", "Hessen", "2")]
    import_table(placed, ROWS.replace("10,00", "20,00"), name="networks-2024-01.csv")
    assert placed.sql(query) == [("2024-01-01", "Hessen", "1")]
    placed.edit("heatprice.toml", '"hessen"', '"Bayern"')
    assert placed.sql(query) == [("2024-01-01", "Bayern", "1")]


def test_many_tariffs_get_a_line_each_and_a_broken_one_holds_up_none(placed):
    for number in range(20):
        placed.write(f"tariffs/u{number}.toml", TARIFF)
    placed.ok("run")
    placed.write("tariffs/broken.toml", "name =")
    result = placed("market", "--on", OCTOBER)
    assert (result.status, "tariffs/broken.toml" in result.err) == (2, True)
    assert result.words.count("2023-10-01 2023-11-01 11.77 (2) 11.77 (2) 11.77 (3) draft") == 21


def test_the_page_plots_it_with_a_text_alternative(placed):
    html = get(placed, "tariffs/t", today="2023-11-15").content.decode()
    assert "House: 11.77 ct/kWh. All networks: rank 2 against 4 networks, median 12.55." in html
    assert '<path class="networks" d="M10.00 0v1M12.01 0v1M13.09 0v1M17.30 0v1"/>' in html
    # The scale runs from 8 to 18.
    assert re.search(r'<g class="ours"><line x1="37.7%"', html)
    assert 'class="half" x="35.08%" width="26.34%"' in html
    said = words(placed, "tariffs/t", today="2023-11-15")
    assert re.search(
        "House: 11.77 all .*? Hessen 2 2 10.00 10.77 11.55 12.32 13.09 2023-10-01", said
    )
    assert "t, prices of 2023-10-01: a draft, not approved." in said


def test_the_plot_of_made_up_prices_says_so(made_up):
    import_table(made_up)
    html = get(made_up, "tariffs/swu", today="2024-01-15").content.decode()
    assert html.count(">Made up: ") == html.count('aria-label="Made-up prices. ') == 3
    assert "This tariff: " not in html


def test_the_real_table_gives_the_ranks_and_quartiles_of_a_plain_count(small):
    path = real("platform/networks-2026-03.csv")
    small.ok("import", path)
    set_market(small, '[market]\nstate = "Bayern"\nfuel = "Biomasse"')
    rows = list(csv.reader(path.read_text("utf-8").splitlines()))[1:]
    groups = [rows, [e for e in rows if e[0] == "Bayern"], [e for e in rows if "Biomasse" in e[13]]]
    found = iter(market(small, "t", "--on", OCTOBER)[0]["positions"])
    for column in (4, 5, 6):
        for group, each in zip(groups, found, strict=False):
            prices = [Fraction(e[column].replace(",", ".")) for e in group if e[column] != "-"]
            days = sorted(
                f"20{e[8][6:]}-{e[8][3:5]}-{e[8][:2]}" for e in group if e[8] and e[column] != "-"
            )
            dates = [each[f"{name}_price_date"] for name in ("oldest", "median", "newest")]
            assert dates == [days[0], statistics.median_low(days), days[-1]]
            assert each["networks"] == len(prices)
            assert each["rank"] == 1 + sum(price < Fraction("11.77") for price in prices)
            assert [
                Fraction(each[name]) for name in ("lower_quartile", "median", "upper_quartile")
            ] == statistics.quantiles(prices, method="inclusive")


def test_the_manual_shows_what_the_commands_print(updated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = manual_page("guides/forecast-and-compare", "## Compare with the market")
    blocks = re.findall(r"```(\w+)\n(.*?)```", manual, re.DOTALL)
    (tmp_path / "networks-2025-03.csv").write_text(dict(blocks)["csv"], encoding="utf-8")
    set_market(updated, dict(blocks)["toml"])
    session = "".join(text for kind, text in blocks if kind == "console")
    steps = re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", session)
    assert len(steps) == 7
    for command, shown in steps:
        program, *arguments = shlex.split(command)
        if program == "cat":
            assert (tmp_path / arguments[0]).read_text("utf-8-sig") == shown
            continue
        result = updated.ok(*arguments)
        remarks = re.findall(r"(?m)^(?:warning|Wrote).*\n", result.err)
        assert not shown or (result.out + "".join(remarks)).split() == shown.split()
    updated.ok(*shlex.split(dict(blocks)["sh"])[1:])
    assert updated.sql("FROM market_networks") == []
