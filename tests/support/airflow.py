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
from urllib.parse import quote

import psutil
import requests
from aiosmtpd.controller import Controller

from support.genesis import long_file
from support.server import serving

PATIENCE_SECONDS = 420
TOKEN = "made-up-token-4711"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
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
                "HEATPRICE_GENESIS": {"conn_type": "http", "host": url, "password": TOKEN},
                "SMTP_DEFAULT": {
                    "conn_type": "smtp",
                    "host": "127.0.0.1",
                    "port": smtp.port,
                    "extra": mail,
                },
            }
            ours = ("AIRFLOW", "HEATPRICE_")
            environment = {
                **{name: value for name, value in os.environ.items() if not name.startswith(ours)},
                **{f"HEATPRICE_{name}_URL": nowhere for name in ("GENESIS", "EEX", "SMARD", "TVV")},
                **{f"AIRFLOW_CONN_{name}": json.dumps(each) for name, each in connections.items()},
            }
            yield genesis, mailbox, environment
    finally:
        smtp.stop()


class Airflow:
    def __init__(self, command, environment, output):
        self.output = output
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        with output.open("wb") as file:
            self.process = subprocess.Popen(
                [*command, "--port", str(port)], env=environment, stdout=file, stderr=file
            )

    def log_in(self):
        def password():
            assert self.process.poll() is None, self.printed
            return re.search(r"with the password (\w+)", self.printed)

        self.password = eventually(password, "Airflow to start")[1]
        login = {"username": "admin", "password": self.password}
        reply = requests.post(f"{self.url}/auth/token", json=login, timeout=120)
        self.headers = {"Authorization": f"Bearer {reply.json()['access_token']}"}

    @property
    def printed(self):
        return self.output.read_text()

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(120)

    def api(self, path, method="GET", **body):
        reply = requests.request(
            method,
            f"{self.url}/api/v2/{path}",
            json=body or None,
            headers=self.headers,
            timeout=120,
        )
        assert reply.ok, reply.text
        return reply.json()

    def dags(self):
        return {each["dag_id"] for each in self.api("dags")["dags"]}

    def runs(self, dag, **equal):
        runs = self.api(f"dags/{dag}/dagRuns?order_by=id&limit=100")["dag_runs"]
        return [run for run in runs if equal.items() <= run.items()]

    def tasks(self, run):
        found = self.api(f"{_path(run)}/taskInstances")["task_instances"]
        return {each["task_id"]: each for each in found}

    def states(self, run):
        return {name: each["state"] for name, each in self.tasks(run).items()}

    def trigger(self, dag, **conf):
        return self.api(f"dags/{dag}/dagRuns", "POST", logical_date=None, conf=conf)

    def backfill(self, dag, first, last):
        body = {"dag_id": dag, "from_date": f"{first}T00:00:00Z", "to_date": f"{last}T00:00:00Z"}

        def is_created():
            address = f"{self.url}/api/v2/backfills"
            reply = requests.post(address, json=body, headers=self.headers, timeout=120)
            # On SQLite, Airflow refuses a backfill while another of its parts is writing.
            assert reply.ok or "Database is locked" in reply.text, reply.text
            return reply.ok

        eventually(is_created, "the backfill")

    def finished(self, run):
        def ended():
            now = self.api(_path(run))
            return now["state"] in ("success", "failed") and now

        return eventually(ended, f"{run['dag_id']} to end")

    def settle(self):
        """Until no DAG has work, apart from questions that wait for a person."""

        def is_quiet():
            queued = self.api("dags/~/dagRuns?state=queued&state=running")["dag_runs"]
            return all(
                run["dag_id"] == "heatprice_approval"
                and self.states(run)["approve"] == "awaiting_input"
                for run in queued
            )

        # An Asset's event becomes a run only at the scheduler's next turn.
        eventually(lambda: all(is_quiet() and not time.sleep(1) for _ in range(5)), "quiet")

    def questions(self, tariff):
        """The open ones."""
        path = "dags/heatprice_approval/dagRuns/~/hitlDetails?response_received=false"
        return [
            each
            for each in self.api(path)["hitl_details"]
            if each["task_instance"]["dag_run_id"].startswith(f"{tariff}_")
            and each["task_instance"]["state"] not in ("skipped", "failed")
        ]

    def answer(self, question, option, why=None):
        run = question["task_instance"]
        path = f"{_path(run)}/taskInstances/approve/-1/hitlDetails"
        self.api(path, "PATCH", chosen_options=[option], params_input={"why": why})
        return self.finished(run)


def _path(run):
    return f"dags/{run['dag_id']}/dagRuns/{quote(run['dag_run_id'], safe='')}"


@contextmanager
def running(command, environment, output):
    airflow = Airflow(command, environment, output)
    try:
        airflow.log_in()
        yield airflow
    finally:
        if airflow.process.poll() is None:
            airflow.interrupt()
