"""A table's rows by the value of one column, without turning them all into Python objects."""

from collections.abc import Iterable
from itertools import groupby

import pyarrow as pa

from indexfeed.store.snapshot import Row, rows_of, time_counts


class Groups:
    """A table's rows by its first column. Each group keeps the order of its rows."""

    def __init__(self, rows: pa.Table) -> None:
        self.table = rows
        self.spans: dict[str, list[range]] = {}
        start = 0
        for key, same in groupby(rows.column(0).to_pylist()):
            end = start + len(list(same))
            self.spans.setdefault(key, []).append(range(start, end))
            start = end

    def __getitem__(self, key: str) -> list[Row]:
        return rows_of(self.arrow([key])) if key in self.spans else []

    def arrow(self, keys: Iterable[str]) -> pa.Table:
        """Returns the groups' rows. Neighbours come in one piece, which is much quicker to read."""
        spans: list[range] = []
        for span in (span for key in keys for span in self.spans.get(key, ())):
            joins = spans and spans[-1].stop == span.start
            spans.append(range(spans.pop().start, span.stop) if joins else span)
        return pa.concat_tables([self.table.slice(e.start, len(e)) for e in spans or [range(0)]])

    def stamps(self, time: str) -> dict[str, str]:
        """Returns each group's size and last `time`, which change when it gains a row."""
        times = time_counts(self.table[time])
        return {
            key: f"{sum(map(len, spans))}@{times[spans[-1][-1]]}"
            for key, spans in self.spans.items()
        }
