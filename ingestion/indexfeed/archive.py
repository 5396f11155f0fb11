"""The raw archive: every file that came in, under its SHA-256, never edited."""

import hashlib
import json
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from indexfeed.errors import StoreError, quoted
from indexfeed.files import replace_file


@dataclass(frozen=True)
class Archive:
    root: Path

    def path(self, sha256: str) -> Path:
        return self.root / sha256[:2] / sha256

    def keep(self, content: bytes, origin: str, now: datetime) -> str:
        """Stores `content` once, with where and when it first came from. Returns its hash."""
        sha256 = hashlib.sha256(content).hexdigest()
        path = self.path(sha256)
        label = path.with_suffix(".json")
        if not path.exists():
            replace_file(path, content)
        if not label.exists():
            facts = {"origin": origin, "received_at": now.isoformat(), "bytes": len(content)}
            replace_file(label, json.dumps(facts, indent=2).encode())
        return sha256

    def is_start_of(self, sha256: str, content: bytes) -> bool:
        """Whether `content` begins with the archived file, and goes on."""
        try:
            size = self.path(sha256).stat().st_size
        except OSError:
            return False
        start = memoryview(content)[:size]
        return size < len(content) and hashlib.sha256(start).hexdigest() == sha256

    def load(self, sha256: str) -> bytes:
        """Raises StoreError for a file that is missing or has changed."""
        if not re.fullmatch("[0-9a-f]{64}", sha256):
            raise StoreError(f"{self.root}: {quoted(sha256)} is not the hash of a file.")
        path = self.path(sha256)
        try:
            content = path.read_bytes()
        except OSError as error:
            raise StoreError(f"{path}: cannot be read ({error.strerror}).") from None
        if hashlib.sha256(content).hexdigest() != sha256:
            raise StoreError(
                f"{path}: has changed since it was archived. Restore it from a backup."
            )
        return content
