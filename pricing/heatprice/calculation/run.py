"""A run, with its prices and the working of its indices, and the hashes that name them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

from heatprice.calculation.flags import Flag, FlagKind, kinds_of
from heatprice.calculation.inputs import Input, Lack
from heatprice.calculation.steps import (
    ApprovedFor,
    GivenAs,
    PriceOrigin,
    Step,
    StepKind,
    Waiver,
    rounding_step,
)
from heatprice.calculation.vat import gross_step, rate_for, with_vat
from heatprice.tariffs.clauses import Charged
from heatprice.tariffs.conversions import Conversion
from heatprice.tariffs.evaluation import NEGATION, program_of
from heatprice.tariffs.tariff import Version
from indexfeed.catalogue.observations import History
from indexfeed.core.exact import Exact, Ratio, from_text, places_of, to_text
from indexfeed.core.hashing import digest

ID_LENGTH = 16
"""Of each part of a working's id."""


class Operand(NamedTuple):
    """The value of a name in a formula. Many prices share one, so its forms are kept with it."""

    name: str
    value: Exact
    origin: PriceOrigin | None
    ratio: Ratio
    figure: str
    """The same for 4.7 and 4.70."""
    text: str
    """As it is stored: `G=1591/15`, `AP0=4.89=base`, `KW=44.28=formula=2021-07-01`."""

    @classmethod
    def of(cls, name: str, value: Exact, origin: PriceOrigin | None = None) -> "Operand":
        top, bottom = ratio = value.as_integer_ratio()
        text = f"{name}={to_text(value)}"
        if origin:
            text += f"={origin.kind}={origin.day}" if origin.day else f"={origin.kind}"
        return cls(name, value, origin, ratio, f"{top}/{bottom}", text)


@lru_cache(maxsize=2**14)
def read_operand(text: str) -> Operand:
    name, value, *origin = text.split("=")
    day = map(date.fromisoformat, origin[1:])
    return Operand.of(name, from_text(value), PriceOrigin(origin[0], *day) if origin else None)  # type: ignore[arg-type]


def id_parts(working_id: str) -> tuple[str, str, str]:
    """Returns the ids of a working's inputs, of its averaging, and of any moved base."""
    rest = working_id[ID_LENGTH:]
    return working_id[:ID_LENGTH], rest[:ID_LENGTH], rest[ID_LENGTH:]


def steps_id(steps: Sequence[Step]) -> str:
    facts = (
        " ".join(
            (kind, label, function, signs, *map(to_text, (value, *given)), *map(str, note or ()))
        )
        for kind, label, value, function, signs, given, note in steps
    )
    return digest("\n".join(facts), ID_LENGTH)


class IndexWorking(NamedTuple):
    """How one index's values for one adjustment came about."""

    subject: str
    """The index."""
    adjustment: date
    inputs: tuple[Input, ...]
    averaging: tuple[Step, ...]
    """The steps that all tariffs share which take the index in the same way."""
    facts: str
    """A hash of its figures alone."""
    id: str
    """Hashes of its inputs with their sources, of `averaging`, and of any `moved_base`."""
    moved_base: tuple[Step, ...] = ()
    """The steps that convert one tariff's base value to a newer base year."""

    @classmethod
    def of(
        cls, index: str, adjustment: date, inputs: tuple[Input, ...], averaging: tuple[Step, ...]
    ) -> "IndexWorking":
        facts = _input_facts(inputs)
        origins = digest(f"[{index!r}, '{adjustment}', '{facts}', {_origins(inputs)}]", ID_LENGTH)
        return cls(index, adjustment, inputs, averaging, facts, origins + steps_id(averaging))

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.averaging + self.moved_base

    def with_moved_base(self, steps: tuple[Step, ...], their_id: str) -> "IndexWorking":
        return IndexWorking(*self[:5], self.id + their_id, steps)


@lru_cache(maxsize=4096)
def _input_facts(inputs: tuple[Input, ...]) -> str:
    lines = (
        f"{e.name} {e.use} {e.month} {e.period} {e.series} {e.base_year}"
        f" {'/'.join(map(str, e.value.as_integer_ratio()))} {e.quality}"
        for e in inputs
    )
    return digest("\n".join(lines))


def _origins(inputs: Sequence[Input]) -> list[object]:
    return [
        (to_text(e.value), e.source, e.known_at and e.known_at.isoformat(), e.raw_sha256)
        for e in inputs
    ]


