"""Words each tariff's current and next run, and what to do about those that wait."""

from collections.abc import Iterator, Sequence
from datetime import date
from operator import attrgetter

from heatprice.analysis.series.changes import series_changes
from heatprice.calculation.english import counted
from heatprice.core.blocks import Block, Heading, Paragraph, Span, TableBlock
from heatprice.jobs.deadlines import due_status, work_items
from heatprice.jobs.pricing import Pricing
from heatprice.jobs.update import Outcome
from heatprice.ledger.readiness import DueRun, RunState
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from heatprice.present.comparison import differs_from_approved
from heatprice.present.doubts import doubt_lines
from heatprice.present.next_actions import dates_text, next_steps
from heatprice.present.prices import is_brief, net_prices, usable_tariffs
from heatprice.present.series_changes import change_blocks
from indexfeed.core.errors import InputError
from indexfeed.core.periods import german_day


def status_blocks(outcome: Outcome, *, past: bool) -> Iterator[Block]:
    """Yields the tariffs, the one with the nearest adjustment first, and what to do next."""
    if (pricing := outcome.pricing) is None:
        return
    state = pricing.state
    tariffs = [_TariffStatus(pricing, name) for name in usable_tariffs(pricing)]
    tariffs.sort(key=lambda tariff: min((due.on for due in tariff.coming), default=date.max))
    if is_brief(pricing):
        header = ["Tariff", "Since", "State", "Next", "Its state", "Earlier runs", "Deadline"]
        yield TableBlock.of(header, (e.row() for e in tariffs), wrap=["Earlier runs"], keys=1)
        for tariff in tariffs:
            for day, text in tariff.disputed.items():
                yield Paragraph(f"{tariff.name}, {day}: {text}")
        yield from _doubts_in_brief(pricing)
    else:
        for tariff in tariffs:
            yield from tariff.blocks(past=past)
    if outcome.exports:
        from heatprice.present.exports import export_blocks

        yield from export_blocks(state, outcome.exports)
    yield from change_blocks(series_changes(state, pricing.tariffs))
    yield from next_steps(outcome, past=past)


class _TariffStatus:
    """Where one tariff stands. Only `blocks` parses it, so a row is quick to make."""

    def __init__(self, pricing: Pricing, name: str) -> None:
        self.pricing, self.name, self.state = pricing, name, pricing.state
        self.records = self.state.records.of(name)
        self.runs = pricing.tariffs[name].runs
        self.begun = [due for due in self.runs if due.on <= self.state.today]
        self.coming = self.runs[len(self.begun) :]
        self.deadlines = [e for e in work_items(self.state, name, self.runs) if e.deadline]
        self.disputed = dict(_disputed_drafts(self.records))

    def row(self) -> list[object]:
        verbs = {RunState.WAITING: "waiting", RunState.READY: "ready to be stored"}
        earlier = (
            f"{counted(count, 'earlier run')} {verb}"
            for kind, verb in verbs.items()
            if (count := sum(due.state is kind for due in self.begun[:-1]))
        )
        first = min(self.deadlines, key=attrgetter("deadline"), default=None)
        deadline = first and (f"{first.deadline}, late" if first.late else first.deadline)
        cells = *self._cells(self.begun[-1:]), *self._cells(self.coming[:1])
        return [self.name, *cells, ", ".join(earlier), deadline]

    def _cells(self, runs: Sequence[DueRun]) -> tuple[date | None, str]:
        for due in runs:
            word: str = Status.APPROVED if due.approved else due.state
            if word is RunState.STORED:
                word = due_status(self.state, self.name, due)
            return due.on, f"{word}, provisional prices" if due.is_provisional else word
        return None, ""

    def blocks(self, *, past: bool) -> Iterator[Block]:
        tariff = self.state.tariff(self.name)
        yield Heading(f"{self.name}: {tariff.name}")
        if (last := tariff.last_day) is not None:
            yield Paragraph(f"{'Ended' if last < self.state.today else 'Ends'} on {last}.")
        begun = self.begun[::-1] if past else self.begun[-1:]
        shown = [due for due in (*self.coming, *begun) if not due.error]
        for due in shown:
            yield from self._date_blocks(due)
        for item in self.deadlines:
            deadline = f"Deadline for the {item.awaited} of {item.run.on}: {item.deadline}."
            yield Paragraph([deadline, Span(" Late.", "bad")] if item.late else deadline)
        for day, text in self.disputed.items():
            if all(due.approved or due.on != day for due in shown):
                yield Paragraph(f"For {day}: {text}")
        if ready := sum(due.state is RunState.READY for due in self.begun[:-1]):
            runs = counted(ready, "earlier run")
            yield Paragraph(f"{runs} ready to be stored by `heatprice update`")
        differing = (self.pricing.run(self.name, due.on) for due in self.runs if due.differs)
        remarks = (differs_from_approved(run, self.records) for run in differing)
        yield from map(Paragraph, filter(None, remarks))

    def _date_blocks(self, due: DueRun) -> Iterator[Block]:
        schedule, days = self.state.schedule(self.name), (due.on - self.state.today).days
        when = f"Next on {due.on}, in {counted(days, 'day')}"
        if days <= 0:
            when = f"{'Since' if due is self.begun[-1] else 'From'} {due.on}"
        yield Paragraph(f"{when}: {self._state_text(due)}")
        if standing := schedule.standing_run(due.on):
            yield from doubt_lines(schedule, standing)
        if due.is_provisional:
            run = (due.approved and standing) or self.pricing.run(self.name, due.on)
            if prices := [price for price in run.prices if price.given_as == "provisional"]:
                yield Paragraph(f"Provisional prices, net: {net_prices(run, prices)}.", "detail")
        if due in self.coming[:1] and due.state is RunState.WAITING:
            yield from _forecast_blocks(self.state, self.name)

    def _state_text(self, due: DueRun) -> str:
        is_stored = due.on in self.records.newest
        if approval := self.records.approved.get(due.on):
            run = self.records.load(approval.run_id)
            kind = "provisional prices, " if run.is_provisional else ""
            return f"{kind}approved by {approval.by} on {german_day(approval.at)}"
        if due.state is RunState.WAITING:
            return "waiting; a draft from other inputs is stored" if is_stored else "waiting"
        flagged = f", flagged: {', '.join(due.flags)}" if due.flags else ""
        if due.state is RunState.STORED:
            return self.disputed.get(due.on, "draft") + flagged
        effect = "replaces the stored draft" if is_stored else "stores it"
        return f"ready{flagged}; `heatprice update` {effect}"


