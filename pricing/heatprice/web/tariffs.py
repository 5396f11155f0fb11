"""The list of tariffs, and each tariff's page: its open dates and its price history."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache

from fastapi import HTTPException, Response
from fastapi.responses import RedirectResponse

from heatprice.calculation.comparison import Comparison
from heatprice.calculation.english import band_label, counted
from heatprice.calculation.flags import FlagKind
from heatprice.core.blocks import Cell, Column, Row, Span, TableBlock
from heatprice.core.plots import Plot, PlotLine, Point
from heatprice.ledger.schedule import PriceSchedule, Status
from heatprice.ledger.state import State
from heatprice.present.prices import history_table
from heatprice.present.run_status import LabelledRun
from heatprice.web.market import market_plot
from heatprice.web.page import KeptPage, router
from heatprice.web.worklist import Worklist, whole_worklist


def _name(state: State, tariff: str) -> str:
    """Returns the name in a tariff's file, else in its newest run."""
    if tariff in state.workspace.tariffs.files and (outline := state.outline(tariff)):
        return outline.name
    heads = state.records.of(tariff).heads
    return heads[-1].name if heads else ""


@lru_cache(maxsize=1)
def _search_texts(state: State, ids: frozenset[str]) -> list[tuple[str, str]]:
    return [(tariff, f"{tariff} {_name(state, tariff)}") for tariff in sorted(ids)]


@router.get("/tariffs/")
def tariff_list(page: KeptPage, q: str = "", series: str = "") -> Response:
    state, files = page.state, page.state.workspace.tariffs.files
    ids = page.matching(_search_texts(state, page.tariffs)) if q else sorted(page.tariffs)
    if series:
        ids = sorted(set(ids).intersection(state.users_of(series)))
    if "broken" in page.query:
        ids = sorted(set(ids).intersection(whole_worklist(state).errors))
    paged = page.paged(ids, 20)
    worklist = Worklist(state, [tariff for tariff in paged.rows if tariff in files])
    rows = [_summary(state, tariff, worklist) for tariff in paged.rows]
    return page.render("tariffs", paged=paged, rows=rows)


def _summary(state: State, tariff: str, worklist: Worklist) -> dict[str, object]:
    """Returns what both a tariff's row in the list and its own page show."""
    trouble = None
    if tariff in worklist.errors:
        trouble = Span("broken", "bad")
    elif tariff not in state.workspace.tariffs.files or state.end_of(tariff) <= state.today:
        trouble = Span("ended", "quiet")
    return {
        "id": tariff,
        "name": _name(state, tariff),
        "trouble": trouble,
        "work": [item for item in worklist.items if item.tariff == tariff],
        "latest": max(state.records.of(tariff).current, default=None),
    }


@router.get("/tariffs/{tariff_id}")
def tariff_page(page: KeptPage, tariff_id: str) -> Response:
    """Shows a tariff, with its stored runs even if its file is broken or gone."""
    state = page.state
    records, has_file = state.records.of(tariff_id), tariff_id in state.workspace.tariffs.files
    if tariff_id not in page.tariffs:
        if (renamed := state.records.successors.get(tariff_id)) in page.tariffs:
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
        **_summary(state, tariff_id, worklist),
        has_file=has_file,
        last_day=schedule.tariff and schedule.tariff.last_day,
        errors=worklist.errors.values(),
        series=outline.series if outline else (),
        warnings=state.readiness(tariff_id).warnings if has_file else (),
        in_force=_in_force(schedule, state.today),
        plots=price_plots(schedule, state.today, page.visit.root),
        market=market_plot(state, tariff_id) if outline else None,
        history=_history(runs),
        made_up=is_made_up or None,
    )


def _history(runs: Sequence[LabelledRun]) -> TableBlock:
    """Returns the table of runs. Those that differ only by contract say so in a column."""
    table = history_table(runs)
    if not any(labelled.run.contract_prices for labelled in runs):
        return table
    standing = {run.on: run for run, _ in runs}  # a date's standing run is its last row
    rows = []
    for row, (run, _) in zip(table.rows, runs, strict=True):
        changes = Comparison(standing[run.on], run).prices if run is not standing[run.on] else ()
        moved = sum(change.moved for change in changes if change.contract)
        text = counted(len(run.contract_prices), "price") + (f", {moved} moving" if moved else "")
        rows.append(Row([*row.cells, Cell(Span(text, link=f"runs/{run.id}"))]))
    return replace(table, columns=[*table.columns, Column("By contract", "short")], rows=rows)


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