class RunPrice(NamedTuple):
    """One band of a price, with the numbers from which its steps follow."""

    price: str
    band: int
    adjustment: date | None
    formula_net: Decimal
    net: Decimal
    formula: str | None
    """None for a base price or a given one, which is then the one operand."""
    operands: tuple[Operand, ...]
    charged_why: str | None
    approved_for: date | None
    """With `taken_from`: the date of the run that it was taken from. It then has no operands."""
    gross: Decimal
    vat_percent: Decimal
    indices: tuple[IndexWorking, ...] = ()
    flags: frozenset[Flag] = frozenset()
    taken_from: str | None = None
    """The approved run that holds its working, where the tariff file has been edited since."""

    @property
    def values(self) -> dict[str, Exact]:
        """The value of each name in its formula."""
        return {each.name: each.value for each in self.operands}

    @property
    def given_as(self) -> GivenAs | None:
        """Why it is not computed, if it is neither a formula's result nor a base price."""
        origin = self.operands[0].origin if self.formula is None and self.operands else None
        match origin and origin.kind:
            case "given" | "provisional" | "printed" as kind:
                return kind
        return None

    @property
    def is_waived(self) -> bool:
        """Whether another price is charged than the formula's. It may also be a higher one."""
        return self.net != self.formula_net

    @property
    def is_given(self) -> bool:
        return self.given_as is not None

    @property
    def steps(self) -> tuple[Step, ...]:
        steps = [Step(StepKind.OPERAND, e.name, e.value, note=e.origin) for e in self.operands]
        values = [each.value for each in self.operands]
        if self.formula is None:
            return (*steps, *self.last_steps(values[0] if values else self.formula_net))
        program = program_of(self.formula)
        values = program.values(values)
        for term, value in zip(program.terms, values[-len(program.terms) :], strict=False):
            if term.function != NEGATION:
                arguments = tuple(values[at] for at in term.arguments)
                steps.append(Step(StepKind.TERM, term.text, value, *term[1:3], arguments))
        return (*steps, *self.last_steps(values[program.result]))

    def last_steps(self, exact: Exact) -> Iterator[Step]:
        """Yields the steps from the formula's `exact` result to the gross price."""
        rounded = self.formula_net
        if self.approved_for:
            yield Step(StepKind.NET, self.price, rounded, note=ApprovedFor(self.approved_for))
        else:
            yield rounding_step(StepKind.NET, self.price, exact, rounded, places_of(rounded))
        if self.charged_why:
            yield Step(StepKind.CHARGED, self.price, self.net, note=Waiver(self.charged_why))
        yield gross_step(self.net, self.vat_percent, places_of(self.gross))


class ContractPrice(NamedTuple):
    """One contract's price, from the run's date or from `start`, whichever is later."""

    contract: str
    start: date
    price: RunPrice

    @property
    def whose(self) -> tuple[str, str, date]:
        """The key of its row in the contracts' file: the contract, the price and the start."""
        return self.contract, self.price.price, self.start


class PriceKey(NamedTuple):
    """One band of a price: the tariff's own, or a contract's."""

    price: str
    band: int = 1
    contract: str | None = None
    start: date | None = None


