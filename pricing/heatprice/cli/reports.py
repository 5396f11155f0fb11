"""Commands that write and audit price sheets."""

import os
import shlex
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from heatprice.cli.customer_options import Attributes, Kw, Kwh, Meters, read_attributes
from heatprice.cli.options import CustomerReason, Home, RunDate, TariffId, day_option
from heatprice.cli.session import Session, say
from heatprice.core.formats import DocumentKind, Format
from indexfeed.core.errors import InputError


def report(
    session: Session,
    tariff: TariffId,
    on: Annotated[
        date | None, day_option("--on", "Any day: the run in force then, with that day's VAT.")
    ] = None,
    run: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Any stored run, or one issue of its documents."),
    ] = None,
    form: Annotated[
        Format | None,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="The format. Default: by the name of --out, else pdf.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The file; - is standard output. Default: TARIFF-DATE.FORMAT."
        ),
    ] = None,
    document: Annotated[
        DocumentKind | None,
        typer.Option(help="One document, as pdf or html. Default: sheet and calculation."),
    ] = None,
    contract: Annotated[
        str | None,
        typer.Option(metavar="ID", help="For xlsx: add this one contract's own prices."),
    ] = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Show it as `reissue` would give it today.")
    ] = False,
) -> None:
    """Write a run's price sheet, calculation, letter or workbook.

    Documents are in German, and come from the approved run as they were issued, else from the
    newest draft.
    """
    from heatprice.cli.report_output import announce, write_out

    suffix = out.suffix[1:].lower() if out else ""
    if form is None and suffix and suffix not in list(Format):
        raise InputError(
            f"{out}: ends in none of {', '.join(Format)}. Rename it, or pass --format."
        )
    form = form or Format(suffix or Format.PDF)
    if str(out) == "-" and form in (Format.PDF, Format.XLSX) and sys.stdout.isatty():
        raise InputError(f"A terminal cannot show {form}. Give --out a file name.")
    with session.working() as workspace:
        written = workspace.report(
            tariff,
            on,
            run_id=run,
            format=form.value,
            document=document.value if document else None,
            contract=contract,
            preview=preview,
        )
    out = out or Path(written.name)
    written = replace(written, content=written.content_as(out.name))
    write_out(out, written.content)
    announce(session.state, written, out, document)


def reissue(
    session: Session,
    tariff: TariffId,
    on: RunDate,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves the new issue.")],
    why: Annotated[str, typer.Option(metavar="TEXT", help="Your reason, which no document shows.")],
    tell_customers: CustomerReason = None,
) -> None:
    """Issue the documents of approved prices anew.

    They take today's letterhead, words and sources, and say so. The earlier ones are kept. Prices
    and billing files stay as they are. As many people must run this as had to approve the prices.
    `report --preview` shows the result beforehand.
    """
    from heatprice.jobs.approval import deciding, reissuing

    decision = deciding.Decision(by, why, customer_reason=tell_customers)
    missing = reissuing.reissue(session.state, tariff, on, decision)
    if missing:
        people = "another person has" if missing == 1 else f"{missing} more people have"
        say(
            f"{tariff}, {on}: nothing is issued until {people} run this too. To read it first:"
            f" heatprice report {tariff} --on {on} --preview"
        )
    else:
        say(f"{tariff}, {on}: its documents are issued anew. The earlier ones are kept.")
    session.publish([session.state.stored(tariff).tariff])


def check(
    context: typer.Context,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Tariff files, or folders of them.")
    ],
    as_json: Annotated[
        bool, typer.Option("--json", help="Answer in JSON, with one object for each figure.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a German report, as .pdf or .html."),
    ] = None,
    kw: Kw = None,
    kwh: Kwh = None,
    meters: Meters = None,
    attributes: Attributes = None,
    home: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="A workspace whose official values to compare with. Default: the file's own.",
        ),
    ] = None,
) -> None:
    """Check tariff files, and audit the figures of their sheets.

    Needs no workspace. Each figure matches, is within_input_rounding, deviates, or is unverified
    because the sheet lacks its inputs. A deviation that `charged` does not record gives status 1.
    With a workspace, it also says whether the official values give each price and index value.
    With --kw and --kwh, differences are given in euros for that contract. For a .sql file in
    views/, it says whether DuckDB accepts your own views.
    """
    from heatprice.cli.audit import audit_files, contract_of
    from heatprice.cli.view_check import check_views, names_views

    check_views(files)
    if not (files := [path for path in files if not names_views(path)]):
        return
    other = home or context.obj or os.environ.get("HEATPRICE_HOME")
    if home or context.obj:
        Session(context, home)  # refuses a folder that is no workspace
    contract = contract_of(kw, kwh, meters, read_attributes(attributes or ()))
    audit_files(files, Path(other).expanduser() if other else None, contract, out, as_json=as_json)


def new(
    context: typer.Context,
    name: Annotated[
        str,
        typer.Argument(
            metavar="ID|FILE.toml",
            help="An id, for tariffs/ID.toml in the workspace; or a file, which needs none.",
        ),
    ],
    home: Home = None,
) -> None:
    """Write a starter tariff file to fill in.

    It is commented, and has a JSON Schema for your editor beside it.
    """
    from heatprice.tariffs.starter import write_starter

    path = Path(name)
    if path.suffix.lower() != ".toml":
        if path.name != name:
            raise InputError(f"{name}: is neither an id nor a file name that ends in .toml.")
        path = Session(context, home).workspace.tariffs.path / f"{name}.toml"
    write_starter(path)
    say(
        f"Wrote {path}. Replace its made-up figures, then: heatprice check {shlex.quote(str(path))}"
    )
