"""What the page says of tariffs and their runs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from heatprice.forecast.forecaster import Forecaster
from heatprice.forecast.model import Forecast
from heatprice.pipeline.pricing import Pricing
from heatprice.plots import Plot, PlotLine, Point
from heatprice.runs.english import band_label
from heatprice.runs.model import Run, lack_lines
from heatprice.runs.records import Records
from heatprice.scheduling.deadlines import current, wait_of
from heatprice.tariffs.tariff import Tariff
from heatprice.workspace.folder import WorkspaceFolder
from heatprice.workspace.readiness import expectation
from indexfeed.errors import InputError
from indexfeed.periods import german_day, spans


class Badge(NamedTuple):
    text: str
    tone: str
    """good, open, quiet or bad."""


class Lacking(NamedTuple):
    series: str
    periods: str
    expected: str
    note: str


@dataclass(frozen=True)
class Adjustment:
    tariff: Tariff
    run: Run
    badge: Badge
    stored: str | None
    """The newest stored run's id."""
    deadline: date | None
    lacks: Sequence[Lacking]
    forecast: Forecast | None


def standing_badge(records: Records, tariff: str, on: date) -> Badge:
    approval, newest = records.approved.get((tariff, on)), records.newest.get((tariff, on))
    if approval is None:
        return Badge("draft", "open")
    if newest in (None, approval.run_id):
        return Badge("approved", "good")
    return Badge("approved; a newer draft exists", "open")


def run_badge(records: Records, run: Run, run_id: str) -> Badge:
    approval = records.approved.get((run.tariff, run.on))
    if approval and approval.run_id == run_id:
        return Badge("approved", "good")
    if records.newest.get((run.tariff, run.on)) == run_id:
        return Badge("draft", "open")
    return Badge("superseded", "quiet")


def adjustments(
    workspace: WorkspaceFolder, pricing: Pricing, now: datetime, *, ranges: bool
) -> Iterator[Adjustment]:
    """Each tariff's next date, and its current ones that are not approved yet.

    A forecast's `ranges` take a second or two for each tariff.
    """
    records, today, forecaster = pricing.records, german_day(now), Forecaster(workspace, now)
    for each in pricing.tariffs:
        schedule = workspace.settings.schedule.of(each.tariff.id)
        watched = current([run.on for run in each.runs], schedule, today)
        for run in (run for run in each.runs if run.on in watched):
            stored = records.newest.get((run.tariff, run.on))
            wait = wait_of(run, schedule, today)
            if records.standing(run.tariff, run.on) and (run.lacks or records.is_newest(run)):
                badge = standing_badge(records, run.tariff, run.on)
                if run.on <= today and (badge.tone == "good" or not schedule.approval):
                    continue
            elif run.lacks:
                badge = Badge("late", "bad") if wait.late else Badge("waiting", "quiet")
            else:
                badge = Badge("ready to be stored", "open")
            lacks = [
                Lacking(
                    series,
                    spans(periods) + (f" on base {year}" if year else ""),
                    expectation(series, periods, today, workspace.catalogue),
                    note,
                )
                for (series, year, note), periods in lack_lines(run.lacks).items()
            ]
            forecast = None
            if run.lacks and run.on > today:
                with suppress(InputError):  # the run itself will name the cause
                    forecast = forecaster.on(each.tariff, run.on, ranges=ranges)
            yield Adjustment(each.tariff, run, badge, stored, wait.deadline, lacks, forecast)


@dataclass(frozen=True)
class Standing:
    """The run that `prices` shows for one date."""

    run_id: str
    run: Run
    badge: Badge


def history(records: Records, tariff: str) -> Iterator[Standing]:
    for day in records.dates(tariff):
        if run_id := records.standing(tariff, day):
            yield Standing(run_id, records.load(run_id), standing_badge(records, tariff, day))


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
