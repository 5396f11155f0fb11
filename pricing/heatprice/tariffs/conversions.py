"""A tariff file's record of how its clause was converted."""

from collections.abc import Iterator
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from heatprice.tariffs.values import FormulaText, Identifier, Numbers
from heatprice.tariffs.windows import Months
from indexfeed.core.exact import UNLIMITED, cut, places_of, round_half_up
from indexfeed.tables.toml_files import Day, Number, Positive, Section, Year


class Way(StrEnum):
    """How an index gets onto a new base year. A successor is always linked at the last window."""

    JANUARY = "january"
    ANNUAL_MEAN = "annual mean"
    BASE_ANEW = "base anew"
    LAST_WINDOW = "last window"


class IndexSide(Section):
    """An index before or after its conversion."""

    series: str
    base_year: Year | None = None
    base: Positive | None = None
    mean: Positive | None = None
    """Over the conversion's months."""


class IndexConversion(Section):
    """An index's move to a new base year or a successor.

    It gives a new base value, or a `factor` for the new means. A chain that reads both of its
    means anew needs neither.
    """

    on: Day
    index: Identifier
    copy_of: Identifier | None = None
    """The index that it is split from, for the `prices` that took that over another window."""
    prices: tuple[Identifier, ...] = ()
    way: Way
    months: Annotated[Months | None, PlainValidator(lambda text: Months.parse(str(text)))] = None
    old: IndexSide
    new: IndexSide
    factor: Positive | None = None
    keeps: Day | None = None
    """The day whose prices it was proved to keep. None for a way that gives other ones."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.result and not (self.months and all(self.figures)):
            raise ValueError("lacks its months, a mean or the old base. Write it with `rebase`.")
        if not (self.old.base_year and self.new.base_year if self.is_rebasing else self.keeps):
            raise ValueError("lacks a base_year, or keeps. Write it with `rebase`.")
        return self

    @property
    def subject(self) -> str:
        return self.index

    @property
    def is_rebasing(self) -> bool:
        return self.old.series == self.new.series

    @property
    def result(self) -> Decimal | None:
        return self.factor or self.new.base

    @property
    def figures(self) -> tuple[Decimal, ...]:
        """What gives its result: a mean, old mean / new mean, or old base × new mean / old mean."""
        old, new = self.old, self.new
        figures = (new.mean,) if self.way is Way.BASE_ANEW else (old.base, new.mean, old.mean)
        return tuple(e or Decimal() for e in ((old.mean, new.mean) if self.factor else figures))

    @property
    def exact(self) -> Fraction:
        """Its result before rounding."""
        first, *others = map(Fraction, self.figures)
        return first * (others[0] if len(others) == 2 else 1) / (others[-1] if others else 1)

    def roundings(self, places: int) -> Iterator[tuple[str, Decimal]]:
        """Yields the exact result rounded to the nearest, down and up, each after its function."""
        lower, unit = cut(self.exact, places), Decimal(1).scaleb(-places)
        yield "round", round_half_up(self.exact, places)
        yield "cut", lower
        yield "ceil", lower if lower == self.exact else UNLIMITED.add(lower, unit)

    @property
    def rounding(self) -> str | None:
        """The function by which its figures give its result; None if they do not."""
        options = self.roundings(places_of(self.result)) if self.result else ()
        return next((function for function, value in options if value == self.result), None)

    def with_result(self, result: Decimal) -> "IndexConversion":
        new = self.new.model_copy(update={"base": result})
        return self.model_copy(update={"factor": result} if self.factor else {"new": new})


class PriceSide(Section):
    """A price's clause before or after its conversion. The base has a figure for each band."""

    formula: FormulaText | None = None
    base: Numbers = ()


class PriceConversion(Section):
    """A price's move to a new formula, with the base price that gives `net` on the day `keeps`."""

    on: Day
    price: Identifier
    old: PriceSide
    new: PriceSide
    net: Numbers = ()
    """By band; empty for a price per contract."""
    keeps: Day
    means_before: dict[str, Number] = {}
    """The new formula's index values for the adjustment before, which its first change is from."""

    @property
    def subject(self) -> str:
        return self.price


Conversion = IndexConversion | PriceConversion
