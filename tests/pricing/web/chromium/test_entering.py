"""Typing and uploading values, with the slips that people make."""

import re
import shutil
import subprocess
from datetime import date
from urllib.parse import urlencode

import pytest
import requests

from support import unattended
from support.browser import Clerk, serving_the_page, visiting
from support.fetching import Fetched, observations, stored
from support.files import workbook
from support.publishers import tariff_using
from support.server import serving
from support.small import APRIL, run_path

pytestmark = pytest.mark.slow
GAS, CO2, RATE = "ppi.gas_power_plants", "eex.ecarbix", "tvv.hourly_eg5_step3"
VALUE = {"series": CO2, "period": "2021-03", "value": "40,48", "source": "EEX"}
TABLE = "T,1,2,3,4,5,6\n5,3000,3200,3391.44,3500,3600,3700\n"
META = "name,value\nvalid_from,2023.03.01\nname_de,Tarifvertrag für die Versorgungsbetriebe\n"
NOTHING_REFUSED = "No file is refused"


def rows(*lines):
    return "\n".join(["series;period;value", *(f"{CO2};{line}" for line in lines), ""])


def fill_in(path, number):
    """Opens a workbook in LibreOffice Calc, and has it save one with the yellow cell filled in.

    Calc runs without a screen, so the number goes into its own document between the two steps.
    """

    def save_as(form, source):
        profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
        command = ["soffice", profile, "--headless", "--convert-to", form, "--outdir", path.parent]
        subprocess.run([*command, source], check=True, capture_output=True, timeout=600)
        return path.with_suffix(f".{form}")

    document = save_as("fods", path)
    yellow = r'office:value-type="string"[^>]*>\s*<text:p>\.\.\.</text:p>'
    filled = f'office:value-type="float" office:value="{number}">'
    document.write_text(re.sub(yellow, filled, document.read_text("utf-8")), "utf-8")
    save_as("xlsx", document)


def receipts(home):
    return home.sql("SELECT received_from FROM deliveries")


@pytest.mark.parametrize("came_by", ["upload", "import"])
def test_a_mended_file_that_only_repeats_what_is_stored_ends_its_refusal(empty, visit, came_by):
    empty.load(f"{CO2},2024-01,78.04,,,final")
    anna = visit(empty)
    if came_by == "upload":
        assert f"{CO2} is refused" in anna.upload({"co2.csv": rows("2024-01;7804")}).text
    else:
        empty("import", empty.write("../co2.csv", rows("2024-01;7804")))
    assert "is 7804, above" in anna.open("quality/").text

    anna.upload({"co2.csv": rows("2024-01;78,04")})

    assert re.search(r"Storing the file ends the refusal of \S*co2.csv", anna.text)
    assert NOTHING_REFUSED in anna.press("Store it").open("quality/").text
    assert stored(empty, CO2) == {"2024-01": "78.04"}


def test_a_file_of_the_same_name_with_other_periods_ends_no_quarantine(empty, visit):
    def lacking(*values):
        return {"lacking.xlsx": workbook(("series", "period", "value"), *values)}

    anna = visit(empty).upload(lacking((CO2, "2024-02", 7804), ("eex.auction_mean", "2023-01", 80)))
    anna.press("Store 1 value")

    anna.upload(lacking((CO2, "2024-01", 66), (CO2, "2024-03", 68))).press("Store 2 values")

    assert "lacking.xlsx is in quarantine" in anna.open("quality/").text
    anna.upload(lacking((CO2, "2024-02", 67))).press("Store 1 value")
    assert NOTHING_REFUSED in anna.open("quality/").text


def test_the_pay_tables_instruction_leads_from_both_files_to_its_confirmation(empty, visit):
    empty.write("tariffs/t.toml", tariff_using(RATE).replace("2024-01 for", "2023-12 for"))
    anna = visit(empty).open("lacking/")
    assert re.search("Download .*Table.csv.*upload it", anna.text)
    assert "Choose it with its Meta.csv" in anna.upload({"Table.csv": TABLE}).text

    anna.upload({"Table.csv": TABLE, "Meta.csv": META}).press("Store 12 values")

    assert "to confirm" in anna.text
    for said in (anna.open("lacking/?past=1").text, empty.ok("status", "--past").words):
        assert re.search("Confirm the pay table|series confirm tvv 2023-03-01", said)
    anna.open().follow("Confirm").preview(until="2024-12-31").press("Store 12 values")
    [step] = observations(empty, RATE).values()
    assert (step.quality, step.until) == ("final", date(2024, 12, 31))
    assert NOTHING_REFUSED in anna.open("quality/").text


def test_shortening_a_pay_table_names_the_drafts_that_are_lost(empty, visit):
    empty.write("tariffs/t.toml", tariff_using(RATE))
    dates = "--valid-from", "2023-03-01", "--until", "2026-12-31"
    empty.ok("import", empty.write("../Table.csv", TABLE), *dates)
    empty.ok("run")
    anna = visit(empty).open("values/confirm")
    assert "Until: 2022-12-31 lies before" in anna.preview(until="2022-12-31").text

    anna.preview(until="2023-12-31")

    assert "3 dates could no longer be priced" in anna.text
    lost = re.findall(r"t (\S+) The draft would be lost", anna.text)
    assert lost == ["2024-04-01", "2025-04-01", "2026-04-01"]


