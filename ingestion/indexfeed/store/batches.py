"""Row, Snapshot and Table under their former module."""

from indexfeed.store.snapshot import Row, Snapshot, Table

__all__ = ["Row", "Snapshot", "Table"]
