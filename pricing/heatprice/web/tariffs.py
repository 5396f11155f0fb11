"""The pages of tariffs: coming adjustments, price history and the badges of runs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from heatprice.forecast.forecaster import Forecaster
from heatprice.forecast.model import Forecast
from heatprice.plots import Plot, PlotLine, Point
from heatprice.runs.english import band_label
from heatprice.runs.model import Run
from heatprice.runs.records import TariffRecords
from heatprice.scheduling.deadlines import current, wait_of
from heatprice.series.expectations import LackLine, lack_lines
from heatprice.tariffs.tariff import Tariff
from heatprice.workspace.readiness import RunState
from heatprice.workspace.state import State
from indexfeed.errors import InputError


class Badge(NamedTuple):
    text: str
    tone: str
    """good, open, quiet or bad."""


@dataclass(frozen=True)
class Adjustment:
    tariff: Tariff
    run: Run
    badge: Badge
    stored: str | None
    """The newest stored run's id."""
    deadline: date | None
    lacks: Sequence[LackLine]
    forecast: Forecast | None


def standing_badge(records: TariffRecords, on: date) -> Badge:
    if on not in records.approved:
        return Badge("draft", "open")
    if records.newest.get(on) in (None, records.standing[on]):
        return Badge("approved", "good")
    return Badge("approved; a newer draft exists", "open")


def run_badge(records: TariffRecords, run_id: str) -> Badge:
    if records.approval_of(run_id):
        return Badge("approved", "good")
    return (
        Badge("draft", "open")
        if run_id in records.newest.values()
        else Badge("superseded", "quiet")
    )


def adjustments(state: State, tariff: str, *, ranges: bool = False) -> Iterator[Adjustment]:
    """The tariff's next date, and its current ones that are not approved yet.

    A forecast's `ranges` take a second or two.
    """
    records, today = state.records.of(tariff), state.today
    schedule = state.workspace.settings.schedule.of(tariff)
    due_runs = [each for each in state.readiness(tariff).runs if not each.error]
    watched = current([each.on for each in due_runs], schedule, today)
    for due in (each for each in due_runs if each.on in watched):
        wait = wait_of(tariff, due, schedule, today)
        if due.state is RunState.READY:
            badge = Badge("ready to be stored", "open")
        elif due.on in records.standing:
            badge = standing_badge(records, due.on)
            if due.on <= today and (badge.tone == "good" or not schedule.approval):
                continue
        else:
            badge = Badge("late", "bad") if wait.late else Badge("waiting", "quiet")
        found, forecast = state.tariff(tariff), None
        if due.state is RunState.WAITING and due.on > today:
            with suppress(InputError):  # the run itself will name the cause
                forecast = Forecaster(state).on(found, due.on, ranges=ranges)
        lacks = list(lack_lines(due.lacks, today, state.workspace.catalogue))
        run, stored = state.run(tariff, due.on), records.newest.get(due.on)
        yield Adjustment(found, run, badge, stored, wait.deadline, lacks, forecast)


@dataclass(frozen=True)
class Standing:
    """The run that `prices` shows for one date."""

    run_id: str
    run: Run
    badge: Badge


def history(records: TariffRecords) -> Iterator[Standing]:
    for day, run_id in records.standing.items():
        yield Standing(run_id, records.load(run_id), standing_badge(records, day))


def price_plots(standing: Sequence[Standing], tariff: Tariff | None, root: str) -> list[Plot]:
    """One for each price and unit, with a line for each band. A date without a run is a gap."""
    lines: dict[str, dict[str, list[Point]]] = {}
    following = [each.run.on for each in standing[1:]]
    for each, after in zip(standing, [*following, None], strict=False):
        run = each.run
        ends = [after, tariff.next_date(run.on) if tariff else None]
        until = min(filter(None, ends), default=run.on + timedelta(days=90))
        for price in run.prices:
            clause = run.version.clauses.price[price.price]
            label = f"{run.on}: {price.net:f} {clause.unit}, {each.badge.text}"
            mark = "hollow" if each.badge.text == "draft" else "solid"
            point = Point(run.on, price.net, label, mark, until, f"{root}/runs/{each.run_id}")
            bands = lines.setdefault(f"{price.price}: {clause.name}, net in {clause.unit}", {})
            bands.setdefault(band_label(clause, price.band), []).append(point)
    return [
        Plot.of(title, [PlotLine(*band) for band in bands.items()])
        for title, bands in lines.items()
    ]
