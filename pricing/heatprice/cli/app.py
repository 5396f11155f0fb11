"""The commands, in the order in which `--help` lists them."""

from typing import Annotated

import typer

from heatprice.cli import airflow as airflow_commands
from heatprice.cli import approval as approval_commands
from heatprice.cli import costs as cost_commands
from heatprice.cli import intake as intake_commands
from heatprice.cli import letters as letter_commands
from heatprice.cli import market as market_commands
from heatprice.cli import prices as price_commands
from heatprice.cli import reports as document_commands
from heatprice.cli import series as series_commands
from heatprice.cli import store as store_commands
from heatprice.cli import workspace as workspace_commands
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
    workspace_commands,
    intake_commands,
    series_commands,
    price_commands,
    approval_commands,
    document_commands,
    letter_commands,
    cost_commands,
    market_commands,
    store_commands,
    airflow_commands,
):
    app.add_typer(commands.app)
