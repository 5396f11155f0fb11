"""Tells a run that may still wait from one that is late."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from heatprice.analysis.series.expectations import SURELY_OUT
from heatprice.calculation.english import describe_lacks
from heatprice.ledger.due import Scope
from heatprice.ledger.readiness import DueRun, RunState
from heatprice.ledger.state import State
from heatprice.settings.schedule import TariffSchedule
from indexfeed.core.periods import add_months


@dataclass(frozen=True)
class Wait:
    """A run that lacks values, with its deadline."""

    tariff: str
    run: DueRun
    deadline: date | None
    """The first day on which it is late; None where no deadline is watched."""
    late: bool

    def __str__(self) -> str:
        lacks = "; ".join(describe_lacks(self.run.lacks))
        subject = f"{self.tariff}, {self.run.on}"
        if self.run.is_provisional:
            subject += ", final prices"
        if self.late:
            return f"{subject}: the deadline, {self.deadline}, has passed. Still lacking: {lacks}."
        until = f"The deadline is {self.deadline}." if self.deadline else "No deadline is watched."
        return f"{subject}: waiting for {lacks}. {until}"


def wait_of(tariff: str, run: DueRun, settings: TariffSchedule, today: date) -> Wait:
    """Returns a run's deadline, and whether that has passed."""
    if not settings.deadlines:
        return Wait(tariff, run, None, late=False)
    deadline = run.on - timedelta(days=settings.deadline_days)
    last = max((lack.period.last_day for lack in run.lacks if lack.period), default=run.on)
    if run.is_provisional or last >= add_months(run.on, 1):
        # The price is fixed in arrears by design, so it is late only once its values are.
        deadline = last + SURELY_OUT
    return Wait(tariff, run, deadline, late=deadline <= today)


def waits(state: State, tariff: str, on: date | None) -> Iterator[Wait]:
    """Yields the current dates (or `on`) that lack values and have no standing run.

    A date that is still billed provisionally counts too, once its final values are late.
    """
    runs = (state.assess(tariff, Scope(on)).readiness if on else state.readiness(tariff)).runs
    schedule, settings = state.schedule(tariff), state.workspace.settings.schedule.of(tariff)
    watched = settings.current([*(run.on for run in runs), schedule.end], state.today)
    for run in runs:
        if run.state is RunState.WAITING and run.on in watched and run.on not in schedule.standing:
            yield wait_of(tariff, run, settings, state.today)
        elif run.is_provisional and (wait := wait_of(tariff, run, settings, state.today)).late:
            yield wait
