"""The example's sheets are printed, and so are the files of `real`; all else is made up."""

import json
from dataclasses import replace
from datetime import date

import pytest

from heatprice.analysis.audit.vintages import StoredValues
from support.cli import heatprice
from support.paths import real
from support.sheets import GAS, load, report_text, sheet


@pytest.fixture
def check(empty):
    return lambda text, *more: heatprice("check", empty.write("tariffs/t.toml", text), *more)


@pytest.fixture
def official(check):
    return lambda text, *more: json.loads(check(text, "--json", *more).out)[0]["official"]


def verdicts(found):
    return [(each["verdict"], each["computed"]) for each in (found, *found["inputs"])]


def test_prices_means_and_months_are_held_against_the_official_values(empty, check, official):
    load(empty, 119, 120, "121.1")
    assert verdicts(official(sheet("120.03", mean="120.03", index=GAS))) == [
        ("matches", "120.03"),
        ("matches", "120.03"),
    ]
    text = sheet("121.00", mean="[119, 120.0, 124]", index=GAS)
    found = official(text, "--kw", 10, "--kwh", 20000)
    assert verdicts(found) == [
        *(("differs", "120.03"), ("matches", "119"), ("matches", "120"), ("differs", "121.1"))
    ]
    assert (found["difference"], found["eur_per_year"]) == ("0.97", "19.40")
    assert (found["sources"], found["same_on_date"]) == (["x"], None)
    result = check(text)
    assert result.status == 0, "the sheet agrees with itself"
    assert "net 121.00 121.00 matches 120.03 differs" in result.words
    assert "G, 2024-03: the sheet states 124, officially 121.1." in result.words
    assert "a publisher may have revised its values" in result.words


def test_a_price_without_printed_inputs_and_its_gross_price_are_confirmed(empty, check):
    load(empty, 119, 120, 121, quality="provisional")
    text = sheet("120.00", index=GAS, printed="gross.AP = 142.80")
    found = json.loads(check(text.replace("inputs = { G = 120.0 }", ""), "--json").out)
    assert [
        (e["verdict"], e["official"]["verdict"], e["official"]["provisional"]) for e in found
    ] == [
        ("unverified", "matches", True),
        ("matches", "matches", True),
    ]


@pytest.mark.parametrize(
    "origin", [{"quality": "printed"}, {"quality": "made up"}, {"source": "Preisblatt 2025"}]
)
def test_values_of_the_sheet_and_made_up_ones_confirm_nothing(empty, official, origin):
    load(empty, 120, 120, 120, **origin)
    found = official('source = "Preisblatt 2025"' + sheet("120.00", index=GAS))
    assert verdicts(found) == [("unknown", None)] * 2
    assert found["lacking"] == [
        {
            "series": "ppi.gas_commerce",
            "base_year": None,
            "periods": ["2024-01", "2024-02", "2024-03"],
        }
    ]


def test_nothing_in_a_made_up_workspace_is_official(empty, official):
    load(empty, 120, 120, 120)
    empty.write("heatprice.toml", "made_up = true")
    assert official(sheet("120.00", index=GAS))["verdict"] == "unknown"


def test_a_lacking_month_is_named_and_never_filled_or_carried(empty, official):
    load(empty, 120, 123)
    index = GAS + '\nif_missing = "last published"'
    found = official(sheet("120.00", mean="[120, 120, 120]", index=index))
    assert [each for each, _ in verdicts(found)] == ["unknown", "matches", "differs", "unknown"]
    assert found["reason"] == "official values are lacking: ppi.gas_commerce 2024-03"
    assert found["with_printed"] == "121.00"


def test_a_base_year_that_is_unknown_or_appeared_later_proves_no_difference(empty, official):
    load(empty, 90, 90, 90, base=2021)
    found = official(sheet("120.00", index='series = "ppi.gas_commerce"'))
    assert verdicts(found) == [("unknown", "90.00"), ("unknown", "90.0")]
    assert (found["reason"], found["difference"]) == ("the file gives no base_year for G", None)
    index = GAS + "\nfactors = { 2021 = 1.25 }"
    assert official(sheet("120.00", index=index))["verdict"] == "differs"
    assert official(sheet("112.50", mean="112.5", index=index))["verdict"] == "matches"
    found = official(
        sheet("120.00", index=index).replace("2025-04", "2024-01").replace("[4]", "[1]")
    )
    assert verdicts(found) == [("unknown", "112.50"), ("unknown", "112.5")]
    assert found["reason"].endswith("import ppi.gas_commerce 2024-01..2024-03 on base 2015")


