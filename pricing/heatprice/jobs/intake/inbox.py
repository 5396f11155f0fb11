"""The inbox's bookkeeping: what each file has delivered, and whether to read it again.

After an edit of the catalogue a file may yield more. Its deliveries name the catalogue that they
were read with, but a reading that brings nothing stores no delivery. A mark under `.cache/inbox/`
stands for that reading. It is derived: without it, the file is read once more.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import StoreError
from indexfeed.core.files import replace_file
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import EPOCH
from indexfeed.store import Row, Snapshot
from indexfeed.store.groups import Groups
from indexfeed.store.tables import DELIVERIES, read_findings

_DESCRIPTIONS = {"name", "publisher", "licence", "base_published", "links", "expected_after_days"}
_DESCRIPTIONS |= {"german_name", "keywords", "fachserie", "download", "distortions"}
_LIMITS = {"minimum", "maximum", "jump_percent", "revision_percent", "slip_factor", "cross_check"}
_LIMITS |= {"expectations"}


@dataclass(frozen=True)
class InboxFile:
    sha256: str
    deliveries: Sequence[Row]
    """Oldest first."""

    @property
    def accepted(self) -> frozenset[str]:
        return frozenset(row["series"] for row in self.deliveries if row["accepted"])

    @property
    def is_quarantined(self) -> bool:
        return not self.accepted.issuperset(row["series"] for row in self.deliveries)


@dataclass(frozen=True)
class Inbox:
    """Reads the deliveries once; make it anew after a commit."""

    workspace: WorkspaceFolder

    def file(self, origin: str, sha256: str) -> InboxFile:
        """Returns a file's deliveries, by its content. One that was edited back counts as new."""
        others = (row for row in self._by_origin[origin] if row["raw_sha256"] != sha256)
        edited = max((row["received_at"] for row in others), default=EPOCH)
        deliveries = [row for row in self._by_content[sha256] if row["received_at"] > edited]
        return InboxFile(sha256, deliveries)

    @cached_property
    def _snapshot(self) -> Snapshot:
        return self.workspace.store.snapshot()

    @cached_property
    def _by_origin(self) -> Groups:
        return Groups(self._snapshot.arrow(DELIVERIES.only("origin", "raw_sha256", "received_at")))

    @cached_property
    def _by_content(self) -> Groups:
        columns = "raw_sha256", "series", "accepted", "received_at", "catalogue"
        return Groups(self._snapshot.arrow(DELIVERIES.only(*columns)))

    def is_taken(self, file: InboxFile) -> bool:
        if not file.deliveries:
            return False
        if file.deliveries[-1]["catalogue"] == self.workspace.catalogue.fingerprint:
            return True
        with suppress(OSError):
            return self._path(file).read_bytes() == self._mark(file)
        return False

    def mark_as_read(self, file: InboxFile) -> None:
        """Marks a file as read. One that never delivered stays unmarked, and is reported again."""
        if file.deliveries:
            with suppress(StoreError):
                replace_file(self._path(file), self._mark(file))

    def findings(self, file: InboxFile) -> list[str]:
        """Returns why a file's last delivery was quarantined."""
        last = file.deliveries[-1]["received_at"]
        rows = [row for row in file.deliveries if row["received_at"] == last]
        return read_findings(self._snapshot, rows)

    def _path(self, file: InboxFile) -> Path:
        return self.workspace.cache / "inbox" / file.sha256

    def _mark(self, file: InboxFile) -> bytes:
        """Returns a file's mark, which names its last delivery and so fits no restored store."""
        digest = self._for_validating if file.is_quarantined else self._for_reading
        return f"{digest} {file.deliveries[-1]['received_at']}".encode()

    @cached_property
    def _for_reading(self) -> str:
        return self._catalogue_without(_DESCRIPTIONS | _LIMITS)

    @cached_property
    def _for_validating(self) -> str:
        return self._catalogue_without(_DESCRIPTIONS)

    def _catalogue_without(self, keys: set[str]) -> str:
        entries = sorted(self.workspace.catalogue.series.items())
        text = "".join(name + entry.model_dump_json(exclude=keys) for name, entry in entries)
        return sha256_of(text.encode())
