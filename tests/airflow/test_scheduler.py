"""`heatprice airflow`, with its real scheduler, a source and a mail server on loopback.

Airflow takes a while to start, so the tests share one. Each works on tariffs of its own.
"""

import shutil
import sys
from dataclasses import dataclass

import duckdb
import psutil
import pytest

from indexfeed.periods import add_months
from support import unattended
from support.airflow import (
    TOKEN,
    Airflow,
    Mailbox,
    ProducerPrices,
    eventually,
    running,
    surroundings,
)
from support.cli import Home, heatprice
from support.paths import ROOT
from support.unattended import GENESIS, INBOX, LAST, NEXT, TODAY, month, question_about, tariff

pytestmark = pytest.mark.slow


@dataclass
class Office:
    airflow: Airflow
    home: Home
    genesis: ProducerPrices
    mailbox: Mailbox

    def add(self, name, text):
        """Returns the new tariff's first run, which nobody has to start."""
        self.home.write(f"tariffs/{name}.toml", text)
        dag = f"heatprice_price_{name}"
        runs = eventually(lambda: dag in self.airflow.dags() and self.airflow.runs(dag), dag)
        return self.airflow.finished(runs[0])

    def drop(self, name, text):
        self.home.write(f"inbox/{name}", text)
        run = self.airflow.finished(self.airflow.trigger(INBOX))
        self.airflow.settle()
        return run


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    assert heatprice("init", folder / "home").status == 0
    home = Home(folder / "home")
    with surroundings() as (genesis, mailbox, environment):
        unattended.furnish(home, genesis)
        environment["AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL"] = "10"
        command = [sys.executable, "-m", "heatprice", "airflow", "--home", home.path]
        with running(command, environment, folder / "output") as airflow:
            unattended.await_first_runs(airflow)
            yield Office(airflow, home, genesis, mailbox)


def test_the_first_runs_need_no_click_and_waiting_is_not_red(office):
    airflow = office.airflow
    assert airflow.api("importErrors")["import_errors"] == []
    assert {each["state"] for each in airflow.runs(GENESIS)} == {"success"}
    assert airflow.runs("heatprice_ingest_smard") == []
    stored = "SELECT count(*) FROM series_values WHERE series = 'ppi.power_resellers'"
    assert office.home.sql(stored) == [("2",)]
    last = airflow.runs("heatprice_price_power")[-1]
    assert (last["state"], airflow.states(last)["deadline"]) == ("success", "skipped")
    assert len(airflow.questions("power")) == 1
    assert office.mailbox.about("failed") == []


def test_it_listens_on_loopback_only(office):
    listening = {
        connection.laddr.ip
        for connection in psutil.net_connections()
        if connection.status == psutil.CONN_LISTEN
        and connection.pid in {each.pid for each in office.airflow.family()}
    }
    assert listening == {"127.0.0.1"}


def test_a_new_month_runs_exactly_the_affected_tariff_and_is_approved(office):
    unattended.check_a_new_month_becomes_an_approved_price(
        office.airflow, office.home, office.genesis
    )

    with duckdb.connect(office.home.path / "heatprice.duckdb", read_only=True) as copy:
        query = "SELECT status FROM prices WHERE tariff = 'gas' AND valid_from = ?"
        assert copy.execute(query, [NEXT]).fetchall() == [("approved",)]
    assert list(office.home.path.glob(f"reports/gas/{NEXT}/*"))
    [(_, _, text)] = office.mailbox.about(f"prices of gas from {NEXT}")
    assert "10.43" in text
    logs = (office.home.path / ".airflow" / "logs").rglob("*.log")
    assert [log for log in logs if TOKEN in log.read_text(errors="replace")] == []


def test_a_fetch_that_brings_nothing_new_starts_nothing(office):
    airflow = office.airflow
    airflow.finished(airflow.trigger(INBOX))  # announces what earlier tests have changed
    airflow.settle()
    events = airflow.api("assets/events")["total_entries"]

    run = airflow.finished(airflow.trigger(GENESIS))

    assert (run["state"], airflow.states(run)["announce"]) == ("success", "skipped")
    assert airflow.api("assets/events")["total_entries"] == events


