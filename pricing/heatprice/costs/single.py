"""One customer's cost from a price book: the answer, and a year at one day's prices."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, cast

from heatprice.calculation.english import amount_text
from heatprice.costs.co2_rates import Co2Request
from heatprice.costs.contract import BillingYear, ContractCost
from heatprice.costs.instalments import Instalment, moved_instalment, unchanged_notes
from heatprice.costs.price_book import PriceBook, PriceChoice, Sums
from heatprice.costs.quantities import Connection, UncostableError
from heatprice.costs.timeline import Certainty, PriceList, caveats, certainty_of
from heatprice.costs.yearly import (
    STANDARD_CASES,
    Case,
    CaseCost,
    Nets,
    YearlyCost,
    case_cost,
    lacking_attributes,
    total,
    yearly_cost,
)
from heatprice.tariffs.clauses import PriceClause
from heatprice.tariffs.units import CONSUMED
from indexfeed.core.caller import option, spelled
from indexfeed.core.errors import InputError
from indexfeed.core.periods import ONE_DAY


class CostRequest(NamedTuple):
    tariff: str
    connection: Connection
    kwh: Decimal
    contract: str | None
    paid: Decimal | None = None
    """The instalments paid in a real period, in gross EUR."""
    co2: Co2Request | None = None


class BookCost(NamedTuple):
    """A cost at one book's prices."""

    cost: YearlyCost | ContractCost
    used: tuple[PriceList, ...]
    low: Decimal
    high: Decimal

    @property
    def sums(self) -> Sums:
        lacks_range = not all(prices.has_range for prices in self.used)
        return Sums(self.cost.net, self.cost.gross, self.low, self.high, lacks_range)


@dataclass(frozen=True)
class ComparedCost:
    """A cost, and the one that it is set against. An effect is the first minus the second."""

    choice: PriceChoice
    own: BookCost
    against: BookCost | None = None

    @property
    def certainty(self) -> Certainty:
        return certainty_of([*self.own.used, *(self.against.used if self.against else ())])

    @property
    def figures(self) -> dict[str, Decimal | None]:
        """The amounts that the choice of prices adds to net, VAT and gross."""
        figures = self.choice.compare(self.own.sums, (self.against or self.own).sums)
        return {name: None if lacks else amount for name, (amount, lacks) in figures.items()}

    @property
    def notes(self) -> list[str]:
        """What must be said wherever the sums are shown."""
        cost, prices = self.own.cost, self.own.used[0]
        if isinstance(cost, YearlyCost):
            notes = left_out_notes(prices, [cost])
        else:
            notes = _blocks_notes(cost)
        return notes + self.choice.notes(*(side.used for side in (self.own, self.against) if side))


class CustomerCost(NamedTuple):
    """The one answer for a customer that the terminal, JSON and Python show."""

    request: CostRequest
    first: date
    last: date | None
    """The period's last day; None for a year at the prices of `first`."""
    compared: ComparedCost
    notes: tuple[str, ...]
    bill: Mapping[str, Decimal | None]
    """The balance and the CO₂ costs, if asked for, under the names of a portfolio's columns."""
    instalment: Instalment | None = None
    gross_before: Decimal | None = None
    """The year at the prices of the day before, by which the instalment moves."""


class StandardCosts(NamedTuple):
    """The standard cases' year at one day's prices."""

    choice: PriceChoice
    on: date
    used: list[PriceList]
    """Each book's prices."""
    cases: list[tuple[CaseCost, ComparedCost | None]]
    """Each case with its comparison, which it lacks if a book refuses it."""


def customers_year(
    choice: PriceChoice, request: CostRequest, on: date, instalment: Decimal | None
) -> CustomerCost:
    """Returns a year at the prices of a day, and an instalment moved by that day's change."""
    costs = ComparedCost(choice, *(year_cost(book, request, on) for book in choice.books))
    notes, moved, gross_before = costs.notes, None, None
    if instalment is not None:
        before = year_cost(choice.prices, request, on - ONE_DAY)
        gross_before, rule = before.cost.gross, choice.prices.state.workspace.settings.instalments
        moved = moved_instalment(instalment, gross_before, costs.own.cost.gross, rule)
        notes += caveats(before.used) + unchanged_notes(costs.own.used, on)
    distinct = tuple(dict.fromkeys(notes))
    return CustomerCost(request, on, None, costs, distinct, {}, moved, gross_before)


