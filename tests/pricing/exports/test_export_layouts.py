"""Own layouts, for writing and for reading back. All figures are made up."""

from datetime import date
from decimal import Decimal

import pytest

import heatprice
from support.small import APRIL, NEXT_APRIL, OCTOBER

PRICES = 'based_on = "sap-prices"\nkeys.PREIS = { "t/AP" = "FW01" }\n'
FACTORS = 'based_on = "sap-factors"\nkeys.PREIGKL = { t = "K1" }\n'
HEADER = "PREIS;ABDATUM;BISDATUM;PREISBTR\n"
RIGHT = "FW01;20230401;20230930;0.10000000\nFW01;20231001;20240331;0.11000000\n"
YEAR = ("--from", APRIL, "--to", "2024-03-31")


@pytest.fixture
def home(small):
    small.approve("t", APRIL)
    small.approve("t", OCTOBER)
    small.write("layouts/ours.toml", PRICES)
    return small


def export(home, layout, *options, name="out.csv"):
    home.write("layouts/ours.toml", layout)
    out = home.path.parent / name
    result = home("export", "--layout", "ours", "--out", out, *(options or YEAR))
    return out.read_bytes() if result.status == 0 else result


def compared(home, text, *options):
    file = home.write("../billing.csv", text.encode())
    return home("export", "--layout", "ours", "--compare", file, *(options or YEAR))


def test_saps_two_tables(home):
    assert export(home, PRICES).decode() == HEADER + RIGHT
    assert export(home, FACTORS).decode().splitlines()[1:] == [
        "K1;20230401;20230930;1.0000000;0;",
        "K1;20231001;20240331;1.1000000;0;",
    ]


def test_a_layout_sets_columns_words_units_and_formats_and_reads_them_back(home):
    layout = """
        columns = [
          { name = "Nr", field = "key" }, { name = "Art", value = "Wärme" },
          { name = "ab", field = "valid_from" }, { name = "Preis", field = "gross", places = 3 },
          { name = "Einheit", field = "unit", words = { "EUR/MWh" = "€/MWh" } },
        ]
        keys.Nr = { "*/AP" = "007" }
        units = { "ct/kWh" = "EUR/MWh" }
        dates = "DD.MM.YYYY"
        decimal = "comma"
        separator = "|"
        encoding = "cp1252"
        header = false
    """
    content = export(home, layout, "--on", OCTOBER, name="out.txt")
    assert content.decode("cp1252") == "007|Wärme|01.10.2023|117,700|€/MWh\n"
    arguments = "export", "--layout", "ours", "--compare", home.path.parent / "out.txt"
    assert "1 row compared, no difference" in home.ok(*arguments, "--on", OCTOBER).words
    assert "missing" in home(*arguments, "--on", APRIL).out


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ('based_on = "sap-prices"', 'has no key. Add "t/AP" = "KEY" under [keys.PREIS]'),
        (PRICES.replace("keys.PREIS", "keys.PRIES"), 'Did you mean "PREIS"'),
        (PRICES + 'units = { "ct/kWh" = "EUR/year" }', "cannot be given in EUR/year"),
        (PRICES + 'dates = "DD.MM.YY"', "is no form of dates"),
        ('columns = ["tariff", "net"]', "needs the field valid_from"),
        ('columns = ["valid_from", { name = "p", field = "gross", places = 1 }]', "11.77 does not"),
        (
            'columns = ["valid_from", { name = "f", field = "factor", places = 0 }]',
            "10 × 1 gives 10.00, not 11.00",
        ),
    ],
)
def test_what_would_change_a_price_is_refused_and_nothing_is_written(home, layout, message):
    result = export(home, layout)
    assert (result.status, message in result.err) == (2, True), result.err
    assert not (home.path.parent / "out.csv").exists()


def test_two_prices_under_one_key_are_refused_and_false_leaves_one_out(small):
    fixed = 'price.GP = { unit = "EUR/year", base = 100 }\n[price.AP]'
    small.edit("tariffs/t.toml", "[price.AP]", fixed)
    small.ok("run")
    small.approve("t", APRIL)
    layout = 'based_on = "sap-prices"\n[keys.PREIS]\nt = "FW"\n'
    assert "no column tells it from" in export(small, layout, "--on", APRIL).err
    content = export(small, layout + '"t/GP" = false', "--on", APRIL)
    assert content.decode() == f"{HEADER}FW;20230401;20230930;0.10000000\n"
    heat = heatprice.open(small.path)
    assert heat.export(small.path / "p.csv", on=APRIL, layout="ours").prices == 1


