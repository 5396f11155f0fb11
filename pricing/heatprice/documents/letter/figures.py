"""The prices and costs in a letter: a tariff's, or those of one contract."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from heatprice.calculation.contributions import PriceMovement, change_from, counterpart
from heatprice.calculation.run import Run, RunPrice
from heatprice.costs.instalments import Instalment, moved_instalment
from heatprice.costs.quantities import Connection, NotGivenError, UncostableError
from heatprice.costs.timeline import PriceList
from heatprice.costs.yearly import YearlyCost, yearly_cost
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.addresses import Addressee
from heatprice.documents.notice import (
    NEW_CLAUSE,
    Duty,
    corrects_a_letter,
    corrects_the_clause,
    letter_duty,
    threshold_duty,
)
from heatprice.settings.instalments import InstalmentSettings
from heatprice.tariffs.units import CONSUMED
from indexfeed.core.periods import ONE_DAY


class Recipient(NamedTuple):
    addressee: Addressee
    connection: Connection
    kwh: Decimal
    """The consumption of one year, like the connection's m3."""
    is_projected: bool
    """Whether that year is worked out from a longer or shorter period."""
    instalment: Decimal | None


class LetterPrice(NamedTuple):
    new: RunPrice
    old: RunPrice | None
    """The price on the day before."""
    replaced: RunPrice | None
    """The price in the issue that is corrected."""
    change: PriceMovement | None

    @property
    def is_corrected(self) -> bool:
        new, told = self.new, self.replaced
        return told is None or (new.net, new.gross) != (told.net, told.gross)


@dataclass(frozen=True)
class LetterFigures:
    prices: Sequence[LetterPrice]
    ended: Sequence[RunPrice]
    """The prices of the day before that the tariff no longer has."""
    new: YearlyCost | None = None
    old: YearlyCost | None = None
    customer: Recipient | None = None
    replaced: YearlyCost | None = None
    """The cost at the prices of the issue that is corrected or settled."""
    instalment: Instalment | None = None
    """The customer's moved instalment; None also without an earlier cost to move it by."""


class _PricesOfDay:
    """A run's prices, with those of each contract as they stand on one day."""

    def __init__(self, run: Run, day: date, vat_percent: Decimal) -> None:
        self.clauses, self.day, self.vat_percent = run.version.clauses, day, vat_percent
        self.price_list = PriceList(run)
        self.shared = {(price.price, price.band): price for price in run.prices}

    def agreed(self, contract: str, price: str) -> RunPrice | None:
        agreed = self.price_list.own_price(contract, price, self.day)
        return agreed.price if agreed else None

    def cost(self, customer: Recipient) -> YearlyCost:
        nets = self.price_list.nets_for(customer.addressee.contract, self.day)
        return yearly_cost(self.clauses, nets, customer.connection, customer.kwh, self.vat_percent)

    def paid(self, contract: str, cost: YearlyCost) -> Iterator[RunPrice]:
        """Yields the bands that a contract pays: all that go by consumption, which is open."""
        for line in cost.lines:
            clause = self.clauses.price[line.price]
            bands = [block.band for block in line.quantity.blocks if block.units]
            if clause.bands_by in CONSUMED:
                bands = list(range(1, len(clause.band_limits) + 1))
            if agreed := self.agreed(contract, line.price):
                yield agreed
            else:
                yield from (self.shared[line.price, band] for band in bands)


