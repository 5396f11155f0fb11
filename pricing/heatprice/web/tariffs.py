"""The list of tariffs, and each tariff's page: its open dates and its price history."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from heatprice.plots import Plot, PlotLine, Point
from heatprice.runs.english import band_label, price_label
from heatprice.runs.flags import FlagKind
from heatprice.runs.model import Run
from heatprice.web.badges import APPROVED, Badge, LabelledRun
from heatprice.web.market import market_plot
from heatprice.web.page import KeptPage
from heatprice.web.worklist import WorkItem, Worklist, whole_worklist
from heatprice.workspace.state import State

router = APIRouter()


class TariffRow(NamedTuple):
    id: str
    name: str
    trouble: Badge | None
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
            max(state.records.of(each).standing, default=None),
        )
        for each in paged.rows
    ]
    return page.render("tariffs", paged=paged, rows=rows)


def _trouble(state: State, tariff: str, worklist: Worklist) -> Badge | None:
    if tariff in worklist.errors:
        return Badge("broken", "bad")
    return Badge("ended", "quiet") if has_ended(state, tariff) else None


@router.get("/tariffs/{tariff_id}")
def tariff_page(page: KeptPage, tariff_id: str) -> Response:
    """Stored runs are shown even if the tariff's file is broken or gone."""
    state = page.state
    records, has_file = state.records.of(tariff_id), tariff_id in state.workspace.tariffs.files
    if not (has_file or records.heads):
        if renamed := state.records.successors.get(tariff_id):
            return RedirectResponse(f"{page.visit.root}/tariffs/{renamed}")
        raise HTTPException(404)
    worklist = Worklist(state, [tariff_id] * has_file)
    outline = state.outline(tariff_id) if has_file else None
    standing = [LabelledRun.of(records, each) for each in records.standing.values()]
    ids = (
        dict.fromkeys(filter(None, (records.newest.get(day), run_id)))
        for day, run_id in reversed(records.current.items())
    )
    runs = [LabelledRun.of(records, each) for own in ids for each in own]
    rows = [(e, {price_label(e.run, price): price for price in e.run.prices}) for e in runs]
    return page.render(
        "tariff",
        id=tariff_id,
        name=tariff_name(state, tariff_id) or tariff_id,
        trouble=_trouble(state, tariff_id, worklist),
        has_file=has_file,
        last_day=state.tariff(tariff_id).last_day if outline else None,
        worklist=worklist,
        series=outline.series if outline else (),
        warnings=state.readiness(tariff_id).warnings if has_file else (),
        in_force=_in_force(state, tariff_id, standing),
        plots=price_plots(state, standing, page.visit.root),
        market=market_plot(state, tariff_id) if outline else None,
        columns=list(dict.fromkeys(label for _, prices in rows for label in prices)),
        rows=rows,
        **({"made_up": True} if any(FlagKind.MADE_UP in e.run.flag_kinds for e in runs) else {}),
    )


def _in_force(state: State, tariff: str, standing: Sequence[LabelledRun]) -> LabelledRun | None:
    """None while the date in force has no run: an older price must not pass for today's."""
    if not standing or standing[0].run.on > state.today or has_ended(state, tariff):
        return None
    since = state.run_dates(tariff, state.today)[-1]
    return next((each for each in standing if each.run.on == since), None)


def _open_until(state: State, run: Run) -> date:
    """A price without an end holds today, unless nobody can tell any more."""
    is_known = run.tariff in state.workspace.tariffs.files and state.outline(run.tariff)
    return state.today if is_known else run.on


def price_plots(state: State, standing: Sequence[LabelledRun], root: str) -> list[Plot]:
    """One for each price and unit, with a line for each band. A date without a run is a gap."""
    lines: dict[str, dict[str, list[Point]]] = {}
    for run, badge, _ in standing:
        until = state.ends_before(run) or max(run.on + timedelta(days=90), _open_until(state, run))
        for price in run.prices:
            clause = run.version.clauses.price[price.price]
            label = f"{run.on}: {price.net:f} {clause.unit}, {badge.text}"
            mark = "solid" if badge == APPROVED else "hollow"
            point = Point(run.on, price.net, label, mark, until, f"{root}/runs/{run.id}")
            title = ": ".join(filter(None, (price.price, clause.name)))
            bands = lines.setdefault(f"{title}, net in {clause.unit}", {})
            bands.setdefault(band_label(clause, price.band), []).append(point)
    return [
        Plot.of(title, [PlotLine(*band) for band in bands.items()])
        for title, bands in lines.items()
    ]
