"""Words each tariff's current and next run, and what to do about those that wait."""

from collections.abc import Iterator, Sequence
from datetime import date
from operator import attrgetter
from typing import TYPE_CHECKING

from heatprice.analysis.series.changes import series_changes
from heatprice.analysis.series.next_actions import agenda_of
from heatprice.calculation.english import counted
from heatprice.core.blocks import Block, Heading, Paragraph, Span, TableBlock
from heatprice.jobs.pricing import Pricing
from heatprice.jobs.scheduling.deadlines import Wait, waits_among
from heatprice.ledger.readiness import DueRun, RunState
from heatprice.ledger.run_tables import APPROVALS, REJECTIONS
from heatprice.ledger.schedule import PriceSchedule, Status
from heatprice.ledger.state import State
from heatprice.present.comparison import differs_from_approved
from heatprice.present.doubts import doubts_line
from heatprice.present.next_actions import agenda_blocks, dates_text, earlier_runs
from heatprice.present.prices import drafts_of, is_brief, net_prices, usable_tariffs
from heatprice.present.run_status import due_status
from heatprice.present.series_changes import change_blocks
from indexfeed.core.errors import InputError
from indexfeed.core.periods import german_day

if TYPE_CHECKING:
    from heatprice.jobs.publishing.exports import ExportStatus


def status_blocks(
    pricing: Pricing, *, past: bool, exports: Sequence["ExportStatus"] = ()
) -> Iterator[Block]:
    """Yields the tariffs, the one with the nearest adjustment first, and then the agenda."""
    state = pricing.state

    def next_date(name: str) -> date:
        return next(
            (run.on for run in pricing.tariffs[name].runs if run.on > state.today), date.max
        )

    names = sorted(usable_tariffs(pricing), key=next_date)
    if is_brief(pricing):
        header = ["Tariff", "Since", "State", "Next", "Its state", "Earlier runs", "Deadline"]
        rows = (_row(state, name, pricing.tariffs[name].runs) for name in names)
        yield TableBlock.of(header, rows, wrap=["Earlier runs"], keys=1)
        for name in names:
            for day, text in _disputed_drafts(state, name):
                yield Paragraph(f"{name}, {day}: {text}")
        yield from _doubts_in_brief(pricing)
    else:
        for name in names:
            yield from _tariff_blocks(pricing, name)
    if exports:
        from heatprice.present.exports import export_blocks

        yield from export_blocks(state, exports)
    yield from change_blocks(series_changes(state, pricing.tariffs))
    agenda = agenda_of(state, pricing.tariffs, past=past)
    yield from agenda_blocks(agenda, state, drafts_of(pricing))
    if not past:
        yield from earlier_runs(agenda)


def _doubts_in_brief(pricing: Pricing) -> Iterator[Block]:
    """Yields a line for each open doubt about today's or coming prices, with its tariffs.

    It asks the database, since working them out would take parsing every tariff. So would
    building one, and so it only says so if that is behind.
    """
    from heatprice.warehouse.manifest import current_manifest
    from heatprice.warehouse.querying import answer

    state, doubts = pricing.state, dict[str, dict[date, list[str]]]()
    if not current_manifest(state.workspace.home, state.today):
        yield Paragraph(
            "Doubts are not listed until `heatprice update` has taken in the latest changes."
            " `heatprice status TARIFF` shows one tariff's."
        )
        return
    query = "SELECT DISTINCT doubt, valid_from, tariff FROM doubts WHERE accepted_at IS NULL"
    with answer(state.workspace.home, state.now, query) as result:
        rows = sorted(row for row in result.rows.fetchall() if row[2] in pricing.tariffs)
    for doubt, day, name in rows:
        if not any(day < due.on <= state.today for due in pricing.tariffs[name].runs):
            doubts.setdefault(doubt, {}).setdefault(day, []).append(name)
    for doubt, tariffs in doubts.items():
        yield Paragraph([Span("Doubt", "bad"), f" {doubt}: {dates_text(tariffs)}."])
    if doubts:
        yield Paragraph("`heatprice diff TARIFF --on DATE` explains a run's doubts.")


def _row(state: State, tariff: str, runs: Sequence[DueRun]) -> list[object]:
    begun = [due for due in runs if due.on <= state.today]
    earlier = (
        f"{counted(count, 'earlier run')} {verb}"
        for kind, verb in ((RunState.WAITING, "waiting"), (RunState.READY, "ready to be stored"))
        if (count := sum(due.state is kind for due in begun[:-1]))
    )
    current = begun[-1] if begun else None
    coming = next((due for due in runs if due.on > state.today), None)
    first = min(_deadlines(state, tariff, runs), key=attrgetter("deadline"), default=None)
    return [
        tariff,
        *_cells(state, tariff, current),
        *_cells(state, tariff, coming),
        ", ".join(earlier),
        first and (f"{first.deadline}, late" if first.late else first.deadline),
    ]


def _deadlines(state: State, tariff: str, runs: Sequence[DueRun]) -> Iterator[Wait]:
    return (wait for wait in waits_among(state, tariff, runs) if wait.deadline)


