"""The views that answer everyday questions, held equal to `cost`, `report` and `explain`."""

import random
import shutil
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import accumulate, pairwise
from operator import itemgetter

import duckdb
import pytest

import heatprice
from heatprice.documents import german
from heatprice.jobs.publishing.database import refresh_database
from heatprice.jobs.update import update
from heatprice.ledger.state import State
from heatprice.warehouse.built_in import view_names
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import BERLIN
from support.cli import Home
from support.small import APRIL, NEXT_APRIL, OCTOBER, TARIFF, billing
from support.views import assert_changes_agree, assert_periods_agree, assert_steps_agree, rows

pytestmark = pytest.mark.database
DAY = timedelta(days=1)
TARIFFS = ("dreckwege", "luedenscheid", "luenen", "swu", "wesel")
BY = ("--by", "Ada", "--accept-flags")


@pytest.fixture(scope="module")
def lived(_made_up, tmp_path_factory):
    """The made-up history, with its rebasings and VAT changes, after seeded events.

    Each is published by itself. The moments between them are returned too.
    """
    home = Home(shutil.copytree(_made_up.path, tmp_path_factory.mktemp("lived") / "home"))
    home.edit("heatprice.toml", 'formats = ["json", "html"]', "formats = []")
    draw, moments = random.Random(15), [datetime(2020, 1, 1, tzinfo=UTC)]

    def happen(result):
        assert result.status == 0, result.out + result.err
        moments.append(datetime.now(UTC))

    def day():
        return date(2023, 1, 1) + draw.randrange(900) * DAY

    happen(home("approve", "swu", "--on", "2025-04-01", *BY))
    for name, quality in (("first", "revised"), ("second", "revised"), ("third", "provisional")):
        revision = f"ppi.gas_power_plants,2024-11,{draw.randint(200, 260)}.5,2021,{quality}"
        file = home.write(f"../{name}.csv", f"series,period,value,base_year,quality\n{revision}\n")
        happen(home("import", file))
    happen(home("withdraw", "second.csv", "--by", "Ada", "--why", "a slip"))
    for tariff, net in (("swu", "4.00"), ("luenen", "50.00"), ("wesel", "7.000")):
        waiver = f"on = {(on := day())}, until = {on + draw.randint(20, 200) * DAY}, net = {net}"
        entry = f'[price.AP]\ncharged = [{{ {waiver}, why = "Verzicht" }}]'
        home.edit(f"tariffs/{tariff}.toml", "[price.AP]", entry)
    home.edit("tariffs/luedenscheid.toml", "\nvalid_from", f"\nvalid_until = {day()}\nvalid_from")
    happen(home("run"))
    happen(home.load(f"law.vat_heat,2025-0{draw.randint(5, 6)}-15,16"))
    happen(home("run"))
    return home, moments


@pytest.fixture(scope="module")
def home(lived):
    return lived[0]


def test_the_history_has_all_that_it_should(home):
    kinds = {each["kind"] for each in rows(home, "FROM price_changes")}
    assert kinds >= {"index", "interaction", "waiver", "rounding"}
    cut_short = rows(home, "FROM price_periods WHERE valid_from <> run_date")
    assert {each["vat_percent"] for each in cut_short} == {7, 16, 19}
    assert {each["status"] for each in cut_short} == {"draft", "approved"}
    assert rows(home, "FROM run_steps WHERE kind = 'factor' LIMIT 1")


@pytest.mark.parametrize("tariff", TARIFFS)
def test_each_period_is_that_of_the_price_sheet_and_has_the_costs_of_cost(home, tariff):
    spans = assert_periods_agree(home, tariff)
    assert all(one[1] + DAY == other[0] for one, other in pairwise(spans))
    with pytest.raises(heatprice.PipelineError, match=r"waiting|ended on"):
        home.state().standing_on(tariff, spans[-1][1] + DAY)
    assert not rows(home, f"FROM prices_on('{spans[-1][1] + DAY}') WHERE tariff = '{tariff}'")


