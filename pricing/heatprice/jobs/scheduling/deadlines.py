"""Tells a run that may still wait from one that is late, for alerts, the page and `status`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from heatprice.analysis.series.expectations import SURELY_OUT
from heatprice.calculation.english import describe_lacks
from heatprice.ledger.due import Scope
from heatprice.ledger.readiness import DueRun, RunState
from heatprice.ledger.state import State
from indexfeed.core.periods import ONE_DAY, add_months, german_day

_SETTLING_IN = timedelta(days=7)
"""The time to approve prices that had begun before their tariff's first run was stored."""


class Awaited(StrEnum):
    """What a date waits for."""

    VALUES = "values"
    APPROVAL = "approval"
    FINAL_VALUES = "final values"


@dataclass(frozen=True)
class Wait:
    """A date that lacks values or an approval, with its deadline."""

    tariff: str
    run: DueRun
    awaited: Awaited
    deadline: date | None
    """The first day on which it is late; None where no deadline is watched."""
    late: bool

    def __str__(self) -> str:
        lacks = "; ".join(describe_lacks(self.run.lacks))
        subject = f"{self.tariff}, {self.run.on}"
        if self.awaited is Awaited.APPROVAL:
            lacks = f"the approval (`heatprice approve {self.tariff} --on {self.run.on}`)"
        elif self.awaited is Awaited.FINAL_VALUES:
            subject += ", final prices"
        if self.late:
            return f"{subject}: the deadline, {self.deadline}, has passed. Still lacking: {lacks}."
        until = f"The deadline is {self.deadline}." if self.deadline else "No deadline is watched."
        return f"{subject}: waiting for {lacks}. {until}"


def waits(state: State, tariff: str, on: date | None) -> Iterator[Wait]:
    """Yields what a tariff's current dates (or `on`) wait for."""
    readiness = state.assess(tariff, Scope(on)).readiness if on else state.readiness(tariff)
    return waits_among(state, tariff, readiness.runs)


def waits_among(state: State, tariff: str, runs: Sequence[DueRun]) -> Iterator[Wait]:
    """Yields a wait for each current date without an approved price. It parses no tariff.

    A date that is still billed provisionally counts too, once its final values are late.
    """
    settings, today = (
        state.workspace.settings.schedule.of(*state.records.ids_of(tariff)),
        state.today,
    )

    def wait(run: DueRun, awaited: Awaited) -> Wait:
        deadline = (
            _deadline(state, tariff, run, awaited, settings.deadline_days)
            if settings.deadlines
            else None
        )
        return Wait(tariff, run, awaited, deadline, late=bool(deadline and deadline <= today))

    watched = settings.current([*(run.on for run in runs), state.end_of(tariff)], today)
    for run in runs:
        if run.is_provisional and (final := wait(run, Awaited.FINAL_VALUES)).late:
            yield final
        elif run.approved or run.error or run.on not in watched:
            continue
        elif run.state is RunState.WAITING and run.on not in state.records.of(tariff).current:
            yield wait(run, Awaited.VALUES)
        elif settings.approval:  # also after a rejection, which leaves the date without a price
            yield wait(run, Awaited.APPROVAL)


def _deadline(state: State, tariff: str, run: DueRun, awaited: Awaited, days_before: int) -> date:
    """Returns the first day on which a run is late. One in arrears waits for its values."""
    if awaited is Awaited.FINAL_VALUES:
        last = max((lack.period.last_day for lack in run.lacks if lack.period), default=run.on)
        return min(last, run.arrears_until or add_months(run.on, 1) - ONE_DAY) + SURELY_OUT
    deadline = run.on - timedelta(days_before)
    if run.arrears_until and not run.is_provisional:
        deadline = run.arrears_until + SURELY_OUT
    if awaited is Awaited.APPROVAL and run.on <= state.today:
        heads = state.records.of(tariff).heads
        known_since = german_day(heads[0].computed_at) if heads else state.today
        if run.on <= known_since:
            return max(deadline, known_since + _SETTLING_IN)
    return deadline
