"""Several files that yield values only together, kept in the archive as one.

A bundle is an ordinary ZIP: `heatprice-bundle.json` says what it is and where each part came from,
and the parts follow byte for byte. The same parts always give the same bytes.
"""

import io
import json
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from indexfeed.core.errors import InputError
from indexfeed.tables.containers import is_zip, opened_zip

_MANIFEST = "heatprice-bundle.json"


class BundledFile(NamedTuple):
    origin: str
    content: bytes

    @property
    def name(self) -> str:
        return self.origin.rpartition("/")[2]


@dataclass(frozen=True)
class Bundle:
    kind: str
    parts: Sequence[BundledFile]

    def pack(self) -> bytes:
        listed = {f"part-{n:03}": part for n, part in enumerate(self.parts, 1)}
        manifest = {"kind": self.kind, "parts": {n: part.origin for n, part in listed.items()}}
        members = {_MANIFEST: json.dumps(manifest, indent=2).encode()}
        members |= {name: part.content for name, part in listed.items()}
        buffer = io.BytesIO()
        # Not compressed, because two builds of zlib need not give the same bytes.
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in members.items():
                member = zipfile.ZipInfo(name)
                member.create_system = 3
                archive.writestr(member, content)
        return buffer.getvalue()

    @classmethod
    def unpack(cls, content: bytes, origin: str) -> "Bundle | None":
        """Returns the bundle in a file, or None for a file that is no bundle."""
        if not is_zip(content):
            return None
        with opened_zip(content, origin) as archive:
            if _MANIFEST not in archive.namelist():
                return None
            try:
                manifest = json.loads(archive.read(_MANIFEST))
                parts = [
                    BundledFile(str(at), archive.read(n)) for n, at in manifest["parts"].items()
                ]
                return cls(str(manifest["kind"]), parts)
            except (KeyError, TypeError, AttributeError):
                raise InputError(f"{origin}: its {_MANIFEST} is damaged.") from None


@dataclass(frozen=True)
class Bundler:
    """How a source's files on disk become bundles. Its parts are known by name or by content."""

    join: Callable[[Sequence[BundledFile]], Sequence[BundledFile]]
    group_of: Callable[[Path], tuple[Path, ...] | None] = lambda path: None
    """The files beside one that form a bundle with it, named by the user or not."""
    is_part: Callable[[bytes], bool] = lambda content: False
    """All such files of one import are joined."""
