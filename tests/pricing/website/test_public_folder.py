"""What stands in `public/` after each decision and on each day. All figures are made up."""

import re
import shutil
from datetime import date
from urllib.parse import unquote

import pytest

import heatprice
from heatprice.jobs.approval.deciding import Decision, approve
from heatprice.jobs.update import Outcome, publish
from support.small import APRIL, NEXT_APRIL, OCTOBER, TARIFF
from support.website import found_on_site, page_text, set_website, site_files, written_on

APRILS = [f"t/{APRIL}/{name}" for name in ("index.html", "preisblatt.pdf")]


@pytest.fixture
def site(small):
    """April's 10.00 is approved. October's 11.00 and the next April's 9.00 are drafts."""
    set_website(small)
    small.approve("t", APRIL)
    return small


def section(home, title):
    page = (home.path / "public/t/index.html").read_text().replace("\xa0", " ")
    text = next(part for part in page.split("<h2")[1:] if title in part.partition("</h2>")[0])
    return " ".join(re.sub("<[^>]*>", " ", text).split())


def test_there_is_no_site_until_it_is_asked_for(small):
    small.approve("t", APRIL)
    assert "website" not in small.ok("update").out
    assert not (small.path / "public").exists()
    set_website(small)
    assert "Updated the website" in small.ok("update").out
    assert list(site_files(small)) == ["index.html", *APRILS, "t/index.html"]
    assert "website" not in small.ok("update").out


def test_the_clause_gives_the_mean_and_the_roundings_and_only_the_functions_that_it_uses(site):
    plain = section(site, "Preisklausel")
    assert "Das Ergebnis wird kaufmännisch auf 2 Nachkommastellen gerundet." in plain
    assert re.findall("gemittelt|Indexwert für|runden|abschneiden", plain) == []
    site.edit("tariffs/t.toml", '"2023-01 for 2023-04"', '"2022-12..2023-01 for 2023-04"')
    site.edit("tariffs/t.toml", "base = 80", "base = 80, decimals = 1")
    site.edit("tariffs/t.toml", "X/X0", "cut(X/X0, 4)")
    site.load("eex.ecarbix,2022-12,81")
    site.ok("run")
    site.approve("t", APRIL)
    clause = section(site, "Preisklausel")
    assert (
        "Die Werte des Bezugszeitraums werden gemittelt. Der Indexwert für die Formel wird"
        " kaufmännisch auf eine Nachkommastelle gerundet."
    ) in clause
    assert ("abschneiden(x; n)" in clause, "runden(x; n)" in clause) == (True, False)


def test_neither_a_draft_nor_a_rejected_run_is_shown(site):
    before = site_files(site)
    site.ok("reject", "t", "--on", OCTOBER, "--by", "Erika Muster", "--why", "too high")
    site.edit("tariffs/t.toml", "base = 10", "base = 12")
    site.ok("update")
    assert site_files(site) == before
    words = ("10,00", "11,00", ">9,00", "12,00", "13,20", "ntwurf", OCTOBER)
    assert found_on_site(site, *words) == ["10,00"]


def test_a_draft_is_not_shown_as_the_price_before(site):
    assert "Updated the website" in site.approve("t", NEXT_APRIL).out
    assert found_on_site(site, "9,00", "11,00", "ntwurf") == ["9,00"]


def test_the_day_decides_what_is_in_force_and_what_is_announced(site):
    site.approve("t", OCTOBER)
    written_on(site, "2023-03-31")
    assert "nur künftige Preise" in section(site, "Geltende")
    written_on(site, "2023-09-30")
    assert "10,00 10,70" in section(site, "Geltende")
    assert "11,00 11,77" in section(site, "Angekündigt ab 1. Oktober 2023")
    assert written_on(site, "2023-10-01").written == [site.path / "public/t/index.html"]
    assert "11,00 11,77" in section(site, "Geltende")
    assert "Angekündigt" not in page_text(site)
    assert not written_on(site, "2024-02-01").changed
    written_on(site, "2024-04-01")
    assert "endeten am 31. März 2024" in section(site, "Geltende")
    assert "11,00" not in section(site, "Geltende")


def test_a_day_on_which_no_price_starts_or_ends_makes_no_schedule(site, monkeypatch):
    written_on(site, "2023-05-02")
    monkeypatch.delattr("heatprice.ledger.state.State.schedule")
    assert not written_on(site, "2023-05-03").changed


