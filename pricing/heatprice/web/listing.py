"""Searching and paging of long lists."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from heatprice.web.replies import Query

T = TypeVar("T")


def matching(query: Query, rows: Iterable[tuple[T, str]]) -> list[T]:
    """The rows in whose text each word of the search occurs."""
    for word in query.get("q", "").casefold().split():
        rows = [row for row in rows if word in row[1].casefold()]
    return [row for row, _ in rows]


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
