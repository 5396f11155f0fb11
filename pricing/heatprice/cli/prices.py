"""Commands that compute and show prices."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from heatprice.cli.options import AsOf, RunDate, TariffId, TariffIds, day_option
from heatprice.cli.session import Exit, Session, complain, say
from heatprice.present.terminal import print_blocks
from indexfeed.core.errors import InputError, did_you_mean, quoted


def run(
    session: Session,
    tariffs: TariffIds = None,
    on: Annotated[date | None, day_option("--on", "Run this one date.")] = None,
    until: Annotated[
        date | None, day_option("--until", "The last date to run. Default: the next adjustment.")
    ] = None,
    as_of: AsOf = None,
    carry_forward: Annotated[
        bool,
        typer.Option(
            "--carry-forward",
            help="Vouch that missing months are not published yet, so that an index with"
            ' if_missing = "last published" may fill them.',
        ),
    ] = False,
    reason: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="Run --on although no prices start then, and keep this reason. Each price is"
            " computed anew for its latest adjustment.",
        ),
    ] = None,
) -> None:
    """Compute, store and show prices, without fetching.

    Runs every date from each tariff's valid_from or runs_from on. A run that lacks a value waits:
    it names the value, shows the prices that it can already compute, and stores none.
    """
    from heatprice.present.prices import pricing_blocks

    with session.working() as workspace:
        outcome = workspace.run(
            tariffs or (), on, until=until, as_of=as_of, carry_forward=carry_forward, reason=reason,
            check=False,
        ).details  # fmt: skip
    session.conclude(outcome, pricing_blocks(outcome, every_run=True))


def status(
    session: Session,
    tariffs: TariffIds = None,
    past: Annotated[
        bool, typer.Option("--past", help="Also list the earlier dates, and what they lack.")
    ] = False,
) -> None:
    """Show where each tariff stands, and what to do next."""
    from heatprice.present.status import status_blocks

    with session.working() as workspace:
        outcome = workspace.status(tariffs or ()).details
    # The answer has the exports' warnings.
    session.conclude(replace(outcome, exports=()), status_blocks(outcome, past=past))


def lacking(
    session: Session,
    tariffs: TariffIds = None,
    on: Annotated[date | None, day_option("--on", "Only for the runs of this date.")] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .xlsx file.")] = Path(
        "lacking.xlsx"
    ),
) -> None:
    """Write a workbook in which to type the missing values.

    Fill in the column value, on the base year beside it, and import the file or put it into
    inbox/. Cells that you leave as they are stay lacking.
    """
    from heatprice.analysis.series.lacking_cells import lacking_cells
    from heatprice.jobs.pricing import look
    from heatprice.jobs.update import Outcome
    from heatprice.present.lacking_workbook import lacking_workbook, workbook_blocks
    from heatprice.present.prices import usable_tariffs
    from indexfeed.core.files import replace_file

    if out.suffix.lower() != ".xlsx":
        raise InputError(f"{out}: the file is a workbook, so its name must end in .xlsx.")
    if out.exists():
        raise InputError(f"{out}: exists, and may hold typed values. Delete it, or pass --out.")
    state = session.state
    pricing = look(state, tariffs or ())
    usable = [state.tariff(name) for name in usable_tariffs(pricing)]
    if on:
        for tariff in usable if tariffs else ():
            state.run(tariff.id, on)  # refuses a date on which no prices start
        if not any(on in state.run_dates(tariff.id, on) for tariff in usable):
            raise InputError(f"No tariff's prices start on {on}. See `heatprice status`.")
    needs, unnamed = lacking_cells(state, usable, on)
    if needs:
        replace_file(out.resolve(), lacking_workbook(needs, state))
    session.conclude(Outcome(pricing=pricing), workbook_blocks(out, needs, unnamed))


def explain(
    session: Session,
    tariff: TariffId,
    on: RunDate,
    as_of: AsOf = None,
    run_id: Annotated[
        str | None, typer.Option("--run", metavar="ID", help="Another stored run of that date.")
    ] = None,
    contract: Annotated[
        str | None, typer.Option(metavar="ID", help="Add this contract's own prices.")
    ] = None,
) -> None:
    """Show how each price follows from the published values.

    Explains the date's approved run, else its newest draft. A run that is not stored is computed
    from the values at hand, as far as they go.
    """
    from heatprice.ledger.review import Review
    from heatprice.ledger.state import State
    from heatprice.present.doubts import doubt_blocks
    from heatprice.present.run_lookup import look_up
    from heatprice.present.working import explanation

    state = State(session.workspace, session.now, as_of)
    run, standing, remark = look_up(state, tariff, on, run_id)
    contracts = {price.contract for price in run.contract_prices}
    if contract and contract not in contracts:
        hint = did_you_mean(contract, contracts)
        raise InputError(f"{tariff}, {on}: the run has no price for {quoted(contract)}.{hint}")
    say("\n".join(explanation(run, standing, session.workspace.catalogue, contract)))
    is_stored = run.id in state.stored(tariff).by_id
    if is_stored and (review := Review(state, run.tariff, run.id)).doubts:
        say()
        print_blocks(doubt_blocks(review))
    if remark:
        complain(f"note: {remark}")
    if run.lacks:
        raise typer.Exit(Exit.LACKS_VALUES)
