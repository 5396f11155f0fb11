"""A price that is fixed after its delivery period. All figures are made up."""

from datetime import UTC, date, datetime

import pytest

import heatprice
from heatprice.analysis.series.lacking_cells import lacking_cells
from heatprice.api.price_books import BOOKS
from heatprice.jobs import deadlines
from heatprice.jobs.scheduling.drafts import drafts_to_ask
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.core.errors import InputError

TARIFF = """
name = "Fixed in arrears"
valid_from = 2024-01-01
valid_until = 2026-12-31
first_adjustment = 2025-01-01
adjust_months = [1]
index.X = { series = "eex.ecarbix", window = "2025-11..2025-12 for 2025-01", base = 80 }
[price.GP]
unit = "EUR/year"
base = 100
[price.AP]
name = "Arbeitspreis"
unit = "ct/kWh"
base = 10
formula = "AP0 * X/X0"
decimals = 2
provisional = "previous"
"""
ON, NEXT = "2025-01-01", "2026-01-01"
STATED = "[{ on = 2025-01-01, net = 10.50 }]"
NOVEMBER, DECEMBER = "eex.ecarbix,2025-11,90", "eex.ecarbix,2025-12,102"  # 10 × 96/80 = 12.00


def at(day):
    return datetime.fromisoformat(f"{day}T12:00").replace(tzinfo=UTC)


def start(home, text=TARIFF):
    home.write("tariffs/t.toml", text)
    home.write("heatprice.toml", '[documents]\nformats = ["json", "html"]')
    home.ok("run", "--until", NEXT)
    return home


def publish(home, *rows):
    assert home.load("\n".join(rows), header="series,period,value").status == 0
    home.ok("run", "--until", NEXT)


def approve(home, on=ON):
    home.ok("approve", "t", "--on", on, "--by", "Ada", "--accept-flags")


def price(home, on, book="standing", name="AP"):
    prices, _ = BOOKS[book](home.state()).prices_on("t", date.fromisoformat(on))
    return str(prices.nets[name, 1]), prices.label


def document(home, kind):
    return heatprice.open(home.path).report("t", ON, document=kind, format="html").content.decode()


def settlement(home, prices="standing"):
    year = ("--kw", 1, "--kwh", 1000, "--on", ON)
    return home.ok("cost", "t", *year, "--prices", prices, "--against", "provisional").words


@pytest.mark.parametrize("approved", [False, True])
def test_the_previous_price_stays_made_up_when_it_is_billed_on(empty, approved):
    home = start(empty)
    home.load(f"{NOVEMBER},made up\n{DECEMBER},made up", header="series,period,value,quality")
    home.ok("run", "--until", ON)
    if approved:
        approve(home)
    home.ok("run", "--until", NEXT)
    assert price(home, NEXT) == ("12.00", "draft; made up; provisional price")
    sheet = heatprice.open(home.path).report("t", NEXT, document="sheet", format="html")
    assert "erfunden" in sheet.content.decode().lower()
    home.ok("verify")


def test_both_prices_stand_and_every_reader_says_which_it_has(empty):
    home = start(empty, TARIFF.replace('"previous"', STATED))
    assert home("approve", "t", "--on", ON, "--by", "Ada").status == 2
    approve(home)
    [(first,)] = home.sql(f"SELECT run_id FROM runs WHERE valid_from = '{ON}'")
    publish(home, NOVEMBER)
    assert home.sql(f"SELECT run_id FROM runs WHERE valid_from = '{ON}'") == [(first,)]
    cost = home.ok("cost", "t", "--kw", 1, "--kwh", 1000, "--on", "2025-06-01").words
    assert "205.00" in cost
    assert "AP at a provisional price, not the final one" in cost
    sheet = document(home, "sheet")
    assert "Vorläufige Preise." in sheet
    assert "10,50" in sheet
    assert "Final prices that wait: 2025-01-01 (t)." in home.ok("status").words
    assert "eex.ecarbix 2025-12" in home.ok("status").words
    assert "no final prices are stored yet" in settlement(home)

    publish(home, DECEMBER)
    assert price(home, ON) == ("10.50", "approved; provisional price")
    assert "the final prices are a draft" in settlement(home)
    assert "+15.00 EUR net" in settlement(home, "newest")
    assert "until the final ones are approved: AP 10.50 -> 12.00" in home.ok("status").words
    approve(home)
    home.edit("tariffs/t.toml", "10.50", "99.00")
    assert price(home, ON) == ("12.00", "approved")
    assert price(home, ON, "provisional") == ("10.50", "approved; provisional price")
    settled = settlement(home)
    assert f"Compared with t, prices of {ON}: AP at a provisional price" in settled
    assert "final prices" not in settled
    assert home.sql(
        f"SELECT net, flags, status FROM run_prices WHERE price = 'AP' AND valid_from = '{ON}'"
    ) == [("10.5", "provisional price", "replaced"), ("12", "", "approved")]
    letter = document(home, "letter")
    assert "Ihre endgültigen Wärmepreise" in letter
    assert "Diese Preise ersetzen die vorläufigen" in letter
    assert first in letter
    assert "Berichtigung" not in letter
    assert len(home.sql("SELECT DISTINCT run_id FROM issues")) == 2
    home.ok("verify")
    rows = "contract,tariff,kw,kwh,from,to\n"
    rows += "a,t,1,1000,2025-01-01,2025-12-31\nb,t,1,500,2024-01-01,2024-12-31\n"
    files = ("--contracts", home.write("c.csv", rows), "--out", home.path / "out.csv")
    home.ok("cost", *files, "--against", "provisional")
    assert (home.path / "out.csv").read_text(encoding="utf-8-sig").splitlines() == [
        "contract,net,vat,gross,effect_net,effect_gross,made_up,draft",
        "a,220.00,41.80,261.80,15.00,17.85,false,false",
        "b,150.00,22.82,172.82,0.00,0.00,false,true",  # 7 % of 47.36 and 19 % of 102.64
    ]


