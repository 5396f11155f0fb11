"""The stack of docker-compose.yaml without containers: Postgres, Redis and Celery workers.

    apt-get install postgresql redis-server
    make setup
    .venv/bin/python scripts/cluster.py --home WORKSPACE --state FOLDER [--port N] [--workers N]

It starts servers of its own, on free loopback ports, and Ctrl-C ends them all.
"""

import argparse
import os
import shutil
import socket
import sys
from contextlib import ExitStack
from pathlib import Path

import psycopg

from heatprice.launcher.deployment import HOST, PREFERENCES, Deployment, airflow
from heatprice.launcher.logins import USERS
from heatprice.launcher.processes import Processes, supervised
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError, PipelineError

CLUSTER_PREFERENCES = PREFERENCES | {
    "AIRFLOW__CORE__PARALLELISM": "32",
    "AIRFLOW__CELERY__WORKER_CONCURRENCY": "2",
    "AIRFLOW__CELERY__EXTRA_CELERY_CONFIG": (
        '{"imports": ["heatprice_airflow.plugin", "heatprice_airflow.preloaded"]}'
    ),
    # A task that a worker took from Redis, but had not begun when it died, is queued again.
    "AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT": "600",
}
WORKER = ("celery", "worker", "--skip-serve-logs")


def settings(deployment: Deployment, postgres: str, redis: str) -> dict[str, str]:
    """`postgres` and `redis` are HOST:PORT."""
    database = f"airflow:{deployment.secrets['postgres']}@{postgres}/airflow"
    return deployment.settings() | {
        "AIRFLOW__CORE__EXECUTOR": "CeleryExecutor",
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"postgresql+psycopg://{database}",
        "AIRFLOW__CELERY__RESULT_BACKEND": f"db+postgresql+psycopg://{database}",
        "AIRFLOW__CELERY__BROKER_URL": f"redis://:{deployment.secrets['redis']}@{redis}/0",
    }


def program(name: str, package: str) -> Path:
    """Debian keeps Postgres' programs off the PATH."""
    versions = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    if found := shutil.which(name) or (versions and versions[-1]):
        return Path(found)
    raise InputError(f"{name} is not installed. Run: apt-get install {package}")


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        probes = [held.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def start_postgres(processes: Processes, folder: Path, port: int, password: str) -> None:
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    data, password_file = folder / "data", folder / "password"
    if not data.exists():
        folder.mkdir(mode=0o700, exist_ok=True)
        password_file.write_text(password)
        if user:
            shutil.chown(folder, user)
            shutil.chown(password_file, user)
        options = ["--username=airflow", "--auth=scram-sha-256", "--encoding=UTF8", "--no-locale"]
        initdb = program("initdb", "postgresql")
        processes.run("initdb", [initdb, data, f"--pwfile={password_file}", *options], user)
        password_file.unlink()
    postgres = program("postgres", "postgresql")
    processes.start("postgres", [postgres, "-D", data, "-h", HOST, "-p", str(port), "-k", ""], user)

    def has_database() -> bool:
        login = f"postgresql://airflow:{password}@{HOST}:{port}/postgres"
        try:
            with psycopg.connect(login, autocommit=True) as server:
                if not server.execute(
                    "SELECT 1 FROM pg_database WHERE datname = 'airflow'"
                ).rowcount:
                    server.execute("CREATE DATABASE airflow")
        except psycopg.OperationalError:
            return False
        return True

    processes.wait_until("postgres", has_database)


def start_redis(processes: Processes, folder: Path, port: int, password: str) -> None:
    config = folder / "redis.conf"  # on the command line, every user could read the password
    config.write_text(f'bind {HOST}\nport {port}\nrequirepass {password}\nsave ""\n')
    processes.start("redis", [program("redis-server", "redis-server"), config])


def serve(home: Path, state: Path, port: int, workers: int) -> None:
    WorkspaceFolder.open(home)
    state.mkdir(mode=0o711, parents=True, exist_ok=True)
    deployment = Deployment(home, state / "airflow", port)
    with deployment.claimed():
        greeting = deployment.greeting(os.environ)
        postgres, redis = free_ports(2)
        own = settings(deployment, f"{HOST}:{postgres}", f"{HOST}:{redis}")
        environment = {**CLUSTER_PREFERENCES, **os.environ, **own, **deployment.network(os.environ)}
        environment[USERS] = deployment.logins.users(environment)
        last = [["api-server"], ["postgres", "redis"]]
        with supervised(deployment.logs, environment, last) as processes:
            print("Starting Postgres, Redis and Airflow ...", file=sys.stderr)
            start_redis(processes, deployment.folder, redis, deployment.secrets["redis"])
            start_postgres(processes, state / "postgres", postgres, deployment.secrets["postgres"])
            deployment.prepare_database(processes)
            deployment.start_parts(processes)
            for name in (f"worker{number}" for number in range(1, workers + 1)):
                pid_file = deployment.folder / f"{name}.pid"
                pid_file.unlink(missing_ok=True)
                processes.start(
                    name, airflow(*WORKER, "--celery-hostname", name, "--pid", pid_file)
                )
                print(f"{name} is process {processes.running[name].pid}.")
            print(*greeting, sep="\n", flush=True)
            processes.watch(may_end=lambda name: goes_on_without(name, processes))


def goes_on_without(name: str, processes: Processes) -> bool:
    workers = [each for each in processes.running if each.startswith("worker")]
    if name not in workers or len(workers) == 1:
        return False
    print(f"{name} has ended. The other workers take over its tasks.", file=sys.stderr)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--home", type=Path, required=True, help="the workspace")
    parser.add_argument(
        "--state",
        type=Path,
        required=True,
        help="for the database, logs and secrets; under root, the user postgres must reach it",
    )
    parser.add_argument("--port", type=int, default=8080)
    parser.add_argument("--workers", type=int, default=2, choices=range(1, 33), metavar="N")
    given = parser.parse_args()
    try:
        serve(given.home.resolve(), given.state.resolve(), given.port, given.workers)
    except (PipelineError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
