"""Which run counts on a day, and at which VAT: one answer for views, documents and costs."""

from decimal import Decimal

import pytest

import heatprice
from support.small import APRIL, NEXT_APRIL, OCTOBER, billing, everywhere

NOVEMBER = "2023-11-01"
BY = ("--by", "the tester")


def test_a_draft_off_the_calendar_never_overrides_an_approved_price(small):
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run", "t", "--on", NOVEMBER, "--reason", "revised")
    assert everywhere(small, "2023-11-15") == {Decimal("11.77")}
    assert (NOVEMBER,) not in small.sql("SELECT valid_from FROM prices")
    assert billing(small, OCTOBER)["valid_until"] == "2024-03-31"
    [(draft,)] = small.sql(f"SELECT run_id FROM runs WHERE valid_from = '{NOVEMBER}'")
    assert billing(small, run_id=draft)["prices"][0]["net"] == "12.00"

    small.approve("t", NOVEMBER)
    assert everywhere(small, "2023-11-15") == {Decimal("12.84")}


def test_a_draft_no_longer_stands_once_its_file_is_withdrawn(small):
    small.load("eex.ecarbix,2023-07,96")
    small.ok("update")
    small.ok("withdraw", "upload.csv", *BY, "--why", "the wrong row")
    assert small.sql("SELECT valid_from FROM prices") == [(APRIL,), (NEXT_APRIL,)]
    for command in (("report", "t", "--out", "-", "--format", "csv"), ("cost", "t")):
        assert "not stored yet" in small(*command, "--on", OCTOBER).err
    assert not (small.path / "reports/t" / OCTOBER).exists()
    small.ok("update")
    assert everywhere(small, OCTOBER) == {Decimal("11.77")}


def test_a_chains_later_drafts_fall_with_it(small):
    small.edit("tariffs/t.toml", "AP0 * X/X0", "AP_prev * X/X0")
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    small.ok("withdraw", "upload.csv", *BY, "--why", "the wrong row")
    assert small.sql("SELECT valid_from FROM prices") == [(APRIL,)]


@pytest.fixture
def with_contract(small):
    with (small.path / "tariffs/t.toml").open("a") as file:
        file.write('[price.GP]\nunit = "EUR/month"\nbase = "per contract"\n')
    small.write("contracts/t.csv", "contract,price,valid_from,base\na,GP,2024-02-01,100")
    return small


def test_a_contract_is_billed_at_the_vat_of_its_own_days(example):
    example.write("contracts/wesel.csv", "contract,price,valid_from,base\nlate,GP,2022-11-01,100")
    example.ok("run", "wesel", "--on", "2022-04-01")
    [row] = [each for each in billing(example, "2022-04-01", "wesel")["prices"] if each["contract"]]
    assert (row["gross"], row["vat_percent"], row["contract_from"]) == ("107.00", "7", "2022-11-01")


def test_a_vat_change_after_a_tariffs_end_promises_no_price_sheet(small):
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    small.edit("tariffs/t.toml", "adjust_months", "valid_until = 2023-12-31\nadjust_months")
    assert "further price sheet" not in small.load("law.vat_heat,2024-01-01,10").err


def test_a_vat_change_imported_late_within_approved_prices(with_contract):
    home = with_contract
    home.ok("run")
    home.ok("approve", "t", "--on", OCTOBER, *BY)
    issued = billing(home, OCTOBER)
    assert (
        f"t, {OCTOBER}: the approved prices take 10 % VAT from 2024-01-01"
        in home.load("law.vat_heat,2024-01-01,10").err
    )
    home.ok("update")
    assert billing(home, OCTOBER) == issued
    later = billing(home, "2024-02-01")["prices"]
    assert [each["gross"] for each in later] == ["12.10", "110.00"]
    assert home.sql("SELECT gross FROM contract_prices WHERE valid_from = '2024-02-01'") == [
        ("110",)
    ]
    cost = heatprice.open(home.path).cost("t", kw=1, kwh=100, on="2024-02-01", contract="a")
    assert cost.gross == Decimal("12.10") + 12 * 110
    assert home.sql("SELECT DISTINCT starts_on, origin FROM issues ORDER BY 1") == [
        (OCTOBER, "approval"),
        ("2024-01-01", "vat change"),
    ]


def test_a_vat_change_imported_late_that_reaches_back_to_an_approved_date(small):
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    named = small.load("law.vat_heat,2023-09-01,10").err
    assert f"t, {OCTOBER}: the approved prices stand at 7 % VAT, but 10 % applies" in named
    small.ok("update")
    gross = f"SELECT gross FROM prices WHERE valid_from = '{OCTOBER}'"
    issued = billing(small, NOVEMBER)["prices"][0]["gross"]
    assert (issued, small.sql(gross)) == ("11.77", [("11.77",)])
    heat, days = heatprice.open(small.path), {"start": OCTOBER, "end": NOVEMBER}
    rows = small.write(
        "../c.csv",
        f"contract,tariff,kw,kwh,from,to\na,t,1,100,{OCTOBER},{NOVEMBER}",
    )
    costs = [heat.cost("t", kw=1, kwh=100, **when) for when in (days, {"on": NOVEMBER})]
    assert {cost.gross for cost in (*costs, heat.cost_contracts(rows))} == {Decimal("12.10")}
    assert "but the rate of that day is 10 %" in small.ok("cost", "t", "--on", NOVEMBER).words
    rows.write_text("contract,tariff,kw,kwh,name,street,postcode,city\na,t,1,1,N,Weg 1,12345,Ort")
    letters = small("letters", "--contracts", rows, "--on", OCTOBER, "--out", rows.parent / "out")
    assert (letters.status, "stand at 7 % VAT, but 10 % applies" in letters.err) == (2, True)
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    assert (everywhere(small, NOVEMBER), small.sql(gross)) == ({Decimal("12.10")}, [("12.1",)])


def test_a_comment_or_one_waiver_stores_only_the_drafts_that_show_it(small):
    def new_dates(old, new):
        small.edit("tariffs/t.toml", old, new)
        return [str(run.valid_from) for run in heatprice.open(small.path).update().new_runs]

    small.ok("approve", "t", "--on", APRIL, *BY)
    assert new_dates("name =", "# a comment\nname  =") == []
    waiver = f'charged = [{{ on = {OCTOBER}, net = 10.5, why = "a waiver" }}]\ndecimals'
    assert new_dates("decimals", waiver) == [OCTOBER]
    assert new_dates("a waiver", "another reason") == [OCTOBER]
    assert new_dates(f"{OCTOBER}, net", "2031-04-01, net") == [OCTOBER]
    assert small.sql("SELECT count(*) FROM runs") == [("5",)]
    assert new_dates("Made up", "Another name") == [APRIL, OCTOBER, NEXT_APRIL]
    small.ok("verify")


def test_is_newest_follows_an_undone_edit(small):
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    for edit in (("base = 10", "base = 12"), ("base = 12", "base = 10")):
        small.edit("tariffs/t.toml", *edit)
        small.ok("run")
    query = f"SELECT status, is_newest FROM runs WHERE valid_from = '{OCTOBER}' ORDER BY 1"
    assert small.sql(query) == [("approved", "true"), ("replaced", "false")]


@pytest.mark.parametrize("command", ["run", "status", "cost", "explain", "diff", "trail", "rebase"])
def test_every_command_reads_a_tariffs_name_alike(small, command):
    on = () if command == "status" else ("--on", OCTOBER)
    assert small.ok(command, "T", *on).out == small.ok(command, "t", *on).out
    assert 'there is no tariff "tt". Did you mean "t"?' in small(command, "tt", *on).err
