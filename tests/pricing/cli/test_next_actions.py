"""What to do about waiting runs, and the workbook of lacking values. All figures are made up."""

import csv
import io
import re
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pytest

from heatprice.analysis.series.lacking_cells import lacking_cells
from heatprice.analysis.series.next_actions import action_for, agenda_of
from heatprice.calculation.inputs import Lack, Remedy
from heatprice.ledger.readiness import RunState
from heatprice.present.next_actions import dates_text
from indexfeed.core.periods import Period, spans
from support.page import words
from support.paths import MADE_UP_VALUES

NOW = datetime(2025, 3, 1, 12, tzinfo=UTC)
TARIFF = """
    name = "t"
    valid_from = {start}
    adjust_months = [4]
    index.X = {{ series = "{series}", window = "{window} for 2025-04", base = 90{more} }}
    price.AP = {{ unit = "ct/kWh", base = 10, formula = "AP0 * X/X0", decimals = 2 }}
"""
GAS = "ppi.gas_commerce"


def write(home, name="t", series=GAS, start="2025-04-01", window="2024-12..2025-02", more=""):
    text = TARIFF.format(start=start, series=series, window=window, more=more)
    home.write(f"tariffs/{name}.toml", text)


def cells(home):
    state, found = home.state(NOW), {}
    needs, _ = lacking_cells(state, state.workspace.tariffs.usable())
    for cell in needs:
        found.setdefault(cell.base_year, []).append(cell.period)
    return {year: spans(periods) for year, periods in found.items()}


def filled_in(path, value_of):
    book = openpyxl.load_workbook(path)
    header, *rows = book.active.iter_rows()
    for row in rows:
        cell = {title.value: each for title, each in zip(header, row, strict=True)}
        if (value := value_of({name: each.value for name, each in cell.items()})) is not None:
            cell["value"].value, cell["quality"].value = value, "made up"
    book.save(path)
    return path


def test_lacks_are_grouped_by_action_with_the_next_adjustment_first(empty):
    write(empty, "a", start="2021-04-01")
    write(empty, "b", "eex.ecarbix", window="2024-12")
    state = empty.state(NOW)
    tariffs = {name: state.readiness(name) for name in "ab"}

    def listed(agenda):
        return [
            (action.kind, spans(each.periods), dates_text(each.needed_for))
            for action in agenda.actions
            for each in action.values
        ]

    agenda = agenda_of(state, tariffs)
    assert listed(agenda) == [
        ("download", "2024-12..2025-01", "2025-04-01 (a)"),
        ("download", "2023-12..2024-02", "2024-04-01 (a)"),
        ("type", "2024-12", "2025-04-01 (b)"),
        ("wait", "2025-02", "2025-04-01 (a)"),
    ]
    assert agenda.coming == {date(2025, 4, 1): ["a", "b"]}
    assert agenda.in_force == {date(2024, 4, 1): ["a"]}
    assert [day.year for day in agenda.earlier] == [2021, 2022, 2023]
    assert agenda.to_enable == ["genesis", "eex"]
    oldest = ("download", "2020-12..2021-02", "2021-04-01 (a)")
    assert listed(agenda_of(state, tariffs, past=True))[4] == oldest


def test_an_earlier_date_is_named_with_the_month_that_it_waits_for(small):
    small.edit("tariffs/t.toml", "valid_from = 2023-04-01", "valid_from = 2022-10-01")
    small.edit("tariffs/t.toml", "[4, 10]", "[4, 10]\nvalid_until = 2024-09-30")
    assert "1 earlier run waits: 2022-10-01 (t)." in small.ok("update").words
    past = small.ok("status", "--past").words
    assert "From 2023-10-01: draft From 2023-04-01: draft From 2022-10-01: waiting" in past
    assert "eex.ecarbix 2022-07; for 2022-10-01 (t)" in past


def test_the_suggested_approval_works_for_a_flagged_draft(small):
    small.approve("t", "2023-04-01")
    small.edit("tariffs/t.toml", "eex.ecarbix", "eex.auction_mean")
    small.load("eex.auction_mean,2023-01,96,,,made up")
    [command] = re.findall("`heatprice (approve .*?)`", small.ok("update").words)
    assert command.endswith("--accept-flags")
    small.ok(*command.split())


def test_daily_values_are_imported_not_typed(empty):
    empty.write("series.toml", '"our.gas" = { name = "Gas", frequency = "day", unit = "EUR/MWh" }')
    write(empty, series="our.gas")
    out = empty.ok("status").out
    assert ("Import a file with these daily values" in out, "Type these" in out) == (True, False)
    assert "Upload a file with these daily values our.gas" in words(
        empty, "lacking/", editor="a", today="2025-03-20"
    )
    state = empty.state(NOW)
    kinds = [action_for(Lack("our.gas", Period.parse(f"2025-0{n}")), state).kind for n in (2, 3)]
    assert kinds == ["import", "wait"]


def test_each_lacking_sheet_is_named_by_its_own_day(empty):
    empty.write("tariffs/t.toml", """
        name = "t"
        valid_from = 2024-01-01
        price.AP = { unit = "ct/kWh", as_printed = true, decimals = 2, adjust_months = [1, 4] }
        price.BU = { unit = "ct/kWh", as_printed = true, decimals = 2, adjust_months = [10] }
        printed = [{ on = 2024-01-01, net = { AP = 9, BU = 1 } }]
    """)  # fmt: skip
    state = empty.state(NOW)
    [action] = agenda_of(state, {"t": state.readiness("t")}).actions
    assert [(each.lack.series, str(*each.needed_for)) for each in action.values] == [
        ("AP", "2025-04-01"),
        ("AP", "2025-01-01"),
        ("BU", "2024-10-01"),
    ]


