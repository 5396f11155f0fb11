"""The findings of `doctor` about one source."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Offer(NamedTuple):
    label: str
    codes: Mapping[str, str]
    """The keys of `genesis` in series.toml that choose it."""


@dataclass(frozen=True)
class CodeCheck:
    series: str
    works: bool
    finding: str
    offers: list[Offer] = field(default_factory=list)
    """If it works: what GENESIS has under the codes. If not: the likeliest others, best first."""


@dataclass
class SourceCheck:
    source: str
    enabled: bool
    series: list[str]
    findings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    codes: list[CodeCheck] = field(default_factory=list)
    tried: set[str] = field(default_factory=set)
    """Those of `series` that the source was asked for."""

    @property
    def fails(self) -> bool:
        return bool(self.problems) or not all(check.works for check in self.codes)
