"""The list of series, and each series' page: its values with their vintages, and their files."""

from collections.abc import Collection
from datetime import date
from itertools import zip_longest

from fastapi import HTTPException, Response

from heatprice.analysis.series.coverage import Coverage, coverage, find_series
from heatprice.core.plots import Plot, PlotLine, Point
from heatprice.present.series import product_blocks, search_warning
from heatprice.web.files import receipts, withdrawn_values
from heatprice.web.page import KeptPage, router
from heatprice.web.quality import DataProblems
from indexfeed.catalogue.observations import Observation, Quality
from indexfeed.core.periods import ONE_DAY, Frequency

_CROWD = 30
"""From this many values on, a plot marks only those that stand out."""


@router.get("/series/")
def series_list(page: KeptPage, q: str = "") -> Response:
    """Lists the search's results; without one, the series that are used or have values."""
    state = page.state
    problems, warning = DataProblems(state), ""
    if text := q.strip()[:200]:
        result = find_series(state, text)
        listed, warning = [Coverage(name, state) for name in result.series], search_warning(result)
    else:
        listed = [
            series
            for series in coverage(state)
            if series.tariffs or series.newest or series.id in problems.quarantined
        ]
        listed.sort(key=lambda series: (not series.tariffs, series.id))
    return page.render("all_series", paged=page.paged(listed), problems=problems, warning=warning)


@router.get("/series/{series}")
def series_page(page: KeptPage, series: str) -> Response:
    state, query = page.state, page.query
    if series not in state.workspace.catalogue.series:
        raise HTTPException(404)
    stored = Coverage(series, state)
    withdrawn = withdrawn_values(state)
    vintages = _vintages(stored, withdrawn)
    revised = [values for values in vintages if len(values) > 1]
    rows = revised if "revised" in query else vintages
    if "period" in query:
        rows = [values for values in rows if str(values[0].period) == query["period"]]
    moved = {
        now
        for now, *earlier in revised
        if any(old.value != now.value and old not in withdrawn for old in earlier)
    }
    return page.render(
        "series",
        made_up=any(values[0].quality is Quality.MADE_UP for values in vintages),
        series=stored,
        products=product_blocks(stored),
        plot=_plot(stored, moved),
        paged=page.paged(rows, 24),
        revised=len(revised),
        withdrawn=withdrawn,
        problems=DataProblems(state, series),
        receipts=receipts(state, series=series)[:20],
    )


def _vintages(series: Coverage, withdrawn: Collection[Observation]) -> list[list[Observation]]:
    """Returns each standing value followed by the replaced and withdrawn ones, the latest first."""
    vintages = {
        (value.period, year or 0): [value]
        for year, values in series.values.items()
        for value in values
    }
    own = [each for each in (*series.state.observations, *withdrawn) if each.series == series.id]
    for value in sorted(own, key=lambda each: each.known_at)[::-1]:
        others = vintages.setdefault((value.period, value.base_year or 0), [value])
        if value is not others[0]:
            others.append(value)
    return [vintages[key] for key in sorted(vintages, reverse=True)]


def _plot(series: Coverage, moved: Collection[Observation]) -> Plot | None:
    """Returns the plot with a line for each base year. `moved` are the revised values."""
    entry, lines = series.entry, []
    for year, values in series.values.items():
        points = []
        for value, following in zip_longest(values, values[1:]):
            mark = "revised" if value in moved else _mark(value, is_crowded=len(values) >= _CROWD)
            until = _step_end(series, value, following) if entry.goes_by == Frequency.STEP else None
            label = f"{value.period}: {value.value:f}, {value.quality}"
            points.append(Point(value.period.start, value.value, label, mark, until))
        reach = entry.max_gap_days + 1 if entry.daily else 31 * values[0].period.months
        lines.append(PlotLine(f"{year} = 100" if year else "", points, reach))
    return Plot.of(f"Stored values ({entry.unit})", lines, 900, 260) if lines else None


def _mark(value: Observation, *, is_crowded: bool) -> str:
    if is_crowded and value.quality is Quality.MADE_UP:  # the banner says so for all of them
        return ""
    return "hollow" if value.quality.is_flagged else "" if is_crowded else "solid"


def _step_end(series: Coverage, step: Observation, following: Observation | None) -> date:
    """Returns the first day on which a step no longer holds."""
    if following:
        return min(step.until + ONE_DAY if step.until else date.max, following.period.start)
    last = step.until or (series.state.today if series.entry.open_ended else step.period.last_day)
    return max(last, step.period.start) + ONE_DAY
