"""The append-only Parquet store."""

from indexfeed.store.batches import Row, Snapshot, Store, Table, Writer

__all__ = ["Row", "Snapshot", "Store", "Table", "Writer"]
