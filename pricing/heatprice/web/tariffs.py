"""The list of tariffs, and each tariff's page: its open dates and its price history."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from heatprice.calculation.english import band_label
from heatprice.calculation.flags import FlagKind
from heatprice.core.blocks import Span
from heatprice.core.plots import Plot, PlotLine, Point
from heatprice.ledger.schedule import PriceSchedule, Status
from heatprice.ledger.state import State
from heatprice.present.due_runs import LabelledRun
from heatprice.present.prices import history_table
from heatprice.web.market import market_plot
from heatprice.web.page import KeptPage
from heatprice.web.worklist import WorkItem, Worklist, whole_worklist

router = APIRouter()


class TariffRow(NamedTuple):
    id: str
    name: str
    trouble: Span | None
    items: Sequence[WorkItem]
    latest: date | None
    """The last date that has a stored run."""


def tariff_name(state: State, tariff: str) -> str:
    if tariff in state.workspace.tariffs.files and (outline := state.outline(tariff)):
        return outline.name
    heads = state.records.of(tariff).heads
    return heads[-1].name if heads else ""


@lru_cache(maxsize=1)
def _search_texts(state: State) -> list[tuple[str, str]]:
    ids = sorted({*state.workspace.tariffs.files, *state.records.tariffs})
    return [(each, f"{each} {tariff_name(state, each)}") for each in ids]


def has_ended(state: State, tariff: str) -> bool:
    return tariff not in state.workspace.tariffs.files or state.end_of(tariff) <= state.today


@router.get("/tariffs/")
def tariff_list(page: KeptPage) -> Response:
    state, query = page.state, page.query
    files = state.workspace.tariffs.files
    ids = sorted({*files, *state.records.tariffs})
    if query.get("q"):
        ids = page.matching(_search_texts(state))
    if series := query.get("series"):
        users = set(state.users_of(series))
        ids = [each for each in ids if each in users]
    if "broken" in query:
        errors = whole_worklist(state).errors
        ids = [each for each in ids if each in errors]
    paged = page.paged(ids, 20)
    worklist = Worklist(state, [each for each in paged.rows if each in files])
    rows = [
        TariffRow(
            each,
            tariff_name(state, each),
            _trouble(state, each, worklist),
            [item for item in worklist.items if item.tariff == each],
            max(state.records.of(each).current, default=None),
        )
        for each in paged.rows
    ]
    return page.render("tariffs", paged=paged, rows=rows)


def _trouble(state: State, tariff: str, worklist: Worklist) -> Span | None:
    if tariff in worklist.errors:
        return Span("broken", "bad")
    return Span("ended", "quiet") if has_ended(state, tariff) else None


@router.get("/tariffs/{tariff_id}")
def tariff_page(page: KeptPage, tariff_id: str) -> Response:
    """Stored runs are shown even if the tariff's file is broken or gone."""
    state = page.state
    records, has_file = state.records.of(tariff_id), tariff_id in state.workspace.tariffs.files
    if not (has_file or records.heads):
        if renamed := state.records.successors.get(tariff_id):
            return RedirectResponse(f"{page.visit.root}/tariffs/{renamed}")
        raise HTTPException(404)
    worklist = Worklist(state, [tariff_id] if has_file else [])
    schedule = state.schedule(tariff_id)
    outline = state.outline(tariff_id) if has_file else None
    runs = [
        LabelledRun.stored(schedule, run_id)
        for day, current in reversed(records.current.items())
        for run_id in dict.fromkeys([records.newest.get(day, current), current])
    ]
    is_made_up = any(FlagKind.MADE_UP in labelled.run.flag_kinds for labelled in runs)
    return page.render(
        "tariff",
        id=tariff_id,
        name=tariff_name(state, tariff_id) or tariff_id,
        trouble=_trouble(state, tariff_id, worklist),
        has_file=has_file,
        last_day=schedule.tariff and schedule.tariff.last_day,
        worklist=worklist,
        series=outline.series if outline else (),
        warnings=state.readiness(tariff_id).warnings if has_file else (),
        in_force=_in_force(schedule, state.today),
        plots=price_plots(schedule, state.today, page.visit.root),
        market=market_plot(state, tariff_id) if outline else None,
        history=history_table(runs),
        made_up=is_made_up or None,
    )


def _in_force(schedule: PriceSchedule, today: date) -> LabelledRun | None:
    for run in schedule.standing.values():
        if run.on <= today < (run.ends_before or date.max) and not schedule.is_removed:
            return LabelledRun.stored(schedule, run.run_id)
    return None


def price_plots(schedule: PriceSchedule, today: date, root: str) -> list[Plot]:
    """Returns a plot for each price, with a line for each band. A date without a run is a gap."""
    lines: dict[str, dict[str, list[Point]]] = {}
    for scheduled in schedule.standing.values():
        run = schedule.load(scheduled)
        # A price without an end holds today, unless its file can no longer tell.
        open_until = max(run.on + timedelta(days=90), today if schedule.tariff else run.on)
        until, link = scheduled.ends_before or open_until, f"{root}/runs/{run.id}"
        mark = "solid" if scheduled.status is Status.APPROVED else "hollow"
        for price in run.prices:
            clause = run.version.clauses.price[price.price]
            label = f"{run.on}: {price.net:f} {clause.unit}, {scheduled.status}"
            title = ": ".join(filter(None, (price.price, clause.name)))
            bands = lines.setdefault(f"{title}, net in {clause.unit}", {})
            points = bands.setdefault(band_label(clause, price.band), [])
            points.append(Point(run.on, price.net, label, mark, until, link))
    return [
        Plot.of(title, [PlotLine(*band) for band in bands.items()])
        for title, bands in lines.items()
    ]
