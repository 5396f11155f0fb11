"""Corrects the source of stored values, by a new record. No value and no run id changes."""

from heatprice.ledger.state import State
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Frequency, Period
from indexfeed.store.tables import CITATIONS


def correct_source(state: State, series: str, periods: str, *, source: str, by: str) -> int:
    """Gives another source to the values that count in `periods`, and returns their number.

    `periods` is one period, or two joined by `..`. Raises InputError.
    """
    if not (source.strip() and by.strip()):
        raise InputError("Correcting a source needs --source TEXT and --by NAME.")
    series = state.workspace.catalogue.id_of(series, "series cite")
    start, _, end = periods.partition("..")
    try:
        first, last = Period.parse(start), Period.parse(end or start)
    except ValueError:
        raise InputError(
            f"{quoted(periods)} is no period such as 2025-03, 2025-Q1, 2025 or 2024-07..2025-06."
        ) from None
    last_day = last.start if last.frequency is Frequency.STEP else last.last_day
    with state.writing() as (state, writer):
        record = {"cited_at": writer.now, "cited_by": by.strip(), "source": source.strip()}
        rows = [
            record | {"series": v.series, "period": str(v.period), "raw_sha256": v.raw_sha256}
            for v in state.history
            if series in (v.series, parent_of(v.series))
            and v.raw_sha256
            and first.start <= v.period.start <= last_day
        ]
        if not rows:
            raise InputError(
                f"{series}: has no imported value in {periods}."
                f" See `heatprice series show {series}`."
            )
        writer.commit({CITATIONS: rows})
    return len(rows)