@pytest.mark.parametrize(
    "text",
    [
        f"Preisliste\n\n{HEADER};;;EUR\n{RIGHT}STROM;20230101;99991231;0.3\nSumme;;;0.51\n",
        "preisbtr;Preis;abdatum;bisdatum\r\n0,1;FW01;01.04.2023;30.09.2023\r\n"
        "0,11;FW01;01.10.2023;31.12.2023\r\n0,110;FW01;01.01.2024;31.03.2024\r\n",
        "PREIS,ABDATUM,BISDATUM,PREISBTR\nFW01,04/01/2023,09/30/2023,0.1\n"
        "FW01,10/01/2023,03/31/2024,0.11\n",
        f"{HEADER}FW01;20200101;20230331;0.05\n{RIGHT}",
    ],
    ids=[
        "title, units, other products, total",
        "german, cut otherwise",
        "american",
        "older history",
    ],
)
def test_the_same_prices_written_otherwise_are_no_difference(home, text):
    result = compared(home, text)
    assert (result.status, "no difference" in result.out) == (0, True), result.out + result.err


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        ("FW01;20230401;99991231;0.10\n", ["stale"]),
        (RIGHT.replace("20240331", "99991231"), ["stale"]),
        (RIGHT.replace("20240331", "20240401"), ["other dates"]),
        (RIGHT + "FW01;20240401;20240930;0.09\n", ["unapproved"]),
        (RIGHT.replace("0.11000000", ""), ["wrong"]),
        (RIGHT.replace("0.11000000", "11"), ["wrong"]),
        ("", ["missing", "missing"]),
    ],
)
def test_each_fault_is_a_typed_fact_and_exits_with_1(home, text, kinds):
    assert compared(home, HEADER + text).status == 1
    heat, file = heatprice.open(home.path), home.path.parent / "billing.csv"
    days = {"start": APRIL, "end": "2024-03-31", "layout": "ours"}
    assert [each.kind for each in heat.compare(file, check=False, **days).differences] == kinds
    with pytest.raises(heatprice.PipelineError, match=f"FW01: {kinds[0]}"):
        heat.compare(file, **days)


def test_after_a_correction_the_replaced_price_is_stale(home):
    home.load("eex.ecarbix,2023-07,96")
    home.ok("run")
    assert compared(home, HEADER + RIGHT).status == 0
    home.approve("t", OCTOBER, "--why", "revised")
    file = home.path.parent / "billing.csv"
    result = heatprice.open(home.path).compare(file, on=OCTOBER, layout="ours", check=False)
    [found] = result.differences
    assert (found.kind, found.place) == ("stale", "line 3")
    assert (found.approved, found.billed) == (Decimal("0.12"), Decimal("0.11"))
    assert found.approved_days == (date(2023, 10, 1), date(2024, 3, 31))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1;2\n", 'It starts with "a", "b".'),
        ("PREIS;ABDATUM;PREISBTR;PREISBTR\nFW01;20230401;0.1;9\n", 'two columns "PREISBTR"'),
        (HEADER + "FW01;bald;20230930;0.1\n", 'line 2: "bald" is not a date'),
        (HEADER + "FW01;20230930;20230401;0.1\n", "before it starts"),
    ],
)
def test_an_unusable_read_back_file_is_refused(home, text, message):
    result = compared(home, text)
    assert (result.status, message in result.err) == (2, True), result.err


@pytest.mark.parametrize("name", ["out.csv", "out.json"])
def test_a_day_without_an_approved_price_is_named_and_nothing_is_written(home, name):
    out = home.write(f"../{name}", "an earlier export")
    result = home("export", "--out", out, "--on", NEXT_APRIL)
    assert result.status == 1
    assert "t: no approved price on 2024-04-01. Its draft waits for approval." in result.err
    assert (result.out, f"{name} is not written" in result.err) == ("", True)
    assert [path.read_bytes() for path in out.parent.glob(f"*{name}")] == [b"an earlier export"]


