"""What a run consists of."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from heatprice.tariffs.evaluation import Step, StepKind
from heatprice.tariffs.tariff import Version
from indexfeed.observations import Observation, Quality
from indexfeed.periods import Period, spans

VAT_SERIES = "law.vat_heat"


class Use(StrEnum):
    """How a value came into a run."""

    STORED = "stored"
    PRINTED = "printed"
    PRINTED_MEAN = "printed mean"
    STAND_IN = "stand-in"
    CARRIED = "carried"
    LINK = "link"
    VAT = "vat"


class Input(NamedTuple):
    name: str
    """As the formula calls it: `G`, `G0`, `G_prev`."""
    use: Use
    month: date | None
    """The month of the window that it fills."""
    series: str | None
    period: Period | None
    base_year: int | None
    value: Decimal
    quality: Quality
    source: str
    known_at: datetime | None = None
    raw_sha256: str | None = None

    @classmethod
    def of(cls, name: str, use: Use, month: date | None, seen: Observation) -> "Input":
        return cls(
            name,
            use,
            month,
            seen.series,
            seen.period,
            seen.base_year,
            seen.value,
            seen.quality,
            seen.source,
            seen.known_at,
            seen.raw_sha256,
        )


class Flag(NamedTuple):
    """`kind` is a quality other than final or revised, `carried`, `stand-in` or `base year`."""

    kind: str
    note: str


class Lack(NamedTuple):
    """A value that a run waits for. `note` says what to supply where that is not just it."""

    series: str
    period: Period | None
    base_year: int | None = None
    note: str = ""


def lack_lines(lacks: Iterable[Lack]) -> dict[tuple[str, int | None, str], list[Period]]:
    """The lacking periods by series, base year and note."""
    lines: dict[tuple[str, int | None, str], list[Period]] = {}
    for lack in sorted(lacks, key=lambda lack: (lack.series, lack.base_year or 0, lack.note)):
        periods = lines.setdefault((lack.series, lack.base_year, lack.note), [])
        periods += [lack.period] if lack.period else []
    return {key: sorted(periods) for key, periods in lines.items()}


def describe_lacks(lacks: Iterable[Lack]) -> list[str]:
    lines = []
    for (series, year, note), periods in lack_lines(lacks).items():
        parts = (series, spans(periods), f"on base {year}" if year else "", note and f"({note})")
        lines.append(" ".join(filter(None, parts)))
    return lines


@dataclass(frozen=True)
class IndexWorking:
    """How one index's values for one adjustment came about."""

    index: str
    adjustment: date
    inputs: tuple[Input, ...]
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Price:
    price: str
    band: int
    adjustment: date | None
    formula_net: Decimal
    net: Decimal
    gross: Decimal
    steps: tuple[Step, ...]

    @property
    def charged_why(self) -> str | None:
        return next((step.note for step in self.steps if step.kind is StepKind.CHARGED), None)


@dataclass(frozen=True, eq=False)
class Run:
    """A run with `lacks` waits: it holds the prices it could compute, and is never stored."""

    tariff: str
    on: date
    version: Version
    vat: Input | None
    indices: tuple[IndexWorking, ...]
    prices: tuple[Price, ...]
    flags: tuple[Flag, ...]
    lacks: frozenset[Lack] = frozenset()

    @property
    def flag_kinds(self) -> list[str]:
        return sorted({flag.kind for flag in self.flags})

    @cached_property
    def id(self) -> str:
        """A hash of what determines the prices, and of the prices.

        Sources, times and wording are left out, so that the same figures give the same id in
        any workspace and any later release.
        """
        inputs = [each for index in self.indices for each in index.inputs]
        facts = [
            self.tariff,
            str(self.on),
            self.version.sha256,
            self.flag_kinds,
            sorted(
                [
                    each.name,
                    each.use,
                    str(each.month),
                    str(each.period),
                    each.series or "",
                    each.base_year or 0,
                    each.value.as_integer_ratio(),
                    each.quality,
                ]
                for each in filter(None, [*inputs, self.vat])
            ),
            [
                [
                    price.price,
                    price.band,
                    f"{price.formula_net:f} {price.net:f} {price.gross:f}",
                    [
                        step.value.as_integer_ratio()
                        for step in price.steps
                        if step.kind is StepKind.OPERAND
                    ],
                ]
                for price in self.prices
            ],
        ]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:20]
