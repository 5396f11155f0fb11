"""The prices and costs in a letter: a tariff's, or those of one contract."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from heatprice.calculation.contributions import PriceMovement, change_from, counterpart
from heatprice.calculation.run import Run, RunPrice
from heatprice.costs.instalments import Instalment, moved_instalment
from heatprice.costs.quantities import Connection, UncostableError
from heatprice.costs.timeline import PriceList
from heatprice.costs.yearly import YearlyCost, case_cost, yearly_cost
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.addresses import Addressee
from heatprice.documents.notice import Duty, corrects_a_letter, letter_duty, threshold_duty
from heatprice.tariffs.units import CONSUMED
from indexfeed.core.periods import ONE_DAY


class Recipient(NamedTuple):
    addressee: Addressee
    connection: Connection
    kwh: Decimal
    """A year's, like the connection's m3."""
    is_projected: bool
    """Whether that year is worked out from a longer or shorter period."""
    instalment: Decimal | None


class LetterPrice(NamedTuple):
    new: RunPrice
    old: RunPrice | None
    """On the day before."""
    replaced: RunPrice | None
    """In the issue that is corrected."""
    change: PriceMovement | None


@dataclass(frozen=True)
class LetterFigures:
    prices: Sequence[LetterPrice]
    ended: Sequence[RunPrice]
    """Those of the day before that the tariff no longer has."""
    new: YearlyCost | None = None
    old: YearlyCost | None = None
    customer: Recipient | None = None
    replaced: YearlyCost | None = None
    """At the prices of the issue that is corrected or settled."""

    @property
    def instalment(self) -> Instalment | None:
        """None also where there is no earlier cost to move it by."""
        amount = self.customer and self.customer.instalment
        if not (amount and self.old and self.new and self.old.gross > 0):
            return None
        return moved_instalment(amount, self.old.gross, self.new.gross)


class _PricesOfDay:
    """A run's prices, with those of each contract as they stand on one day."""

    def __init__(self, run: Run, day: date, vat_percent: Decimal) -> None:
        self.clauses, self.day, self.vat_percent = run.version.clauses, day, vat_percent
        self.price_list = PriceList(run)
        self.shared = {(each.price, each.band): each for each in run.prices}

    def own(self, contract: str, price: str) -> RunPrice | None:
        found = self.price_list.own_price(contract, price, self.day)
        return found.price if found else None

    def cost(self, customer: Recipient) -> YearlyCost:
        nets = self.price_list.nets_for(customer.addressee.contract, self.day)
        return yearly_cost(self.clauses, nets, customer.connection, customer.kwh, self.vat_percent)

    def paid(self, contract: str, cost: YearlyCost) -> Iterator[RunPrice]:
        """Next year's consumption is open, so a price in blocks of it comes with all of them."""
        for line in cost.lines:
            clause = self.clauses.price[line.price]
            bands = [block.band for block in line.quantity.blocks if block.units]
            if clause.bands_by in CONSUMED:
                bands = list(range(1, len(clause.band_limits) + 1))
            if own := self.own(contract, line.price):
                yield own
            else:
                yield from (self.shared[line.price, band] for band in bands)


