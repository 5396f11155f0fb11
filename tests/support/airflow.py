"""A running Airflow as users meet it, with a source and a mail server on loopback."""

import email
import email.policy
import html
import io
import json
import os
import re
import signal
import socket
import subprocess
import time
import zipfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import psutil
import requests
from aiosmtpd.controller import Controller

from support.genesis import long_file
from support.page import store_fields
from support.server import serving

PATIENCE_SECONDS = 420
HEALTHY = dict.fromkeys(("metadatabase", "scheduler", "triggerer", "dag_processor"), "healthy")
TOKEN = "made-up-token-4711"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, what, seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(1)
    return result


class ProducerPrices:
    """Serves the made-up producer prices in `figures`: {(item, month): value}."""

    def __init__(self):
        self.figures = {}

    def answer(self, seen):
        if seen.headers.get("username") != TOKEN:
            return 401, b'{"Code": 15, "Content": "no login", "Type": "ERROR"}'
        asked = seen.form["classifyingkey1"].split(",")
        rows = [(*key, value, "e") for key, value in self.figures.items() if key[0] in asked]
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w") as members:
            table = long_file(rows, variable=seen.form["classifyingvariable1"])
            members.writestr(zipfile.ZipInfo("table.csv"), table)
        return 200, archive.getvalue()


class Mailbox:
    def __init__(self):
        self.mails = []

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        text = html.unescape(mail.get_body().get_content())
        self.mails.append((envelope.rcpt_tos, " ".join(mail["Subject"].split()), text))
        return "250 OK"

    def about(self, words):
        return [mail for mail in self.mails if words in mail[1]]


@contextmanager
def surroundings():
    """Yields a source, a mailbox, and an environment in which Airflow reaches nothing else."""
    genesis, mailbox = ProducerPrices(), Mailbox()
    smtp = Controller(mailbox, hostname="127.0.0.1", port=free_port(), ready_timeout=60)
    smtp.start()
    try:
        with serving(genesis.answer) as (url, _), serving(lambda _: (404, b"")) as (nowhere, _):
            mail = {"disable_ssl": True, "disable_tls": True, "from_email": "heat@example.org"}
            connections = {
                "HEATPRICE_GENESIS": {
                    "conn_type": "heatprice_genesis",
                    "host": url,
                    "password": TOKEN,
                },
                "SMTP_DEFAULT": {
                    "conn_type": "smtp",
                    "host": "127.0.0.1",
                    "port": smtp.port,
                    "extra": mail,
                },
            }
            ours = ("AIRFLOW", "HEATPRICE_", "OPENLINEAGE", "NO_PROXY", "no_proxy")
            environment = {
                **{name: value for name, value in os.environ.items() if not name.startswith(ours)},
                **{f"HEATPRICE_{name}_URL": nowhere for name in ("GENESIS", "EEX", "SMARD", "TVV")},
                **{f"AIRFLOW_CONN_{name}": json.dumps(each) for name, each in connections.items()},
                # As in a company, whose proxy cannot reach this machine.
                "HTTP_PROXY": nowhere,
                "http_proxy": nowhere,
            }
            yield genesis, mailbox, environment
    finally:
        smtp.stop()


