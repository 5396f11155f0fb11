"""The commands, in the order in which `--help` lists them."""

from typing import Annotated

import typer

from heatprice.cli import (
    airflow,
    approval,
    costs,
    export,
    intake,
    letters,
    market,
    prices,
    rebasing,
    reports,
    series,
    store,
    workspace,
)
from heatprice.cli.options import Home

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done (runs that wait are no failure); 1 a check, validation or fetch"
    " failed; 2 unusable input; 3 the run asked for with --on lacks values.",
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"heatprice {version('heatprice')}")
        raise typer.Exit


@app.callback()
def heatprice(
    context: typer.Context,
    home: Home = None,
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Exact, explained district-heating prices from official indices.

    \b
    To try it:
      heatprice init demo --example
      heatprice update --home demo
      heatprice status --home demo
    """
    context.obj = home


for commands in (
    workspace,
    intake,
    series,
    prices,
    approval,
    rebasing,
    reports,
    letters,
    export,
    costs,
    market,
    store,
    airflow,
):
    app.add_typer(commands.app)