def test_a_vintage_before_a_revision_is_named_if_it_gives_the_figure(empty, check, official):
    load(empty, 120, 120, 120)
    load(empty, "121.5", first=3)
    found = official(sheet("120.00", index=GAS))
    assert (found["verdict"], found["computed"]) == ("differs", "120.50")
    assert (found["earlier"]["computed"], found["earlier"]["known_on"]) == ("120.00", None)
    assert "before the revision of" in check(sheet("120.00", index=GAS)).out
    assert official(sheet("120.50", mean="120.5", index=GAS))["earlier"] is None


def test_the_vintage_of_the_sheets_date_goes_by_when_a_file_was_published(
    empty, check, official, monkeypatch
):
    load(empty, 120, 120, 120)
    stored = StoredValues.of(empty.path)
    [file] = {(each.raw_sha256, each.series) for each in stored.by_series["ppi.gas_commerce"]}
    published, read = {file: date(2025, 4, 1)}, StoredValues.of
    monkeypatch.setattr(StoredValues, "of", lambda at: replace(read(at), published_on=published))
    text = sheet("120.00", index=GAS)
    assert (official(text)["same_on_date"], official(text)["earlier"]) == (True, None)
    load(empty, "121.5", first=3)
    assert official(text)["earlier"] == {
        "verdict": "matches",
        "computed": "120.00",
        "known_on": "2025-04-01",
        "revised_at": None,
    }
    result = check(sheet("120.50", mean="120.5", index=GAS))
    assert "as known on 2025-04-01 give 120.00, unlike the sheet" in result.words
    published[file] = date(2025, 4, 2)
    assert official(text)["same_on_date"] is None


def test_a_publishers_dated_file_counts_from_its_date(empty, check):
    empty.ok("import", real("genesis/61111-0002_2021-07.csv"))
    index = 'series = "cpi.all_items"\nbase_year = 2015'
    text = sheet("105.20", mean="105.2", window="2020-01", index=index)
    for year, is_known in (("2022", True), ("2021", None)):
        [found] = json.loads(check(text.replace("2025-", f"{year}-"), "--json").out)
        assert (found["official"]["verdict"], found["official"]["same_on_date"]) == (
            "matches",
            is_known,
        )


def test_a_chain_goes_on_from_an_earlier_version(empty):
    load(empty, 110, 120)
    text = sheet("132.00", "AP_prev * G/G0", window="2024-02", index=GAS)
    earlier = text.replace("2024-02", "2024-01").replace("2025-", "2024-")
    empty.write("tariffs/t/2024.toml", earlier)
    [found] = json.loads(heatprice("check", empty.write("tariffs/t/2025.toml", text), "--json").out)
    assert (found["verdict"], found["official"]["verdict"]) == ("unverified", "matches")


def test_a_price_that_a_chain_is_taken_over_at_does_not_confirm_itself(empty, official):
    load(empty, 120, 120, 120)
    found = official("runs_from = 2025-04-01" + sheet("77.00", "AP_prev * G/G0", index=GAS))
    assert (found["verdict"], found["reason"]) == (
        "unknown",
        "the chain is taken over at this price",
    )


def test_an_index_value_without_a_printed_price_is_not_lost(empty, check):
    load(empty, 119, 119, 119)
    result = check(sheet(None, index=GAS), "--json")
    assert json.loads(result.out) == []
    assert "G, 2024-01..2024-03: the sheet states 120.0, officially 119.0." in result.err


def test_a_store_that_cannot_be_read_leaves_the_audit_and_its_status(empty, check):
    load(empty, 119, 119, 119)
    for path in (empty.path / "store").rglob("observations*.parquet"):
        path.chmod(0o644)
        path.write_bytes(b"damaged")
    result = check(sheet("120.00", index=GAS))
    assert (result.status, "Result: 1 matches." in result.out) == (0, True)
    assert "nothing was compared with official values" in result.err


def test_destatis_has_since_revised_three_of_swus_gas_values(example):
    example.ok("import", example.path / "inbox/printed-values.csv", real("destatis/series.csv"))
    result = example.ok("check", example.path / "tariffs/swu.toml", "--json")
    [found] = (e["official"] for e in json.loads(result.out) if e["printed"] == "4.70")
    assert [
        (e["printed"], e["computed"]) for e in found["inputs"] if e["verdict"] == "differs"
    ] == [
        ("79.80", "82.6"),
        ("85.10", "88.0"),
        ("83.50", "86.4"),
    ]
    lacking = [each["series"] for each in found["lacking"]]
    assert lacking == ["ppi.capital_goods", "wages.energy_earnings"], "the file has neither"
    assert (found["verdict"], found["with_printed"]) == ("unknown", "4.74")


