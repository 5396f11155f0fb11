"""What each name in a formula stands for."""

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


class NameClashError(ValueError):
    """Its arguments are the key of the later name, and the cause."""


def meanings(clauses: Clauses) -> dict[str, Meaning]:
    """Returns what each name stands for. Raises NameClashError where one would mean two things."""
    names: dict[str, Meaning] = {}
    for kind, section in ((Kind.INDEX, clauses.index), (Kind.PRICE, clauses.price)):
        for subject, clause in section.items():
            for side in Side:
                if side is Side.BASE and clause.base is None:
                    continue
                name, meaning = subject + side.value, Meaning(kind, subject, side)
                if name in names:
                    cause = f"{name} would mean both {names[name]} and {meaning}. Rename one."
                    raise NameClashError(f"{kind}.{subject}", cause)
                names[name] = meaning
    return names
