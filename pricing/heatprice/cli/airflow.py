"""The command that starts a local Airflow."""

import os
import sys
from importlib.util import find_spec
from typing import Annotated

import typer

from heatprice.cli.options import Home
from heatprice.cli.session import Session, complain, say
from indexfeed.core.errors import InputError


def airflow(
    context: typer.Context,
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="-- COMMAND", help="Run this command of Airflow's own instead of starting it."
        ),
    ] = None,
    port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="N", help="The port of the web UI.")
    ] = 8080,
    add_login: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:ROLE]",
            help="Add a login or change its role: viewer, user (the default), op or admin.",
        ),
    ] = None,
    remove_login: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Remove a login that was added.")
    ] = None,
    home: Home = None,
) -> None:
    """Start a local Airflow on this workspace, until Ctrl-C.

    It listens on loopback only, shows its address and login, and keeps its own files in the
    workspace's .airflow folder. Every DAG starts by itself.

    \b
    Examples:
      heatprice airflow --port 8081
      heatprice airflow --add-login erika --add-login max:viewer
      heatprice airflow -- dags list
    """
    if os.name != "posix":
        raise InputError("Airflow does not run on Windows. Use WSL 2, or docker-compose.yaml.")
    if not find_spec("airflow"):
        raise InputError(
            "Airflow is not installed. In a checkout, run `make airflow`; else install heatprice"
            " again with its extra: heatprice[airflow]."
        )
    from heatprice.launcher.laptop import environment_of, laptop, serve

    workspace = Session(context, home).workspace
    deployment = laptop(workspace.home, port)
    if add_login or remove_login:
        for name in remove_login or ():
            deployment.logins.remove(name)
            say(f"Removed the login {name}.")
        for login in add_login or ():
            say(deployment.logins.hint(deployment.logins.add(login)))
        say("This takes effect at Airflow's next start.")
        return
    if arguments:
        if not (deployment.folder / "airflow.db").exists():
            raise InputError(
                f"{workspace.home}: has no Airflow yet. Start `heatprice airflow` first."
            )
        command = [sys.executable, "-m", "airflow", *arguments]
        os.execve(sys.executable, command, environment_of(deployment, os.environ))  # noqa: S606
    _ = workspace.settings, workspace.catalogue  # a slip is better told here than in a task's log
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    serve(deployment, os.environ, say, complain)