def test_a_days_prices_are_those_of_the_billing_file_and_make_the_cost(home):
    draw, heat = random.Random(1), heatprice.open(home.path)
    for tariff in ("luenen", "swu", "wesel") * 2:
        day = date(2022, 4, 1) + draw.randrange(1500) * DAY
        found = rows(home, f"FROM prices_on('{day}') WHERE tariff = '{tariff}'")
        assert sorted((each["price"], each["net"], each["gross"]) for each in found) == sorted(
            (each["price"], Decimal(each["net"]), Decimal(each["gross"]))
            for each in billing(home, day, tariff)["prices"]
        )
        cents = {e["price"]: e["net_ct_per_kwh"] for e in found if e["net_ct_per_kwh"] is not None}
        items = heat.cost(tariff, kw=15, kwh=100_000, on=day).items
        assert cents == {each.price: each.net / 1000 for each in items if each.price in cents} != {}


@pytest.mark.parametrize("tariff", TARIFFS)
def test_each_change_is_split_as_in_the_calculation(home, tariff):
    assert_changes_agree(home, tariff)


@pytest.mark.parametrize("tariff", TARIFFS)
def test_each_step_is_that_of_the_calculation(home, tariff):
    assert_steps_agree(home, tariff)


@pytest.mark.parametrize("added", ["2 * (X - X0) / 3", "max(-X, 1 / 3)", "round(X / 7, 0)"])
def test_steps_with_signs_and_functions_are_those_of_the_calculation(small, added):
    small.edit("tariffs/t.toml", 'formula = "', f'formula = "{added} + ')
    small.ok("run")
    assert_steps_agree(small, "t")


def test_a_change_is_the_published_one_and_its_figures_are_in_the_report(home):
    assert not rows(
        home,
        """FROM (SELECT *, net - lag(net) OVER (PARTITION BY tariff, price, band
                                                ORDER BY valid_from) AS published FROM prices)
           LEFT JOIN (SELECT tariff, price, band, valid_from, sum(contribution) AS total
                      FROM price_changes GROUP BY ALL) USING (tariff, price, band, valid_from)
           WHERE published IS NOT NULL AND published IS DISTINCT FROM total""",
    )
    report = heatprice.open(home.path).report("swu", "2023-01-01", format="html")
    causes = rows(home, "FROM price_changes WHERE tariff = 'swu' AND valid_from = '2023-01-01'")
    figures = []
    for price in {each["price"] for each in causes}:
        # The report rounds the running sums, the fuels first, so that its lines add up.
        own = [each for each in causes if each["name"] and each["price"] == price]
        own.sort(key=lambda each: each["role"] != "fuel")
        sums = [round_half_up(total, 4) for total in accumulate(e["contribution"] for e in own)]
        figures += (german.signed(high - low) for low, high in pairwise([0, *sums]))
    assert len(figures) == 17
    assert [each for each in figures if each not in report.content.decode()] == []


@pytest.mark.parametrize("tariff", TARIFFS)
def test_the_series_and_windows_are_those_that_explain_shows(home, tariff):
    state = home.state()
    last = state.schedule(tariff).periods[-1].run
    on, run_id = last.on, last.run_id
    text, run = home.ok("explain", tariff, "--on", on).out, state.stored(tariff).load(run_id)
    uses = rows(home, f"FROM tariff_series WHERE tariff = '{tariff}'")
    assert not run.contract_prices  # so no price that is agreed by contract was computed
    uses = [each for each in uses if not run.version.clauses.price[each["price"]].per_contract]
    assert {each["name"] for each in uses} == {each.subject for each in run.indices}
    for use in uses:
        assert f"{use['name']}: {use['series']}" in text
        working = max((e for e in run.indices if e.subject == use["name"]), key=itemgetter(1))
        months = {e.month for e in working.inputs if e.name == use["name"] and e.use != "link"}
        last, adjustment = max(months), working.adjustment
        lag = 12 * (adjustment.year - last.year) + adjustment.month - last.month - 1
        assert (use["window_months"], use["lag_months"]) == (len(months), lag)


