"""The raw archive: every file that gave values, under its SHA-256, never edited."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from indexfeed.core.errors import MENDING, StoreError, quoted
from indexfeed.core.files import replace_file
from indexfeed.core.hashing import sha256_of


@dataclass(frozen=True)
class Archive:
    root: Path
    witness: Path | None = None
    """The store's. It is begun here, so that files without a store are no sign of loss."""

    def path(self, sha256: str) -> Path:
        return self.root / sha256[:2] / sha256

    def hashes(self) -> list[str]:
        return sorted(path.name for path in self.root.glob("??/*") if len(path.name) == 64)

    def keep(
        self, content: bytes, origin: str, now: datetime, how: Mapping[str, object] | None = None
    ) -> str:
        """Stores `content` once, with where, when and `how` it came. Returns its hash.

        Each time that it comes in another way than last, its label lists that under `again`.
        """
        if self.witness and not self.witness.exists() and not self.hashes():
            replace_file(self.witness, b'{"last": 0}')
        sha256 = sha256_of(content)
        path = self.path(sha256)
        if not path.exists():
            replace_file(path, content)
        label, how = self.label(sha256), json.loads(json.dumps(how or {}, default=str))
        facts = {"origin": origin, "received_at": now.isoformat(), "bytes": len(content), **how}
        last = [label, *label.get("again", ())][-1]
        if not label or any(last.get(key) != how[key] for key in how):
            label = label | {"again": [*label.get("again", ()), facts]} if label else facts
            replace_file(path.with_suffix(".json"), json.dumps(label, indent=2).encode())
        return sha256

    def label(self, sha256: str) -> dict[str, Any]:
        """Returns what `keep` has noted about a file; nothing if that is lost or damaged."""
        try:
            return dict(json.loads(self.path(sha256).with_suffix(".json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def origin(self, sha256: str) -> str:
        return str(self.label(sha256).get("origin", f"the file {sha256[:12]}"))

    def is_start_of(self, sha256: str, content: bytes) -> bool:
        """Tells whether `content` begins with the archived file, and goes on."""
        try:
            size = self.path(sha256).stat().st_size
        except OSError:
            return False
        start = memoryview(content)[:size]
        return size < len(content) and sha256_of(start) == sha256

    def load(self, sha256: str) -> bytes:
        """Returns an archived file. Raises StoreError if it is missing or has changed."""
        if not re.fullmatch("[0-9a-f]{64}", sha256):
            raise StoreError(f"{self.root}: {quoted(sha256)} is not the hash of a file.")
        path = self.path(sha256)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            raise StoreError(f"{path}: is missing. {MENDING}") from None
        except OSError as error:
            raise StoreError(f"{path}: cannot be read ({error.strerror}). {MENDING}") from None
        if sha256_of(content) != sha256:
            raise StoreError(f"{path}: has changed since it was archived. {MENDING}")
        return content
