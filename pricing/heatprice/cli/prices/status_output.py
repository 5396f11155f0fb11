"""Shows each tariff's current and next run, and what to do about those that wait."""

from collections.abc import Iterator, Sequence
from datetime import date

from heatprice.cli.prices.output import MANY_TARIFFS, show_agenda, show_differing, show_problems
from heatprice.cli.session import Session, say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.pipeline.pricing import Pricing
from heatprice.pipeline.update import Outcome
from heatprice.present.comparison import differs_from_approved
from heatprice.runs.english import counted, price_label
from heatprice.runs.records import TariffRecords
from heatprice.runs.tables import APPROVALS, REJECTIONS
from heatprice.workspace.readiness import DueRun, Readiness, RunState
from heatprice.workspace.state import State
from indexfeed.errors import InputError
from indexfeed.exact import show
from indexfeed.periods import german_day


def show_status(session: Session, outcome: Outcome, *, past: bool = False) -> None:
    if (pricing := outcome.pricing) is None:
        return
    today = pricing.state.today

    def next_date(tariff: tuple[str, Readiness]) -> date:
        return next((run.on for run in tariff[1].runs if run.on > today), date.max)

    usable = dict(sorted((e for e in pricing.tariffs.items() if not e[1].broken), key=next_date))
    if len(usable) > MANY_TARIFFS:
        header = ["Tariff", "Since", "State", "Next", "Its state", "Earlier runs"]
        table(
            header, (_row(pricing.state, *each) for each in usable.items()), wrap=["Earlier runs"]
        )
        for name in usable:
            for day, text in _undecided(pricing.state, name):
                paragraph(f"{name}, {day}: {text}")
        show_differing(pricing)
    else:
        for number, (name, each) in enumerate(usable.items()):
            if number:
                say()
            _show_tariff(pricing, name, each)
    show_agenda(session, pricing, past=past)
    show_problems(session, pricing)


def _row(state: State, tariff: str, readiness: Readiness) -> Sequence[object]:
    begun = [run for run in readiness.runs if run.on <= state.today]
    cells: list[object] = [tariff]
    for run in (begun[-1] if begun else None, next(iter(readiness.runs[len(begun) :]), None)):
        word = run and ("draft" if run.state is RunState.STORED else run.state)
        word = "approved" if run and run.approved else word
        cells += [run and run.on, f"{word}, provisional" if run and run.is_provisional else word]
    return [*cells, ", ".join(_earlier(begun))]


def _show_tariff(pricing: Pricing, name: str, readiness: Readiness) -> None:
    state, today = pricing.state, pricing.state.today
    records = state.records.of(name)
    heading(f"{name}: {state.tariff(name).name}")
    runs = [run for run in readiness.runs if not run.error]
    begun = [run for run in runs if run.on <= today]
    if (last := state.tariff(name).last_day) is not None:
        paragraph(f"{'Ended' if last < today else 'Ends'} on {last}.")
    coming = runs[len(begun) :]
    for run in (*coming, *begun[-1:]):
        days = (run.on - today).days
        when = f"Next on {run.on}, in {counted(days, 'day')}" if days > 0 else f"Since {run.on}"
        paragraph(f"{when}: {_state(run, records)}")
        if run.is_provisional:
            _show_provisional(pricing, name, run)
        if coming and run is coming[0] and run.state is RunState.WAITING:
            _show_forecast(state, name)
    shown = {run.on for run in (*coming, *begun[-1:]) if not run.approved}
    for day, text in _undecided(state, name):
        if day not in shown:
            paragraph(f"For {day}: {text}")
    if ready := sum(run.state is RunState.READY for run in begun[:-1]):
        paragraph(f"{counted(ready, 'earlier run')} ready to be stored by `heatprice update`")
    for run in runs:
        if run.differs and (remark := differs_from_approved(pricing.run(name, run.on), records)):
            paragraph(remark)


def _show_provisional(pricing: Pricing, tariff: str, due: DueRun) -> None:
    records = pricing.state.records.of(tariff)
    run = records.load(records.standing[due.on]) if due.approved else pricing.run(tariff, due.on)
    prices = [
        f"{price_label(run, each)} {show(each.net)} {run.version.clauses.price[each.price].unit}"
        for each in run.prices
        if each.given_as == "provisional"
    ]
    if prices:
        paragraph(f"  Provisionally, net: {'; '.join(prices)}.")


def _undecided(state: State, tariff: str) -> Iterator[tuple[date, str]]:
    """The drafts that wait for a further approval, or that were rejected."""
    rows = state.records.rows
    if rows(REJECTIONS, tariff) or any(e["decisive"] is False for e in rows(APPROVALS, tariff)):
        records = state.records.of(tariff)
        for day, run_id in sorted(records.newest.items()):
            if not records.approval_of(run_id) and (decisions := _decisions(records, run_id)):
                yield day, f"{'new draft' if day in records.approved else 'draft'}{decisions}"


def _earlier(begun: Sequence[DueRun]) -> Iterator[str]:
    for state, verb in ((RunState.WAITING, "waiting"), (RunState.READY, "ready to be stored")):
        if count := sum(run.state is state for run in begun[:-1]):
            yield f"{counted(count, 'earlier run')} {verb}"


def _show_forecast(state: State, tariff: str) -> None:
    from heatprice.forecast.forecaster import Forecaster

    try:
        forecast = Forecaster(state).next(state.tariff(tariff))
    except InputError as error:
        paragraph(f"  No forecast: {error}")
        return
    if forecast and forecast.summary:
        paragraph(f"  {forecast.summary}")


def _state(run: DueRun, records: TariffRecords) -> str:
    stored = run.on in records.newest
    if approval := records.approved.get(run.on):
        kind = "provisional prices, " * records.load(approval.run_id).is_provisional
        return f"{kind}approved by {approval.by} on {german_day(approval.at)}"
    if run.state is RunState.WAITING:
        return "waiting; a draft from other inputs is stored" if stored else "waiting"
    flagged = f", flagged: {', '.join(run.flags)}" if run.flags else ""
    if run.state is RunState.STORED:
        return f"draft{_decisions(records, records.newest[run.on])}{flagged}"
    return f"ready{flagged}; `heatprice update` " + (
        "replaces the stored draft" if stored else "stores it"
    )


def _decisions(records: TariffRecords, run_id: str) -> str:
    if given := records.approvals_of(run_id):
        return f", approved so far by {' and '.join(each.by for each in given)}"
    last = records.rejections_of(run_id)[-1:]
    return "".join(f", rejected by {each.by}" + f" ({each.why})" * bool(each.why) for each in last)
