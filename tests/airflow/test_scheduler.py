"""`heatprice airflow`, with its real scheduler, a source and a mail server on loopback.

Airflow takes a while to start, so the tests share one. Each works on tariffs of its own.
"""

import re
import shutil
from dataclasses import dataclass
from datetime import date, timedelta

import duckdb
import psutil
import pytest

from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import add_months
from support import publishers, unattended
from support.airflow import (
    HEALTHY,
    TOKEN,
    Airflow,
    Client,
    Mailbox,
    ProducerPrices,
    eventually,
    running,
    surroundings,
)
from support.browser import Clerk, chromium, log_in, visiting
from support.cli import Home, heatprice
from support.cluster import on_one_machine
from support.documents import document_text
from support.paths import ROOT
from support.server import serving
from support.unattended import GENESIS, INBOX, LAST, NEXT, TODAY, month, question_about, tariff

pytestmark = pytest.mark.slow
HEADER = "series,period,value,base_year,quality"
BEGUN = add_months(TODAY, 0)
POWER = tariff("ppi.power_resellers")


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

    def tick(self):
        """What the inbox's schedule does every five minutes."""
        run = self.airflow.finished(self.airflow.trigger(INBOX))
        self.airflow.settle()
        return run

    def drop(self, name, text):
        self.home.write(f"inbox/{name}", text)
        return self.tick()

    def set(self, line):
        """Adds to `[schedule]`, the last table of the settings."""
        self.home.write("heatprice.toml", f"{self.read('heatprice.toml')}\n{line}\n")

    def read(self, name):
        return (self.home.path / name).read_text(encoding="utf-8")

    def user(self, name):
        return Client(self.airflow.url).log_in_as(name, self.airflow.passwords[name])

    def row(self, question):
        """What the list of Required Actions says of it by now."""
        return self.airflow.tasks(question["task_instance"])["approve"]["rendered_map_index"]

    def mail_naming(self, words):
        """The only one."""
        [mail] = eventually(lambda: [m for m in self.mailbox.mails if words in m[2]], "the mail")
        return mail

    def last_run(self, name):
        return self.airflow.runs(f"heatprice_price_{name}")[-1]

    def approvers(self, name):
        query = f"SELECT approved_by FROM approvals WHERE tariff = '{name}' ORDER BY approved_at"
        return [by for (by,) in self.home.sql(query)]


def add_the_manuals_upload_dag(home):
    """With a copy to the folder `uploaded` in the place of its rsync."""
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    blocks = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    [dag] = [block for block in blocks if 'Asset("heatprice.public")' in block]
    local, count = re.subn(
        r'rsync .* (".*/)" \S+/', r'cp -r \1." "$HEATPRICE_HOME/../uploaded"', dag
    )
    assert count == 1
    home.write(".airflow/dags/upload.py", local)


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    assert heatprice("init", folder / "home").status == 0
    home = Home(folder / "home")
    with surroundings() as (genesis, mailbox, environment):
        unattended.furnish(home, genesis)
        # Its deadline has passed, and its value lies in the inbox.
        home.write("tariffs/first.toml", tariff("ppi.gas_commerce", adjusted=BEGUN))
        home.write("inbox/first.csv", f"{HEADER}\nppi.gas_commerce,{month(1)},110,2021,final\n")
        genesis.figures["GP19-352222", month(1)] = "110"
        environment |= {
            "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "10",
            "AIRFLOW__CORE__MIN_SERIALIZED_DAG_UPDATE_INTERVAL": "0",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": "admin:admin,sales:user",
        }
        home.ok("airflow", "--add-login", "controlling", "--add-login", "guest:viewer")
        add_the_manuals_upload_dag(home)
        with running(on_one_machine(home), environment, folder / "output") as airflow:
            unattended.await_first_runs(airflow)
            yield Office(airflow, home, genesis, mailbox)


