"""The append-only Parquet store."""

from indexfeed.store.snapshot import Row, Snapshot, Table
from indexfeed.store.writing import Store, Writer

__all__ = ["Row", "Snapshot", "Store", "Table", "Writer"]
