"""Brings records that a wrong clock has dated ahead back to the present, in their order."""

from contextlib import suppress
from datetime import datetime

import pyarrow as pa

from indexfeed.core.periods import TICK, german_day
from indexfeed.store.salvage import EARLIEST, Salvage
from indexfeed.store.snapshot import rows_of, time_counts
from indexfeed.store.tables import DAY, DELIVERIES


def redated(stored: Salvage, now: datetime) -> Salvage:
    """Returns the rows with each time after `now` moved to the latest that it can have been.

    That is when the file system says that its batch, or a later one, was written; else `now`.
    """
    bound, moments = _count(now), stored.moments()
    ahead = sorted((each for each in moments if each >= bound), reverse=True)
    floor = max(moments.difference(ahead), default=0) + len(ahead)
    written: dict[int, int] = {}
    for batch in stored.batches:
        with suppress(OSError):
            time = (batch.folder / "manifest.json").stat().st_mtime_ns // 1000
            written |= {_count(batch.committed_at): time} if time > floor else {}
    new = {}
    for each in ahead:
        bound = new[each] = min(bound - 1, written.get(each, bound))

    def change(name: str, rows: pa.Table) -> pa.Table:
        for number, column in enumerate(rows.schema):
            if pa.types.is_timestamp(column.type):
                counts = [new.get(each, each) for each in time_counts(rows.column(number))]
                rows = rows.set_column(number, column, pa.array(counts, column.type))
        return _published_by_then(rows, now) if name == DELIVERIES.name else rows

    return stored.changed(change)


def _published_by_then(rows: pa.Table, now: datetime) -> pa.Table:
    """Moves a download's day of publication back too, or it would outrank all until that day."""
    days = [
        german_day(row["received_at"])
        if (row["published_on"] or german_day(now)) > german_day(now)
        else row["published_on"]
        for row in rows_of(rows.select(["received_at", "published_on"]))
    ]
    number = rows.column_names.index("published_on")
    return rows.set_column(number, "published_on", pa.array(days, DAY))


def _count(moment: datetime) -> int:
    return (moment - EARLIEST) // TICK