class TariffLetters:
    """The figures for the letters on one run."""

    def __init__(self, context: DocumentContext) -> None:
        self.context = context

    @cached_property
    def general(self) -> LetterFigures:
        """With the costs of the tariff's reference house."""
        context, costs = self.context, self.context.cost_change
        ended = self._ended(context.before.prices) if context.before else []
        prices, replaced = list(self._shared.values()), None
        if costs is None:
            return LetterFigures(prices, ended)
        if told := self._replaced:
            with suppress(UncostableError):
                replaced = case_cost(
                    told.clauses, told.price_list.nets, context.house, told.vat_percent
                )
        return LetterFigures(prices, ended, costs.new, costs.old, replaced=replaced)

    def starts_later(self, contract: str) -> date | None:
        """The day on which a contract's first prices of its own start, if it has none yet."""
        first = self._first_starts.get(contract, date.min)
        return first if first > self.context.start else None

    def own(self, customer: Recipient) -> LetterFigures:
        """Raises UncostableError."""
        contract, new = customer.addressee.contract, self._now.cost(customer)
        old, replaced = (_cost_if_any(each, customer) for each in (self._before, self._replaced))
        if self.context.settles:  # that year is over, and its instalments are paid
            customer = customer._replace(instalment=None)
        earlier = list(self._before.paid(contract, old)) if self._before and old else []
        prices = [self._own(contract, each, earlier) for each in self._now.paid(contract, new)]
        return LetterFigures(prices, self._ended(earlier), new, old, customer, replaced)

    def duty(self, figures: LetterFigures) -> Duty:
        """A threshold is the tariff's, and goes by its reference house."""
        context, old, new = self.context, figures.old, figures.new
        if corrects_a_letter(context) and not context.is_vat_change:
            if any(e.replaced is None or _differ(e.new, e.replaced) for e in figures.prices):
                return self._general_duty
            return Duty(False, "the correction leaves its prices as they were")
        if context.is_vat_change or context.before is None:
            return self._general_duty
        same = all(each.old and each.old.net == each.new.net for each in figures.prices)
        if same and old and new and old.net == new.net:  # a new version can bill other quantities
            return Duty(False, "none of its net prices changes")
        return self._threshold_duty

    @cached_property
    def _general_duty(self) -> Duty:
        return letter_duty(self.context)

    @cached_property
    def _threshold_duty(self) -> Duty:
        return threshold_duty(self.context)

    @cached_property
    def _now(self) -> _PricesOfDay:
        return _PricesOfDay(self.context.run, self.context.start, self.context.vat_percent)

    @cached_property
    def _before(self) -> _PricesOfDay | None:
        run, eve = self.context.before, self.context.start - ONE_DAY
        return _PricesOfDay(run, eve, self.context.vat_percent_before) if run else None

    @cached_property
    def _replaced(self) -> _PricesOfDay | None:
        run, issue = self.context.replaced_run, self.context.replaces
        return _PricesOfDay(run, self.context.start, issue.vat_percent) if run and issue else None

    @cached_property
    def _first_starts(self) -> Mapping[str, date]:
        prices = sorted(self.context.run.contract_prices, key=lambda e: e.start, reverse=True)
        return {each.contract: each.start for each in prices}

    @cached_property
    def _shared(self) -> Mapping[tuple[str, int], LetterPrice]:
        context, run = self.context, self.context.run
        changes = context.changes if context.before and not context.is_vat_change else ()
        by_price = {(each.price.price, each.price.band): each for each in changes}
        return {
            (key := (price.price, price.band)): LetterPrice(
                price,
                counterpart(run, price, context.before),
                counterpart(run, price, context.replaced_run),
                by_price.get(key),
            )
            for price in run.prices
        }

    def _own(self, contract: str, price: RunPrice, earlier: Sequence[RunPrice]) -> LetterPrice:
        """Where the bands have been redrawn, the old price is the one that the contract paid."""
        context, clause = self.context, self.context.clauses.price[price.price]
        found = self._shared.get((price.price, price.band))
        if found and found.old:
            return found
        paid = [each for each in earlier if each.price == price.price]
        fits = self._before and paid and self._before.clauses.price[price.price].unit == clause.unit
        old = paid[0] if fits and len(paid) == 1 else None
        if found:
            return found._replace(old=old)
        change = None
        if old and context.previous and not context.is_vat_change:
            change = change_from(context.run, price, context.previous, old)
        replaced = self._replaced.own(contract, price.price) if self._replaced else None
        return LetterPrice(price, old, replaced, change)

    def _ended(self, earlier: Sequence[RunPrice]) -> list[RunPrice]:
        return [each for each in earlier if each.price not in self.context.clauses.price]


def _cost_if_any(prices: _PricesOfDay | None, customer: Recipient) -> YearlyCost | None:
    try:
        return prices.cost(customer) if prices else None
    except UncostableError:  # as for a contract that starts with the new prices
        return None


def _differ(one: RunPrice, other: RunPrice) -> bool:
    return (one.net, one.gross) != (other.net, other.gross)