def year_cost(book: PriceBook, request: CostRequest, on: date) -> BookCost:
    prices, vat = book.prices_on(request.tariff, on)
    clauses = prices.run.version.clauses
    try:
        nets = _nets_and_ends(prices, request.contract, on)
        costs = [yearly_cost(clauses, n, request.connection, request.kwh, vat) for n in nets]
    except UncostableError as error:
        raise InputError(f"{prices.run.tariff}, {on}: {error}") from None
    return _book_year(prices, costs)


def case_costs(choice: PriceChoice, tariff: str, on: date, contract: str | None) -> StandardCosts:
    def at_prices(case: Case, prices: PriceList, vat: Decimal, nets: Iterable[Nets]) -> BookCost:
        clauses = prices.run.version.clauses
        return _book_year(prices, [case_cost(clauses, n, case, vat) for n in nets])

    in_force = [book.prices_on(tariff, on) for book in choice.books]
    sides = [(prices, vat, _nets_and_ends(prices, contract, on)) for prices, vat in in_force]
    cases: list[tuple[CaseCost, ComparedCost | None]] = []
    for case in STANDARD_CASES:
        try:
            costs = ComparedCost(choice, *(at_prices(case, *side) for side in sides))
            cases.append((CaseCost(case, cast(YearlyCost, costs.own.cost)), costs))
        except UncostableError as error:
            cases.append((CaseCost(case, None, str(error)), None))
    return StandardCosts(choice, on, [prices for prices, _ in in_force], cases)


def _nets_and_ends(prices: PriceList, contract: str | None, on: date) -> list[Nets]:
    """Returns the net prices, and after them those at the ends of any range."""
    lists = (prices, *(prices.ends or ()))
    return [each.nets_for(contract, on) if contract else each.nets for each in lists]


def _book_year(prices: PriceList, costs: Sequence[YearlyCost]) -> BookCost:
    """Takes the year at the prices, and at their ranges' ends.

    Each line takes its own lower and higher end, since a credit falls where its price rises.
    """
    lines = zip(*(cost.lines for cost in costs), strict=True)
    amounts = [[line.amount for line in same] for same in lines]
    return BookCost(costs[0], (prices,), total(map(min, amounts)), total(map(max, amounts)))


def left_out_notes(prices: PriceList, costs: Iterable[YearlyCost | None]) -> list[str]:
    by_reason: dict[str, list[str]] = defaultdict(list)
    for name in next((cost.left_out for cost in costs if cost and cost.left_out), ()):
        reason = f"agreed by contract. Name one with {option('contract')}."
        if lacking := lacking_attributes(prices.run.version.clauses, name):
            needs = " and ".join(lacking)
            given = spelled("--kw, --kwh and --attribute", "attributes")
            reason = f"priced by {needs}. Give {given}, or the tariff a default."
        by_reason[reason].append(name)
    return [f"The sums leave out {' and '.join(names)}, {why}" for why, names in by_reason.items()]


def _blocks_notes(cost: ContractCost) -> list[str]:
    """Returns notes on which consumption the bands went by."""
    notes = (
        _blocks_note(part.billing_year, clause)
        for part in cost.parts
        for clause in part.prices.run.version.clauses.price.values()
        if part.billing_year and clause.bands_by in CONSUMED
    )
    return list(dict.fromkeys(notes))


def _blocks_note(year: BillingYear, clause: PriceClause) -> str:
    by, length = clause.bands_by, year.lengths[clause.prorate]
    text = (
        f"Bands of consumption go by the {amount_text(year.consumed[by])} {by} from {year.first}"
        f" to {year.last}"
    )
    if length == 1:
        return f"{text}."
    limits = (amount_text(Fraction(limit) * length) for limit in clause.band_limits if limit)
    return f"{text}. That is {amount_text(length)} years, so they end at {'; '.join(limits)} {by}."
