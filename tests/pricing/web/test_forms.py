"""Values from the browser. All are made up. test_page_guards.py covers who may send a form."""

import re

import pytest

from support import unattended
from support.fetching import observations, stored
from support.page import (
    fields_in,
    file_name,
    follow,
    get,
    location,
    post,
    store_fields,
    text_of,
    words,
)
from support.publishers import tariff_using

GAS, RATE = "ppi.gas_power_plants", "tvv.hourly_eg5_step3"
CO2 = {"series": "eex.ecarbix", "period": "2021-03", "value": "40,48", "source": "EEX"}
CLERK = {"editor": "kasse"}
MARKUP = '<img src=x onerror="1"> {{ 7*7 }} & =1+1'


def gas(value):
    period = unattended.month(1)
    return {"series": GAS, "period": period, "value": value, "base_year": "2021", "source": "x"}


def store(home, kind, preview):
    reply = post(home, kind, **store_fields(preview))
    assert reply.status_code == 303, text_of(reply)
    return location(reply)


def test_a_typed_value_shows_the_price_it_completes_and_is_stored_under_the_login(empty):
    empty.write("tariffs/gas.toml", unattended.tariff(GAS))
    before = empty.files()

    preview = post(empty, "type", **gas("104,25"))

    assert f"gas {unattended.NEXT} Can be priced AP 10.43" in text_of(preview)
    assert empty.files() == before
    receipt = store(empty, "type", preview)
    assert "Stored under the name kasse" in words(empty, receipt, today=None)
    assert stored(empty, GAS, 2021) == {unattended.month(1): "104.25"}
    assert empty.sql("SELECT received_from FROM deliveries") == [("kasse",)]
    again = post(empty, "type", **store_fields(preview))
    assert location(again) == receipt
    assert "already stored" in text_of(post(empty, "type", **gas("104,25")))
    assert empty.sql("SELECT count(*) FROM deliveries") == [("1",)]


@pytest.mark.database
def test_the_login_outlasts_a_repair_of_the_store(empty):
    store(empty, "type", post(empty, "type", **CO2))
    [file] = (empty.path / "store").rglob("deliveries*.parquet")
    file.unlink()
    empty.ok("repair")
    assert empty.sql("SELECT received_from FROM deliveries") == [("kasse",)]


def test_a_revision_shows_what_it_would_do_to_a_draft_and_to_an_approved_price(empty):
    empty.write("tariffs/gas.toml", unattended.tariff(GAS))
    empty.load(f"{GAS},{unattended.month(1)},104.25,2021,,final")
    empty.ok("run")
    shown = text_of(post(empty, "type", **gas("110")))
    assert "104.25 final 110 final revised" in shown
    assert "is revised by 5.52 %" in shown
    assert "The draft would move AP: 10.43 → 11.00" in shown
    empty.ok("approve", "gas", "--on", unattended.NEXT, "--by", "Controlling")
    shown = text_of(post(empty, "type", **gas("110")))
    assert "The approved prices stand; a draft would differ AP: 10.43 → 11.00" in shown


def test_what_has_changed_since_the_preview_is_shown_again_and_not_stored(empty):
    preview = post(empty, "type", **CO2)
    empty.load("eex.ecarbix,2021-03,40.50,,,final")

    reply = post(empty, "type", **store_fields(preview))

    assert re.search("have changed since your preview.*40.50 final 40.48 final", text_of(reply))
    assert stored(empty, "eex.ecarbix") == {"2021-03": "40.50"}


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"value": "4048"}, "is 4048, above the series' maximum"),
        ({"value": "vierzig"}, '"vierzig" is not a number'),
        ({"value": " "}, "Value: is empty"),
        ({"period": "2021-13"}, "2021-13"),
        ({"series": "eex.ecarbics"}, 'Did you mean "eex.ecarbix"'),
        ({"source": ""}, "Source: is empty"),
        ({"source": "x" * 501}, "Source: is longer than 500"),
        ({"base_year": "21"}, 'Base year: "21" is not a year'),
        ({"until": "bald"}, "Until:"),
    ],
)
def test_a_slip_is_named_keeps_what_was_typed_and_cannot_be_stored(empty, slip, message):
    before = empty.files()
    reply = post(empty, "type", **(CO2 | slip))
    assert (reply.status_code, store_fields(reply)) == (422, None)
    assert message in text_of(reply)
    assert "line 3" not in text_of(reply)
    assert all(f'value="{each}"' in reply.content.decode() for each in slip.values())
    assert empty.files() == before


