"""What is private appears only where the settings say so, in real PDFs too. All is made up."""

import shutil

import pytest

from heatprice.documents import german
from support.cli import Home, heatprice
from support.documents import text_of
from support.small import APRIL, OCTOBER
from support.website import found_on_site, page_text, set_website, site_files

SERIES = """
    ["our.gas"]
    name = "Gasbezug"
    frequency = "month"
    unit = "EUR/MWh"
    ["eex.gas_day"]
    name = "Tagespreis"
    frequency = "day"
    max_gap_days = 30
    unit = "EUR/MWh"
"""
HEAD = 'name = "{}"\nvalid_from = 2023-04-01\nadjust_months = [4, 10]\n'
PRICE = 'price.{} = {{ unit = "{}", base = {}, formula = "{}", decimals = 2 }}\n'
INDEX = 'index.{} = {{ series = "{}", window = "{} for 2023-04", base = {} }}\n'
OPEN = INDEX.format("X", "eex.ecarbix", "2023-01", 80) + PRICE.format(
    "EP", "ct/kWh", 1, "EP0 * X/X0"
)
WINTER = "2023-01..2023-02"
TARIFFS = {
    "own": INDEX.format("G", "our.gas", WINTER, 40) + PRICE.format("AP", "ct/kWh", 9, "AP0 * G/G0"),
    "daily": INDEX.format("D", "eex.gas_day", "2023-01", 40)
    + PRICE.format("AP", "ct/kWh", 9, "AP0 * D/D0"),
    "agreed": PRICE.format("GP", "EUR/year", '"per contract"', "GP0 * X/X0"),
    "geheimtarif": "",
}
VALUES = """series,period,value
    eex.ecarbix,2023-01,80
    eex.ecarbix,2023-07,88
    our.gas,2023-01,41.11
    our.gas,2023-02,41.33
    our.gas,2023-07,43.57
    our.gas,2023-08,43.79
    eex.gas_day,2023-01-03,46.12
    eex.gas_day,2023-01-31,46.34
    eex.gas_day,2023-02-28,46.56
    eex.gas_day,2023-07-03,47.51
    eex.gas_day,2023-07-31,47.73
    eex.gas_day,2023-08-31,47.95
"""
OWN_VALUES, OWN_MEANS = ["41,11", "41,33", "43,57", "43,79"], ["41,22", "43,68"]
DAILY_VALUES, DAILY_MEANS = ["46,12", "46,34", "47,51", "47,73"], ["46,23", "47,62"]
NEVER = ["K-4711", "4.711", "5.182,10", "Alma", "Approver", "privatdatei", "Aktennotiz"]
SECRETS = [*OWN_VALUES, *OWN_MEANS, *DAILY_VALUES, *DAILY_MEANS, "Siggi", "geheimtarif", *NEVER]
HIDDEN = "publish = true\ntariffs.geheimtarif.publish = false\n"


def build(path):
    assert heatprice("init", path).status == 0
    home = Home(path)
    set_website(home, "")
    home.write("series.toml", SERIES)
    for name, text in TARIFFS.items():
        home.write(f"tariffs/{name}.toml", HEAD.format(name) + OPEN + text)
    home.write("contracts/agreed.csv", f"contract,price,valid_from,base\nK-4711,GP,{APRIL},4711")
    home.ok("import", home.write("../privatdatei.csv", VALUES.replace(" ", "")))
    home.ok("run", "--until", OCTOBER)
    for name in TARIFFS:
        for day in (APRIL, OCTOBER):
            home.approve(name, day, "--why", "Aktennotiz", by="Alma Approver")


@pytest.fixture
def home(built_once, tmp_path, real_pdfs):
    return Home(shutil.copytree(built_once("disclosure", build).path, tmp_path / "home"))


def publish(home, settings):
    set_website(home, settings)
    return home.ok("update")


def pdfs(home, tariff):
    folder = home.path / "public" / tariff / OCTOBER
    return sorted(path.stem for path in folder.glob("*.pdf"))


def test_nothing_private_is_shown_by_default(home):
    result = publish(home, HIDDEN)
    assert found_on_site(home, *SECRETS) == []
    assert "prices that use eex.gas_day, our.gas." in result.err
    assert pdfs(home, "own") == pdfs(home, "daily") == ["preisblatt"]
    assert pdfs(home, "agreed") == ["preisberechnung", "preisblatt"]
    text = page_text(home, f"own/{OCTOBER}")
    assert ("Der Rechenweg fehlt" in text, "Aktueller Wert X: 88" in text) == (True, True)


@pytest.mark.parametrize(
    ("settings", "shown"),
    [
        ('show_means = ["our.gas", "eex.gas_day"]', OWN_MEANS + DAILY_MEANS),
        ('show_series = ["our.gas"]', OWN_VALUES + OWN_MEANS),
        ('tariffs.daily.show_series = ["eex.gas_day"]', DAILY_VALUES + DAILY_MEANS),
        ("show_names = true", ["Siggi"]),
    ],
)
def test_each_setting_shows_what_it_names_and_no_more(home, settings, shown):
    publish(home, HIDDEN + settings)
    assert found_on_site(home, *SECRETS) == shown