def test_the_first_runs_need_no_click_and_waiting_is_not_red(office):
    airflow = office.airflow
    assert airflow.api("importErrors")["import_errors"] == []
    assert {each["state"] for each in airflow.runs(GENESIS)} == {"success"}
    assert airflow.runs("heatprice_ingest_smard") == []
    stored = "SELECT count(*) FROM series_values WHERE series = 'ppi.power_resellers'"
    assert office.home.sql(stored) == [("2",)]
    last = office.last_run("power")
    assert (last["state"], airflow.states(last)["deadline"]) == ("success", "skipped")
    assert len(airflow.questions("power")) == 1


def test_at_the_first_start_values_come_before_prices_and_alerts(office):
    airflow = office.airflow
    runs = airflow.runs("heatprice_price_first")
    stored = airflow.tasks(airflow.runs(INBOX)[0])["store"]["end_date"]

    assert {run["state"] for run in runs} == {"success"}
    assert airflow.tasks(runs[0])["price"]["end_date"] > stored
    assert office.mailbox.about("failed") == []


def test_every_part_is_healthy(office):
    assert eventually(lambda: office.airflow.health() == HEALTHY, "every part's heartbeat")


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
    logs = [office.airflow.output, *(office.home.path / ".airflow" / "logs").rglob("*.log")]
    for secret in (TOKEN, *office.airflow.passwords.values()):
        assert [log for log in logs if secret in log.read_text(errors="replace")] == []


def test_a_fetch_that_brings_nothing_new_prices_nothing(office):
    """Ahead of the tests whose tariffs use series that the source on loopback lacks."""
    airflow = office.airflow
    office.tick()  # announces what earlier tests have changed
    known = airflow.runs("~")

    fetched = airflow.finished(airflow.trigger(GENESIS))
    airflow.settle()
    idle = office.tick()

    assert (fetched["state"], airflow.states(idle)["announce"]) == ("success", "skipped")
    # The fetch itself is on record, and is published.
    started = [run["dag_id"] for run in airflow.runs("~")[len(known) :]]
    assert started == [GENESIS, "heatprice_publish", INBOX]


def test_a_value_from_the_page_and_an_edit_are_priced_in_one_run(office):
    office.add("typed", tariff("ppi.energy_supply"))
    office.airflow.settle()
    value = {"series": "ppi.energy_supply", "period": month(1), "value": "81,1", "base_year": 2021}
    before = len(office.airflow.runs("heatprice_price_typed"))

    office.home.edit("tariffs/typed.toml", "Made-up tariff", "Typed")
    assert office.user("sales").enter_value(**value, source="a test").ok

    price = f"SELECT net FROM prices WHERE tariff = 'typed' AND valid_from = '{NEXT}'"
    assert office.home.sql(price) == [("8.11",)]
    question_about(office.airflow, "typed", NEXT)
    office.airflow.settle()
    assert len(office.airflow.runs("heatprice_price_typed")) == before + 1
    assert office.airflow.runs(INBOX)[-1]["triggering_user_name"] == "sales"


def test_in_chromium_a_value_is_stored_withdrawn_and_approved_and_the_question_follows(office):
    """Nothing here runs the inbox's DAG but the page."""
    airflow, series = office.airflow, "ppi.capital_goods"
    office.add("clerk", tariff(series))
    link = f"/heatprice/values/type?series={series}&period={month(1)}&base_year=2021"
    with chromium() as browser, visiting(browser, airflow.url) as page:
        log_in(page, airflow, link)
        clerk = Clerk(page).preview(value="121,0", source="a test").press("Store 1 value")
        assert "12.10 ct/kWh" in clerk.text
        slip = question_about(airflow, "clerk", NEXT)

        clerk.follow("Withdraw 121.0").fill(why="Transposed").press("Withdraw as admin")
        eventually(lambda: "has been discarded" in office.row(slip), "the question's end")

        page.goto(link)
        clerk.preview(value="112,0", source="a test").press("Store 1 value")
        question = question_about(airflow, "clerk", NEXT)
        assert "| 11.20 |" in question["body"].replace("\\", "")

        clerk.follow(f"Review clerk from {NEXT}").tick_all().press("Approve as admin")

    settled = f"Withdrawn: clerk, {NEXT}: approved by admin."
    eventually(lambda: office.row(question) == settled, "the question's end")
    airflow.settle()
    assert list(office.home.path.glob(f"reports/clerk/{NEXT}/*"))


