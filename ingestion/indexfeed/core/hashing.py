"""Hashes, which name stored things and tell what has changed."""

import hashlib


def sha256_of(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()


def digest(text: str, length: int = 20) -> str:
    return sha256_of(text.encode(errors="surrogatepass"))[:length]


def digest_of(*facts: object) -> str:
    """Returns a short hash of facts whose `repr` is the same in every process."""
    return digest(repr(facts))