def test_a_tariffs_page_has_all_that_the_law_asks_for(site):
    site.approve("t", OCTOBER)
    set_website(site, "publish = true\n[website.tariffs.t]\nlosses_mwh = { 2023 = 1234.5 }")
    site.ok("update")
    assert "Basispreis: 10." in section(site, "Preisklausel")
    assert found_on_site(site, 'href="https://www.eex.com">Zur Quelle von X')
    assert "01.10.2023 11,77 netto 11,00 01.04.2023 10,70 netto 10,00" in section(site, "verlauf")
    assert "2023 1.234,5" in section(site, "Netzverluste")
    assert "Aktueller Wert X: 88" in page_text(site, f"t/{OCTOBER}")
    sheet = heatprice.open(site.path).report("t", OCTOBER, format="pdf", document="sheet")
    assert site_files(site)[f"t/{OCTOBER}/preisblatt.pdf"] == sheet.content


def test_every_link_leads_somewhere_and_nothing_is_loaded(site):
    site.approve("t", OCTOBER)
    pages = list((site.path / "public").rglob("*.html"))
    assert len(pages) == 4
    for page in pages:
        source = page.read_text()
        assert not re.search(r'<script|@import|url\(|src="(?!data:)|<link(?![^>]*"data:)', source)
        for link in re.findall(r'<a href="(?!https:)([^"]*)"', source):
            is_anchor = f'id="{link.removeprefix("#")}"' in source
            assert is_anchor or (page.parent / unquote(link)).is_file(), link


def test_a_correction_takes_the_place_of_the_old_prices(site):
    site.edit("tariffs/t.toml", "base = 10", "base = 12")
    site.ok("run")
    site.approve("t", APRIL)
    assert found_on_site(site, "10,00", "12,00", "Berichtigung") == ["12,00", "Berichtigung"]


def test_a_revoked_approval_is_removed(site):
    before = site_files(site)
    site.ok("run", "t", "--on", "2023-06-15", "--reason", "internal note")
    site.approve("t", "2023-06-15")
    assert found_on_site(site, "t/2023-06-15/preisblatt.pdf", "internal") == [
        "t/2023-06-15/preisblatt.pdf"
    ]
    site.ok("discard", "t", "--on", "2023-06-15", "--by", "Erika Muster", "--why", "a slip")
    assert site_files(site) == before
    assert not (site.path / "public/t/2023-06-15").exists()


@pytest.mark.parametrize("loses_cache", [False, True])
@pytest.mark.parametrize(
    "withdraw",
    [
        lambda home: set_website(home, ""),
        lambda home: set_website(home, "publish = true\ntariffs.T.publish = false"),
        lambda home: (home.path / "tariffs/t.toml").unlink(),
    ],
    ids=["switched off", "one tariff", "its file is gone"],
)
def test_what_may_no_longer_stand_is_removed_but_no_file_of_the_users(site, withdraw, loses_cache):
    own = ["agb.pdf", f"t/{APRIL}/anschreiben.pdf", f"t/{OCTOBER}/index.html", "u/index.html"]
    for name in own:
        site.write(f"public/{name}", "mine")
    withdraw(site)
    if loses_cache:
        shutil.rmtree(site.path / ".cache")
    site.ok("update")
    assert site_files(site) == dict.fromkeys(own, b"mine")


def test_a_users_file_is_never_overwritten(small):
    for name in ("index.html", APRILS[1]):
        small.write(f"public/{name}", "mine")
    small.approve("t", APRIL)
    set_website(small)
    result = small("update")
    assert (result.status, "preisblatt.pdf: is in the way" in result.err) == (1, True)
    files = site_files(small)
    assert (files["index.html"], files[APRILS[1]], len(files)) == (b"mine", b"mine", 4)
    (small.path / "public" / APRILS[1]).unlink()
    small.ok("update")
    assert site_files(small)[APRILS[1]] != b"mine"


def test_an_edited_page_is_written_again_and_the_edit_is_kept(site):
    before = site_files(site)
    site.edit("public/t/index.html", "Geltende", "My own")
    assert "had been edited" in site.ok("update").err
    [kept] = (site.path / "set-aside").rglob("index.html")
    assert ("My own" in kept.read_text(), site_files(site)) == (True, before)


