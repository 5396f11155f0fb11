"""What each name in a formula stands for."""

from collections.abc import Iterator
from enum import StrEnum, auto
from typing import NamedTuple

from heatprice.tariffs.clauses import Clauses


class Side(StrEnum):
    """`G`, `G0` or `G_prev`; the value is the suffix."""

    CURRENT = ""
    BASE = "0"
    PREVIOUS = "_prev"


class Kind(StrEnum):
    INDEX = auto()
    PRICE = auto()


class Meaning(NamedTuple):
    kind: Kind
    subject: str
    side: Side

    def __str__(self) -> str:
        part = {Side.CURRENT: "", Side.BASE: "the base of ", Side.PREVIOUS: "the previous "}
        return f"{part[self.side]}{self.kind.name.lower()} {self.subject}"


def meanings(clauses: Clauses) -> Iterator[tuple[str, Meaning]]:
    """Yields each name with what it stands for. In a faulty file, a name may come twice."""
    for kind, section in ((Kind.INDEX, clauses.index), (Kind.PRICE, clauses.price)):
        for subject, clause in section.items():
            for side in Side:
                if side is not Side.BASE or clause.base is not None:
                    yield subject + side.value, Meaning(kind, subject, side)