@dataclass(frozen=True, eq=False)
class Run:
    """A tariff's prices from one date, with their working. With `lacks` it waits, unstored."""

    tariff: str
    on: date
    version: Version
    vat: Input | None
    indices: tuple[IndexWorking, ...]
    prices: tuple[RunPrice, ...]
    flags: frozenset[Flag]
    lacks: frozenset[Lack] = frozenset()
    contract_prices: tuple[ContractPrice, ...] = ()
    reason: str | None = None
    """Why it was run off the calendar."""
    stored_as: str | None = None
    """The stored run that shows the same, even if its tariff text has other comments."""
    stored_tariff: str | None = None
    """The id that the tariff had when the run was stored."""
    awaited: frozenset[Lack] = frozenset()
    """What the final prices lack, where it bills provisional ones. It is not stored."""

    @property
    def is_provisional(self) -> bool:
        return FlagKind.PROVISIONAL_PRICE in kinds_of(self.flags)

    @property
    def is_chained(self) -> bool:
        """Whether a price of it follows from its own previous one."""
        return bool(self.version.chains)

    @property
    def conversions(self) -> tuple[Conversion, ...]:
        """What changes in the clause with this run; empty unless a converted version starts."""
        return self.version.conversions if self.on == self.version.clauses.valid_from else ()

    @property
    def flag_kinds(self) -> list[str]:
        return list(kinds_of(self.flags))

    @property
    def all_prices(self) -> list[RunPrice]:
        return [*self.prices, *(each.price for each in self.contract_prices)]

    @property
    def owned_prices(self) -> list[tuple[str | None, date | None, RunPrice]]:
        """Each price after its contract and that one's start; after None, if it is the tariff's."""
        return [*((None, None, each) for each in self.prices), *self.contract_prices]

    @property
    def by_key(self) -> dict[PriceKey, RunPrice]:
        return {PriceKey(e.price, e.band, name, start): e for name, start, e in self.owned_prices}

    @property
    def amounts(self) -> dict[PriceKey, tuple[Decimal, Decimal]]:
        """The net and gross figure of each price."""
        return {key: (each.net, each.gross) for key, each in self.by_key.items()}

    def price(self, name: str, band: int) -> RunPrice | None:
        """Returns one band of the tariff's own price, if the run has it."""
        for price in self.prices:
            if price.price == name and price.band == band:
                return price
        return None

    def settles(self, other: "Run") -> bool:
        """Returns whether it has the final price for one that `other` bills provisionally."""
        return bool(_provisional_flags(other) - _provisional_flags(self))

    def supersedes(self, other: "Run") -> bool:
        """Returns whether customers would be billed otherwise by it than by `other`."""
        return self.amounts != other.amounts or self.settles(other)

    @property
    def inputs(self) -> list[Input]:
        values = [each for index in self.indices for each in index.inputs]
        return [*values, self.vat] if self.vat else values

    @property
    def vat_working(self) -> IndexWorking:
        """The VAT rate in the form in which it is stored. A complete run has one."""
        if self.vat is None:
            raise ValueError("the run waits for its VAT rate")
        return _vat_working(self.vat)

    def waiver_of(self, price: RunPrice) -> Charged | None:
        """Returns the entry of `charged` that gives a price, if that has dates of its own."""
        own = self.version.charged(price.price, self.on)
        applies = own and own.why == price.charged_why
        return own if own and applies and self.version.has_own_dates(price.price, own) else None

    def taxed(self, price: RunPrice, on_heat: Decimal) -> RunPrice:
        """Returns one of its prices on a day with that VAT on heat."""
        rate = self.version.clauses.price[price.price].vat_at(on_heat)
        gross = with_vat(price.net, rate, places_of(price.gross))
        return price._replace(gross=gross, vat_percent=rate)

    def vat_on(self, day: date, history: History) -> Decimal:
        """Returns the VAT rate that goes with its prices on `day`, in percent."""
        return rate_for(history, self.on, self.vat_working.inputs[0].value, day)

    @cached_property
    def id(self) -> str:
        return self.stored_as or self.hash_with(self.version.sha256)

    def known_as(self, run_id: str) -> "Run":
        return replace(self, stored_as=run_id)

    def hash_with(self, tariff_sha256: str, tariff: str | None = None) -> str:
        """Returns the run's id under a tariff text and id: a hash of its inputs and prices.

        Sources, times and wording are left out, so that the same figures give the same id in
        any workspace and any later release.
        """
        contracts = self.contract_prices
        facts = [
            _heading(
                tariff or self.stored_tariff or self.tariff,
                self.reason,
                tuple([each.contract for each in contracts]),
            ),
            f"{self.on} {tariff_sha256} {self.vat and self.vat_working.facts}",
            *kinds_of(self.flags),
            *sorted({each.facts for each in self.indices}),
            *map(_price_facts, self.prices),
            *[f"{each.start} {_price_facts(each.price)}" for each in contracts],
        ]
        return digest("\n".join(facts))


def _provisional_flags(run: Run) -> set[Flag]:
    return {each for each in run.flags if each.kind is FlagKind.PROVISIONAL_PRICE}


@lru_cache(maxsize=8)
def _heading(tariff: str, reason: str | None, contracts: tuple[str, ...]) -> str:
    return json.dumps([tariff, reason, contracts])


@lru_cache
def _vat_working(vat: Input) -> IndexWorking:
    return IndexWorking.of("VAT", vat.period.start if vat.period else date.min, (vat,), ())


def _price_facts(price: RunPrice) -> str:
    # With at most six places, a decimal's own text has no exponent.
    figures = f"{price.price} {price.band} {price.formula_net!s} {price.net!s} {price.gross!s}"
    return " ".join([figures, *[each.figure for each in price.operands]])
