"""Commands that write and audit price sheets."""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from heatprice.cli.options import Home, TariffId, day_option
from heatprice.cli.session import Session
from heatprice.documents.formats import Format, Part
from indexfeed.errors import InputError

app = typer.Typer()


@app.command()
def report(
    context: typer.Context,
    tariff: TariffId,
    on: Annotated[date, day_option("--on", "Any day: the run in force then, with that day's VAT.")],
    form: Annotated[
        Format | None,
        typer.Option(
            "--format", case_sensitive=False, help="Default: by the name of --out, else pdf."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="- is standard output. Default: TARIFF-DATE.FORMAT."),
    ] = None,
    document: Annotated[
        Part | None,
        typer.Option(help="For pdf and html. Default: the sheet, followed by its calculation."),
    ] = None,
    home: Home = None,
) -> None:
    """Write a stored run's price sheet, calculation, letter, workbook or billing file.

    Documents are in German, and come from the approved run, else from the newest draft.
    """
    from heatprice.cli.document_output import announce, find_dossier, write_out
    from heatprice.documents.rendering import render

    suffix = out.suffix[1:].lower() if out else ""
    form = form or (Format(suffix) if suffix in list(Format) else Format.PDF)
    if document and form not in (Format.PDF, Format.HTML):
        raise InputError(f"--document is for pdf and html; {form} has only one. Leave it out.")
    if str(out) == "-" and form in (Format.PDF, Format.XLSX) and sys.stdout.isatty():
        raise InputError(f"A terminal cannot show {form}. Give --out a file name.")
    session = Session(context, home)
    if dossier := find_dossier(session, tariff, on):
        stem = "-".join(filter(None, (tariff, str(dossier.start), document)))
        path = out or Path(f"{stem}.{form}")
        write_out(path, render(dossier, form, document))
        announce(dossier, path, document)
    session.finish()
