"""Pay tables: the real ones, and a made-up one as people type it."""

import shutil
from datetime import date
from decimal import Decimal
from urllib.parse import urlsplit

import pytest

from indexfeed.core.errors import InputError
from indexfeed.sources.tvv.client import DEFAULT_URL
from indexfeed.sources.tvv.pay_tables import hourly_rate
from support.fetching import Fetched, observations, stored
from support.files import read, rows, workbook
from support.paths import real
from support.publishers import NOT_FOUND, tariff_using

RATE = "tvv.hourly_eg5_step3"
TABLE = "T,1,2,3,4,5,6\n5,3000.00,3200.00,3391.44,3500.00,3600.00,3700.00\n1,,,2000.00,,,\n"
META = "name,value\nvalid_from,2024.03.01\nname_de,Tarifvertrag für die Versorgungsbetriebe\n"


def repository(table=TABLE, meta=META, folder=""):
    files = {f"{folder}/Table.csv": table, f"{folder}/Meta.csv": meta}
    return lambda s: (200, files[s.path].encode()) if s.path in files else NOT_FOUND


def steps(home):
    return [(p, str(e.value), str(e.until), e.quality) for p, e in observations(home, RATE).items()]


@pytest.fixture
def home(empty):
    empty.write("tariffs/t.toml", tariff_using(RATE))
    return empty


def test_the_hourly_rate_is_rounded_half_up():
    assert hourly_rate(Decimal("2978.90")) == Decimal("17.57")
    assert hourly_rate(Decimal("169.572") * Decimal("20.005")) == Decimal("20.01")


def test_the_real_tables_give_every_rate_and_each_ends_with_its_first_month(empty):
    empty.ok("import", *real("tvv").iterdir())
    assert steps(empty)[:2] == [
        ("2022-04-01", "18.92", "2022-04-30", "provisional"),
        ("2024-03-01", "21.21", "2024-03-31", "provisional"),
    ]
    assert stored(empty, "tvv.monthly_eg5_step3")["2024-03-01"] == "3596.12"
    counts = "SELECT count(*) FROM series_values WHERE series LIKE 'tvv.h%' GROUP BY period"
    counts += " ORDER BY period"
    assert empty.sql(counts) == [("85",), ("90",), ("90",), ("90",)]


def test_a_real_table_is_fetched_and_holds_to_the_end_of_the_month(home):
    files = (real(f"tvv/2024-03-01_{n}.csv").read_text(encoding="utf-8") for n in ("Table", "Meta"))
    server = repository(*files)
    Fetched(home, "tvv", server, "2024-05-10")
    assert steps(home) == [("2024-03-01", "21.21", "2024-05-31", "provisional")]
    assert "3596,12" in observations(home, RATE)["2024-03-01"].source
    Fetched(home, "tvv", server, "2024-06-01")
    assert steps(home) == [("2024-03-01", "21.21", "2024-06-30", "provisional")]


def test_the_default_address_has_the_repositorys_folders(home):
    folder = "/Tekergo-T/TVData/main/tables/Tarifvertraege/TV-V/TV-V"
    url = "{url}" + urlsplit(DEFAULT_URL).path
    assert Fetched(home, "tvv", repository(folder=folder), "2024-05-10", TVV_URL=url).errors == []


def test_a_pair_in_the_inbox_is_taken_once(empty):
    for name in ("Table", "Meta"):
        shutil.copy(real(f"tvv/2022-04-01_{name}.csv"), empty.path / "inbox" / f"{name}.csv")
    empty.ok("update")
    before = empty.files()
    empty.ok("update")
    assert (stored(empty, RATE), empty.files()) == ({"2022-04-01": "18.92"}, before)


def test_a_table_that_is_announced_or_backdated_gets_its_own_first_day(home):
    Fetched(home, "tvv", repository(), "2024-01-10")
    raised = repository(TABLE.replace("3391.44", "3561.01"), META.replace("2024.03", "2024.06"))
    Fetched(home, "tvv", raised, "2024-09-10")
    assert steps(home) == [
        ("2024-03-01", "20.00", "2024-03-31", "provisional"),
        ("2024-06-01", "21.00", "2024-09-30", "provisional"),
    ]


