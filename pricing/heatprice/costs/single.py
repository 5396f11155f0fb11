"""One customer's cost from a price book: a year at one day's prices, or a real period."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple, cast

from heatprice.calculation.english import amount_text
from heatprice.costs.billing_years import length_of, spans_years
from heatprice.costs.co2_rates import Co2Request, check_networks, co2_rate
from heatprice.costs.contract import BillingYear, ContractCost, Supply, contract_cost
from heatprice.costs.english import VAT_BY_LAST_DAY
from heatprice.costs.instalments import Instalment, moved_instalment, unchanged_notes
from heatprice.costs.price_book import PriceBook, PriceChoice
from heatprice.costs.quantities import CENTS, Connection, UncostableError, check_attributes
from heatprice.costs.timeline import ENDS, Certainty, PriceList, caveats, certainty_of
from heatprice.costs.yearly import (
    STANDARD_CASES,
    Case,
    CaseCost,
    CostLine,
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
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import ONE_DAY


class CostRequest(NamedTuple):
    tariff: str
    connection: Connection
    kwh: Decimal
    contract: str | None
    paid: Decimal | None = None
    """The instalments paid in a real period, in gross EUR."""
    co2: Co2Request | None = None


class NetRange(NamedTuple):
    low: Decimal
    high: Decimal


class BookCost(NamedTuple):
    """A cost at one book's prices."""

    cost: YearlyCost | ContractCost
    used: tuple[PriceList, ...]
    range: NetRange | None
    """The net cost itself where nothing is forecast; None where a forecast has no range."""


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
        own, other = self.own, self.against
        amounts = dict(zip(("net_low", "net_high"), own.range or (), strict=False))
        if other:
            amounts["effect_net"] = total([own.cost.net, -other.cost.net])
            amounts["effect_gross"] = total([own.cost.gross, -other.cost.gross])
        if other and own.range and other.range:
            amounts["effect_net_low"] = total([own.range.low, -other.range.high])
            amounts["effect_net_high"] = total([own.range.high, -other.range.low])
        return {name: amounts.get(name) for name in self.choice.figures}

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


def customer_cost(
    choice: PriceChoice,
    request: CostRequest,
    first: date,
    last: date | None = None,
    instalment: Decimal | None = None,
) -> CustomerCost:
    """Returns the cost of a period; without `last`, of a year at the prices of `first`."""
    check_attributes(request.connection.attributes, [choice.prices.state.tariff(request.tariff)])
    request = request._replace(connection=replace(request.connection, is_customer=True))
    for name, amount in (("instalment", instalment), ("paid", request.paid)):
        if amount is not None and amount != round_half_up(amount, CENTS):
            raise InputError(f"{name}: {amount} splits a cent.")
    if last is None:
        if request.paid is not None or request.co2:
            period = spelled("--from and --to", "start and end")
            raise InputError(f"A balance and the CO₂ costs are for a real period. Give {period}.")
        costs = compared_year(choice, request, first)
    elif last < first:
        raise InputError(f"end, {last}, is before start, {first}.")
    elif instalment is not None:
        raise InputError(
            f"An instalment moves on one day. Give {option('on')} with the day on which the prices"
            " change, and no period."
        )
    else:
        costs = compared(choice, partial(period_cost, request=request, first=first, last=last))
    notes, moved, gross_before = costs.notes, None, None
    if instalment is not None:
        moved, before = new_instalment(choice.prices, request, first, instalment)
        gross_before = before.cost.gross
        notes += caveats(before.used) + unchanged_notes(costs.own.used, first)
    bill: dict[str, Decimal | None] = {}
    if isinstance(cost := costs.own.cost, ContractCost):
        bill, bill_notes = _bill(choice.prices, request, cost)
        notes += bill_notes
    distinct = tuple(dict.fromkeys(notes))
    return CustomerCost(request, first, last, costs, distinct, bill, moved, gross_before)


