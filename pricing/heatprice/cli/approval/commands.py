"""Commands that freeze and compare runs."""

from datetime import date
from typing import Annotated

import typer

from heatprice.cli.options import Home, RunDate, TariffId, day_option
from heatprice.cli.session import Exit, Session, say

app = typer.Typer()


@app.command()
def approve(
    context: typer.Context,
    tariff: TariffId,
    on: RunDate,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves.")],
    why: Annotated[str | None, typer.Option(metavar="TEXT", help="Kept with the approval.")] = None,
    accept_flags: Annotated[
        bool, typer.Option("--accept-flags", help="Acknowledge the run's flagged inputs.")
    ] = False,
    run: Annotated[
        str | None, typer.Option(metavar="ID", help="Approve only if this is still the newest run.")
    ] = None,
    home: Home = None,
) -> None:
    """Freeze the newest run's prices.

    They then stand in the view prices, whatever is revised or edited, until another run of that
    date is approved. Later prices that build on them are run again.
    """
    from heatprice.cli.prices.output import show_run

    session = Session(context, home)
    with session.working() as workspace:
        done, outcome = workspace.approve(
            tariff, on, by=by, why=why, accept_flags=accept_flags, run_id=run, check=False
        ).details
    say(f"{done.run.tariff}: run {done.run.id}")
    show_run(done.run, f"approved by {done.approval.by} on {done.approval.at:%Y-%m-%d %H:%M} UTC")
    for day in done.new_drafts:
        say(f"{day} builds on these prices, and has a new draft.")
    session.conclude(outcome)


@app.command()
def diff(context: typer.Context, tariff: TariffId, on: RunDate, home: Home = None) -> None:
    """Compare the approved run with the newest.

    Shows which input moved, and what it does to each price. Without an approval it compares the
    last two drafts.
    """
    from heatprice.changes.lookup import pair_to_compare
    from heatprice.cli.approval.diff_output import show_diff

    session = Session(context, home)
    old, new = pair_to_compare(session.state, tariff, on)
    show_diff(old, new)
    if new.run.lacks:
        session.fail(Exit.LACKS_VALUES)
    session.finish()


@app.command()
def discard(
    context: typer.Context,
    tariff: TariffId,
    on: RunDate,
    why: Annotated[str, typer.Option(metavar="TEXT", help="Kept with the record.")],
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who revokes an approval off the calendar.")
    ] = None,
    home: Home = None,
) -> None:
    """Take a mistaken run out of the view prices.

    For a run off the calendar, or a draft of a tariff whose file is gone. The run stays stored. A
    date that is due gets a new draft from the next update.
    """
    from heatprice.pipeline import approval

    session = Session(context, home)
    run = approval.discard(session.state, tariff, on, why=why, by=by)
    say(f"{run.tariff}, {on}: discarded the run {run.id}.")
    session.publish([run.tariff])


@app.command()
def rebase(
    context: typer.Context,
    tariff: TariffId,
    on: Annotated[
        date | None, day_option("--on", "Default: the latest run that both base years cover.")
    ] = None,
    home: Home = None,
) -> None:
    """Show what a new base year does to a tariff.

    Gives the factor by each method, the converted base values, and the prices before and after.
    It changes nothing: runs chain by themselves, as the tariff file says.
    """
    from heatprice.changes.rebasing import preview
    from heatprice.cli.approval.rebase_output import show_preview

    session = Session(context, home)
    found = preview(session.state, tariff, on)
    show_preview(found)
    if on and found.before and found.before.lacks:
        session.fail(Exit.LACKS_VALUES)
    session.finish()
