"""The inbox's bookkeeping: what each file has delivered, and whether to read it again.

After an edit of the catalogue a file may yield more. Its deliveries name the catalogue that they
were read with, but a reading that brings nothing stores no delivery. A mark under `.cache/inbox/`
stands for that reading. It is derived: without it, the file is read once more.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import StoreError
from indexfeed.files import replace_file
from indexfeed.store.tables import DELIVERIES, MOMENT, VALIDATIONS

_DESCRIPTIONS = {"name", "publisher", "licence", "base_published", "links", "expected_after_days"}
_DESCRIPTIONS |= {"german_name", "keywords", "fachserie", "download"}
_LIMITS = {"minimum", "maximum", "jump_percent", "revision_percent", "slip_factor", "cross_check"}
_LIMITS |= {"expectations"}


class _Delivery(NamedTuple):
    origin: str
    raw_sha256: str
    series: str
    accepted: bool
    received_at: int
    catalogue: str


@dataclass(frozen=True)
class InboxFile:
    origin: str
    sha256: str
    deliveries: Sequence[_Delivery]
    """Oldest first."""

    @property
    def accepted(self) -> frozenset[str]:
        return frozenset(each.series for each in self.deliveries if each.accepted)

    @property
    def is_quarantined(self) -> bool:
        return not self.accepted.issuperset(each.series for each in self.deliveries)


@dataclass(frozen=True)
class Inbox:
    """Reads the deliveries once; make it anew after a commit."""

    workspace: WorkspaceFolder

    def file(self, origin: str, sha256: str) -> InboxFile:
        """A renamed file is known by its content; one that was edited back is new."""
        own: list[_Delivery] = []
        for each in map(_Delivery._make, _rows_about(self._deliveries, origin, sha256)):
            if each.raw_sha256 == sha256:
                own.append(each)
            elif each.origin == origin:
                own = []
        return InboxFile(origin, sha256, own)

    @cached_property
    def _deliveries(self) -> pa.Table:
        return self.workspace.store.snapshot().arrow(DELIVERIES).select(_Delivery._fields)

    def is_taken(self, file: InboxFile) -> bool:
        if not file.deliveries:
            return False
        if file.deliveries[-1].catalogue == self.workspace.catalogue.fingerprint:
            return True
        with suppress(OSError):
            return self._path(file).read_bytes() == self._mark(file)
        return False

    def mark_as_read(self, file: InboxFile) -> None:
        """A file that has never delivered gets no mark, so that each update reports its fault."""
        if file.deliveries:
            with suppress(StoreError):
                replace_file(self._path(file), self._mark(file))

    def findings(self, file: InboxFile) -> list[str]:
        """Why its last delivery was quarantined."""
        names = ["origin", "raw_sha256", "validated_at", "severity", "message"]
        rows = self.workspace.store.snapshot().arrow(VALIDATIONS).select(names)
        return [
            finding
            for _, _, at, severity, message in _rows_about(rows, file.origin, file.sha256)
            if at == file.deliveries[-1].received_at and severity == "error" and message
            for finding in message.splitlines()
        ]

    def _path(self, file: InboxFile) -> Path:
        return self.workspace.home / ".cache" / "inbox" / file.sha256

    def _mark(self, file: InboxFile) -> bytes:
        """With the last delivery, so that it does not hold for a store from a backup."""
        digest = self._for_validating if file.is_quarantined else self._for_reading
        return f"{digest} {file.deliveries[-1].received_at}".encode()

    @cached_property
    def _for_reading(self) -> str:
        return self._catalogue_without(_DESCRIPTIONS | _LIMITS)

    @cached_property
    def _for_validating(self) -> str:
        return self._catalogue_without(_DESCRIPTIONS)

    def _catalogue_without(self, keys: set[str]) -> str:
        entries = sorted(self.workspace.catalogue.series.items())
        text = "".join(name + entry.model_dump_json(exclude=keys) for name, entry in entries)
        return hashlib.sha256(text.encode()).hexdigest()


def _rows_about(rows: pa.Table, origin: str, sha256: str) -> Iterator[tuple[Any, ...]]:
    """Those with this content, or with an origin that starts like this. Moments are microseconds.

    Arrow imports pandas to make a datetime, and to compare for equality with a Python value.
    """
    import pyarrow.compute as pc  # slow to import

    same_content = pc.starts_with(rows["raw_sha256"], sha256)
    columns = rows.filter(pc.or_(same_content, pc.starts_with(rows["origin"], origin))).columns
    plain = (each.cast(pa.int64()) if each.type == MOMENT else each for each in columns)
    return zip(*(each.to_pylist() for each in plain), strict=True)