def test_a_missed_deadline_fails_mails_once_and_recovers_after_the_date(office):
    airflow, begun = office.airflow, add_months(TODAY, 0)

    run = office.add("late", tariff("cpi.district_heating", adjusted=begun).replace("2021", "2020"))

    assert (run["state"], airflow.states(run)["deadline"]) == ("failed", "failed")
    [(to, _, text)] = eventually(lambda: office.mailbox.about("late: deadline failed"), "the mail")
    assert to == ["office@example.org"]
    assert f"late, {begun}: the deadline" in text
    assert f"Still lacking: cpi.district_heating {month(1)}" in text

    assert airflow.finished(airflow.trigger("heatprice_price_late"))["state"] == "failed"
    assert len(office.mailbox.about("late: deadline failed")) == 1

    row = f"cpi.district_heating,{month(1)},120,2020,provisional"
    office.drop("late.csv", f"series,period,value,base_year,quality\n{row}")

    assert airflow.runs("heatprice_price_late")[-1]["state"] == "success"
    question = question_about(airflow, "late", begun)
    assert question["options"] == ["Approve and accept the flags", "Reject"]
    assert "**provisional**" in question["body"]
    assert airflow.answer(question, "Reject", "Not final")["state"] == "failed"
    price = f"SELECT net, status FROM prices WHERE tariff = 'late' AND valid_from = '{begun}'"
    assert office.home.sql(price) == [("12", "draft")]


def test_an_approval_on_the_command_line_withdraws_the_question(office):
    office.add("console", tariff("ppi.power_resellers"))
    question = question_about(office.airflow, "console", LAST)

    office.home.ok("approve", "console", "--on", LAST, "--by", "Controlling")

    run = office.airflow.finished(question["task_instance"])
    assert (run["state"], office.airflow.states(run)) == ("success", {"approve": "skipped"})
    approvals = "SELECT approved_by FROM approvals WHERE tariff = 'console'"
    assert office.home.sql(approvals) == [("Controlling",)]


def test_a_broken_tariff_is_one_failing_dag(office):
    airflow = office.airflow

    run = office.add("broken", tariff("ppi.gas_power_plants").replace("10.00", "10,00"))

    assert (run["state"], airflow.tasks(run)["price"]["try_number"]) == ("failed", 1)
    [(_, _, text)] = eventually(lambda: office.mailbox.about("broken: price failed"), "the mail")
    assert "tariffs/broken.toml" in text
    assert "decimal comma" in text
    assert airflow.api("importErrors")["import_errors"] == []
    assert {"heatprice_price_gas", "heatprice_price_power"} <= airflow.dags()


def test_a_file_dropped_into_the_inbox_ends_as_a_row_in_prices(office):
    home = office.home
    settings = (home.path / "heatprice.toml").read_text()
    home.write(
        "heatprice.toml", f"{settings}tariffs.swu = {{ approval = false, deadlines = false }}"
    )
    shutil.copy(ROOT / "data/series.toml", home.path)
    office.add("swu", (ROOT / "data/tariffs/swu.toml").read_bytes())
    home.write("inbox/broken.csv", "nothing to read")

    gas = "series;base_year;2021-01;2021-02;2021-03\nppi.gas_power_plants;2015;82,6;88,0;86,4"
    run = office.drop("gas.csv", gas)

    assert home.sql("SELECT net FROM prices WHERE tariff = 'swu' AND price = 'AP'") == [("4.74",)]
    assert run["state"] == "failed"
    assert "inbox/broken.csv" in office.mailbox.about("inbox: store failed")[0][2]
    assert office.airflow.questions("swu") == []
    (home.path / "inbox/broken.csv").unlink()


def test_a_backfill_has_one_run_for_each_past_date(office):
    airflow, dag = office.airflow, "heatprice_price_history"
    fixed = """
        name = "Made-up tariff"
        valid_from = 2021-01-01
        adjust_months = [1, 7]
        index.B = { series = "law.behg_price", window = "2021-01 for 2021-01", base = 25 }
        price.AP = { name = "AP", unit = "ct/kWh", base = 1, formula = "AP0 * B/B0", decimals = 2 }
    """
    office.add("history", fixed)

    airflow.backfill(dag, "2021-07-01", "2022-01-01")

    runs = [airflow.finished(run) for run in airflow.runs(dag, run_type="backfill")]
    assert [(run["logical_date"][:10], run["state"]) for run in runs] == [
        ("2021-07-01", "success"),
        ("2022-01-01", "success"),
    ]
    assert "| 1.00 | 1.20 |" in question_about(airflow, "history", "2022-01-01")["body"].replace(
        "\\", ""
    )
    assert airflow.finished(airflow.trigger(dag, on="2023-01-01"))["state"] == "success"
    question_about(airflow, "history", "2023-01-01")
    assert [each for each in airflow.questions("history") if "2022-07-01" in each["subject"]] == []


def test_a_second_start_on_the_same_workspace_is_refused(office):
    result = office.home("airflow")
    assert result.status == 2
    assert "an Airflow is running here already" in result.err


def test_ctrl_c_ends_every_process(office):
    """The last test, since it ends the shared Airflow."""
    office.airflow.trigger(GENESIS)
    family = office.airflow.family()
    assert len(family) > 3

    assert office.airflow.interrupt() == 0

    _, alive = psutil.wait_procs(family, timeout=10)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    assert office.airflow.printed.endswith("Airflow has stopped.\n")