def test_the_values_as_of_any_moment_are_those_that_a_look_back_uses(lived):
    (home, moments), revised = lived, []
    for moment in moments:
        history = State(home.state().workspace, moment, moment).history
        found = rows(home, f"FROM values_as_of('{moment.isoformat()}')")
        key = itemgetter("series", "base_year", "period", "value", "quality", "known_at")
        assert set(map(key, found)) == {
            (e.series, e.base_year, str(e.period), e.value, e.quality, e.known_at) for e in history
        }
        assert len(found) == len(list(history))
        revised += [e["value"] for e in found if e["quality"] == "revised"]
    assert revised[0] == revised[-1] != revised[1]  # the second revision was withdrawn


def test_a_moment_is_german_time_and_a_date_is_the_end_of_its_day(small):
    [(known,)] = small.sql("SELECT DISTINCT known_at FROM series_values WHERE series ^@ 'eex'")
    here = datetime.fromisoformat(known).astimezone(BERLIN)
    local, tick = here.replace(tzinfo=None), timedelta(microseconds=1)
    sees = {
        f"'{local}'": 3,
        f"TIMESTAMP '{local - tick}'": 0,
        f"TIMESTAMPTZ '{known}'": 3,
        f"'{(here - tick).isoformat()}'": 0,
        f"DATE '{here.date()}'": 3,
        f"'{here.date() - DAY}'": 0,
    }
    for moment, count in sees.items():
        assert len(rows(small, f"FROM values_as_of({moment}) WHERE series ^@ 'eex'")) == count


def test_a_database_built_step_by_step_equals_one_built_at_once(home, tmp_path):
    anew = Home(shutil.copytree(home.path, tmp_path / "home"))
    (anew.path / "heatprice.duckdb").unlink()
    refresh_database(anew.state())
    for name in view_names():
        assert rows(home, f"FROM {name} ORDER BY ALL") == rows(anew, f"FROM {name} ORDER BY ALL")


IN_FORCE = """
    SELECT DISTINCT valid_from, valid_until, net, gross FROM price_periods ORDER BY ALL"""
DATES = """
    SELECT DISTINCT run_date FROM standard_costs UNION SELECT valid_from FROM price_changes"""


def test_periods_are_cut_at_the_vat_change_and_end_where_a_run_waits(small):
    small.edit("tariffs/t.toml", "[4, 10]", "[4]")
    small.ok("update")
    assert small.sql(IN_FORCE) == [
        (APRIL, "2024-03-31", "10", "10.7"),
        (NEXT_APRIL, "2025-03-31", "9", "10.71"),
    ]
    small.write(
        "tariffs/t.toml",
        'name = "Fixed"\nvalid_from = 2023-04-01\nprice.AP = { unit = "EUR/MWh", base = 100 }',
    )
    small.ok("update")
    assert small.sql(IN_FORCE) == [
        (APRIL, "2024-03-31", "100", "107"),
        (NEXT_APRIL, "", "100", "119"),
    ]
    assert small.sql("SELECT gross_ct_per_kwh FROM prices_on('2090-01-01')") == [("11.9",)]


def test_an_approved_date_after_the_tariffs_end_is_not_in_force(small):
    small.ok("approve", "t", "--on", NEXT_APRIL, *BY)
    small.edit("tariffs/t.toml", "adjust_months", "valid_until = 2023-12-31\nadjust_months")
    for _ in ("from the store", "from the file"):
        assert small.sql(IN_FORCE)[-1][:2] == (OCTOBER, "2023-12-31")
        assert sorted(small.sql(DATES)) == [(APRIL,), (OCTOBER,)]
        assert small.sql("SELECT valid_from, lapsed FROM prices WHERE lapsed IS NOT NULL") == [
            (NEXT_APRIL, "tariff ended")
        ]
        small.ok("update")


def test_of_a_removed_tariff_only_the_approved_prices_are_in_force(small):
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    (small.path / "tariffs/t.toml").unlink()
    assert "t: has 2 drafts in `prices`" in small.ok("update").err
    assert small.sql(IN_FORCE) == [(OCTOBER, "2024-03-31", "11", "11.77")]
    assert small.sql(DATES) == [(OCTOBER,)]
    lapsed = small.sql("SELECT lapsed FROM prices ORDER BY valid_from")
    assert lapsed == [("tariff removed",), ("",), ("tariff removed",)]
    assert small.sql("FROM tariff_series") == []


