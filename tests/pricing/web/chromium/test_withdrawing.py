"""Taking back a value, a file or a pay table on the page."""

import re

import pytest

from support import unattended
from support.fetching import stored
from support.publishers import tariff_using
from support.small import APRIL, OCTOBER, run_path

pytestmark = pytest.mark.slow
GAS, CO2, RATE = "ppi.gas_power_plants", "eex.ecarbix", "tvv.hourly_eg5_step3"
RECORD = "SELECT DISTINCT withdrawn_by, account, reason FROM withdrawals"


def drafts(home, tariff="t"):
    return [str(day) for day in home.state().records.of(tariff).current]


def test_a_value_under_a_month_to_come_is_a_doubt_and_is_withdrawn_from_there(empty, visit):
    month = unattended.month(-1)
    empty.write("tariffs/gas.toml", unattended.tariff(GAS).replace(unattended.month(1), month, 1))
    anna = visit(empty).follow("Enter values")
    anna.preview(series=GAS, period=month, value="104,25", base_year=2021, source="Destatis")
    assert "Does the value belong to another period?" in anna.text
    assert f"1 doubt: value:{GAS}" in anna.press("Store 1 value").text
    anna.follow(f"Review gas from {unattended.NEXT}")
    assert re.search("Doubts .* cannot be published before", anna.text)

    anna.follow("See the values").follow("Withdraw 104.25")

    assert f"gas {unattended.NEXT} The draft would be lost" in anna.text
    assert stored(empty, GAS, 2021) == {month: "104.25"}
    anna.fill(why="Wrong month").press("Withdraw as anna")
    assert "Withdrawn under the name anna: Wrong month" in anna.text
    assert (stored(empty, GAS, 2021), drafts(empty, "gas")) == ({}, [str(unattended.LAST)])
    assert empty.sql(RECORD) == [("anna", "airflow:anna", "Wrong month")]


def test_one_value_of_a_file_is_withdrawn_and_marked_wherever_it_is_followed(small, visit):
    small.approve("t", OCTOBER)
    working = f"{run_path(small, OCTOBER)}/prices/AP"
    anna = visit(small).open(f"series/{CO2}").follow("Withdraw 88")
    assert f"They stand, and get a doubt: t {OCTOBER}" in anna.text

    anna.fill(why="Mistyped").press("Withdraw as anna")

    assert stored(small, CO2) == {"2023-01": "80", "2024-01": "72"}
    assert "88 withdrawn" in anna.open(working).text
    assert re.search("2023-07 withdrawn 88 .* by anna, .*: Mistyped", anna.follow("88").text)
    assert small("update").status == 0  # its file still lies in the inbox
    assert "2023-07" not in stored(small, CO2)


def test_a_file_is_withdrawn_once_and_what_it_replaced_counts_again(small, visit):
    anna = visit(small).upload({"new.csv": f"series,period,value\n{CO2},2023-01,81\n"})
    anna.press("Store 1 value").follow("Withdraw the file")
    assert f"{CO2} 2023-01 81 final 80 final" in anna.text
    assert f"t {APRIL} The draft would move" in anna.text
    second_tab = visit(small)
    second_tab.page.goto(anna.page.url)

    for tab in (anna, second_tab):
        assert "Withdrawn under the name anna" in tab.fill(why="Old").press("Withdraw as").text

    assert stored(small, CO2)["2023-01"] == "80"
    assert small.sql("SELECT count(*) FROM withdrawals") == [("1",)]


def test_a_pay_table_goes_with_its_confirmation_but_only_as_it_was_shown(empty, visit):
    empty.write("tariffs/t.toml", tariff_using(RATE))
    table = {"Table.csv": "T,1,2,3,4,5,6\n5,3000,3200,3391.44,3500,3600,3700\n"}
    anna = visit(empty).upload(table, valid_from="2024-01-01").press("Store 12 values")
    anna.open("values/confirm").follow("Withdraw it")
    empty.ok("series", "confirm", "tvv", "2024-01-01", "--until", "2024-12-31", "--by", "Ben")
    empty.ok("run")

    assert "have changed since this was shown" in anna.fill(why="TVöD").press("Withdraw as").text
    assert "t 2024-04-01 The draft would be lost" in anna.text
    anna.press("Withdraw as")

    assert (stored(empty, RATE), drafts(empty)) == ({}, [])
    assert "No pay table is stored" in anna.open("values/confirm").text