def test_an_ended_tariff_has_only_a_past(empty):
    write(empty, start="2023-04-01\nvalid_until = 2024-12-31")
    state = empty.state(NOW)
    agenda = agenda_of(state, {"t": state.readiness("t")})
    assert (agenda.actions, [day.year for day in agenda.earlier]) == ([], [2023, 2024])


@pytest.mark.parametrize(
    ("period", "fetched", "failed", "kind"),
    [
        ("2025-01", None, False, "fetch"),
        ("2025-01", "2025-02-10", False, "fetch"),
        ("2025-01", "2025-03-01", False, "wait"),  # the publisher is late
        ("2025-02", None, False, "wait"),
        ("2012-01", None, False, "fetch"),
        ("2012-01", "2025-02-10", False, "type"),  # fetching again will not bring it
        ("2025-01", "2025-02-10", True, "download"),
    ],
)
def test_an_enabled_source_is_fetched_only_where_that_can_help(
    empty, period, fetched, failed, kind
):
    empty.write("heatprice.toml", "sources.genesis.enabled = true")
    state = empty.state(NOW)
    state.fetched_at = {GAS: datetime.fromisoformat(f"{fetched}T09:00Z")} if fetched else {}
    state.failed_fetches = {GAS: {}} if failed else {}
    assert action_for(Lack(GAS, Period.parse(period)), state).kind == kind
    old_base = Lack(GAS, Period.parse("2021-01"), 2015, Remedy.LINK, (2021, 2015))
    assert action_for(old_base, state).kind == "type"


def test_status_says_where_the_file_is_and_keeps_the_past_to_one_line(empty):
    write(empty, start="2015-04-01")
    empty.write("tariffs/u.toml", TARIFF.replace('series = "{series}", ', "").format(
        start="2025-04-01", window="2024-12", more=""))  # fmt: skip
    out = empty.ok("status").out
    assert out.index("Next on") < out.index("Since")
    assert "Name a series for each of these indices" in out
    assert empty.state().workspace.catalogue[GAS].download.where in out
    assert ("2015" in out, "earlier runs wait: 20" in out.splitlines()[-1]) == (False, True)
    assert "2014-12..2015-02" in empty.ok("status", "--past").out


def test_the_workbook_asks_for_the_link_that_a_full_window_will_need(empty):
    write(empty, more=", base_year = 2015")
    assert cells(empty) == {2021: "2021-01, 2024-12..2025-02"}


@pytest.mark.parametrize(
    ("start", "lacking"),
    [("2023-04-01", {2015: "2023-02"}), ("2024-04-01", {2021: "2023-12..2024-02"})],
)
def test_a_window_is_completed_on_its_old_base_only_if_that_reaches_far_enough(
    empty, start, lacking
):
    write(empty, start=start)
    empty.load("\n".join(f"{GAS},{month},200,2015" for month in ("2022-12", "2023-01", "2023-12")))
    state = empty.state(NOW)
    needs, _ = lacking_cells(state, [state.tariff("t")], date.fromisoformat(start))
    assert {cell.base_year for cell in needs} == lacking.keys()
    assert [spans(cell.period for cell in needs)] == list(lacking.values())


def test_the_filled_in_workbook_completes_every_run_of_the_example(updated, tmp_path):
    """With no cell to spare: each is an input of some run."""
    path = tmp_path / "lacking.xlsx"
    updated.ok("lacking", "--out", path)
    typical = {}
    for row in csv.DictReader(io.StringIO(MADE_UP_VALUES.read_text(encoding="utf-8"))):
        typical.setdefault(row["series"], Decimal(row["value"]))
    typical |= {"eex.ecarbix": 25, "law.behg_price": 60}
    asked = set()

    def value_of(row):
        asked.add((row["series"], row["period"], row["base_year"] or ""))
        return 100 if row["base_year"] else typical[row["series"]]

    updated.ok("import", filled_in(path, value_of))
    assert ", 0 waiting." in updated.ok("run").out
    used = updated.sql("SELECT DISTINCT series, period, base_year FROM run_inputs")
    assert asked - set(used) == set()
    assert "no workbook was written" in updated.ok("lacking", "--out", tmp_path / "b.xlsx").out


def test_a_workbook_can_be_filled_in_bit_by_bit_and_is_never_overwritten(empty, tmp_path):
    empty.write("series.toml", '["our.gas"]\nname = "=1+1"\nfrequency = "day"\nunit = "EUR/MWh"')
    write(empty, series="our.gas", window="2024-12")
    first, second = tmp_path / "a.xlsx", tmp_path / "b.xlsx"
    command = ("lacking", "t", "--on", "2025-04-01", "--out")
    assert "22 values of 1 series, for 1 run" in empty.ok(*command, first).out
    empty.ok("import", filled_in(first, lambda row: 45 if row["period"] < "2024-12-16" else None))
    assert "may hold typed values" in empty(*command, first).err
    assert "12 values" in empty.ok(*command, second).out
    empty.ok("import", filled_in(second, lambda row: None if row["period"] == "2024-12-25" else 45))
    assert empty.state(NOW).readiness("t").dates(RunState.READY) == [date(2025, 4, 1)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--out", "a.csv"), "must end in .xlsx"),
        (("t", "--on", "2025-05-01"), "Did you mean 2025-04-01"),
        (("--on", "2025-05-01"), "No tariff's prices start"),
    ],
)
def test_a_slip_is_refused(empty, arguments, cause, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write(empty)
    result = empty("lacking", *arguments)
    assert (result.status, cause in result.err) == (2, True)
