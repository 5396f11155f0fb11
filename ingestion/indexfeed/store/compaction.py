"""Merges small batches, keeping every row and its order. The caller holds the writers' lock."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from indexfeed.store.batch_folders import (
    Batch,
    TableFileEntry,
    listed,
    publish,
    read_batches,
    write_part,
)

MOST_BATCHES = 24
_MUCH_LARGER = 4


def due(batches: Sequence[Batch]) -> Sequence[Batch]:
    """Those to merge, once there are many. A large old one is not rewritten for a few new rows."""
    if len(batches) <= MOST_BATCHES:
        return ()
    start = 0
    while start < MOST_BATCHES // 2:
        if batches[start].rows <= _MUCH_LARGER * sum(later.rows for later in batches[start + 1 :]):
            break
        start += 1
    return batches[start:]


def merge(batches: Sequence[Batch], staging: Path, root: Path) -> None:
    """From the rename on, readers pass over the merged batches; `sweep` deletes them."""
    parts = {}
    for table in sorted({name for batch in batches for name in batch.parts}):
        holding = [batch for batch in batches if table in batch.parts]
        rows = pa.concat_tables([batch.read(table) for batch in holding], promote_options="default")
        sha256 = write_part(staging, table, rows.combine_chunks())
        parts[table] = TableFileEntry(sha256, len(rows), holding[-1].parts[table].lineage)
    publish(
        Batch(staging, batches[0].first, batches[-1].last, batches[-1].committed_at, parts), root
    )


def sweep(root: Path) -> None:
    """Deletes the batches that a compacted one has replaced, once that reads back whole."""
    current = read_batches(root)
    replaced = [each for each in listed(root) if all(each[2] != batch.folder for batch in current)]
    for batch in current:
        own = [folder for first, _, folder in replaced if batch.first <= first <= batch.last]
        for table in batch.parts if own else ():
            batch.read(table)
        for folder in own:
            shutil.rmtree(folder, ignore_errors=True)
