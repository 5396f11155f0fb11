"""The command that starts a local Airflow."""

import os
import sys
from importlib.util import find_spec
from typing import Annotated

import typer

from heatprice.cli.options import Home
from heatprice.cli.session import Session, complain, say
from indexfeed.core.errors import InputError

app = typer.Typer()


@app.command()
def airflow(
    context: typer.Context,
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[-- COMMAND]", help="Run this command of Airflow's own instead of starting it."
        ),
    ] = None,
    port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="N", help="The port of the web UI.")
    ] = 8080,
    home: Home = None,
) -> None:
    """Start a local Airflow on this workspace, until Ctrl-C.

    It listens on loopback only, prints its address and password, and keeps its own files in the
    workspace's .airflow folder. Every DAG starts by itself.

    \b
    Examples:
      heatprice airflow --port 8081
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
