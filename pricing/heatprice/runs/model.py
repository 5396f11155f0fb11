"""What a run consists of."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

from heatprice.tariffs import clauses
from heatprice.tariffs.evaluation import Step, StepKind
from heatprice.tariffs.tariff import Version
from indexfeed.exact import Exact, to_text
from indexfeed.observations import Observation, Quality
from indexfeed.periods import Period, spans

VAT_SERIES = clauses.VAT_SERIES
INPUTS_ID_LENGTH = 16
CONTRACTS_WAITING = "contracts waiting"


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
    """`kind` is a flagged quality, `carried`, `stand-in`, `base year` or `contracts waiting`."""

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


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _figure(value: Exact) -> str:
    """The same for 4.7 and 4.70."""
    numerator, denominator = value.as_integer_ratio()
    return f"{numerator}/{denominator}"


def _input_facts(each: Input) -> str:
    facts = (each.name, each.use, each.month, each.period, each.series, each.base_year)
    return " ".join(map(str, (*facts, _figure(each.value), each.quality)))


@dataclass(frozen=True)
class IndexWorking:
    """How one index's values for one adjustment came about."""

    index: str
    adjustment: date
    inputs: tuple[Input, ...]
    steps: tuple[Step, ...]

    @cached_property
    def facts(self) -> str:
        """A hash of its figures alone."""
        return _hashed("\n".join(map(_input_facts, self.inputs)))

    @cached_property
    def inputs_id(self) -> str:
        """A hash of its inputs, with their sources."""
        origins = [
            (
                to_text(each.value),
                each.source,
                each.known_at and each.known_at.isoformat(),
                each.raw_sha256,
            )
            for each in self.inputs
        ]
        return _hashed(repr([self.index, str(self.adjustment), self.facts, origins]))[
            :INPUTS_ID_LENGTH
        ]

    @cached_property
    def id(self) -> str:
        """`inputs_id`, and a hash of its steps."""
        steps = "\n".join(
            " ".join((*step[:3], to_text(step.value), step.note)) for step in self.steps
        )
        return self.inputs_id + _hashed(steps)[:12]

    def extended(self, steps: Sequence[Step]) -> "IndexWorking":
        longer = IndexWorking(self.index, self.adjustment, self.inputs, (*self.steps, *steps))
        vars(longer).update(facts=self.facts, inputs_id=self.inputs_id)  # spares hashing them again
        return longer


@dataclass(frozen=True, slots=True)
class RunPrice:
    price: str
    band: int
    adjustment: date | None
    formula_net: Decimal
    net: Decimal
    gross: Decimal
    steps: tuple[Step, ...]
    indices: tuple[IndexWorking, ...] = ()
    flags: frozenset[Flag] = frozenset()
    taken_from: str | None = None
    """The approved run that holds its working, where the tariff file has been edited since."""

    @property
    def charged_why(self) -> str | None:
        return next((step.note for step in self.steps if step.kind is StepKind.CHARGED), None)

    @property
    def operands(self) -> dict[str, Exact]:
        """The value of each name in its formula."""
        return {step.label: step.value for step in self.steps if step.kind is StepKind.OPERAND}


class ContractPrice(NamedTuple):
    """One contract's price, from the run's date or from `start`, whichever is later."""

    contract: str
    start: date
    price: RunPrice


@dataclass(frozen=True, eq=False)
class Run:
    """A run with `lacks` waits: it holds what it could compute, and is never stored."""

    tariff: str
    on: date
    version: Version
    vat: Input | None
    indices: tuple[IndexWorking, ...]
    prices: tuple[RunPrice, ...]
    flags: tuple[Flag, ...]
    lacks: frozenset[Lack] = frozenset()
    contract_prices: tuple[ContractPrice, ...] = ()
    reason: str | None = None
    """Why it was run off the calendar."""

    @property
    def flag_kinds(self) -> list[str]:
        return sorted({flag.kind for flag in self.flags})

    @property
    def vat_working(self) -> IndexWorking:
        """The VAT rate in the form in which it is stored. A complete run has one."""
        if self.vat is None:
            raise ValueError("the run waits for its VAT rate")
        return _vat_working(self.vat)

    @cached_property
    def id(self) -> str:
        """A hash of what determines the prices, and of the prices.

        Sources, times and wording are left out, so that the same figures give the same id in
        any workspace and any later release.
        """
        facts = [
            json.dumps(
                [self.tariff, self.reason, [each.contract for each in self.contract_prices]]
            ),
            f"{self.on} {self.version.sha256} {self.vat and self.vat_working.facts}",
            *self.flag_kinds,
            *sorted({each.facts for each in self.indices}),
            *map(_price_facts, self.prices),
            *(f"{each.start} {_price_facts(each.price)}" for each in self.contract_prices),
        ]
        return _hashed("\n".join(facts))


@lru_cache
def _vat_working(vat: Input) -> IndexWorking:
    return IndexWorking("VAT", vat.period.start if vat.period else date.min, (vat,), ())


def _price_facts(price: RunPrice) -> str:
    figures = f"{price.price} {price.band} {price.formula_net:f} {price.net:f} {price.gross:f}"
    return " ".join([figures, *map(_figure, price.operands.values())])
