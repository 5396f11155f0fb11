"""Commands that write and audit price sheets."""

import typer

app = typer.Typer()
