"""`heatprice export`: approved prices for billing, their comparison, and the proof."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatprice.cli.options import TariffIds, day_option
from heatprice.cli.session import Exit, Session, complain, say
from heatprice.present.terminal import print_blocks
from indexfeed.core.errors import InputError

if TYPE_CHECKING:
    from heatprice.api.exporting import Export


def export(
    session: Session,
    tariffs: TariffIds = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A .csv, German .de.csv, .xlsx, .parquet or BO4E .json; .zip for a proof.",
        ),
    ] = None,
    compare: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Check the billing system's prices.")
    ] = None,
    on: Annotated[date | None, day_option("--on", "The prices of a day. Default: today.")] = None,
    first: Annotated[date | None, day_option("--from", "All prices from this day on.")] = None,
    last: Annotated[date | None, day_option("--to", "All prices up to this day.")] = None,
    history: Annotated[bool, typer.Option("--history", help="All approved prices.")] = False,
    layout: Annotated[
        str | None, typer.Option(metavar="NAME", help="Your own columns, in layouts/NAME.toml.")
    ] = None,
    per_contract: Annotated[
        bool, typer.Option("--per-contract", help="Add every contract's own prices.")
    ] = False,
    contract: Annotated[
        str | None, typer.Option(metavar="ID", help="The contract that a proof is for.")
    ] = None,
    show_series: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="For a proof: an own or licensed series to hand on."),
    ] = None,
) -> None:
    """Write approved prices for billing, or check what it holds.

    \b
      heatprice export --out prices.xlsx
      heatprice export --history --layout ours --out EPREIH.csv
      heatprice export --compare EPREIH.csv --layout ours
      heatprice export TARIFF --from 2025-01-01 --to 2025-12-31 --out proof.zip
      heatprice export                                    those of [exports] in heatprice.toml

    No export holds a draft. The status is 1 if billing differs, or if a tariff lacks an approved
    price for the days: then FILE is left alone, and the other prices go to incomplete-FILE. A proof
    holds the documents, approvals and original files for one objection.
    """
    from heatprice.api import exporting
    from heatprice.calculation.english import counted
    from heatprice.present.exports import billing_blocks

    is_proof = bool(out and out.suffix.lower() == ".zip")
    days = exporting.days_of(session.state.today, on, first, last, history=history)
    request = exporting.ExportRequest(days, tariffs or (), layout, per_contract)
    if out and compare:
        raise InputError("Give --out or --compare, not both.")
    if contract is not None and not is_proof:
        raise InputError("--contract is for a proof, in a .zip. For billing, pass --per-contract.")
    if show_series and not is_proof:
        raise InputError("--show-series is for a proof, in a .zip.")
    if compare:
        result = exporting.compare(session.state, request, compare)
        print_blocks(billing_blocks(result.details, str(compare)) if result.details else ())
    elif out and is_proof:
        if len(request.tariffs) != 1 or layout or per_contract:
            raise InputError("A proof needs one TARIFF, and takes no --layout or --per-contract.")
        result = exporting.proof(
            session.state, request.tariffs[0], days, contract, out, show_series or ()
        )
        say(f"Wrote {result.file}. Its Inhalt.pdf lists what it holds.")
    elif out:
        result = exporting.export(session.state, request, out)
        if result.file:
            say(f"Wrote {result.file}, with {counted(result.prices, 'approved price')}.")
    elif any((tariffs, on, first, last, history, layout, per_contract)):
        raise InputError("Give --out FILE or --compare FILE.")
    else:
        _export_configured(session)
        return
    _conclude(session, result)


def _conclude(session: Session, result: "Export") -> None:
    for note in result.notes:
        complain(f"note: {note}")
    for gap in result.missing:
        session.fail(Exit.FAILED, gap)
    if result.differences:
        session.fail(Exit.FAILED)


def _export_configured(session: Session) -> None:
    from heatprice.jobs.publishing.exports import refresh_exports
    from heatprice.present.exports import export_blocks

    if not session.workspace.settings.exports:
        raise InputError(
            "Give --out FILE or --compare FILE, or add [exports.NAME] to heatprice.toml."
        )
    statuses, failures = refresh_exports(session.state)
    print_blocks(export_blocks(session.state, [s for s in statuses if not s.refusal], limit=None))
    for error in failures:
        session.fail(Exit.of(error), error)
    if any(any(status.warnings) for status in statuses):
        session.fail(Exit.FAILED)
