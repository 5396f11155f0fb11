"""Breaks, mends, adds and removes files under a real Airflow, and kills one of its two workers.

    .venv/bin/python tests/soak.py [--minutes 30] [--seed N]

Afterwards every part must be healthy and no DAG red, every open draft must have one question, no
answer and nothing from the page may be lost, and `update` must find nothing to do and give the
same views.
"""

import argparse
import random
import shutil
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from heatprice.jobs.scheduling.drafts import Draft, drafts_to_ask
from support.airflow import HEALTHY, eventually, running, surroundings
from support.cli import Home, heatprice
from support.cluster import NOTICING_SOON, kill_the_worker_of, with_workers
from support.page import fields_in, links
from support.unattended import INBOX, month, tariff

SERIES = ("ppi.gas_power_plants", "ppi.power_resellers", "ppi.gas_commerce")
SETTINGS = '[schedule]\nlead_days = 10\ncron.inbox = "* * * * *"\n'


class Mischief:
    def __init__(self, home, seed):
        self.home, self.random = home, random.Random(seed)
        self.sound = {}
        """What each broken file held."""
        self.answered = []
        self.decided, self.withdrawn = [], []
        """The runs and the reasons for which the page has given a receipt."""
        self.done = Counter()

    def act(self, airflow):
        weights = {
            self.add_tariff: 2,
            self.edit_tariff: 2,
            self.remove_tariff: 1,
            self.break_tariff: 2,
            self.break_settings: 1,
            self.drop_value: 3,
            self.drop_impossible_value: 1,
            self.mend: 6,
            self.answer: 4,
        }
        # The page has a draw of its own, so that a short run uses it too.
        on_the_page = {self.decide_on_the_page: 2, self.withdraw_on_the_page: 1}
        for choices in (weights, on_the_page) if self.random.random() < 0.6 else (weights,):
            [action] = self.random.choices(list(choices), list(choices.values()))
            if action(airflow) is not False:
                self.done[action.__name__] += 1

    def add_tariff(self, _=None):
        """Perhaps one that was there before."""
        name = f"tariffs/t{self.random.randrange(8)}.toml"
        self.sound.pop(name, None)
        self.home.write(name, tariff(self.random.choice(SERIES)))

    def edit_tariff(self, _):
        text = tariff(self.random.choice(SERIES)).replace("10.00", f"{self.random.randint(8, 12)}")
        self.home.write(self._some_tariff(), text)

    def remove_tariff(self, _):
        if len(list(self.home.path.glob("tariffs/*.toml"))) < 3:
            return False
        name = self._some_tariff()
        self.sound.pop(name, None)
        return (self.home.path / name).unlink()

    def break_tariff(self, _):
        self._break(self._some_tariff())

    def break_settings(self, _):
        self._break(self.random.choice(["series.toml", "heatprice.toml"]))

    def drop_value(self, _=None):
        name, series = f"inbox/{time.time_ns()}.csv", self.random.choice(SERIES)
        row = f"{series},{month(1)},{self.random.randint(1000, 1040) / 10},2021,final"
        self.home.write(name, f"series,period,value,base_year,quality\n{row}\n")
        return name

    def drop_impossible_value(self, _):
        name = self.drop_value()
        self.sound[name] = (self.home.path / name).read_bytes()
        self.home.edit(name, f"{month(1)},", f"{month(1)},-")

    def mend(self, _=None):
        if not self.sound:
            return False
        name = self.random.choice(sorted(self.sound))
        return self.home.write(name, self.sound.pop(name))

    def answer(self, airflow):
        if not (questions := airflow.questions()):
            return False
        question = self.random.choice(questions)
        option = self.random.choices(question["options"], [3, 1])[0]
        if airflow.send_answer(question, option).ok:
            self.answered.append(question["task_instance"]["dag_run_id"])
        return True

    def decide_on_the_page(self, airflow):
        drafts = [each for each, text in links(airflow.page("")) if text == "Review"]
        if not drafts:
            return False
        run = self.random.choice(drafts).removeprefix("runs/")
        verdict = self.random.choices(["approve", "reject"], [3, 1])[0]
        form = dict(fields_in(airflow.page(f"runs/{run}").text), verdict=verdict, why="Soak")
        if "Your decision is stored" not in airflow.page(f"decide/?run={run}", form).text:
            return False
        return self.decided.append(run)

    def withdraw_on_the_page(self, airflow):
        series = airflow.page(f"series/{self.random.choice(SERIES)}")
        if not (values := [each for each, text in links(series) if text == "Withdraw"]):
            return False
        address, why = self.random.choice(values), f"Soak {time.time_ns()}"
        form = dict(fields_in(airflow.page(address).text), why=why)
        if "Withdrawn under the name" not in airflow.page(address, form).text:
            return False
        return self.withdrawn.append(why)

    def _some_tariff(self):
        return f"tariffs/{self.random.choice(sorted(self.home.path.glob('tariffs/*.toml'))).name}"

    def _break(self, name):
        self.sound.setdefault(name, (self.home.path / name).read_bytes())
        self.home.write(name, self.sound[name] + b"\n[oops")