def test_a_correction_is_uploaded_once_with_its_reason_and_billing_that_lags_is_told_once(office):
    airflow, home, uploaded = office.airflow, office.home, office.home.path.parent / "uploaded"
    export = home.path / "exports/clerk.csv"
    settings = office.read("heatprice.toml")
    wanted = """
website.tariffs.clerk.publish = true
exports.billing = { file = "exports/clerk.csv", read_back = "back.csv", tariffs = ["clerk"] }
exports.refused = { file = "exports/other.csv", layout = "none such" }
"""

    def uploads():
        airflow.settle()
        return [run["state"] for run in airflow.runs("upload_website")]

    home.write("heatprice.toml", wanted + settings)
    home("export")
    shutil.copy(export, home.path / "back.csv")
    office.tick()

    assert airflow.runs("heatprice_publish")[-1]["state"] == "failed"  # which holds back no upload
    assert uploads() == ["success"]
    assert "11,20" in (uploaded / "clerk/index.html").read_text(encoding="utf-8")

    home.write("heatprice.toml", wanted.partition("exports.refused")[0] + settings)
    office.drop("revised.csv", f"{HEADER}\nppi.capital_goods,{month(1)},113,2021,revised\n")
    question = question_about(airflow, "clerk", NEXT)
    assert (uploads(), office.mailbox.about("Export billing")) == (["success"], [])
    assert "tell_customers" in question["params"]

    reason = {"tell_customers": "Der Index ist berichtigt"}
    assert airflow.send_answer(question, question["options"][0], "Revised", reason).ok
    airflow.finished(question["task_instance"])

    assert uploads() == ["success"] * 2
    assert "11,30" in (uploaded / "clerk/index.html").read_text(encoding="utf-8")
    assert "Grund: Der Index ist berichtigt." in document_text(home, NEXT, "letter", "clerk")
    events = airflow.api("assets/events?name_pattern=heatprice.export&order_by=timestamp")
    assert [each["extra"]["version"] for each in events["asset_events"]][1:] == [
        sha256_of(export.read_bytes())
    ]
    assert "Export billing</a>: billing has 1 difference" in airflow.page("").text
    published = len(airflow.runs("heatprice_publish"))
    office.tick()
    assert len(airflow.runs("heatprice_publish")) > published
    [(_, subject, text)] = office.mailbox.about("Export billing")
    assert ("has 1 difference" in subject, "11.30" in text) == (True, False)
    assert uploads() == ["success"] * 2
    home.write("heatprice.toml", settings)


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
    office.drop("late.csv", f"{HEADER}\n{row}\n")

    assert airflow.runs("heatprice_price_late")[-1]["state"] == "success"
    question = question_about(airflow, "late", begun)
    assert question["options"] == ["Approve and accept the flags", "Reject"]
    assert "**provisional**" in question["body"]
    assert airflow.answer(question, "Reject", "Not final")["state"] == "success"
    records = office.home.state().records.of("late")
    assert [each[2:4] for each in records.rejections_of(records.newest[begun])] == [
        ("admin", "Not final")
    ]
    assert "Not final" in office.mailbox.about("rejected by admin")[0][2]
    price = f"SELECT net, status FROM prices WHERE tariff = 'late' AND valid_from = '{begun}'"
    assert office.home.sql(price) == [("12", "rejected")]
    airflow.settle()
    assert [each for each in airflow.questions("late") if str(begun) in each["subject"]] == []

    airflow.clear(question["task_instance"])

    again = question_about(airflow, "late", begun)
    assert office.row(again) == f"late, {begun}: rejected by admin, and asked again"
    assert "Not final" in again["body"]
    assert airflow.answer(again, "Approve and accept the flags")["state"] == "success"
    assert office.home.sql(price) == [("12", "approved")]


