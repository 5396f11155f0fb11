"""Commands that freeze and compare runs."""

from datetime import date
from itertools import product
from typing import Annotated

import typer

from heatprice.cli.options import AsJson, CustomerReason, RunDate, TariffId, day_option
from heatprice.cli.session import Exit, Session, complain, say
from heatprice.core.blocks import Gap, Heading, Paragraph
from heatprice.present.json import print_json
from heatprice.present.terminal import print_blocks
from indexfeed.core.errors import InputError


def approve(
    session: Session,
    tariffs: Annotated[list[str], typer.Argument(metavar="TARIFF", help="Tariff ids.")],
    on: Annotated[list[date], day_option("--on", "The run's date. Repeat it for several.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves.")],
    why: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Your reason, which is kept.")
    ] = None,
    tell_customers: CustomerReason = None,
    accept_flags: Annotated[
        bool, typer.Option("--accept-flags", help="Acknowledge the flagged inputs, but no doubt.")
    ] = False,
    accept_doubt: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Accept this doubt, for the reason in --why. Repeatable."
        ),
    ] = None,
    run: Annotated[
        str | None, typer.Option(metavar="ID", help="Approve only if this is still the newest run.")
    ] = None,
) -> None:
    """Approve a draft's prices, and issue its documents.

    It takes the newest run of each tariff and date. Its prices then stand, whatever is revised or
    edited, until another run of that date is approved. Later prices that build on them are run
    again. With `[approval] required = 2`, this happens at the second person's approval.
    """
    from heatprice.jobs.approval import deciding
    from heatprice.present.review import approval_blocks

    wanted, doubts = list(product(dict.fromkeys(tariffs), sorted(set(on)))), accept_doubt or ()
    if run and len(wanted) > 1:
        raise InputError("--run names one run, so give one tariff and one date with it.")
    decision = deciding.Decision(
        by, why, accept_flags=accept_flags, accept_doubts=doubts, customer_reason=tell_customers
    )
    deciding.check_doubt_names(session.state, wanted, doubts)
    approved = []
    for tariff, day in wanted:
        try:
            done = deciding.approve(session.state.refreshed(), tariff, day, decision, run)
        except InputError as error:
            session.fail(Exit.of(error), error)
            continue
        approved.append(done.after.tariff)
        print_blocks(approval_blocks(done))
        for warning in done.warnings():
            complain(f"warning: {warning}")
    if approved:
        session.publish(approved)


def reject(
    session: Session,
    tariff: TariffId,
    on: RunDate,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who rejects.")],
    why: Annotated[str, typer.Option(metavar="TEXT", help="Your reason, which is kept.")],
    run: Annotated[
        str | None, typer.Option(metavar="ID", help="The run. Default: the newest.")
    ] = None,
) -> None:
    """Record an objection to a draft.

    It is shown as rejected until its cause is mended or it is approved after all. Approvals that
    it has had so far no longer count.
    """
    from heatprice.jobs.approval import deciding

    decision = deciding.Decision(by, why).require_reason()
    rejected = deciding.reject(session.state, tariff, on, decision, run)
    say(f"{rejected.tariff}, {on}: run {rejected.run_id} is rejected.")
    session.publish([rejected.tariff])


def trail(
    session: Session,
    tariff: TariffId,
    on: Annotated[date | None, day_option("--on", "Only this run date.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show a tariff's history: values, runs, decisions and documents."""
    from heatprice.present.trail import trail as trail_of
    from heatprice.present.trail import trail_card

    entries = trail_of(session.state, tariff, on)
    if as_json:
        print_json(entries)
    elif entries:
        print_blocks(map(trail_card, entries))
    else:
        say("No run is stored" + (f" for {on}." if on else "."))


def rename(
    session: Session,
    tariff: Annotated[str, typer.Argument(metavar="OLD", help="The id that its history is under.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The new id.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who renames it.")],
) -> None:
    """Give a tariff a new id, and carry its history along.

    Renames its files too, unless you already have. Its runs keep their ids.
    """
    from heatprice.jobs import pricing
    from heatprice.jobs.approval import deciding, renaming
    from heatprice.jobs.update import Outcome, publish
    from heatprice.ledger.state import State
    from heatprice.ledger.workspace import WorkspaceFolder

    old = renaming.rename(session.state, tariff, new, deciding.Decision(by))
    say(f"{old} is now {new}, with all its runs, approvals and documents.")
    settings = session.workspace.settings
    if old in {*settings.approval.tariffs, *settings.schedule.tariffs}:
        complain(f"warning: heatprice.toml still names {old}. Rename it there too.")
    renamed = State(WorkspaceFolder(session.workspace.home), session.now)  # reads the files anew
    done = pricing.price(renamed, [new])
    session.conclude(publish(done.after, Outcome(pricing=done), documents_of=[old, new]))


def diff(session: Session, tariff: TariffId, on: RunDate) -> None:
    """Show what changed between the approved run and the newest.

    Shows which input moved, and what it does to each price. Without an approval it compares the
    last two drafts. A run that has none to compare with is shown beside the prices before it.
    """
    from heatprice.calculation.comparison import Comparison
    from heatprice.calculation.english import describe_lacks
    from heatprice.ledger.review import Review
    from heatprice.present.comparison import comparison_blocks
    from heatprice.present.doubts import doubt_blocks
    from heatprice.present.review import reason_blocks, review_blocks
    from heatprice.present.run_lookup import pair_to_compare

    state = session.state
    old, new = pair_to_compare(state, tariff, on)
    if old.run.id == new.run.id:
        say("This is the newest run of its date: nothing has changed since it was stored.\n")
        print_blocks(review_blocks(Review(state, old.run.tariff, old.run.id)))
        return
    print_blocks([Heading(f"{old.run.tariff}, {on}"), Paragraph(f"Old: {old.standing}")])
    if new.run.lacks:
        lines = (f"Waiting for {line}" for line in describe_lacks(new.run.lacks))
        print_blocks(map(Paragraph, [f"New: {new.standing}", *lines]))
        raise typer.Exit(Exit.LACKS_VALUES)
    changes = comparison_blocks(Comparison(old.run, new.run))
    print_blocks([Paragraph(f"New: {new.standing}"), Gap(), *changes])
    if new.run.id in state.stored(tariff).by_id:
        review = Review(state, new.run.tariff, new.run.id)
        print_blocks([*doubt_blocks(review), *reason_blocks(review)])


def discard(
    session: Session,
    tariff: TariffId,
    why: Annotated[str, typer.Option(metavar="TEXT", help="Your reason, which is kept.")],
    on: Annotated[
        date | None, day_option("--on", "The run's date. Default: all drafts of a removed tariff.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who revokes an approval off the calendar.")
    ] = None,
) -> None:
    """Take back a run that should never have been made.

    For a run off the calendar, or a draft of a tariff whose file is gone. The run stays stored. A
    date that is due gets a new draft from the next update.
    """
    from heatprice.jobs.approval import deciding

    for run in deciding.discard(session.state, tariff, on, why, by):
        say(f"{run.tariff}, {run.on}: discarded the run {run.id}.")
    session.publish([run.tariff])
