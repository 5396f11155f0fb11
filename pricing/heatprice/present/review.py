"""Words a Review, for the command line, the page, Airflow's question and the mail."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

from heatprice.calculation.comparison import Comparison, PriceChange
from heatprice.calculation.contributions import Part, PartKind, PriceMovement
from heatprice.calculation.english import counted, flag_notes, price_label
from heatprice.calculation.run import Run
from heatprice.core.blocks import (
    Bar,
    Block,
    Bullets,
    Card,
    Cell,
    Column,
    Gap,
    Heading,
    Paragraph,
    Row,
    Span,
    TableBlock,
    Text,
)
from heatprice.jobs.approval.deciding import Approved
from heatprice.ledger.decisions import Rejection
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.present.clause_change import clause_change_blocks
from heatprice.present.comparison import comparison_blocks, price_table, waiver_notes
from heatprice.present.doubts import doubt_blocks
from heatprice.present.links import working_path
from heatprice.present.run_status import LAPSES, badge, days_text, decider
from indexfeed.core.caller import spelled
from indexfeed.core.exact import round_half_up, show
from indexfeed.core.periods import ONE_DAY, german_time

_SHOWN_ROWS = 20
_EXTRA_PLACES = 2
_CAUSES = {
    PartKind.INTERACTION: "Interplay",
    PartKind.WAIVER: "Waiver",
    PartKind.DEPARTURE: "Old price off its formula",
    PartKind.CLAUSE: "New clause",
    PartKind.THRESHOLD: "Threshold",
    PartKind.ROUNDING: "Rounding",
    PartKind.UNSPLIT: "Another formula",
}


def question_subject(review: Review) -> str:
    verb = "Replace the approved" if review.correction else "Approve the"
    return f"{verb} prices of {review.run.tariff} from {review.run.on}?"


def question_blocks(review: Review) -> Iterator[Block]:
    """Yields Airflow's question, which the mail repeats. Viewers can read it, too."""
    yield from review_blocks(review, with_contracts=False)
    if review.approvers:
        yield Paragraph(f"Who may answer: {', '.join(review.approvers)}.")


def approval_blocks(done: Approved) -> Iterator[Block]:
    """Yields the review after an approval, and what that has done."""
    yield from review_blocks(done.after)
    if (correction := done.before.correction) and not done.missing:
        yield Heading("What has changed in the approved prices")
        yield Paragraph(f"Old is the run {correction.old.id} of the same date.", "small")
        yield from comparison_blocks(correction, _SHOWN_ROWS)
    yield Gap()
    if done.missing:
        people = "another person has" if done.missing == 1 else f"{done.missing} more people have"
        yield Paragraph(f"This is still a draft. It stands once {people} approved it.")
    elif done.before.scheduled.approval:
        yield Paragraph("These prices were approved already. They stay as they are.")
    else:
        by = done.after.decisions[-1].by
        yield Paragraph(f"The prices are approved by {by}, and their documents are issued.")
    if not done.missing:
        yield from reason_blocks(done.after)
    for day in done.new_drafts:
        yield Paragraph(f"{day} builds on these prices, and has a new draft.")


def review_blocks(review: Review, *, with_contracts: bool = True) -> Iterator[Block]:
    """Yields the whole review, from the run's name to the change by index."""
    run = review.run
    name = Span(f"run {run.id}", link=f"runs/{run.id}")
    yield Paragraph([f"{run.tariff}: {run.version.clauses.name}, ", name])
    yield from decision_blocks(review)
    yield from figure_blocks(review, with_contracts=with_contracts)


def decision_blocks(review: Review) -> Iterator[Block]:
    """Yields the run's days and status, who has decided, and what that means."""
    run = review.scheduled
    yield Paragraph([f"Prices {days_text(run)}: ", badge(run.status)])
    for decision in review.decisions:
        if isinstance(decision, Rejection):
            word = Span("Rejection", "bad")
        elif decision.new_issue:
            word = Span("Approval of a new issue", "quiet")
        elif any(decision.at >= approval.at for approval in review.approvals):
            word = Span("Approval", "good")
        else:
            word = Span("Lapsed approval", "quiet")
        why = f": {decision.why}" if decision.why else ""
        yield Paragraph([word, f" by {decider(decision)}, {german_time(decision.at)}{why}"])
        if not isinstance(decision, Rejection) and decision.customer_reason:
            yield Paragraph(f"Customers read: {decision.customer_reason}", "detail")
    yield from map(Paragraph, _consequences(review))
    if run.status.is_open:
        yield from reason_blocks(review)