def test_an_approval_on_the_command_line_withdraws_the_question(office):
    question = question_about(office.airflow, "power", LAST)
    assert office.user("guest").send_answer(question, "Approve").status_code == 403

    office.home.ok("approve", "power", "--on", LAST, "--by", "Controlling")
    office.tick()

    task = office.airflow.tasks(question["task_instance"])["approve"]
    assert (task["state"], task["rendered_map_index"]) == (
        "skipped",
        f"Withdrawn: power, {LAST}: approved by Controlling.",
    )
    assert office.approvers("power") == ["Controlling"]


def test_a_question_is_replaced_with_its_draft_and_withdrawn_when_its_tariff_ends(office):
    airflow, dag = office.airflow, "heatprice_price_short"
    office.add("short", POWER)
    old = question_about(airflow, "short", LAST)

    office.home.edit("tariffs/short.toml", "10.00", "11.00")
    assert airflow.send_answer(old, "Approve").status_code == 409
    office.tick()

    [new] = airflow.questions("short")
    assert "| 11.00 |" in new["body"].replace("\\", "")
    assert "replaced by" in office.row(old)
    assert office.approvers("short") == []

    (office.home.path / "tariffs/short.toml").unlink()
    office.tick()

    assert airflow.questions("short") == []
    assert "has ended" in office.row(new)
    eventually(lambda: airflow.api(f"dags/{dag}")["dag_display_name"] == f"{dag} (ended)", "ended")
    assert airflow.states(office.last_run("short"))["price"] == "skipped"


def test_the_question_follows_its_approvers_outlives_deletion_and_counts_nobody_twice(office):
    airflow, sales = office.airflow, office.user("sales")
    office.set('tariffs.pair.approvers = ["controlling"]')
    settings = office.read("heatprice.toml")
    office.home.write("heatprice.toml", f"approval.tariffs.pair.required = 2\n{settings}")
    office.add("pair", POWER)
    first = question_about(airflow, "pair", LAST)
    status = f"SELECT status FROM prices WHERE tariff = 'pair' AND valid_from = '{LAST}'"
    assert office.row(first) == f"pair, {LAST}: 2 people must approve"
    assert sales.send_answer(first, "Approve").status_code == 403

    office.home.edit("heatprice.toml", '["controlling"]', '["sales", "controlling"]')
    office.tick()

    assert "the question is put anew" in office.row(first)
    question = question_about(airflow, "pair", LAST)
    assert "Who may answer: sales, controlling" in question["body"].replace("\\", "")

    airflow.delete(question["task_instance"])
    office.tick()

    assert sales.answer(question_about(airflow, "pair", LAST), "Approve")["state"] == "success"
    question = question_about(airflow, "pair", LAST)
    assert office.row(question) == f"pair, {LAST}: approved so far by sales; 1 more must approve"
    assert "**Approval** by sales" in question["body"]
    second_click = sales.send_answer(question, "Approve")
    assert (second_click.status_code, second_click.json()) == (
        409,
        {"detail": "sales has approved already. Another person must."},
    )
    assert (office.approvers("pair"), office.home.sql(status)) == (["sales"], [("draft",)])
    assert office.user("controlling").answer(question, "Approve")["state"] == "success"
    assert office.approvers("pair") == ["sales", "controlling"]
    assert office.home.sql(status) == [("approved",)]


def test_the_question_follows_a_first_approval_and_a_rejection_made_elsewhere(office):
    settings = office.read("heatprice.toml")
    office.home.write("heatprice.toml", f"approval.tariffs.typed.required = 2\n{settings}")
    office.home.ok("approve", "typed", "--on", NEXT, "--by", "Erika")
    office.tick()

    question = question_about(office.airflow, "typed", NEXT)
    assert office.row(question) == f"typed, {NEXT}: approved so far by Erika; 1 more must approve"

    office.home.ok("reject", "typed", "--on", NEXT, "--by", "Max", "--why", "Too low")
    assert office.airflow.send_answer(question, "Approve").status_code == 409
    office.tick()

    assert office.row(question) == f"Withdrawn: typed, {NEXT}: rejected by Max."
    assert [
        each for each in office.airflow.questions("typed") if str(NEXT) in each["subject"]
    ] == []


