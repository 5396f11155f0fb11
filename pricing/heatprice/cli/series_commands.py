"""Commands about the catalogue and its sources."""

import typer

app = typer.Typer()