@pytest.mark.parametrize("name", ["out.csv", "out.json", "out.zip"])
def test_an_export_with_a_gap_is_written_beside_the_good_file(home, name):
    out = home.write(f"../{name}", "an earlier export")
    result = home("export", "t", "--out", out, "--from", APRIL, "--to", NEXT_APRIL)
    beside = out.with_name(f"incomplete-{name}")
    assert (result.status, f"Wrote {beside}" in result.words) == (1, True)
    assert (out.read_bytes(), beside.is_file()) == (b"an earlier export", True)


def test_python_leaves_the_good_file_too(home):
    out, heat = home.write("../out.csv", "an earlier export"), heatprice.open(home.path)
    with pytest.raises(heatprice.PipelineError, match="no approved price"):
        heat.export(out, start=APRIL, end=NEXT_APRIL)
    assert heat.export(out, on=NEXT_APRIL, check=False).file is None
    assert out.read_bytes() == b"an earlier export"
    assert heat.export(out, on=APRIL).file == out


def test_a_contracts_price_starts_and_ends_with_its_base_price(small):
    own = 'price.GP = { unit = "EUR/year", base = "per contract" }\n[price.AP]'
    small.edit("tariffs/t.toml", "[price.AP]", own)
    bases = "K1,GP,2023-04-01,100\nK1,GP,2023-07-01,120\nK2,GP,2023-05-15,200\n"
    small.write("contracts/t.csv", f"contract,price,valid_from,base\n{bases}")
    small.ok("run")
    small.approve("t", APRIL)
    layout = 'columns = ["price", "contract", "valid_from", "valid_until", "net"]'
    assert b"K1" not in export(small, layout, "--on", APRIL)
    content = export(small, layout, "--from", APRIL, "--to", "2023-09-30", "--per-contract")
    assert [line.removesuffix(".00") for line in content.decode().splitlines()[2:]] == [
        "GP,K1,2023-04-01,2023-06-30,100",
        "GP,K1,2023-07-01,2023-09-30,120",
        "GP,K2,2023-05-15,2023-09-30,200",
    ]


def test_a_runs_billing_file_is_german_if_its_name_asks(home, tmp_path):
    home.ok("report", "t", "--on", OCTOBER, "--out", tmp_path / "a.de.csv")
    saved = heatprice.open(home.path).report("t", OCTOBER, format="csv").save(tmp_path / "b.de.csv")
    assert saved.read_bytes() == (tmp_path / "a.de.csv").read_bytes()
    text = saved.read_text(encoding="utf-8")
    assert (text[0], ";01.10.2023;" in text, ";11,00;11,77;" in text) == ("\ufeff", True, True)


def test_a_prices_own_vat_leaves_saps_net_price_alone_and_gives_its_own_gross(small):
    water = 'price.W = { unit = "EUR/m3", base = 2.40, vat = 0 }\n[price.AP]\nvat = 19'
    small.edit("tariffs/t.toml", "[price.AP]", water)
    small.ok("run")
    small.approve("t", OCTOBER)  # heat has 7 %
    prices = PRICES.replace('"FW01"', '"FW01", "t/W" = "WA01"')
    written = export(small, prices, "--on", OCTOBER).decode()
    assert sorted(written.splitlines()[1:]) == [
        "FW01;20231001;20240331;0.11000000",
        "WA01;20231001;20240331;2.40000000",
    ]
    assert "2 rows compared, no difference" in compared(small, written, "--on", OCTOBER).words
    factors = export(small, FACTORS.replace('"K1"', '"K1", "t/W" = false'), "--on", OCTOBER)
    assert factors.decode().splitlines()[1:] == ["K1;20231001;20240331;1.1000000;0;"]
    gross = 'based_on = "sap-prices"\ncolumns = ["price", "valid_from", "vat_percent", "gross"]'
    rows = export(small, gross, "--on", OCTOBER).decode().splitlines()[1:]
    assert sorted(rows) == ["AP;20231001;19;0.1309", "W;20231001;0;2.40"]