def kill_a_busy_worker(airflow):
    tasks = airflow.api("dags/~/dagRuns/~/taskInstances?state=running")["task_instances"]
    return any(kill_the_worker_of(airflow, each["pid"]) for each in tasks)


def come_to_rest(airflow):
    """Until a run of the inbox finds nothing to announce."""

    def announces_nothing():
        airflow.settle()
        return airflow.states(airflow.finished(airflow.trigger(INBOX)))["announce"] == "skipped"

    eventually(announces_nothing, "rest", 1200)
    airflow.settle()


def check_airflow(airflow, home, answered):
    assert airflow.health() == HEALTHY
    assert airflow.api("importErrors")["import_errors"] == []
    for dag in airflow.dags() - {"heatprice_approval"}:
        assert [run["state"] for run in airflow.runs(dag)[-1:]] != ["failed"], dag
    state = home.state()
    drafts = [each for name in state.workspace.tariffs.files for each in drafts_to_ask(state, name)]
    asked = {each["task_instance"]["dag_run_id"] for each in airflow.questions()}
    assert asked >= {each.key(state.records.of(each.tariff)) for each in drafts}
    runs = {run["dag_run_id"]: run for run in airflow.runs("heatprice_approval")}
    assert [key for key in asked if Draft.from_conf(runs[key]["conf"]).settled(state)] == []
    moot = 0
    for draft in (Draft.from_conf(runs[key]["conf"]) for key in answered):
        records = state.records.of(draft.tariff)
        if draft.run_id not in {each.run_id for each in (*records.approvals, *records.rejections)}:
            assert draft not in drafts or draft.key(records) not in answered, f"lost: {draft}"
            moot += 1
    print(f"{len(asked)} questions are open. {len(answered) - moot} answers are stored;")
    print(f"{moot} were given to drafts that had been replaced, or whose tariff was removed.")


def check_receipts(home, mischief):
    records = home.state().records
    for run in mischief.decided:
        own = records.holding(run)
        assert run in {each.run_id for each in (*own.approvals, *own.rejections)}, f"lost: {run}"
    assert {why for (why,) in home.sql("SELECT reason FROM withdrawals")} == {*mischief.withdrawn}
    decisions, withdrawals = len(mischief.decided), len(mischief.withdrawn)
    print(f"{decisions} decisions and {withdrawals} withdrawals from the page are stored.")


def views(home):
    with duckdb.connect(home.path / "heatprice.duckdb", read_only=True) as database:
        names = [name for (name,) in database.execute("SHOW TABLES").fetchall()]
        rows = "SELECT COLUMNS(*)::VARCHAR FROM {} ORDER BY ALL"
        return {name: database.execute(rows.format(name)).fetchall() for name in names}


def check_against_update(home):
    """On a copy that has nothing derived."""
    derived = shutil.ignore_patterns(".cache", "reports", "heatprice.duckdb")
    copy = Home(shutil.copytree(home.path, home.path.with_name("copy"), ignore=derived))
    copy.ok("update")
    copy.ok("verify")
    ours, plain = views(home), views(copy)
    assert [name for name in plain if ours[name] != plain[name]] == []
    print(f"{len(plain)} views with {sum(map(len, plain.values()))} rows equal those of `update`.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    given = parser.parse_args()
    print(f"Seed {given.seed}", flush=True)
    with TemporaryDirectory() as folder, surroundings() as (_, _, environment):
        home = Home(Path(folder, "home"))
        heatprice("init", home.path)
        home.write("heatprice.toml", SETTINGS)
        mischief = Mischief(home, given.seed)
        for _ in range(4):
            mischief.add_tariff()
            mischief.drop_value()
        with (
            with_workers(home) as command,
            running(command, environment | NOTICING_SOON, Path(folder, "output")) as airflow,
        ):
            started, killed = time.monotonic(), False
            while (passed := (time.monotonic() - started) / 60) < given.minutes:
                mischief.act(airflow)
                if not killed and passed > given.minutes / 2:
                    killed = eventually(lambda: kill_a_busy_worker(airflow), "a busy worker")
                time.sleep(mischief.random.uniform(2, 18))
            while mischief.mend():
                pass
            print(f"{dict(mischief.done)}; worker killed: {killed}", flush=True)
            come_to_rest(airflow)
            check_airflow(airflow, home, mischief.answered)
        check_receipts(home, mischief)
        check_against_update(home)


if __name__ == "__main__":
    main()