def test_a_slip_in_a_tariffs_file_leaves_its_prices_in_force(small):
    before = small.sql(IN_FORCE)
    small.edit("tariffs/t.toml", "base = 10", "base = ")
    assert small("update").status == 2
    assert small.sql(IN_FORCE) == before != []


def test_a_waiver_and_a_rounding_have_rows_of_their_own(small):
    """AP = 10 × X/70 for X = 80, 88 and 72, and 12.00 is charged in place of 12.57."""
    small.edit("tariffs/t.toml", "base = 80", "base = 70")
    waiver = f'charged = [{{ on = {OCTOBER}, net = 12.00, why = "Verzicht" }}]\ndecimals'
    small.edit("tariffs/t.toml", "decimals", waiver)
    small.ok("update")
    changes = f"SELECT kind, role, contribution FROM price_changes WHERE valid_from = '{OCTOBER}'"
    assert sorted(small.sql(changes)) == [
        ("index", "fuel", "1.14285714"),
        ("rounding", "", "-0.00285714"),
        ("waiver", "", "-0.57"),
    ]


@pytest.mark.parametrize(
    ("macro", "view"), [("prices_on", "price_periods"), ("values_as_of", "series_values")]
)
def test_a_macro_has_the_columns_of_its_view(small, macro, view):
    assert small.sql(f"DESCRIBE FROM {macro}('2024-01-01')") == small.sql(f"DESCRIBE FROM {view}")


def test_a_macro_takes_a_callers_column_that_is_named_like_one_of_its_own(small):
    on_run_dates = """SELECT d.valid_from, p.net FROM (SELECT valid_from FROM prices) d,
                      prices_on(valid_from) p ORDER BY ALL"""
    assert small.sql(on_run_dates) == [(APRIL, "10"), (OCTOBER, "11"), (NEXT_APRIL, "9")]
    by_day = """SELECT d.known_at, count(*)
                FROM (VALUES ('2000-01-01'), ('2999-01-01')) d(known_at),
                values_as_of(known_at) v WHERE v.series = 'eex.ecarbix' GROUP BY ALL"""
    assert small.sql(by_day) == [("2999-01-01", "3")]


def test_a_macro_reads_a_german_date_and_refuses_a_year_of_two_digits(small):
    for day in ("'1.10.2023'", "' 01.10.2023'", "'2023-10-1'", "TIMESTAMP '2023-10-01 09:30'"):
        assert small.sql(f"SELECT net FROM prices_on({day})") == [("11",)]
    for moment, count in (("'1.1.2000 09:30'", "0"), ("'1.1.2999'", "3")):
        query = f"SELECT count(*) FROM values_as_of({moment}) WHERE series = 'eex.ecarbix'"
        assert small.sql(query) == [(count,)]
    for macro in ("prices_on", "values_as_of"):
        assert small.sql(f"FROM {macro}(NULL)") == []
        for slip in ("'01/10/23'", "'23-10-01'", "'01.10.23'", "2023-10-01"):
            result = small("sql", f"FROM {macro}({slip})")
            assert (result.status, "such as '2024-05-15', with the" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("moment", "net"),
    [
        ("TIMESTAMPTZ '2023-09-30 22:30:00+00'", 11),
        ("'2023-09-30T22:30Z'", 11),
        ("'01.10.2023 00:30'", 11),
        ("TIMESTAMPTZ '2023-09-30 21:59:59+00'", 10),
        ("TIMESTAMP '2023-09-30 23:30'", 10),
    ],
)
def test_an_adjustment_day_starts_at_german_midnight_in_any_client(small, moment, net):
    query = f"SELECT net FROM prices_on({moment})"
    assert small.sql(query) == [(str(net),)]
    with duckdb.connect(small.path / "heatprice.duckdb", read_only=True) as client:
        for zone in ("UTC", "Asia/Tokyo", "America/Los_Angeles"):
            client.execute(f"SET TimeZone = '{zone}'")
            assert client.sql(query).fetchall() == [(net,)]