class TariffLetters:
    """The figures for the letters on one run."""

    def __init__(
        self, context: DocumentContext, instalments: InstalmentSettings | None = None
    ) -> None:
        self.context, self._instalments = context, instalments or InstalmentSettings()
        before, replaced, issue = context.before, context.replaced_run, context.replaces
        self._now = _PricesOfDay(context.run, context.start, context.vat_percent)
        self._before = self._replaced = None
        if before:
            self._before = _PricesOfDay(before, context.start - ONE_DAY, context.vat_percent_before)
        if replaced and issue:
            self._replaced = _PricesOfDay(replaced, context.start, issue.vat_percent)
        self._general_duty, self._threshold_duty = letter_duty(context), threshold_duty(context)

    @cached_property
    def general(self) -> LetterFigures:
        """The figures of the letter to all, with the costs of the tariff's reference house."""
        context, issue = self.context, self.context.replaces
        ended = self._ended(context.before.prices) if context.before else []
        replaced = context.house_cost(context.replaced_run, issue.vat_percent) if issue else None
        old, new = context.house_costs
        return LetterFigures(list(self._shared.values()), ended, new, old, replaced=replaced)

    @cached_property
    def starting_later(self) -> set[str]:
        """The contracts whose own prices all start after the letter's day."""
        prices, day = self.context.run.contract_prices, self.context.start
        return {own.contract for own in prices} - {p.contract for p in prices if p.start <= day}

    def of_customer(self, customer: Recipient) -> LetterFigures:
        """Returns the figures of one customer's letter. Raises UncostableError."""
        contract, new = customer.addressee.contract, self._now.cost(customer)
        old, replaced = _cost_if_any(self._before, customer), _cost_if_any(self._replaced, customer)
        if self.context.settles:  # that year is over, and its instalments are paid
            customer = customer._replace(instalment=None)
        earlier = list(self._before.paid(contract, old)) if self._before and old else []
        prices = [self._paired(contract, price, earlier) for price in self._now.paid(contract, new)]
        moved = None
        if customer.instalment and old and old.gross > 0:
            moved = moved_instalment(customer.instalment, old.gross, new.gross, self._instalments)
        return LetterFigures(prices, self._ended(earlier), new, old, customer, replaced, moved)

    def duty(self, figures: LetterFigures) -> Duty:
        """Decides whether a customer is owed a letter. A threshold goes by the reference house."""
        context, old, new = self.context, figures.old, figures.new
        if corrects_a_letter(context) and not context.is_vat_change:
            if any(price.is_corrected for price in figures.prices):
                return self._general_duty
            if corrects_the_clause(context):
                return NEW_CLAUSE
            return Duty(False, "the correction leaves its prices as they were")
        if context.is_vat_change or context.before is None or context.clause_change:
            return self._general_duty
        same = all(price.old and price.old.net == price.new.net for price in figures.prices)
        if same and old and new and old.net == new.net:  # a new version can bill other quantities
            return Duty(False, "none of its net prices changes")
        return self._threshold_duty

    @cached_property
    def _shared(self) -> Mapping[tuple[str, int], LetterPrice]:
        context, run = self.context, self.context.run
        changes = context.changes if context.before and not context.is_vat_change else ()
        by_price = {change.price: change for change in changes}
        return {
            (price.price, price.band): LetterPrice(
                price,
                counterpart(run, price, context.before),
                counterpart(run, price, context.replaced_run),
                by_price.get(price),
            )
            for price in run.prices
        }

    def _paired(self, contract: str, price: RunPrice, earlier: Sequence[RunPrice]) -> LetterPrice:
        """Pairs a price with its old one: after bands are redrawn, what the contract paid."""
        context, clause = self.context, self.context.clauses.price[price.price]
        shared = self._shared.get((price.price, price.band))
        if shared and shared.old:
            return shared
        paid = [other for other in earlier if other.price == price.price]
        fits = self._before and paid and self._before.clauses.price[price.price].unit == clause.unit
        old = paid[0] if fits and len(paid) == 1 else None
        if shared:
            return shared._replace(old=old)
        change = None
        if old and context.previous and not context.is_vat_change:
            change = change_from(context.run, price, context.previous, old)
        replaced = self._replaced.agreed(contract, price.price) if self._replaced else None
        return LetterPrice(price, old, replaced, change)

    def _ended(self, earlier: Sequence[RunPrice]) -> list[RunPrice]:
        return [price for price in earlier if price.price not in self.context.clauses.price]


def _cost_if_any(prices: _PricesOfDay | None, customer: Recipient) -> YearlyCost | None:
    try:
        return prices.cost(customer) if prices else None
    except NotGivenError:
        raise
    except UncostableError:  # as for a contract that starts with the new prices
        return None