def test_a_double_click_on_store_gives_one_receipt_and_back_shows_the_form(empty, visit):
    anna = visit(empty).follow("Enter values").preview(**VALUE)
    sent = anna.button("Store 1 value").evaluate("it => [...new FormData(it.form, it)]")
    assert anna.page.request.post(anna.page.url, form=dict(sent)).ok  # the first click's request

    assert "Stored under the name anna" in anna.press("Store 1 value").text

    assert receipts(empty) == [("anna",)]
    anna.page.go_back()
    assert "All of this is already stored" in anna.text
    anna.page.go_back()
    assert anna.page.locator("[name=value]").input_value() == "40,48"


def test_back_from_an_uploads_receipt_is_no_error(empty, visit):
    anna = visit(empty).upload({"co2.csv": rows("2024-01;78,04")}).press("Store 1 value")
    anna.page.go_back()
    assert re.search("All of this is already stored.* Kept, .*: co2.csv", anna.text)


def test_a_form_that_is_edited_under_its_preview_is_shown_again_before_it_is_stored(empty, visit):
    anna = visit(empty).follow("Enter values").preview(**VALUE)

    anna.fill(value="40,84").press("Store 1 value")

    assert re.search("nothing was stored this time.* 40.84 final", anna.text)
    assert stored(empty, CO2) == {}
    anna.press("Store 1 value")
    assert stored(empty, CO2) == {"2021-03": "40.84"}


@pytest.mark.parametrize("lost_before", ["Show what it would change", "Store 1 value"])
def test_what_was_typed_outlasts_a_lost_login(empty, visit, lost_before):
    anna = visit(empty).follow("Enter values").fill(**VALUE)
    if lost_before.startswith("Store"):
        anna.preview()
    anna.page.context.clear_cookies()

    anna.press(lost_before).log_in("anna").press("Store 1 value")

    assert (stored(empty, CO2), receipts(empty)) == ({"2021-03": "40.48"}, [("anna",)])


def test_a_link_with_a_query_opens_after_the_login(small, visit):
    anna = visit(small, None).open(f"series/{CO2}?period=2023-07").log_in("anna")
    assert re.findall(r"\d{4}-\d\d (\d+) final", anna.text) == ["88"]


def test_a_table_with_several_columns_asks_for_fields(empty, visit):
    anna = visit(empty).upload({"two.csv": "Monat;Kohle;CO2\n2024-01;110,5;66,2\n"})
    assert re.search("the fields? .*Column", anna.text)
    anna.preview(series=CO2, column="CO2").press("Store 1 value")
    assert stored(empty, CO2) == {"2024-01": "66.2"}
    assert NOTHING_REFUSED in anna.open("quality/").text


def test_an_unreadable_upload_is_shown_until_it_is_dismissed(empty, visit):
    anna = visit(empty).upload({"scan.pdf": b"%PDF-1.7\n\x00\x01"})
    assert "Nothing was stored" in anna.text
    for path in ("", "quality/"):
        assert "scan.pdf cannot be read" in anna.open(path).text
    assert NOTHING_REFUSED in anna.press("Dismiss").text


def test_a_failed_fetch_is_shown_with_its_cause_and_its_dag(empty, visit):
    empty.write("tariffs/t.toml", tariff_using(RATE))
    Fetched(empty, "tvv", lambda _: (503, b""), "2024-04-02")
    anna = visit(empty)
    assert re.search(f"The last fetch from tvv failed .*503.* It was for .*{RATE}", anna.text)
    dag = anna.page.get_by_role("link", name="Its DAG").get_attribute("href")
    assert dag == "/dags/heatprice_ingest_tvv"


def test_the_untouched_example_has_true_labels(updated, visit):
    anna = visit(updated)
    assert "No pay table is stored" in anna.open("values/confirm").text
    assert "Trigger" not in anna.open("lacking/").text  # no source is enabled
    assert "for all runs" in anna.follow("what they lack").text
    updated("import", updated.write("../co2.csv", rows("2024-01;7804")))
    assert "in a mended file. If the value is right" in anna.open("quality/").text


def test_the_workbook_of_lacking_values_is_filled_in_libreoffice(empty, visit, tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice Calc")
    empty.write("tariffs/gas.toml", unattended.tariff(GAS))
    anna, path = visit(empty).follow("What to do"), tmp_path / "lacking.xlsx"
    path.write_bytes(anna.download("Workbook to fill in"))

    fill_in(path, "104.25")

    anna.upload({path.name: path.read_bytes()}, source="Destatis")
    assert f"gas {unattended.NEXT} Can be priced AP 10.43" in anna.text
    anna.press("Store 1 value")
    assert stored(empty, GAS, 2021) == {unattended.month(1): "104.25"}


def test_it_works_behind_a_proxy_with_a_path(small, browser):
    base = "/tools/airflow"

    def forward(seen):
        address = f"{inner}{seen.path}?{urlencode(seen.query)}"
        headers = {"Cookie": seen.headers.get("Cookie", "")}
        options = {"data": seen.form, "headers": headers, "allow_redirects": False}
        reply = requests.request(seen.method, address, timeout=120, **options)
        return reply.status_code, reply.content, {k.title(): v for k, v in reply.headers.items()}

    with (
        serving_the_page(small, base) as inner,
        serving(forward) as (proxy, _),
        visiting(browser, proxy + base) as page,
    ):
        anna = Clerk(page).open("values/type").log_in("anna")
        anna.preview(**VALUE).press("Store 1 value").follow("Withdraw the file")
        assert "Withdrawn under" in anna.fill(why="A trial").press("Withdraw as").text
        anna.open(run_path(small, APRIL)).press("Approve")
        assert "Your decision is stored" in anna.text
        assert b"10.00" in anna.download("For billing (JSON)")
        assert page.evaluate("getComputedStyle(document.body).margin") == "0px"