def reason_blocks(review: Review) -> Iterator[Block]:
    """Yields the reason that a correction's documents give, unless an approver has given one."""
    issues = [e for e in review.schedule.records.issues if e.starts_on == review.scheduled.on]
    if review.customer_reason or not issues:
        return
    from heatprice.documents.lookup import Documents
    from heatprice.documents.reasons import reason

    documents = Documents(review.state)
    context, issue = documents.find(review.tariff, None, review.run_id)
    if text := reason(context if issue else documents.replacing(context, issues[-1])).strip():
        how = "your own reason for customers" + spelled(" (--tell-customers TEXT)", page="")
        how = f"again with {how}, and then `heatprice reissue`" if issue else f"with {how}"
        yield Paragraph(f"Customers read: {text}")
        yield Paragraph(f"To change that, approve {how}.", "detail")


def _consequences(review: Review) -> Iterator[str | list[str | Span]]:
    run, records = review.scheduled, review.schedule.records
    if run.lapse:
        yield f"These prices do not stand, since {LAPSES[run.lapse]}."
    elif run.status is Status.REPLACED:
        other = Span("another run of this date", link=f"runs/{records.current[run.on]}")
        yield ["These prices do not stand: ", other, " has taken their place."]
    elif run.approval:
        if (newest := records.newest.get(run.on, run.run_id)) != run.run_id:
            draft = Span("a draft", link=f"runs/{newest}")
            yield [
                "These prices stand. Values or the tariff have changed since, and gave ",
                draft,
                ".",
            ]
        if (issued := review.schedule.as_issued(run.approval)).ends_before != run.ends_before:
            last_day = run.ends_before and run.ends_before - ONE_DAY
            yield f"They were issued as valid {days_text(issued)}, and now end on {last_day}."
    else:
        if review.required > 1:
            so_far = len(review.approvals)
            yield f"{review.required} people must approve these prices; {so_far} so far."
        if review.correction:
            yield "Until they are approved, the approved prices of this date stand."


def figure_blocks(review: Review, *, with_contracts: bool = True) -> Iterator[Block]:
    """Yields what a correction changes, old against new, the flags and the change by index.

    Any doubts come first.
    """
    yield from doubt_blocks(review)
    yield from clause_change_blocks(review)
    if review.correction:
        yield Heading("What would change in the approved prices")
        yield old_is_approved(review.correction)
        yield from _correction(review.correction, with_contracts=with_contracts)
    title = "Against the prices before" if review.correction else "Prices"
    yield Heading(title, note="each opens its working")
    yield from old_is(review)
    shared = [change for change in review.prices if not change.contract]
    shown = review.prices[: len(shared) + _SHOWN_ROWS] if with_contracts else shared
    yield price_table(shown)
    yield from waiver_notes(shared)
    yield from _contracts(review.run, are_shown=with_contracts)
    yield from _vat_changes(review, shown)
    yield Heading("Flags")
    flags = list(_flags(review.run))
    yield Bullets(flags) if flags else Paragraph("No input is flagged.", "small")
    if movements := [movement for movement in review.movements if movement.amount]:
        note = "what the formula gains when that index alone moves"
        yield Heading("The change by index", note=note)
        yield from (_movement_card(review.run, movement) for movement in movements)


def _correction(correction: Comparison, *, with_contracts: bool) -> Iterator[Block]:
    """Yields what a correction changes. Where only contracts' prices move, it leads with those."""
    moved = [change for change in correction.prices if change.moved]
    if count := sum(bool(change.contract) for change in moved):
        others = "" if count < len(moved) else " The tariff's own prices stay."
        yield Paragraph(f"{counted(count, 'contract price')} would move.{others}", "strong")
    if not with_contracts:
        runs = correction.old, correction.new
        correction = Comparison(*(replace(e, contract_prices=(), stored_as=e.id) for e in runs))
    yield from comparison_blocks(correction, _SHOWN_ROWS)


