"""The list of series, and each series' page: its values with their vintages, and their files."""

from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response

from heatprice.analysis.series.coverage import Coverage, coverage, find_series
from heatprice.core.plots import Plot, PlotLine, Point
from heatprice.present.series import product_blocks, search_warning
from heatprice.web.files import receipts
from heatprice.web.page import KeptPage
from heatprice.web.quality import DataProblems
from indexfeed.catalogue.observations import Observation, Quality
from indexfeed.core.periods import Frequency, Period
from indexfeed.store.tables import DELIVERIES

router = APIRouter()

_Key = tuple[Period, int | None]


class Vintages(NamedTuple):
    """Of one period on one base."""

    standing: Observation
    earlier: Sequence[Observation]
    """Newest first."""


@router.get("/series/")
def series_list(page: KeptPage, q: str = "") -> Response:
    """Without a search, those that a tariff uses or that a file has brought."""
    state = page.state
    problems, warning = DataProblems(state), ""
    if text := q.strip()[:200]:
        result = find_series(state, text)
        found, warning = [Coverage(name, state) for name in result.series], search_warning(result)
    else:
        found = [
            e for e in coverage(state) if e.tariffs or e.newest or e.id in problems.quarantined
        ]
        found.sort(key=lambda each: (not each.tariffs, each.id))
    paged = page.paged(found)
    return page.render("all_series", paged=paged, problems=problems, warning=warning)


@router.get("/series/{series}")
def series_page(page: KeptPage, series: str) -> Response:
    state, query = page.state, page.query
    if series not in state.workspace.catalogue.series:
        raise HTTPException(404)
    found = Coverage(series, state)
    vintages = _vintages(found)
    moved = {
        key for key, each in vintages.items() if {e.value for e in each.earlier} - {each[0].value}
    }
    rows = [
        each
        for (period, _), each in vintages.items()
        if query.get("period") in (None, str(period)) and (each.earlier or "revised" not in query)
    ]
    return page.render(
        "series",
        made_up=any(each.standing.quality is Quality.MADE_UP for each in vintages.values()),
        series=found,
        products=product_blocks(found),
        plot=series_plot(found, moved),
        paged=page.paged(rows, 24),
        revised=sum(bool(each.earlier) for each in vintages.values()),
        problems=DataProblems(state, series),
        receipts=receipts(state, state.snapshot.rows(DELIVERIES, series=series)[-20:]),
    )


def _vintages(series: Coverage) -> dict[_Key, Vintages]:
    """Latest period first."""
    stored: dict[_Key, list[Observation]] = {}
    for each in series.state.observations:
        if each.series == series.id:
            stored.setdefault((each.period, each.base_year), []).insert(0, each)
    standing = (each for own in series.values.values() for each in own)
    return {
        key: Vintages(each, [other for other in stored[key] if other is not each])
        for each in sorted(standing, key=lambda e: (e.period, e.base_year or 0), reverse=True)
        for key in [(each.period, each.base_year)]
    }


def series_plot(series: Coverage, moved: Collection[_Key]) -> Plot | None:
    entry, lines = series.entry, []
    for year, seen in series.values.items():
        points = [
            _point(series, each, after, (each.period, year) in moved, len(seen))
            for each, after in zip(seen, [*seen[1:], None], strict=True)
        ]
        reach = entry.max_gap_days + 1 if entry.daily else 31 * seen[0].period.months
        lines.append(PlotLine(f"{year} = 100" if year else "", points, reach))
    return Plot.of(f"Stored values ({entry.unit})", lines, 900, 260) if lines else None


def _point(
    series: Coverage, seen: Observation, after: Observation | None, moved: bool, count: int
) -> Point:
    until = None
    if series.entry.goes_by == Frequency.STEP:
        end = seen.until or (
            series.state.today if series.entry.open_ended else seen.period.last_day
        )
        until = max(end, seen.period.start) + timedelta(days=1)
        if after:
            until = min(until, after.period.start) if seen.until else after.period.start
    # A banner says so for made-up values, which would otherwise all be marked.
    flagged = seen.quality.is_flagged and (seen.quality is not Quality.MADE_UP or count < 30)
    mark = "revised" if moved else "hollow" if flagged else "solid" if count < 30 else ""
    label = f"{seen.period}: {seen.value:f}, {seen.quality}"
    return Point(seen.period.start, seen.value, label, mark, until)
