"""What every Airflow of ours has in common, on one laptop or on several workers."""

import base64
import json
import os
import secrets
import socket
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from heatprice.core.bundled import bundled
from heatprice.launcher.logins import ADMIN, USERS, Logins, topped_up
from heatprice.launcher.processes import Processes
from indexfeed.core.errors import InputError
from indexfeed.core.files import writing_to

HOST = "127.0.0.1"

PREFERENCES = {
    "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
    "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
    "AIRFLOW__CORE__DEFAULT_TIMEZONE": "Europe/Berlin",
    # The other syntax puts a library's deprecation warning into every task's log.
    "AIRFLOW__CORE__DAG_IGNORE_FILE_SYNTAX": "regexp",
    USERS: f"{ADMIN}:admin",
    # Its pages are open without a login, and load scripts from an outside host.
    "AIRFLOW__API__ENABLE_SWAGGER_UI": "false",
    "AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES": "1",
    "AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "180",
    "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "120",
}
"""A variable of the same name in the user's environment goes first."""


def airflow(*arguments: str | Path) -> list[str | Path]:
    return [sys.executable, "-m", "airflow", *arguments]


@dataclass(frozen=True)
class Deployment:
    """An Airflow's folders, port and secrets, and how its parts are started."""

    home: Path
    """The workspace, as an absolute path."""
    folder: Path
    """Airflow's own files: database, logs and secrets."""
    port: int

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.port}"

    @property
    def logs(self) -> Path:
        return self.folder / "logs"

    @property
    def logins(self) -> Logins:
        return Logins(self.folder)

    @cached_property
    def secrets(self) -> dict[str, str]:
        fresh = {name: secrets.token_hex(32) for name in ("jwt", "api", "postgres", "redis")}
        fresh["fernet"] = base64.urlsafe_b64encode(os.urandom(32)).decode()
        return topped_up(self.folder / "secrets.json", fresh)

    @property
    def password(self) -> str:
        return self.logins.password(ADMIN)

    def settings(self) -> dict[str, str]:
        """Returns the variables for paths and secrets, anew at each start: a workspace may move."""
        return {
            "HEATPRICE_HOME": str(self.home),
            "AIRFLOW_HOME": str(self.folder),
            "AIRFLOW__CORE__DAGS_FOLDER": str(bundled("dags")),
            "AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_CONFIG_LIST": self._dag_folders(),
            "AIRFLOW__CORE__PLUGINS_FOLDER": str(self.folder / "plugins"),
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self.logins.password_file),
            "AIRFLOW__CORE__FERNET_KEY": self.secrets["fernet"],
            "AIRFLOW__API_AUTH__JWT_SECRET": self.secrets["jwt"],
            "AIRFLOW__API__SECRET_KEY": self.secrets["api"],
            "AIRFLOW__LOGGING__BASE_LOG_FOLDER": str(self.logs),
        }

    def _dag_folders(self) -> str:
        """Returns Airflow's list of DAG bundles: our folder, and `dags/` for the user's own."""
        local = "airflow.dag_processing.bundles.local.LocalDagBundle"
        own = {"path": str(self.folder / "dags"), "refresh_interval": 30}
        bundles = {"dags-folder": {}, "own": own}
        return json.dumps(
            [{"name": n, "classpath": local, "kwargs": k} for n, k in bundles.items()]
        )

    def address(self, inherited: Mapping[str, str]) -> str:
        """Returns the address that users see, which differs from `url` behind a reverse proxy."""
        return inherited.get("AIRFLOW__API__BASE_URL", "").rstrip("/") or self.url

    def network(self, inherited: Mapping[str, str]) -> dict[str, str]:
        """Returns the variables by which the parts call each other directly, past any proxy."""
        address = self.address(inherited)
        exempt = (inherited.get(name, "") for name in ("NO_PROXY", "no_proxy"))
        hosts = dict.fromkeys(filter(None, ",".join([*exempt, HOST, "localhost"]).split(",")))
        direct = "*" if "*" in hosts else ",".join(hosts)  # it counts only where it stands alone
        inner = self.url + urlsplit(address).path
        return {
            "AIRFLOW__API__BASE_URL": address,
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{inner}/execution/",
            "NO_PROXY": direct,
            "no_proxy": direct,
        }

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Holds the folder's lock. Raises InputError if the folder or the port is in use."""
        with writing_to(self.folder):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            (self.folder / "dags").mkdir(exist_ok=True)
            # Or Airflow writes one, and fixes today's absolute paths in it.
            (self.folder / "airflow.cfg").touch()
        try:
            held = FileLock(self.folder / "lock", timeout=0).acquire()
        except Timeout:
            raise InputError(
                f"{self.folder}: an Airflow is running here already. End it with Ctrl-C first."
            ) from None
        with held:
            _require_free(self.port)
            yield

    def prepare_database(self, processes: Processes) -> None:
        processes.run("migrate", airflow("db", "migrate"))
        # Or the scheduler would begin with the timetables that an older release has stored.
        processes.run("reserialize", airflow("dags", "reserialize"))

    def start_api_server(self, processes: Processes) -> None:
        listening = ("--host", HOST, "--port", str(self.port), "--proxy-headers")
        processes.start("api-server", airflow("api-server", *listening))
        processes.wait_until("api-server", lambda: self._is_healthy("metadatabase"))

    def start_parts(self, processes: Processes) -> None:
        """Starts all parts; the API server first, since the others' tasks report to it."""
        self.start_api_server(processes)
        processes.start("dag-processor", airflow("dag-processor"))
        processes.start("scheduler", airflow("scheduler", "--skip-serve-logs"))
        processes.start("triggerer", airflow("triggerer", "--skip-serve-logs"))
        processes.wait_until("scheduler", lambda: self._is_healthy("scheduler"))
        processes.wait_until("triggerer", lambda: self._is_healthy("triggerer"))

    def greeting(self, inherited: Mapping[str, str]) -> list[str]:
        return [
            f"Airflow is running: {self.address(inherited)}/",
            f"Prices and series:  {self.address(inherited)}/heatprice/",
            self.logins.hint(ADMIN),
            f"Logs are in {self.logs}. Ctrl-C ends it.",
        ]

    def _is_healthy(self, part: str) -> bool:
        connection = HTTPConnection(HOST, self.port, timeout=10)
        try:
            connection.request("GET", "/api/v2/monitor/health")
            return bool(json.load(connection.getresponse())[part]["status"] == "healthy")
        except (OSError, HTTPException, ValueError, KeyError):
            return False
        finally:
            connection.close()


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(
            f"Port {port} cannot be used ({cause}). Name another with --port."
        ) from None