def test_a_stand_in_can_confirm_a_figure_but_never_contradict_it(empty, official):
    load(empty, 120, 120, 120)
    empty.load("ppi.gas_power_plants,2024-01,120,2015")
    index = 'series = "ppi.gas_power_plants"\nstand_in = "ppi.gas_commerce"\nbase_year = 2015'
    assert verdicts(official(sheet("120.00", index=index)))[0] == ("matches", "120.00")
    found = official(sheet("121.00", mean="121.0", index=index))
    assert verdicts(found) == [("unknown", "120.00"), ("unknown", "120.0")]
    assert (found["difference"], "only the stand_in of G" in found["reason"]) == (None, True)


def test_each_date_is_held_against_its_own_window(empty, check):
    load(empty, 110, 120, 130)
    text = sheet("110.00", mean="110", window="2024-01", index=GAS).replace("[4]", "[4, 10]")
    text = text.replace('"2024-01 for 2025-04"', '["2024-01 for 2025-04", "2024-02 for 2025-10"]')
    text += "[[printed]]\non = 2025-10-01\ninputs.G = 120\nnet.AP = 130.00"
    first, second = json.loads(check(text, "--json").out)
    assert verdicts(first["official"]) == [("matches", "110.00"), ("matches", "110")]
    assert verdicts(second["official"]) == [("differs", "120.00"), ("matches", "120")]
    assert second["possible_causes"] == ["the window of G a month later"]


def test_a_future_is_held_against_the_quotes_of_its_own_product(empty, check, official, tmp_path):
    declared = 'name = "Gas"\nfrequency = "day"\nfutures = true\nunit = "EUR/MWh"'
    empty.write("series.toml", f'["our.gas"]\n{declared}')
    days = (day for n in range(1, 32) if (day := date(2024, 1, n)).weekday() < 5)
    rows = "\n".join(f"{day},30.50,41.00" for day in days)
    assert empty.load(rows, "--series", "our.gas", header="date,Q2/25,Q3/25").status == 0
    index = 'series = "our.gas"\ndelivery = "2025-Q2 for 2025-04"'
    text = sheet("41.00", mean="41.00", window="2024-01", index=index)
    assert verdicts(official(text)) == [("differs", "30.50"), ("differs", "30.50")]
    assert verdicts(official(text.replace("Q2", "Q3"))) == [("matches", "41.00")] * 2
    [lacking] = official(text.replace("Q2", "Q4"))["lacking"]
    assert (lacking["series"], lacking["periods"]) == ("our.gas@2025-Q4", ["2024-01"])
    assert "Gas, Lieferung 2. Quartal 2025" in report_text(check, text, tmp_path)


def test_a_waiver_differs_from_the_official_price_and_does_not_fail(empty, check):
    load(empty, 120, 120, 120)
    waiver = 'charged = [{ on = 2025-06-15, until = 2025-08-31, net = 90.00, why = "Verzicht" }]'
    text = sheet("120.00", index=GAS).replace("[[printed]]", f"{waiver}\n[[printed]]")
    result = check(text + "[[printed]]\non = 2025-06-15\nnet.AP = 90.00", "--json")
    before, waived = json.loads(result.out)
    assert (result.status, before["official"]["verdict"]) == (0, "matches")
    assert (waived["recorded"], waived["official"]["difference"]) == ("Verzicht", "-30.00")


def test_a_provisional_price_is_not_contradicted_by_the_final_one(empty, check):
    load(empty, 110, 120)
    text = sheet("110.00", window="2024-01", index=GAS).replace("[4]", "[4, 5]")
    text = text.replace("[[printed]]\non = 2025-04-01\ninputs = { G = 120.0 }", "{key}")
    text = text.replace("{key}", 'provisional = "previous"\n[[printed]]\non = 2025-05-01')
    [found] = json.loads(check(text, "--json").out)
    assert verdicts(found["official"]) == [("unknown", "120.00")]
    assert found["official"]["reason"].startswith("it is the provisional price")
    [found] = json.loads(check(text.replace("110.00", "111.00"), "--json").out)
    assert verdicts(found["official"]) == [("differs", "120.00")]


def test_a_workspace_without_values_is_named(empty):
    path = empty.write("../t.toml", sheet("120.00", index=GAS))
    result = heatprice("check", path, "--home", empty.path)
    assert (result.status, "has none yet. Fetch or import them." in result.err) == (0, True)