def test_at_half_past_midnight_the_date_the_prices_and_the_values_are_the_new_days(empty):
    """`current_date` is `now()` as a DATE, and DuckDB's clock cannot be set."""
    now = datetime(2023, 10, 1, 0, 30, tzinfo=BERLIN)
    empty.write("tariffs/t.toml", TARIFF)
    empty.write(
        "inbox/x.csv", "series,period,value\neex.ecarbix,2023-01,80\neex.ecarbix,2023-07,88"
    )
    assert update(empty.state(now - timedelta(minutes=10)), {}).errors == []
    moment = f"TIMESTAMPTZ '{now.astimezone(UTC)}'"
    assert empty.sql(
        f"""SELECT current_date = now()::DATE, {moment}::DATE,
                   (SELECT valid_from FROM prices_on({moment})),
                   (SELECT valid_from FROM prices_on({moment}::DATE)),
                   (SELECT count(*) FROM values_as_of({moment}::DATE) WHERE series ^@ 'eex'),
                   (SELECT count(*) FROM values_as_of({moment}::DATE - 1) WHERE series ^@ 'eex')"""
    ) == [("true", OCTOBER, OCTOBER, OCTOBER, "2", "0")]


def test_a_table_macro_of_an_attached_workspace_says_how_to_get_its_prices(small, tmp_path):
    small.write("views/mine.sql", "CREATE MACRO top() AS TABLE SELECT max(net) AS net FROM prices")
    small.ok("update")
    other = Home(shutil.copytree(small.path, tmp_path / "other"))
    other.edit("tariffs/t.toml", "base = 10", "base = 20")
    other.ok("update")
    calls = "prices_on('2023-10-01')", "top()", "values_as_of('2999-01-01')"
    for first in (small.path / "heatprice.duckdb", ":memory:"):
        with duckdb.connect(first) as client:
            client.execute(f"ATTACH '{other.path}/heatprice.duckdb' AS other (READ_ONLY)")
            for call in calls:
                with pytest.raises(duckdb.CatalogException, match="first run USE its_name"):
                    client.execute(f"FROM other.{call}")
            assert client.sql("SELECT max(net) FROM other.prices").fetchall() == [(22,)]
            client.execute("USE other")
            nets = [client.sql(f"SELECT net FROM {call}").fetchall() for call in calls[:2]]
            assert nets == [[(22,)], [(22,)]]


STATUSES = """
    SELECT status FROM prices WHERE valid_from = '{0}'
    UNION ALL SELECT status FROM prices_on('{0}')
    UNION ALL SELECT status FROM price_changes WHERE valid_from = '{0}' AND kind = 'index'
    UNION ALL SELECT status FROM standard_costs WHERE valid_from = '{0}' AND kw = 15"""


def test_every_view_has_the_status_of_the_schedule(small):
    runs = f"SELECT status FROM runs WHERE valid_from = '{OCTOBER}' ORDER BY computed_at"
    small.ok("reject", "t", "--on", OCTOBER, "--by", "Ada", "--why", "too high")
    assert small.sql(STATUSES.format(OCTOBER)) == [("rejected",)] * 4
    small.edit("tariffs/t.toml", "base = 10", "base = 9")
    small.ok("update")
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    assert small.sql(STATUSES.format(OCTOBER)) == [("approved",)] * 4
    assert small.sql(runs) == [("replaced",), ("approved",)]
    small.edit("tariffs/t.toml", "adjust_months", "valid_until = 2023-08-31\nadjust_months")
    assert small.sql(STATUSES.format(OCTOBER)) == [("lapsed",)]
    assert small.sql(runs) == [("replaced",), ("lapsed",)]


def test_approved_prices_end_where_their_billing_file_does(small):
    small.ok("approve", "t", "--on", APRIL, *BY)
    small.edit("tariffs/t.toml", "[4, 10]", "[4]")
    small.ok("update")
    last_day = "SELECT valid_until FROM price_periods WHERE status = 'approved'"
    assert small.sql(last_day) == [(billing(small, APRIL)["valid_until"],)] == [("2023-09-30",)]
