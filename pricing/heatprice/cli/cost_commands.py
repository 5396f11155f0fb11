"""Commands that cost contracts and look ahead."""

import typer

app = typer.Typer()