def test_a_damaged_pdf_is_left_out_until_it_is_restored(site):
    issue = site.state().records.of("t").issues[0]
    path = site.state().workspace.issued.path(issue.files["price-sheet.pdf"])
    content = path.read_bytes()
    path.chmod(0o644)
    path.write_bytes(b"damaged")
    shutil.rmtree(site.path / "public")
    assert len(written_on(site, APRIL).failures) == 1
    assert found_on_site(site, "10,00", "preisblatt.pdf") == ["10,00"]
    path.write_bytes(content)
    assert written_on(site, APRIL).failures == []
    assert site_files(site)[APRILS[1]] == content


def test_a_renamed_tariff_moves_and_keeps_its_settings(site):
    set_website(site, "tariffs.t.publish = true")
    site.ok("rename", "t", "north", "--by", "Erika Muster")
    assert {name.partition("/")[0] for name in site_files(site)} == {"index.html", "north"}


def test_a_misspelt_id_publishes_no_further_tariff(site):
    site.write("tariffs/secret.toml", TARIFF)
    set_website(site, "publish = true\ntariffs.secrte.publish = false")
    site.ok("run")
    result = site("approve", "secret", "t", "--on", OCTOBER, "--by", "Erika Muster")
    assert (result.status, "there is no tariff" in result.err) == (2, True)
    assert found_on_site(site, "secret", "11,00") == ["11,00"]


def test_an_approval_rewrites_only_its_own_part_and_says_so(site):
    site.write("tariffs/u.toml", TARIFF)
    site.ok("run")
    site.approve("u", APRIL)
    first, before = written_on(site, "2025-01-01"), site.files()
    approve(site.state(), "u", date.fromisoformat(OCTOBER), Decision("Erika Muster"))
    outcome = publish(site.state(), Outcome(), documents_of=["u"])
    public = site.path / "public"
    touched = {
        p for p, file in site.files().items() if before.get(p) != file and public in p.parents
    }
    names = ("index.html", f"{OCTOBER}/index.html", f"{OCTOBER}/preisblatt.pdf")
    assert touched == {public / "u" / name for name in names} == set(outcome.website.written)
    shutil.rmtree(site.path / ".cache")
    again = written_on(site, "2025-01-01")
    assert (outcome.website.changed, again.changed) == (True, False)
    assert first.fingerprint != outcome.website.fingerprint == again.fingerprint


def test_made_up_data_is_labelled_on_every_page(made_up):
    set_website(made_up)
    made_up.approve("luedenscheid", "2026-10-01")
    pages = [page for name, page in site_files(made_up).items() if name.endswith("html")]
    assert len(pages) == 3
    assert all(b"Es sind keine echten Preise" in page and b"noindex" in page for page in pages)


def test_a_users_text_stays_text(small):
    small.edit("tariffs/t.toml", "Made up", "<script>Nord & Süd")
    small.ok("run")
    set_website(small)
    small.approve("t", APRIL)
    assert found_on_site(small, "<script>", "&lt;script&gt;Nord &amp;") == [
        "&lt;script&gt;Nord &amp;"
    ]


def test_a_converted_index_is_not_said_to_have_its_base_value_on_the_new_base_year(small):
    index = 'series = "ppi.capital_goods", window = "2023-01 for 2023-04", base_year = 2021'
    converted = f"index.I = {{ {index}, base = 90, multiplier = 1.2 }}"
    small.edit("tariffs/t.toml", "[price.AP]", f"{converted}\n[price.AP]")
    small.edit("tariffs/t.toml", "X/X0", "X/X0 * I/I0")
    small.load("ppi.capital_goods,2023-01,110,2021", header="series,period,value,base_year")
    small.ok("run")
    set_website(small)
    small.approve("t", APRIL)
    assert "Basiswert I₀ = 90. Quelle: Statistisches" in section(small, "Preisklausel")


def test_a_prices_own_vat_is_in_every_gross_figure_and_is_named(small):
    water = 'price.W = { name = "Abwasser", unit = "EUR/m3", base = 2.40, vat = 0 }'
    small.edit("tariffs/t.toml", "[price.AP]", f"{water}\n[price.AP]\nvat = 19")
    set_website(small)
    small.ok("run")
    small.approve("t", APRIL)
    small.approve("t", OCTOBER)
    written_on(small, OCTOBER)
    for text in ("11,00 13,09", "2,40 2,40", "Abwasser ohne Umsatzsteuer", "AP mit 19 %"):
        assert text in section(small, "Geltende")
    assert "13,09 netto 11,00" in section(small, "Preisverlauf")
    assert found_on_site(small, "10,70", "11,77", "2,57") == []  # with the 7 % on heat
