"""A new base year, or a series that stops, is seen coming. Tariffs and values are made up."""

import re
import shutil

import pytest

from heatprice.analysis.series.changes import NewBase, series_changes
from heatprice.analysis.series.stops import Sign
from heatprice.jobs.scheduling.change_alerts import tell_new_changes
from heatprice.present.series_changes import change_card
from heatprice.present.terminal import to_text
from support.cli import Home
from support.cli import heatprice as command
from support.fetching import Fetched, noon
from support.genesis import long_file
from support.page import words
from support.publishers import PAGE, Genesis, months

GAS, ITEM, OTHER = "ppi.gas_industry", "GP19-352223", "GP19-352224"
CODE = ("61241-0004", "GP19M6", ITEM)
TARIFF = f"""
name = "Made up"
valid_from = 2025-04-01
adjust_months = [4, 10]
[price.AP]
unit = "ct/kWh"
base = 10
formula = "AP0 * G/G0"
decimals = 2
[index.G]
series = "{GAS}"
window = "2024-07..2024-12 for 2025-04"
base = 100
base_year = 2021
"""
UNTIL_2025 = Genesis({CODE: months(2024, 2025)})


@pytest.fixture(scope="module")
def _fetched(built_once):
    def build(path):
        assert command("init", path).status == 0
        home = Home(path)
        home.write("tariffs/t.toml", TARIFF)
        assert Fetched(home, "genesis", UNTIL_2025, "2026-01-25").errors == []

    return built_once("series-changes", build)


@pytest.fixture
def home(_fetched, tmp_path):
    """One tariff, whose series has been fetched up to 2025-12 on base 2021."""
    return Home(shutil.copytree(_fetched.path, tmp_path / "home"))


def changes(home):
    return [
        (change.event, [(each.tariff, str(each.first_date)) for each in change.touched])
        for change in series_changes(home.state())
    ]


def signs(home):
    return [event.sign for event, _ in changes(home)]


def alerts(home, *, reached=True):
    told = []

    def tell(change):
        told.append(" ".join(to_text([change_card(change)]).split()))
        return reached

    tell_new_changes(home.state(), tell)
    return told


def everywhere(home):
    return [home.ok("status").words, words(home, "", today=None), *alerts(home)]


def rebase(home):
    server = Genesis({CODE: months(2024, 2026, "100,0")}, base_year=2025)
    server.items[CODE] = {k: v for k, v in server.items[CODE].items() if k <= "2026-06"}
    assert Fetched(home, "genesis", server, "2026-07-25").errors == []


def add_version(home, old, new):
    (home.path / "tariffs/t.toml").unlink()
    home.write("tariffs/t/2025.toml", TARIFF)
    home.write("tariffs/t/2026.toml", TARIFF.replace("2025-04-01", "2026-10-01").replace(old, new))


# A new base year


def test_status_the_page_and_an_alert_tell_of_a_new_base_year(home):
    assert changes(home) == []
    rebase(home)
    assert changes(home) == [(NewBase(2025, is_confirmed=True), [("t", "2026-10-01")])]
    shown = everywhere(home)
    assert len(shown) == 3
    for text in shown:
        assert f"{GAS} has the new base year 2025" in text
        assert "index G, from 2026-10-01" in text
    status, page, alert = shown
    assert "heatprice rebase t" in status
    assert "heatprice rebase t" in alert
    assert "from 2026-10-01 on: Convert" in page
    assert f"Tariffs to convert: {GAS} has the new base year 2025 (t)" in home.ok("run").words


@pytest.mark.parametrize(
    ("keys", "is_touched"),
    [
        ('base_year = 2021\nlink = "january"', False),
        ('base_year = 2021\nrebase = "base"', False),
        ("base_year = 2021\nfactors = { 2025 = 1.016 }", False),
        ("base_year = 2025", False),
        ("base_year = 2015\nfactors = { 2021 = 1.5 }", True),
    ],
)
def test_a_tariff_that_has_chosen_its_way_is_left_in_peace(home, keys, is_touched):
    rebase(home)
    add_version(home, "base_year = 2021", keys)
    assert bool(changes(home)) == is_touched


