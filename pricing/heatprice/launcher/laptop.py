"""Airflow for one machine: SQLite, local workers, loopback only."""

from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path

from heatprice.jobs.scheduling.versions import version_warnings
from heatprice.launcher.deployment import PREFERENCES, Deployment
from heatprice.launcher.logins import USERS
from heatprice.launcher.processes import supervised
from heatprice.ledger.contents import code_hash

# Each worker is a process that holds Airflow in memory, and SQLite has one writer at a time.
_PREFERENCES = PREFERENCES | {"AIRFLOW__CORE__PARALLELISM": "3"}


def laptop(home: Path, port: int) -> Deployment:
    return Deployment(home.resolve(), home.resolve() / ".airflow", port)


def environment_of(deployment: Deployment, inherited: Mapping[str, str]) -> dict[str, str]:
    # On a busy machine, the 5 s that SQLite waits for a lock by default would end the scheduler.
    database = f"sqlite:///{deployment.folder / 'airflow.db'}?timeout=60"
    return {
        **_PREFERENCES,
        **inherited,
        **deployment.settings(),
        **deployment.network(inherited),
        USERS: deployment.logins.users({**_PREFERENCES, **inherited}),
        "AIRFLOW__CORE__EXECUTOR": "LocalExecutor",
        "AIRFLOW__DATABASE__SQL_ALCHEMY_SESSION_MAKER": "heatprice_airflow.sqlite.session_maker",
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": database,
    }


def serve(
    deployment: Deployment,
    inherited: Mapping[str, str],
    say: Callable[[str], None],
    progress: Callable[[str], None],
) -> None:
    """Runs Airflow until Ctrl-C. Raises LaunchError if a part ends by itself."""
    for warning in version_warnings():
        progress(f"warning: {warning}")
    with deployment.claimed():
        greeting = deployment.greeting(inherited)
        environment = environment_of(deployment, inherited)
        with supervised(deployment.logs, environment, [["api-server"]]) as processes:
            stamp = deployment.folder / "prepared-for"
            releases = f"{version('apache-airflow-core')} {code_hash()}"
            exists = stamp.exists() and (deployment.folder / "airflow.db").exists()
            if not exists or stamp.read_text() != releases:
                progress("Preparing Airflow's database ...")
                deployment.prepare_database(processes)
                stamp.write_text(releases)
            progress("Starting Airflow ...")
            deployment.start_parts(processes)
            for line in greeting:
                say(line)
            processes.watch()
    progress("Airflow has stopped.")