def test_a_viewer_is_offered_no_form_and_stores_nothing(empty):
    fields = store_fields(post(empty, "type", **CO2))
    assert b"<form" not in get(empty, "values/").content
    assert post(empty, "type", editor=None, **fields).status_code == 403
    assert stored(empty, "eex.ecarbix") == {}


def test_a_pay_table_is_uploaded_and_then_confirmed(empty):
    empty.write("tariffs/t.toml", tariff_using(RATE))
    table = ("Tabelle.csv", b"T,1,2,3,4,5,6\n5,3000.00,3200.00,3391.44,3500,3600,3700\n")
    undated = post(empty, "upload", table)
    assert undated.status_code == 422
    kept = dict(fields_in(undated.text))["files"]
    store(empty, "upload", post(empty, "upload", valid_from="2024-03-01", files=kept))
    assert follow(empty, "", "Confirm", editor="kasse") == "values/confirm?table=tvv+2024-03-01"

    preview = post(empty, "confirm", table="tvv 2024-03-01", until="2025-05-31")

    assert "20.00 provisional, until 2024-03-31 20.00 final, until 2025-05-31" in text_of(preview)
    assert "5 3000.00 3200.00 3391.44 3500 3600 3700" in text_of(preview)
    store(empty, "confirm", preview)
    [step] = observations(empty, RATE).values()
    assert (step.quality, step.source.rpartition("; ")[2]) == ("final", "bestätigt von kasse")
    assert "to confirm" not in words(empty, "")


def test_an_upload_stores_its_sound_series_and_quarantines_the_other(empty):
    rows = f"series;period;value;base_year\neex.ecarbix;2021-03;4048;\n{GAS};2021-03;55,1;2021\n"
    content = rows.encode("utf-16")
    preview = post(empty, "upload", ("C:\\Daten\\März.csv", content))
    assert "eex.ecarbix is refused" in text_of(preview)

    receipt = store(empty, "upload", preview)

    assert (stored(empty, GAS, 2021), stored(empty, "eex.ecarbix")) == ({"2021-03": "55.1"}, {})
    assert "März.csv is in quarantine" in words(empty, "", today=None)
    original = get(empty, follow(empty, receipt, "Download the original", **CLERK), **CLERK)
    assert (original.content, file_name(original)) == (content, "März.csv")


@pytest.mark.parametrize(
    ("size", "status", "message"),
    [(0, 422, "a.csv"), (11 * 2**20, 413, "larger than 10 MB"), (None, 422, "Files: is empty")],
)
def test_an_empty_oversized_or_missing_file_is_refused(empty, size, status, message):
    reply = post(empty, "upload", None if size is None else ("a.csv", b"1" * size))
    assert (reply.status_code, message in text_of(reply)) == (status, True)
    assert not [*empty.path.glob("raw/*/*"), *empty.state().snapshot.batches]


def test_users_text_stays_text(empty):
    preview = post(empty, "type", **(CO2 | {"source": MARKUP}))
    receipt = store(empty, "type", preview)
    assert observations(empty, "eex.ecarbix")["2021-03"].source == MARKUP
    named = post(empty, "upload", ("a.csv", b"nothing"), column=MARKUP)
    assert b"<img" not in named.content
    for reply in (preview, get(empty, receipt), get(empty, "series/eex.ecarbix")):
        assert MARKUP in text_of(reply)
        assert b"<img" not in reply.content