def test_accepting_the_default_way_chooses_it(home):
    home.load(f"{GAS},2025-06,110,2021")  # so that the ways differ
    rebase(home)
    home.ok("run")
    assert changes(home)
    home.approve("t", "2026-10-01")
    assert changes(home) == []


def test_a_tariff_that_ends_before_the_new_base_reaches_it_is_not_touched(home):
    rebase(home)
    for last_day, count in (("2026-09-30", 0), ("2026-10-01", 1)):
        home.write("tariffs/t.toml", f"valid_until = {last_day}\n{TARIFF}")
        assert len(series_changes(home.state(noon("2026-08-01")))) == count


def test_a_typed_base_year_may_be_a_slip(home):
    home.load(f"{GAS},2026-01,101,2025")
    assert "If it is mistyped, withdraw" in home.ok("status").words
    home.ok("withdraw", home.path.parent / "upload.csv", "--by", "A", "--why", "mistyped")
    assert changes(home) == []


def test_a_link_to_an_unknown_base_asks_no_source_for_the_old_one(empty):
    empty.write("tariffs/t.toml", TARIFF.replace("2025-04-01", "2026-10-01"))
    empty.load("\n".join(f"{GAS},{month},100,2025" for month in months(2025, 2026)))
    assert f"Type these values - {GAS} 2025-01 on base 2021" in empty.ok("status").words


def test_many_tariffs_are_listed_with_their_series(home):
    rebase(home)
    for number in range(6):
        home.write(f"tariffs/a{number}.toml", TARIFF)
    assert f"2 more: `heatprice series show {GAS}`" in alerts(home)[0]
    assert home.ok("series", "show", GAS).words.count("heatprice rebase") == 7


# A series that stops


def test_a_series_that_is_late_or_unfetched_has_not_stopped(home):
    assert changes(home) == []
    Fetched(home, "genesis", UNTIL_2025, "2026-05-25")
    Fetched(home, "genesis", lambda _: (200, PAGE), "2026-09-01")
    assert changes(home) == []


def test_status_the_page_and_an_alert_tell_of_a_stop(home):
    Fetched(home, "genesis", UNTIL_2025, "2026-07-01")
    shown = everywhere(home)
    assert (signs(home), len(shown)) == ([Sign.OVERDUE], 3)
    for text in shown:
        assert f"{GAS} seems to have stopped after 2025-12" in text
        assert "index G, from 2026-10-01" in text
    assert sum("heatprice rebase t --on 2026-10-01 --index G" in text for text in shown) == 2
    assert "seems to have stopped" in words(home, "lacking/", today=None)
    steps = shown[0].partition("What to do next")[2]
    assert "1. Convert each of these tariffs to a successor" in steps
    assert "rebase t --on 2026-10-01 --index G" in steps
    assert "2. " not in steps  # no value to download or wait for


def test_a_code_that_no_longer_matches_is_a_sign_until_it_delivers_again(home):
    Fetched(home, "genesis", Genesis({}), "2026-02-01")
    Fetched(home, "genesis", lambda _: (200, PAGE), "2026-02-02")
    assert signs(home) == [Sign.NO_MATCH]
    Fetched(home, "genesis", UNTIL_2025, "2026-02-03")
    assert signs(home) == []


def test_a_reply_with_only_the_other_series_is_that_sign_too(home):
    home.write("tariffs/u.toml", TARIFF.replace(GAS, "ppi.gas_power_plants"))
    Fetched(home, "genesis", Genesis({(*CODE[:2], OTHER): months(2025, 2025)}), "2026-02-01")
    assert (signs(home), changes(home)[0][1]) == ([Sign.NO_MATCH], [("t", "2026-10-01")])


