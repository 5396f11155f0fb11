"""A row of a contracts or readings file that cannot be costed."""

from typing import NamedTuple

SHOWN_FAULTS = 20
"""So many bad rows are named where there is no file for all of them."""


class Fault(NamedTuple):
    """A bad row with its cause. Faults sort by file and row."""

    origin: str
    number: int
    place: str
    contract: str
    cause: str

    def __str__(self) -> str:
        contract = f", {self.contract[:60]}" if self.contract else ""
        return f"{self.origin}, {self.place}{contract}: {self.cause}"