def test_a_doubt_is_accepted_in_the_question_only_by_name_and_with_a_reason(office):
    airflow = office.airflow
    office.add("doubted", POWER)
    first = question_about(airflow, "doubted", LAST)
    sheet = f"[[printed]]\non = {LAST}\nnet = {{ AP = 10.50 }}\n"
    office.home.write("tariffs/doubted.toml", f"{office.read('tariffs/doubted.toml')}\n{sheet}")
    office.tick()

    assert "its review has changed" in office.row(first)
    question = question_about(airflow, "doubted", LAST)
    assert "states 10.50 net for AP" in question["body"].replace("\\", "")
    assert set(question["params"]) == {"printed:AP", "why"}

    assert airflow.send_answer(question, "Approve", "Seen", {"printed:AP": False}).ok
    question = question_about(airflow, "doubted", LAST)
    assert "Each doubt must be accepted" in office.row(question)
    assert office.approvers("doubted") == []

    assert airflow.send_answer(question, "Approve", "A misprint", {"printed:AP": True}).ok
    assert airflow.finished(question["task_instance"])["state"] == "success"
    accepted = "SELECT doubt, accepted_by, accepted_because FROM doubts WHERE tariff = 'doubted'"
    assert office.home.sql(accepted) == [("printed:AP", "admin", "A misprint")]


def test_an_answer_outlives_its_task_being_killed(office):
    airflow = office.airflow
    question = question_about(airflow, "first", BEGUN)
    run = question["task_instance"]

    def running_task():
        task = airflow.tasks(run)["approve"]
        is_storing = task["state"] == "running" and "answered" in str(airflow.log(run, "approve"))
        return is_storing and task

    with office.home.state().writing():  # keeps the task from storing the answer
        assert airflow.send_answer(question, "Approve", "Kept").ok
        pid = eventually(running_task, "the task that stores the answer")["pid"]
        [process] = [each for each in airflow.family() if each.pid == pid]
        process.kill()

    assert airflow.finished(run)["state"] == "success"
    assert airflow.tasks(run)["approve"]["try_number"] > 1
    assert office.home.sql("SELECT reason FROM approvals WHERE tariff = 'first'") == [("Kept",)]


def test_a_typo_fails_one_dag_until_it_is_mended_and_loses_no_answer(office):
    airflow, dag = office.airflow, "heatprice_price_broken"
    office.add("broken", POWER)
    question = question_about(airflow, "broken", LAST)

    office.home.edit("tariffs/broken.toml", "10.00", "10,000")
    eventually(lambda: "Cannot be read" in airflow.api(f"dags/{dag}")["description"], "the parser")
    assert airflow.answer(question, "Approve")["state"] == "failed"
    assert office.row(question).startswith(f"broken, {LAST}: answered, but not stored")
    office.tick()

    run = office.last_run("broken")
    assert (run["state"], airflow.tasks(run)["price"]["try_number"]) == ("failed", 1)
    assert "is ambiguous" in office.mail_naming("tariffs/broken.toml")[2]
    assert airflow.api("importErrors")["import_errors"] == []
    assert airflow.runs("heatprice_publish")[-1]["state"] == "success"

    office.home.edit("tariffs/broken.toml", "10,000", "10.00")
    office.tick()

    assert office.last_run("broken")["state"] == "success"
    assert office.approvers("broken") == ["admin"]


def test_a_typo_in_the_catalogue_stops_no_part_and_its_mend_starts_what_failed(office):
    airflow, dag = office.airflow, "heatprice_price_gas"
    catalogue = office.read("series.toml")

    office.home.write("series.toml", f"{catalogue}\n[oops")
    eventually(lambda: "Cannot be read" in airflow.api(f"dags/{dag}")["description"], "the parser")

    run = airflow.finished(airflow.trigger(dag))
    assert run["state"] == "failed"
    assert "series.toml" in str(airflow.log(run, "price"))

    office.home.write("series.toml", catalogue)
    office.tick()

    assert office.last_run("gas")["state"] == "success"
    assert airflow.runs("heatprice_publish")[-1]["state"] == "success"
    assert airflow.health()["scheduler"] == "healthy"