def _vat_changes(review: Review, changes: Sequence[PriceChange]) -> Iterator[Block]:
    """Yields the gross prices from each day on which the VAT changes within the run's days."""
    run = review.run
    for period in review.schedule.periods_of(review.scheduled)[1:]:
        yield Heading(f"From {period.first_day}, at {show(period.vat_percent)} % VAT")
        prices = []
        for change in changes:
            if price := change.new:
                price = run.taxed(price, period.vat_percent)
                prices.append(replace(change, old=None, new=price, formula_start=None))
        yield price_table(prices)


def old_is_approved(correction: Comparison) -> Paragraph:
    approved = Span("the approved run", link=f"runs/{correction.old.id}")
    return Paragraph(["Old is ", approved, " of the same date."], "small")


def old_is(review: Review) -> Iterator[Block]:
    """Yields the line that says where the old prices come from, if there are any."""
    if previous := review.scheduled.predecessor:
        run = review.schedule[previous]
        name = Span(f"the run from {run.on}", link=f"runs/{previous}")
        yield Paragraph(["Old is ", name, ": ", badge(run.status)], "small")
    if any(change.formula_start is not None for change in review.prices):
        text = (
            "Where no run has the price just before, old is the one that the formula starts from."
        )
        yield Paragraph(text, "small")


def _flags(run: Run) -> Iterator[Text]:
    """Yields a line for each kind of flag, so that a rare kind is not lost among a common one."""
    for kind, flags in groupby(flag_notes(run.flags), key=lambda flag: flag[0]):
        notes = (note.removesuffix(".") for _, note in flags)
        yield [Span(kind, "open"), f": {'; '.join(notes)}."]


def _contracts(run: Run, *, are_shown: bool) -> Iterator[Block]:
    clauses = run.version.clauses.price
    names = ", ".join(name for name, clause in clauses.items() if clause.per_contract)
    if run.contract_prices and not are_shown:
        text = f"{names} by contract: the run's page shows these prices to those who may decide."
        yield Paragraph(text, "small")
    elif count := len(run.contract_prices):
        link = Span(counted(count, "contract price"), link=f"runs/{run.id}/contracts")
        shown = f", of which the first {_SHOWN_ROWS} are shown" if count > _SHOWN_ROWS else ""
        yield Paragraph([f"{names} by contract: ", link, f"{shown}."])
    elif names:
        yield Paragraph(f"{names} by contract: this run prices no contract.", "small")


def _movement_card(run: Run, movement: PriceMovement) -> Card:
    price = movement.price
    clause = run.version.clauses.price[price.price]
    parts = [part for part in movement.parts if part.amount]
    longest = max(abs(part.amount) for part in parts)
    link = working_path(run, price)
    rows = [_part_row(part, longest, clause.places + _EXTRA_PLACES, link) for part in parts]
    columns = [Column("Cause", "short"), Column("", "plot"), Column(clause.unit)]
    blocks: list[Block] = [TableBlock(columns, rows)]
    if movement.fuel_share is not None:
        share = round_half_up(100 * movement.fuel_share, 1)
        blocks.append(Paragraph(f"Fuel's share of the change: {share:f} %", "small"))
    start = f" from {movement.old:f}" + ("" if movement.since else ", the base price")
    title = f"{price_label(run, price)}: {movement.amount:+f} {clause.unit}"
    return Card([title, Span(start, "soft")], blocks)


def _part_row(part: Part, longest: Fraction, places: int, link: str) -> Row:
    anchor = f"{link}#of-{part.name}" if part.kind is PartKind.INDEX else ""
    name = Span(part.name or _CAUSES[part.kind], link=anchor)
    length = float(part.amount / longest / 2)  # of a bar that starts in the middle
    bar = Bar(0.5 + min(length, 0), abs(length), 0.5, "fuel" if part.is_fuel else "other")
    amount = f"{round_half_up(part.amount, places):+f}"
    return Row.of(Cell(name, "fuel" if part.is_fuel else ""), Cell("", bar=bar), amount)