def test_a_code_that_never_delivered_has_not_stopped(empty):
    empty.write("tariffs/t.toml", TARIFF)
    Fetched(empty, "genesis", Genesis({}), "2026-02-01")
    empty.load(f"{GAS},2024-12,100,2021")
    assert changes(empty) == []


def test_values_that_go_on_by_hand_end_the_sign(home):
    Fetched(home, "genesis", Genesis({}), "2026-02-01")
    home.load(f"{GAS},2026-01,101,2021")
    assert changes(home) == []


@pytest.mark.parametrize(("until", "expected"), [("2026-04", []), ("2026-07", [Sign.LEFT_BEHIND])])
def test_a_publishers_file_that_goes_on_without_it_is_a_sign(home, until, expected):
    figures = [(ITEM, "2025-12", "101,6", "e"), (ITEM, until, "...", ""), (OTHER, until, "99", "e")]
    home.ok("import", home.write("../flat.csv", long_file(figures)))
    assert signs(home) == expected


def test_only_a_whole_report_is_missed_in(home):
    def report(month, *items):
        lead = "Erzeugerpreise gewerblicher Produkte"
        rows = "".join(f"{lead};{item};Gas;2021=100;{month};101,6\n" for item in items)
        header = "Statistik;Systematik;Erzeugnis;Masseinheit;Monat;Jahr;Indexwert\n"
        return home.write("../report.csv", header + rows)

    home.ok("import", report("Dezember;2025", ITEM, OTHER))
    home.ok("import", home.write("../flat.csv", long_file([(OTHER, "2026-07", "99", "e")])))
    home.ok("import", report("Juli;2026", ITEM, OTHER), "--series", OTHER)
    assert signs(home) == []
    home.ok("import", report("August;2026", OTHER, "GP19-352222"))
    assert signs(home) == [Sign.LEFT_BEHIND]


def test_a_converted_tariff_is_left_in_peace_and_its_old_series_is_not_asked_for(home):
    assert Fetched(home, "genesis", Genesis({}), "2026-02-01").errors
    add_version(home, GAS, "ppi.gas_power_plants")
    server = Genesis({(*CODE[:2], OTHER): months(2024, 2025)})
    assert (Fetched(home, "genesis", server, "2026-02-02").errors, changes(home)) == ([], [])
    assert "failed" not in words(home, "", today=None)


def test_a_stand_in_meets_a_stop(home):
    Fetched(home, "genesis", Genesis({}), "2026-02-01")
    home.write("tariffs/t.toml", f'{TARIFF}stand_in = "ppi.gas_power_plants"')
    assert changes(home) == []


# The alert


def test_each_change_is_told_once_as_soon_as_somebody_is_reached(home):
    rebase(home)
    counts = [len(alerts(home, reached=reached)) for reached in (False, True, True)]
    Fetched(home, "genesis", Genesis({}), "2026-08-01")
    assert [*counts, len(alerts(home)), len(alerts(home))] == [1, 1, 0, 1, 0]


# From the message to the converted clause


def follow(home, *more):
    """Runs the command that `status` prints."""
    [command] = set(re.findall(r"`heatprice (rebase [^`]*)`", home.ok("status").words))
    return home.ok(*command.split(), *more)


def test_the_command_for_a_new_base_year_converts_from_the_day_named(home):
    rebase(home)
    follow(home, "--way", "january", "--write")
    assert str(home.state().tariff("t").versions[-1].clauses.valid_from) == "2026-10-01"
    assert changes(home) == []


def test_the_command_for_a_stopped_series_leads_to_its_successor(home):
    assert Fetched(home, "genesis", UNTIL_2025, "2026-09-25").errors == []
    home.load("\n".join(f"ppi.gas_commerce,{month},100.5,2021" for month in months(2025, 2025)))
    assert "ppi.gas_commerce" in follow(home).out
    follow(home, "--series", "ppi.gas_commerce", "--write")
    assert changes(home) == []