def test_the_previous_price_is_the_one_that_stood_the_day_before(empty):
    home = start(empty)
    assert [price(home, on) for on in (ON, NEXT)] == [("10.00", "draft; provisional price")] * 2
    publish(home, NOVEMBER, DECEMBER)
    assert [price(home, on)[0] for on in (ON, NEXT)] == ["12.00", "12.00"]
    assert price(home, ON, "provisional") == ("10.00", "draft; provisional price")
    assert price(home, "2024-01-01", "provisional") == ("10.00", "draft")


def test_a_stated_price_goes_before_the_previous_one(empty):
    home = start(empty, TARIFF.replace('"previous"', '["previous", { on = 2026-01-01, net = 11 }]'))
    assert [price(home, on)[0] for on in (ON, NEXT)] == ["10.00", "11.00"]


@pytest.mark.parametrize(
    ("old", "new", "on"),
    [
        ('"previous"', STATED, NEXT),
        ("first_adjustment = 2025-01-01", "", "2024-01-01"),
        ('unit = "EUR/year"', 'unit = "EUR/year"\nformula = "GP0 * AP/AP0"\ndecimals = 2', ON),
    ],
    ids=["no price is stated", "there is no previous one", "another price builds on it"],
)
def test_nothing_is_made_up_for_a_provisional_price(empty, old, new, on):
    home = start(empty, TARIFF.replace(old, new))
    assert home("cost", "t", "--on", on).status == 3


def test_a_chain_never_builds_on_an_approved_provisional_price(empty):
    text = TARIFF.replace("AP0 * X/X0", "AP_prev * X/X_prev").replace('"previous"', STATED)
    home = start(empty, text)
    approve(home)
    later = "eex.ecarbix,2026-11,120", "eex.ecarbix,2026-12,120"
    publish(home, "eex.ecarbix,2024-11,80", "eex.ecarbix,2024-12,80", NOVEMBER, DECEMBER, *later)
    assert price(home, NEXT) == ("15.00", "draft")  # 12.00 × 120/96, not 10.50 × 120/96


def test_a_run_in_the_middle_of_the_year_keeps_the_years_provisional_price(empty):
    home = start(empty, TARIFF.replace("base = 100", "base = 100\nadjust_months = [1, 7]"))
    assert price(home, "2025-07-01")[0] == "10.00"
    publish(home, NOVEMBER, DECEMBER)
    assert [price(home, "2025-07-01", book)[0] for book in ("standing", "provisional")] == [
        "12.00",
        "10.00",
    ]


def test_each_contract_is_billed_its_own_previous_price(empty):
    rows = "contract,price,valid_from,base\na,AP,2024-01-01,20\nb,AP,2025-03-01,30\n"
    empty.write("contracts/t.csv", rows)
    home = start(empty, TARIFF.replace("base = 10\n", 'base = "per contract"\n'))

    def own(book):
        prices, _ = BOOKS[book](home.state()).prices_on("t", date(2025, 6, 1))
        return [prices.own_net(each, "AP", date(2025, 6, 1)) for each in "ab"], prices.label

    assert own("standing") == ([20, 30], "draft; provisional price")
    publish(home, NOVEMBER, DECEMBER)
    assert own("standing") == ([24, 30], "draft")
    assert own("provisional") == ([20, 30], "draft; provisional price")


def test_a_final_price_that_equals_the_provisional_one_is_still_put_up_for_approval(empty):
    home = start(empty)
    approve(home)
    publish(home, "eex.ecarbix,2025-11,80", "eex.ecarbix,2025-12,80")
    assert date(2025, 1, 1) in [each.on for each in drafts_to_ask(home.state(), "t")]


def test_the_workbook_of_lacking_values_asks_for_those_of_the_final_price(empty):
    state = start(empty).state()
    needs, _ = lacking_cells(state, [state.tariff("t")], date(2025, 1, 1))
    assert sorted(str(cell.period) for cell in needs) == ["2025-11", "2025-12"]


@pytest.mark.parametrize("key", ['provisional = "previous"', ""], ids=["provisional", "waiting"])
def test_it_is_late_only_once_its_values_are(empty, key):
    home = start(empty, TARIFF.replace('provisional = "previous"', key))

    def late(day):
        waits = deadlines.waits(home.state(at(day)), "t", date(2025, 1, 1))
        return [str(each) for each in waits if each.late]

    assert late("2025-01-02") == late("2026-04-29") == []
    [text] = late("2026-04-30")
    assert "the deadline, 2026-04-30, has passed" in text


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ('"last year"', 'must be "previous", or prices'),
        ("9.5", 'must be "previous", or prices'),
        (
            "[{ on = 2025-02-01, net = 9.5 }]",
            "not adjusted on 2025-02-01. Did you mean 2025-01-01?",
        ),
        ("[{ on = 2025-01-01, net = 9.555 }]", "more places than the price's 2 decimals"),
        ("[{ on = 2025-01-01, net = [9, 8] }]", "gives 2 value(s) for 1 band(s)"),
        ("[{ on = 2025-01-01 }]", '"net" is missing'),
        ("[{ on = 2025-01-01, net = 9 }, { on = 2025-01-01, net = 8 }]", "gives one date twice"),
    ],
)
def test_a_slip_is_named(value, cause):
    with pytest.raises(InputError) as error:
        parse_version(TARIFF.replace('"previous"', value), "t.toml")
    assert "price.AP.provisional" in str(error.value)
    assert cause in str(error.value)
