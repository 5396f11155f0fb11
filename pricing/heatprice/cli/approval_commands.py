"""Commands that freeze and compare runs."""

import typer

app = typer.Typer()