def test_a_confirmed_table_is_final_and_no_fetch_changes_it(home):
    Fetched(home, "tvv", repository(), "2024-05-10")
    home.ok("series", "confirm", "tvv", "01.03.2024", "--until", "2025-05-31", "--by", "A. Muster")
    confirmed = [("2024-03-01", "20.00", "2025-05-31", "final")]
    assert steps(home) == confirmed
    assert observations(home, RATE)["2024-03-01"].source.endswith("h); bestätigt von A. Muster")
    assert "differs" not in Fetched(home, "tvv", repository(), "2025-08-01").said
    changed = Fetched(home, "tvv", repository(TABLE.replace("3391.44", "3400.00")), "2025-08-02")
    assert (f"{RATE} 2024-03-01 differs" in changed.said, steps(home)) == (True, confirmed)


@pytest.mark.parametrize("source", ["VKA", "VKA; bestätigt von der Gewerkschaft"])
def test_a_further_confirmation_replaces_the_name_and_keeps_the_source(empty, source):
    row = f'{RATE},2024-03-01,20.00,provisional,"{source}"'
    empty.load(row, header="series,period,value,quality,source")
    for name, until, by in [("tvv", "2024-12-31", "A"), (RATE, "2025-05-31", "B")]:
        empty.ok("series", "confirm", name, "2024-03-01", "--until", until, "--by", by)
        assert observations(empty, RATE)["2024-03-01"].source == f"{source}; bestätigt von {by}"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("tvv", "2024-04-01", "--until", "2025-01-01"), "Its steps start on 2024-03-01."),
        (("tvv", "2024-03-01", "--until", "2024-01-01"), "lies before"),
        (("tvv", "2023-01-01", "--until", "2025-01-01"), "has no real step"),
        (("tw", "2024-03-01", "--until", "2025-01-01"), "unknown series"),
    ],
)
def test_only_a_real_stored_step_can_be_confirmed(empty, arguments, message):
    empty.load(f"{RATE},2024-03-01,20\n{RATE},2023-01-01,19,,,made up")
    result = empty("series", "confirm", *arguments, "--by", "A")
    assert (result.status, message in result.err) == (2, True)


def test_an_import_does_not_shorten_a_step_that_is_known_to_hold_longer(empty):
    empty.load(f"{RATE},2024-03-01,20.00,,2025-01-01,printed")
    empty.ok("import", empty.write("../t.csv", TABLE), "--valid-from", "2024-03-01")
    assert steps(empty) == [("2024-03-01", "20.00", "2025-01-01", "provisional")]


@pytest.mark.parametrize(
    "content",
    [
        "TV-V, gültig ab 1. März 2024\nEG;Stufe 1;Stufe 2;Stufe 3;Stufe 4;Stufe 5;Stufe 6\n"
        "EG 1;-;-;2.000,00 €;-;-;-\nEG 5;3.000,00;3.200,00;3.391,44;3.500,00;3.600,00;3.700,00\n",
        workbook(
            ["Entgelttabelle ab 01.03.2024"],
            [None, "Gruppe", 1, 2, 3, 4, 5, 6],
            [None, 5, 3000, 3200, 3391.44, 3500, 3600, 3700],
            [None, 1, None, None, 2000],
        ),
    ],
    ids=["typed", "workbook"],
)
def test_a_typed_table_reads_like_the_repositorys(content):
    assert rows(content) == rows(TABLE, valid_from=date(2024, 3, 1))
    assert (RATE, "2024-03-01", None, Decimal("20.00")) in rows(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE, "does not say from when it holds"),
        (META, "together with its Table.csv"),
        (f"TVöD ab 01.03.2024\n{TABLE}", "of the TVöD, not of the TV-V"),
        (f"ab 01.03.2024\n{TABLE}".replace("3200.00,", ""), "line 3: has 6 cells"),
        (f"ab 01.03.2024\n{TABLE}".replace("3200.00", "3200,00"), "line 3: has 8 cells"),
        (f"ab 01.03.2024\n{TABLE}".replace("\n1,", "\n9a,"), '"9a" is not a pay group'),
    ],
)
def test_a_doubtful_table_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_table_of_another_agreement_is_not_fetched(home):
    server = repository(meta=META.replace("die Versorgungsbetriebe", "den öffentlichen Dienst"))
    assert ("not of the TV-V" in Fetched(home, "tvv", server, "2024-05-10").said, steps(home)) == (
        True,
        [],
    )


@pytest.mark.parametrize(
    "title",
    ["TV-V vom 05.10.2000, gültig ab 01.06.2025", "Gültig vom 01.06.2025", "Ab 2025-06-01"],
)
def test_a_title_dates_its_table_by_the_day_from_which_it_holds(title):
    found = read(f"{title}\nEG;1;2;3;4;5;6\n5;3000;3100;3200;3300;3400;3500\n").candidates
    assert {str(each.period) for each in found} == {"2025-06-01"}