def _bill(
    book: PriceBook, request: CostRequest, cost: ContractCost
) -> tuple[dict[str, Decimal | None], list[str]]:
    """Returns a period's balance and CO₂ costs, and the notes on them and on its VAT."""
    figures: dict[str, Decimal | None] = {}
    notes = [VAT_BY_LAST_DAY] if book.state.workspace.settings.costs.vat == "last day" else []
    on_heat = {part.vat_percent for part in cost.parts}
    if len(on_heat) > 1 and not spans_years(cost.parts[0].first, cost.parts[-1].last):
        other = f"{cost.at_last_days_vat().gross:,} EUR gross"
        notes.append(f'With vat = "last day" in [costs], it would be {other}.')
    if request.paid is not None:
        paid = round_half_up(request.paid, CENTS)
        figures |= {"paid": paid, "balance": total([cost.gross, -paid])}
    if request.co2:
        from heatprice.costs.portfolio.co2 import contract_co2

        check_networks(book.state)
        tariff, year = book.state.tariff(request.tariff).id, request.co2.invoice_year
        rates = [co2_rate(book.state, tariff, part.first.year, year) for part in cost.parts]
        figures |= contract_co2(cost, rates, request.co2)
        notes += [rate.note for rate in rates]
    return figures, notes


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


def period_cost(book: PriceBook, request: CostRequest, first: date, last: date) -> BookCost:
    timeline = book.timeline(request.tariff, first, last)
    supply = partial(Supply, first=first, last=last, connection=request.connection, kwh=request.kwh)
    settings = book.state.workspace.settings.costs
    timelines = [timeline, *(map(timeline.at_end, ENDS) if book.estimates else ())]
    costs = [contract_cost(request.contract, [supply(line)], settings.shares) for line in timelines]
    if settings.vat == "last day":
        costs[0] = costs[0].at_last_days_vat()
    used = tuple(part.prices for part in costs[0].parts)
    lines = [[line for part in cost.parts for line in part.lines] for cost in costs]
    return BookCost(costs[0], used, net_range(used, lines))


def compared(choice: PriceChoice, cost_by: Callable[[PriceBook], BookCost]) -> ComparedCost:
    return ComparedCost(choice, *map(cost_by, choice.books))


def compared_year(choice: PriceChoice, request: CostRequest, on: date) -> ComparedCost:
    return compared(choice, partial(year_cost, request=request, on=on))


def new_instalment(
    book: PriceBook, request: CostRequest, on: date, old: Decimal
) -> tuple[Instalment, BookCost]:
    """Moves an instalment by the change on a day. Also returns the year at the old prices."""
    before, after = (year_cost(book, request, day) for day in (on - ONE_DAY, on))
    rule = book.state.workspace.settings.instalments
    return moved_instalment(old, before.cost.gross, after.cost.gross, rule), before


def net_range(used: Iterable[PriceList], lines: Sequence[Sequence[CostLine]]) -> NetRange | None:
    """Returns the range of a sum, from its lines at the prices and at their ranges' ends.

    Each line takes its own lower and higher end, since a credit falls where its price rises.
    """
    if not all(prices.has_range for prices in used):
        return None
    amounts = [[line.amount for line in same] for same in zip(*lines, strict=True)]
    return NetRange(total(map(min, amounts)), total(map(max, amounts)))


def _book_year(prices: PriceList, costs: Sequence[YearlyCost]) -> BookCost:
    return BookCost(costs[0], (prices,), net_range([prices], [cost.lines for cost in costs]))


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
    by, length = clause.bands_by, length_of(year.first, year.last, clause.prorate)
    text = (
        f"Bands of consumption go by the {amount_text(year.consumed[by])} {by} from {year.first}"
        f" to {year.last}"
    )
    if length == 1:
        return f"{text}."
    limits = (amount_text(Fraction(limit) * length) for limit in clause.band_limits if limit)
    return f"{text}. That is {amount_text(length)} years, so they end at {'; '.join(limits)} {by}."
