"""Commands that cost contracts and look ahead."""

import typer

from heatprice.cli import forecast_commands

app = typer.Typer()
app.add_typer(forecast_commands.app)