class Client:
    """Airflow's REST API, as one user."""

    def __init__(self, url):
        self.url = url

    def log_in_as(self, user, password):
        login = {"username": user, "password": password}
        reply = requests.post(f"{self.url}/auth/token", json=login, timeout=120)
        self.headers = {"Authorization": f"Bearer {reply.json()['access_token']}"}
        return self

    def request(self, path, method="GET", **body):
        address = f"{self.url}/api/v2/{path}"
        return requests.request(
            method, address, json=body or None, headers=self.headers, timeout=120
        )

    def page(self, path, form=None):
        """Asks for an address of the page, or sends a form to it."""
        method, headers = "GET" if form is None else "POST", self.headers | {"Origin": self.url}
        address = f"{self.url}/heatprice/{path}"
        return requests.request(method, address, data=form, headers=headers, timeout=240)

    def enter_value(self, **fields):
        """Sends the page's form, and then its preview's button. Returns the last reply."""
        preview = self.page("values/type", fields)
        return self.page("values/type", store_fields(preview)) if preview.ok else preview

    def api(self, path, method="GET", **body):
        reply = self.request(path, method, **body)
        assert reply.ok, reply.text
        return reply.json()

    def every(self, path, key):
        """All pages of a list. `path` has a query."""
        found = []
        while True:
            page = self.api(f"{path}&limit=100&offset={len(found)}")
            found += page[key]
            if not page[key] or len(found) >= page["total_entries"]:
                return found

    def health(self):
        return {part: each["status"] for part, each in self.api("monitor/health").items()}

    def log(self, run, task):
        """The events of the task's last try."""
        number = self.tasks(run)[task]["try_number"]
        return self.api(f"{_path(run)}/taskInstances/{task}/logs/{number}")["content"]

    def clear(self, run):
        self.api(f"{_path(run)}/clear", "POST", dry_run=False)

    def delete(self, run):
        """Airflow deletes no run that is under way."""
        self.api(_path(run), "PATCH", state="failed")
        assert self.request(_path(run), "DELETE").ok

    def dags(self):
        return {each["dag_id"] for each in self.every("dags?order_by=dag_id", "dags")}

    def runs(self, dag, **equal):
        runs = self.every(f"dags/{dag}/dagRuns?order_by=id", "dag_runs")
        return [run for run in runs if equal.items() <= run.items()]

    def tasks(self, run):
        found = self.api(f"{_path(run)}/taskInstances")["task_instances"]
        return {each["task_id"]: each for each in found}

    def states(self, run):
        return {name: each["state"] for name, each in self.tasks(run).items()}

    def trigger(self, dag, **conf):
        return self.api(f"dags/{dag}/dagRuns", "POST", logical_date=None, conf=conf)

    def backfill(self, dag, first, last):
        bounds = {"from_date": f"{first}T00:00:00Z", "to_date": f"{last}T00:00:00Z"}
        self.api("backfills", "POST", dag_id=dag, **bounds)

    def finished(self, run):
        def ended():
            now = self.api(_path(run))
            return now["state"] in ("success", "failed") and now

        return eventually(ended, f"{run['dag_id']} to end")

    def is_quiet(self):
        """No DAG has work, apart from questions that wait for a person."""
        waiting = self.api("dags/~/dagRuns/~/taskInstances?state=awaiting_input&limit=1")
        active = self.api("dags/~/dagRuns?state=queued&state=running&limit=1")
        return active["total_entries"] == waiting["total_entries"]

    def settle(self):
        # An Asset's event becomes a run only at the scheduler's next turn.
        def stays_quiet():
            for _ in range(2):
                if not self.is_quiet() or self._has_queued_events():
                    return False
                time.sleep(1)
            return self.is_quiet()

        eventually(stays_quiet, "quiet")

    def _has_queued_events(self):
        """Every announcement queues one for the publishing DAG, and so does every price."""
        reply = self.request("dags/heatprice_publish/assets/queuedEvents")
        return reply.ok and reply.json()["total_entries"] > 0

    def questions(self, tariff=None):
        """Those under Required Actions."""
        query = "response_received=false&state=awaiting_input&order_by=ti_id"
        return [
            each
            for each in self.every(
                f"dags/heatprice_approval/dagRuns/~/hitlDetails?{query}", "hitl_details"
            )
            if tariff is None or each["task_instance"]["dag_run_id"].startswith(f"{tariff}_")
        ]

    def send_answer(self, question, option, why=None, switches=()):
        # As a person takes a moment. Resumed before its worker has reported, a task is retried.
        time.sleep(3)
        path = f"{_path(question['task_instance'])}/taskInstances/approve/-1/hitlDetails"
        fields = {"why": why, **dict(switches)}
        return self.request(path, "PATCH", chosen_options=[option], params_input=fields)

    def answer(self, question, option, why=None):
        reply = self.send_answer(question, option, why)
        assert reply.ok, reply.text
        return self.finished(question["task_instance"])


class Airflow(Client):
    """Started by `command`, and served below `path`."""

    def __init__(self, command, environment, output, path=""):
        self.output = output
        port = free_port()
        super().__init__(f"http://127.0.0.1:{port}{path}")
        if path:
            environment = environment | {"AIRFLOW__API__BASE_URL": self.url}
        with output.open("wb") as file:
            self.process = subprocess.Popen(
                [*command, "--port", str(port)], env=environment, stdout=file, stderr=file
            )

    def log_in(self):
        def password_file():
            assert self.process.poll() is None, self.printed
            return re.search(r"with the password in (.+)\n", self.printed)

        self.passwords = json.loads(
            Path(eventually(password_file, "Airflow to start")[1]).read_text()
        )
        self.password = self.passwords["admin"]
        self.log_in_as("admin", self.password)

    @property
    def printed(self):
        return self.output.read_text()

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(120)


def _path(run):
    return f"dags/{run['dag_id']}/dagRuns/{quote(run['dag_run_id'], safe='')}"


@contextmanager
def running(command, environment, output, path=""):
    airflow = Airflow(command, environment, output, path)
    try:
        airflow.log_in()
        yield airflow
    finally:
        if airflow.process.poll() is None:
            airflow.interrupt()
