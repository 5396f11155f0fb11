"""Short hashes, which name stored things and tell what has changed."""

import hashlib


def digest(text: str, length: int = 20) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:length]


def digest_of(*facts: object) -> str:
    """For facts whose `repr` is the same in every process."""
    return digest(repr(facts))
