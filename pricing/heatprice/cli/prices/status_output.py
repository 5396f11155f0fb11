"""Shows each tariff's current and next run, and what they lack."""

from collections.abc import Iterator, Sequence
from datetime import date

from heatprice.changes.english import differs_from_approved
from heatprice.cli.prices.output import show_problems
from heatprice.cli.session import Session, say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.forecast.forecaster import Forecaster
from heatprice.pipeline.pricing import Pricing
from heatprice.runs.english import counted
from heatprice.runs.model import Run, lack_lines
from heatprice.runs.records import Records
from heatprice.tariffs.tariff import Tariff
from heatprice.workspace.readiness import RunState, expectation, state_of
from indexfeed.catalogue import Catalogue
from indexfeed.errors import InputError
from indexfeed.periods import german_day, spans


def show_status(session: Session, pricing: Pricing) -> None:
    today = german_day(session.now)
    catalogue = session.workspace.catalogue
    forecaster = Forecaster(session.workspace, session.now)
    for number, each in enumerate(pricing.tariffs):
        if number:
            say()
        heading(f"{each.tariff.id}: {each.tariff.name}")
        begun = [run for run in each.runs if run.on <= today]
        shown = [*begun[-1:], *(run for run in each.runs if run.on > today)]
        for run in shown:
            days = (run.on - today).days
            when = f"Next on {run.on}, in {counted(days, 'day')}" if days > 0 else f"Since {run.on}"
            paragraph(f"{when}: {_state(run, pricing.records)}")
        if shown and shown[-1].on > today and shown[-1].lacks:
            _show_forecast(forecaster, each.tariff)
        rows = [row for run in shown for row in _lack_rows(run, today, catalogue)]
        if rows:
            table(["For", "Series", "Lacks", "Expected", "Note"], rows, wrap=["Lacks", "Note"])
        for state, verb in ((RunState.WAITING, "waiting"), (RunState.READY, "ready to be stored")):
            dates = [run.on for run in begun[:-1] if state_of(run, pricing.records) is state]
            if dates:
                hint = f"`heatprice run {each.tariff.id} --on {dates[0]}`"
                paragraph(f"{counted(len(dates), 'earlier run')} {verb}; the first: {hint}")
        for run in each.runs:
            if remark := differs_from_approved(run, pricing.records):
                paragraph(remark)
    show_problems(session, pricing)


def _show_forecast(forecaster: Forecaster, tariff: Tariff) -> None:
    try:
        forecast = forecaster.next(tariff)
    except InputError as error:
        paragraph(f"  No forecast: {error}")
        return
    if forecast and forecast.summary:
        paragraph(f"  {forecast.summary}")


def _state(run: Run, records: Records) -> str:
    state = state_of(run, records)
    stored = (run.tariff, run.on) in records.newest
    if approval := records.approved.get((run.tariff, run.on)):
        return f"approved by {approval.by} on {german_day(approval.at)}"
    if state is RunState.WAITING:
        return "waiting; a draft from other inputs is stored" if stored else "waiting"
    flagged = f", flagged: {', '.join(run.flag_kinds)}" if run.flags else ""
    if state is RunState.STORED:
        return f"draft{flagged}"
    return f"ready{flagged}; `heatprice update` " + (
        "replaces the stored draft" if stored else "stores it"
    )


def _lack_rows(run: Run, today: date, catalogue: Catalogue) -> Iterator[Sequence[object]]:
    for (series, year, note), periods in lack_lines(run.lacks).items():
        when = expectation(series, periods, today, catalogue)
        yield run.on, series, spans(periods) + (f" on base {year}" if year else ""), when, note
