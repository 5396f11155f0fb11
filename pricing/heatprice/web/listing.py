"""Searching and paging of long lists."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from heatprice.web.replies import Query

T = TypeVar("T")


def matches(query: Query, *texts: str) -> bool:
    """Whether each word of the search occurs in one of the texts."""
    haystack = " ".join(texts).casefold()
    return all(word in haystack for word in query.get("q", "").casefold().split())


@dataclass(frozen=True)
class Paged(Generic[T]):
    rows: Sequence[T]
    number: int
    last: int
    total: int

    @classmethod
    def of(cls, rows: Sequence[T], query: Query, size: int = 50) -> "Paged[T]":
        """A page that does not exist stands for the nearest that does."""
        asked, last = query.get("page", "")[:9], max(1, -(-len(rows) // size))
        number = min(max(int(asked), 1), last) if asked.isdecimal() else 1
        return cls(rows[(number - 1) * size : number * size], number, last, len(rows))
