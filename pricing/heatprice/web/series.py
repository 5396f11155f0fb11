"""The series page: values, revisions and validations."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from heatprice.plots import Plot, PlotLine, Point
from heatprice.series.coverage import Coverage
from heatprice.web.tariffs import Badge
from indexfeed.observations import Observation, Quality
from indexfeed.periods import Frequency, Period
from indexfeed.store import Row


class Revision(NamedTuple):
    old: Observation
    new: Observation


def revisions_of(series: Coverage) -> list[Revision]:
    """Newest first."""
    before: dict[tuple[int | None, Period], Observation] = {}
    found = []
    for new in (each for each in series.state.observations if each.series == series.id):
        if old := before.get((new.base_year, new.period)):
            found.append(Revision(old, new))
        before[new.base_year, new.period] = new
    return found[::-1]


def series_plot(series: Coverage, revisions: Sequence[Revision]) -> Plot | None:
    moved = {(new.base_year, new.period) for old, new in revisions if old.value != new.value}
    entry, lines = series.entry, []
    for year, seen in series.values.items():
        points = [
            _point(series, each, after, (year, each.period) in moved, len(seen))
            for each, after in zip(seen, [*seen[1:], None], strict=True)
        ]
        reach = entry.max_gap_days + 1 if entry.daily else 31 * seen[0].period.months
        lines.append(PlotLine(f"{year} = 100" if year else "", points, reach))
    return Plot.of(f"Stored values ({entry.unit})", lines, 1080, 320) if lines else None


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


def validation_badge(verdicts: Sequence[Row]) -> Badge:
    """Of the last validation among one series' rows."""
    if not verdicts:
        return Badge("not validated", "quiet")
    last = verdicts[-1]["validated_at"]
    failed = {
        row["severity"] for row in verdicts if row["validated_at"] == last and not row["success"]
    }
    if "error" in failed:
        return Badge("quarantined", "bad")
    return Badge("warnings", "open") if failed else Badge("passed", "good")