def test_an_impossible_value_is_one_red_task_with_a_short_log_until_it_is_mended(office):
    def red(run):
        return [name for name, state in office.airflow.states(run).items() if state == "failed"]

    row = f"{HEADER}\nppi.gas_households,{month(2)},{{}},2021,final\n"

    first, second = office.drop("typed.csv", row.format("-104.5")), office.tick()

    for run in (first, second):
        assert (run["state"], red(run)) == ("failed", ["store"])
        log = office.airflow.log(run, "store")
        assert "inbox/typed.csv" in str(log)
        assert [each for each in log if "great_expectations" in each.get("logger", "")] == []
    assert "below the series' minimum" in office.mail_naming("inbox/typed.csv")[2]

    assert office.drop("typed.csv", row.format("104.5"))["state"] == "success"


def test_a_file_dropped_into_the_inbox_ends_as_a_row_in_prices(office):
    home = office.home
    office.set("tariffs.swu = { approval = false, deadlines = false }")
    shutil.copy(ROOT / "data/series.toml", home.path)
    office.add("swu", (ROOT / "data/tariffs/swu.toml").read_bytes())
    home.write("inbox/broken.csv", "nothing to read")

    gas = "series;base_year;2021-01;2021-02;2021-03\nppi.gas_power_plants;2015;82,6;88,0;86,4\n"
    run = office.drop("gas.csv", gas)

    assert home.sql("SELECT net FROM prices WHERE tariff = 'swu' AND price = 'AP'") == [("4.74",)]
    assert run["state"] == "failed"
    assert "inbox: store failed" in office.mail_naming("inbox/broken.csv")[1]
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
    airflow.trigger(GENESIS)  # other parts write to Airflow's database meanwhile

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


def test_every_other_source_is_fetched_through_its_own_type_of_connection(office):
    airflow, quarter = office.airflow, date(2024, 1, 1)
    month_end = add_months(TODAY, -1) - timedelta(days=1)
    pay = {
        "/Table.csv": b"T,1,2,3,4,5,6\n5,3000.00,3200.00,3391.44,3500.00,3600.00,3700.00\n",
        "/Meta.csv": b"name,value\nvalid_from,2024.03.01\nname_de,Versorgungsbetriebe\n",
    }
    hours = publishers.chunks(quarter, date(2024, 3, 31), lambda day, n: 50.0)
    hours |= publishers.chunks(date(2025, 10, 1), date(2025, 12, 31), lambda day, n: 60.0, 15)
    table = f"series,period,value\nmy.pellets,{month(2)},310.5\n".encode()
    sources = {
        "eex": ("eex.ecarbix", publishers.eex({str(month_end): 70.25}), ["70.25"]),
        "smard": ("epex.baseload_quarter", publishers.smard(hours), ["50", "60"]),
        "tvv": ("tvv.hourly_eg5_step3", lambda seen: (200, pay[seen.path]), ["20"]),
        "own": ("my.pellets", lambda seen: (200, table), ["310.5"]),
    }
    office.home.edit(
        "heatprice.toml", "[schedule]", "[sources.eex]\ncross_check = false\n[schedule]"
    )
    office.set("tariffs.sources = { approval = false, deadlines = false }")
    catalogue = office.read("series.toml")
    own = '["my.pellets"]\nname = "Pellets"\nfrequency = "month"\nunit = "EUR/t"'
    office.home.write("series.toml", f"{catalogue}\n{own}\n")
    using = publishers.tariff_using(*(series for series, _, _ in sources.values()))
    office.home.write("tariffs/sources.toml", using)

    for source, (series, answer, values) in sources.items():
        with serving(answer) as (url, _):
            office.home.write("series.toml", f'{catalogue}\n{own}\nfetch.url = "{url}/own.csv"\n')
            name = f"heatprice_{source}"
            airflow.api("connections", "POST", connection_id=name, conn_type=name, host=url)
            run = airflow.finished(airflow.trigger(f"heatprice_ingest_{source}"))

        assert run["state"] == "success", source
        stored = f"SELECT value FROM series_values WHERE series = '{series}' ORDER BY period"
        assert [value for (value,) in office.home.sql(stored)] == values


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