def _cells(state: State, tariff: str, due: DueRun | None) -> tuple[date | None, str]:
    if due is None:
        return None, ""
    word: str = due.state
    if due.approved:
        word = Status.APPROVED
    elif due.state is RunState.STORED:
        word = due_status(state, tariff, due)
    return due.on, f"{word}, provisional prices" if due.is_provisional else word


def _tariff_blocks(pricing: Pricing, name: str) -> Iterator[Block]:
    state, today = pricing.state, pricing.state.today
    tariff, schedule = state.tariff(name), state.schedule(name)
    yield Heading(f"{name}: {tariff.name}")
    if (last := tariff.last_day) is not None:
        yield Paragraph(f"{'Ended' if last < today else 'Ends'} on {last}.")
    runs = [due for due in pricing.tariffs[name].runs if not due.error]
    begun = [due for due in runs if due.on <= today]
    coming = runs[len(begun) :]
    for due in (*coming, *begun[-1:]):
        days = (due.on - today).days
        when = f"Next on {due.on}, in {counted(days, 'day')}" if days > 0 else f"Since {due.on}"
        yield Paragraph(f"{when}: {_state_text(due, schedule)}")
        if run := schedule.standing_run(due.on):
            yield from doubts_line(schedule, run)
        if due.is_provisional:
            run = (due.approved and schedule.standing_run(due.on)) or pricing.run(name, due.on)
            if prices := [price for price in run.prices if price.given_as == "provisional"]:
                yield Paragraph(f"Provisional prices, net: {net_prices(run, prices)}.", "detail")
        if due in coming[:1] and due.state is RunState.WAITING:
            yield from _forecast_blocks(state, name)
    for wait in _deadlines(state, name, pricing.tariffs[name].runs):
        deadline = f"Deadline for the {wait.awaited} of {wait.run.on}: {wait.deadline}."
        yield Paragraph([deadline, Span(" Late.", "bad")] if wait.late else deadline)
    shown = {due.on for due in (*coming, *begun[-1:]) if not due.approved}
    for day, text in _disputed_drafts(state, name):
        if day not in shown:
            yield Paragraph(f"For {day}: {text}")
    if ready := sum(due.state is RunState.READY for due in begun[:-1]):
        yield Paragraph(f"{counted(ready, 'earlier run')} ready to be stored by `heatprice update`")
    differing = (pricing.run(name, due.on) for due in runs if due.differs)
    remarks = (differs_from_approved(run, schedule.records) for run in differing)
    yield from map(Paragraph, filter(None, remarks))


def _forecast_blocks(state: State, tariff: str) -> Iterator[Block]:
    from heatprice.analysis.forecast.forecasts import forecast_on
    from heatprice.present.forecast import forecast_in_brief

    try:
        if day := state.tariff(tariff).next_date(state.today):
            yield from forecast_in_brief(forecast_on(state, state.tariff(tariff), day))
    except InputError as error:
        yield Paragraph(f"No forecast: {error}", "detail")


def _state_text(due: DueRun, schedule: PriceSchedule) -> str:
    standing, newest = schedule.standing.get(due.on), schedule.records.newest.get(due.on)
    if standing and (approval := standing.approval):
        kind = "provisional prices, " if schedule.load(standing).is_provisional else ""
        return f"{kind}approved by {approval.by} on {german_day(approval.at)}"
    if due.state is RunState.WAITING:
        return "waiting; a draft from other inputs is stored" if newest else "waiting"
    flagged = f", flagged: {', '.join(due.flags)}" if due.flags else ""
    if newest and due.state is RunState.STORED:
        return (_decisions(schedule, newest) or schedule[newest].status) + flagged
    effect = "replaces the stored draft" if newest else "stores it"
    return f"ready{flagged}; `heatprice update` {effect}"


def _disputed_drafts(state: State, tariff: str) -> Iterator[tuple[date, str]]:
    """Yields the drafts that were rejected, or that wait for a further approval."""
    rows = state.records.rows  # asked first, since a schedule takes parsing the tariff
    if rows(REJECTIONS, tariff) or any(row["decisive"] is False for row in rows(APPROVALS, tariff)):
        schedule = state.schedule(tariff)
        for day, run_id in sorted(schedule.records.newest.items()):
            if text := _decisions(schedule, run_id):
                yield day, text


def _decisions(schedule: PriceSchedule, run_id: str) -> str:
    """Returns who has rejected a draft or approved it so far; nothing for any other run."""
    records, status = schedule.records, schedule[run_id].status
    is_correction = schedule[run_id].on in records.approved
    if status is Status.REJECTED:
        last = records.rejections_of(run_id)[-1]
        text = f"rejected by {last.by}" + (f" ({last.why})" if last.why else "")
        return f"new draft, {text}" if is_correction else text
    if status is Status.DRAFT and (given := records.approvals_of(run_id)):
        names = " and ".join(approval.by for approval in given)
        return f"{'new draft' if is_correction else 'draft'}, approved so far by {names}"
    return ""