def test_what_is_no_longer_allowed_is_removed(home):
    publish(home, HIDDEN)
    before = site_files(home)
    publish(home, 'publish = true\nshow_series = ["our.gas", "eex.gas_day"]\nshow_names = true')
    assert pdfs(home, "own") == ["anschreiben", "preisberechnung", "preisblatt"]
    assert "geheimtarif/index.html" in site_files(home)
    publish(home, HIDDEN)
    assert site_files(home) == before


def test_one_days_value_does_not_pass_as_a_mean(home):
    home.edit("tariffs/daily.toml", 'day", window = "2023-01', 'day", window = "2023-02')
    home.ok("run", "daily", "--until", OCTOBER)
    for day in (APRIL, OCTOBER):
        home.approve("daily", day)
    publish(home, 'tariffs.daily = { publish = true, show_means = ["eex.gas_day"] }')
    assert found_on_site(home, "Berichtigung", "46,56", "47,95", *SECRETS) == ["Berichtigung"]


def test_a_correction_does_not_quote_a_withheld_value(home):
    home.load("our.gas,2023-08,44.99", header="series,period,value")
    home.ok("run", "own", "--until", OCTOBER)
    home.approve("own", OCTOBER)
    publish(home, "tariffs.own.publish = true")
    assert found_on_site(home, "Berichtigung", "44,99", *SECRETS) == ["Berichtigung"]
    publish(home, 'tariffs.own = { publish = true, show_series = ["our.gas"] }')
    assert "44,99 statt 43,79" in page_text(home, f"own/{OCTOBER}")


def test_a_conversion_does_not_state_the_mean_of_a_withheld_series(home):
    rows = ("2023-02,82", "2023-08,90", "2024-01,72", "2024-02,74", "2024-07,70", "2024-08,71")
    home.load("\n".join(f"eex.ecarbix,{row}" for row in rows), header="series,period,value")
    successor = "--index", "G", "--series", "eex.ecarbix", "--write"
    home.ok("rebase", "own", "--on", "2024-04-01", *successor)
    home.ok("run", "own", "--until", "2024-10-01")
    for day in ("2024-04-01", "2024-10-01"):
        home.approve("own", day)
    publish(home, "tariffs.own.publish = true")
    assert "Was sich an der Preisänderungsklausel ändert" in page_text(home, "own/2024-04-01")
    assert found_on_site(home, *SECRETS) == []
    publish(home, 'tariffs.own = { publish = true, show_means = ["our.gas"] }')
    assert "bisherige Index bei 43,68" in page_text(home, "own/2024-04-01")
    assert found_on_site(home, *SECRETS) == OWN_MEANS


def test_a_sentence_that_quotes_a_withheld_value_has_none_to_quote(home, monkeypatch):
    def indiscreet(context):
        runs = filter(None, (context.run, context.previous))
        figures = [
            figure.value
            for run in runs
            for price in run.all_prices
            for figure in (*price.operands, *(i for index in price.indices for i in index.inputs))
        ]
        return " ".join(map(german.number, figures))

    monkeypatch.setattr("heatprice.documents.sheet.occasion", indiscreet)
    publish(home, "tariffs.own.publish = true")
    assert (found_on_site(home, *SECRETS), pdfs(home, "own")) == ([], [])
    publish(home, 'tariffs.own = { publish = true, show_series = ["our.gas"] }')
    assert "43,57" in page_text(home, f"own/{OCTOBER}").partition("Einheit")[0]


@pytest.mark.parametrize(
    ("tariff", "series", "values", "means"),
    [
        ("own", "our.gas", OWN_VALUES, OWN_MEANS),
        ("daily", "eex.gas_day", DAILY_VALUES, DAILY_MEANS),
    ],
)
def test_a_proof_has_only_the_means_of_a_series_that_is_not_named(
    home, tariff, series, values, means
):
    def found(*options):
        out = home.path.parent / "proof.zip"
        result = home.ok("export", tariff, "--from", APRIL, "--to", OCTOBER, "--out", out, *options)
        text = text_of("proof.zip", out.read_bytes())
        words = (*values, *means, "privatdatei", "Aktennotiz")
        return (
            [word for word in words if word in text or word.replace(",", ".") in text],
            text,
            result.err,
        )

    words, text, notes = found()
    assert (words, series in notes, "--show-series" in notes) == (means, True, True)
    for issue in home.state().records.of(tariff).issues:
        assert issue.files["calculation.pdf"] in text
    words, _, notes = found("--show-series", series)
    assert (words, "--show-series" in notes) == (values + means, False)


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_releases_calculations_are_not_shown(released, version):
    home = released(version)
    home.ok("update")
    publish(home, "publish = true")
    names = {approval.by for tariff in home.state().records.tariffs for approval in
             home.state().records.of(tariff).approvals}  # fmt: skip
    assert names
    assert found_on_site(home, "preisblatt.pdf", ".csv", ".xlsx", *names) == ["preisblatt.pdf"]
    if version == 2:
        publish(home, "publish = true\nshow_names = true")
        assert found_on_site(home, "preisberechnung.pdf", "anschreiben.pdf") == []
