"""The bundle of SMARD's weekly chunks, which yield a quarter's value only together."""

from collections.abc import Sequence

from indexfeed.core.errors import first_few
from indexfeed.sources.bundles import Bundle, BundledFile, Bundler

BUNDLE = "SMARD chunks"


def is_chunk(content: bytes) -> bool:
    return b'"meta_data"' in content[:200] and b'"series"' in content[:300]


def _join(files: Sequence[BundledFile]) -> Sequence[BundledFile]:
    """Bundles the chunks. Lists of time stamps are left out, unless they come without any chunk."""
    chunks = [file for file in files if is_chunk(file.content)]
    if not chunks:
        return files
    parts = sorted(BundledFile(chunk.name, chunk.content) for chunk in chunks)
    origin = first_few(sorted(chunk.origin for chunk in chunks), 1)
    return [BundledFile(origin, Bundle(BUNDLE, parts).pack())]


BUNDLER = Bundler(_join, is_part=lambda file: is_chunk(file) or b'"timestamps"' in file[:50])