def _disputed_drafts(records: TariffRecords) -> Iterator[tuple[date, str]]:
    """Yields the dates whose draft is rejected or waits for a further approval, with the names."""
    decided = {e.run_id for e in records.approvals} | {e.run_id for e in records.rejections}
    for day, run_id in sorted(records.newest.items()):
        if run_id not in decided or records.approval_of(run_id):
            continue
        draft = "new draft" if day in records.approved else "draft"
        if given := records.approvals_of(run_id):
            yield day, f"{draft}, approved so far by {' and '.join(each.by for each in given)}"
        elif records.is_rejected(run_id):
            last = records.rejections_of(run_id)[-1]
            text = f"rejected by {last.by}" + (f" ({last.why})" if last.why else "")
            yield day, f"{draft}, {text}" if day in records.approved else text


def _doubts_in_brief(pricing: Pricing) -> Iterator[Block]:
    """Yields a line for each open doubt about today's or coming prices, with its tariffs."""
    from heatprice.warehouse.open_doubts import open_doubts

    state, doubts = pricing.state, dict[str, dict[date, list[str]]]()
    since = {
        name: max((due.on for due in readiness.runs if due.on <= state.today), default=date.min)
        for name, readiness in pricing.tariffs.items()
    }
    for doubt, day, name in open_doubts(state, since):
        doubts.setdefault(doubt, {}).setdefault(day, []).append(name)
    for doubt, tariffs in doubts.items():
        yield Paragraph([Span("Doubt", "bad"), f" {doubt}: {dates_text(tariffs)}."])
    if doubts:
        yield Paragraph("`heatprice diff TARIFF --on DATE` explains a run's doubts.")


def _forecast_blocks(state: State, tariff: str) -> Iterator[Block]:
    from heatprice.analysis.forecast.forecasts import forecast_on
    from heatprice.present.forecast import forecast_in_brief

    try:
        if day := state.tariff(tariff).next_date(state.today):
            yield from forecast_in_brief(forecast_on(state, state.tariff(tariff), day))
    except InputError as error:
        yield Paragraph(f"No forecast: {error}", "detail")
