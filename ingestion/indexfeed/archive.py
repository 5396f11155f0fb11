"""The raw archive: every file that came in, under its SHA-256, never edited."""

import hashlib
import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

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
