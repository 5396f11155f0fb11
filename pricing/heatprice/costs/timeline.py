"""A tariff's prices over time, cut at every run date, VAT change and 1 January."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import IntEnum
from functools import cache, cached_property
from operator import attrgetter
from typing import Literal

from heatprice.calculation.filling import IndexData
from heatprice.calculation.flags import FlagKind
from heatprice.calculation.run import ContractPrice, Run, RunPrice
from heatprice.calculation.vat import rate_changes
from heatprice.costs.quantities import UncostableError
from heatprice.costs.yearly import nets_of
from heatprice.ledger.schedule import Status
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.printed_sheets import gross_only_sheet
from indexfeed.core.caller import option
from indexfeed.core.periods import ONE_DAY

ENDS = (0, 1)
"""Of a range: the low one, and the high one."""

PriceStatus = Status | Literal["unstored", "formula", "printed", "kept", "forecast", "scenario"]
"""That of a stored run, or what else the prices are."""
_STATUS_NOTES: dict[str, str] = {
    Status.DRAFT: "a draft, not approved",
    Status.REJECTED: "a rejected draft, not approved",
    Status.LAPSED: "lapsed, not in force",
    "unstored": "computed from published values, but not stored",
    "kept": "kept beyond the stored runs, only to be compared with the forecast",
    "forecast": "a forecast, not a price",
    "scenario": "a scenario, not a price",
}
_PRICE_NOTES: dict[str, str] = {
    FlagKind.PRINTED_PRICE: "copied from the sheet, not recomputed",
    FlagKind.PROVISIONAL_PRICE: "at a provisional price, not the final one",
}


class Certainty(IntEnum):
    """What a figure rests on. That of a sum is the highest among its parts."""

    KNOWN = 0
    FORECAST = 1
    SCENARIO = 2

    @property
    def word(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class PriceList:
    """A run that costs may use."""

    run: Run
    run_id: str = ""
    status: PriceStatus = Status.DRAFT
    lawful_vat: Decimal | None = None
    """The rate on the run's date, where the store has since learnt of another than the run's."""
    ends: "tuple[PriceList, PriceList] | None" = None
    """Of a forecast that has a range: every price at its low end, and at its high one."""
    origin: "PriceList | None" = None
    """The stored prices that these are made from."""
    frozen_on: date | None = None
    """A contract's own prices are those of this day, whichever is costed."""

    @property
    def certainty(self) -> Certainty:
        return next((level for level in Certainty if level.word == self.status), Certainty.KNOWN)

    @property
    def is_draft(self) -> bool:
        """Whether nobody has approved these very prices, even if they come from approved ones."""
        return self.status is not Status.APPROVED

    @property
    def is_made_up(self) -> bool:
        return FlagKind.MADE_UP in self.run.flag_kinds

    @property
    def has_range(self) -> bool:
        """Whether it has a low and a high end. Known prices are their own range."""
        return bool(self.ends) or self.certainty is Certainty.KNOWN

    def at_end(self, end: int) -> "PriceList":
        """Returns the list at one of the ENDS of its range, or itself if it has none."""
        return self.ends[end] if self.ends else self

    def charging(
        self, net_of: Callable[[RunPrice], Decimal], status: PriceStatus | None = None
    ) -> "PriceList":
        """Returns the list with other net prices, which are all that a cost takes of a price."""
        run = self.run
        shared = tuple(price._replace(net=net_of(price)) for price in run.prices)
        own = tuple(
            agreed._replace(price=agreed.price._replace(net=net_of(agreed.price)))
            for agreed in run.contract_prices
        )
        run = replace(run, prices=shared, contract_prices=own, stored_as=self.run_id)
        return replace(self, run=run, status=status or self.status, origin=self)

    @property
    def label(self) -> str:
        """The list's status, with its flags."""
        return "; ".join([self.status, *self.run.flag_kinds])

    @cached_property
    def nets(self) -> dict[tuple[str, int], Decimal]:
        return nets_of(self.run)

    @cached_property
    def names(self) -> list[str]:
        return list(self.run.version.clauses.price)

    @cached_property
    def per_contract(self) -> list[str]:
        clauses = self.run.version.clauses.price
        return [name for name, clause in clauses.items() if clause.per_contract]

    @cached_property
    def _own_prices(self) -> dict[tuple[str, str], list[ContractPrice]]:
        """The contracts' own prices by contract and price, the latest first."""
        by_key = defaultdict(list)
        for own in sorted(self.run.contract_prices, key=lambda own: own.start, reverse=True):
            by_key[own.contract, own.price.price].append(own)
        return dict(by_key)

    def own_price(self, contract: str, price: str, day: date) -> ContractPrice | None:
        """Returns a contract's own price that is in force on `day`."""
        day, agreed = self.frozen_on or day, self._own_prices.get((contract, price), ())
        return next((own for own in agreed if own.start <= day), None)

    def own_net(self, contract: str, price: str, day: date) -> Decimal | None:
        own = self.own_price(contract, price, day)
        return own.price.net if own else None

    def nets_for(self, contract: str | None, day: date) -> dict[tuple[str, int], Decimal]:
        """Returns the net prices with a contract's own. Raises UncostableError if it lacks one."""
        nets = dict(self.nets)
        for price in self.per_contract:
            net = None if contract is None else self.own_net(contract, price, day)
            if net is None:
                raise UncostableError(self._lacks_own(contract, price, self.frozen_on or day))
            nets[price, 1] = net
        return nets

    def _lacks_own(self, contract: str | None, price: str, day: date) -> str:
        tariff = self.run.tariff
        if contract is None:
            return f"{price} is agreed by contract. Name the contract with {option('contract')}."
        return (
            f"the run of {self.run.on} has no {price} for this contract on {day}. Give its base in"
            f" contracts/{tariff}.csv (0 if it pays none), then `heatprice run {tariff}`."
        )


@dataclass(frozen=True)
class TimelinePeriod:
    """Days of one year, run and VAT rate. Without prices, `gap` says why."""

    first: date
    last: date
    prices: PriceList | None
    vat_percent: Decimal = Decimal()
    """The law's, also where the run was approved at another."""
    gap: str = ""
    unstored: bool = False
    """The gap is a run date without a stored run."""

    def require_prices(self) -> PriceList:
        if self.prices is None:
            raise UncostableError(self.gap)
        return self.prices


@dataclass(frozen=True, eq=False)
class Timeline:
    tariff: str
    periods: tuple[TimelinePeriod, ...]
    """In order, with no day left out."""

    @classmethod
    def of(
        cls,
        tariff: str,
        run_dates: Iterable[date],
        prices_on: Callable[[date], PriceList | None],
        index_data: IndexData,
        first: date,
        last: date,
        end: date = date.max,
        advice: Callable[[date], str] = lambda _: "",
    ) -> "Timeline":
        """Cuts the days from `first` to `last` at each of `run_dates`, with prices or without.

        `prices_on` may say why it has none, as an UncostableError. From `end` on, there are none.
        `advice` is added to the gap of a date that has no stored run.
        """
        dates = sorted(set(run_dates))
        new_years = (date(year, 1, 1) for year in range(first.year, last.year + 1))
        cuts = {*dates, *new_years, *rate_changes(index_data.history), end}
        starts = sorted({first, *(day for day in cuts if first < day <= last)})

        @cache
        def run_period(on: date) -> TimelinePeriod:
            """Returns a run date's prices, or its gap."""
            try:
                prices = prices_on(on)
            except UncostableError as error:
                return TimelinePeriod(on, on, None, gap=str(error))
            if prices:
                return TimelinePeriod(on, on, prices)
            gap = (
                f"{tariff} has no stored run for {on}, and earlier prices do not hold beyond that."
                f" See `heatprice run {tariff} --on {on}`.{advice(on)}"
            )
            return TimelinePeriod(on, on, None, gap=gap, unstored=True)

        def period(start: date, following: date) -> TimelinePeriod:
            days = start, following - ONE_DAY
            if start >= end:
                return TimelinePeriod(*days, None, gap=f"{tariff} ended on {end - ONE_DAY}.")
            if not (position := bisect_right(dates, start)):
                when = f"before {dates[0]}" if dates else "that early"
                return TimelinePeriod(*days, None, gap=f"{tariff} has no prices {when}.")
            of_run = run_period(dates[position - 1])
            if not (prices := of_run.prices):
                return replace(of_run, first=days[0], last=days[1])
            if not (vat := index_data.on_day(VAT_SERIES, None, start)):
                return TimelinePeriod(*days, None, gap=f"{VAT_SERIES} has no rate for {start}.")
            return TimelinePeriod(*days, prices, vat.value)

        return cls(tariff, tuple(map(period, starts, [*starts[1:], last + ONE_DAY])))

    @cached_property
    def own_starts(self) -> dict[str, set[date]]:
        """The days between run dates on which a contract's own price starts."""
        starts = defaultdict(set)
        for period in self.periods:
            for own in period.prices.run.contract_prices if period.prices else ():
                if period.first < own.start <= period.last:
                    starts[own.contract].add(own.start)
        return dict(starts)

    def at(self, day: date) -> TimelinePeriod:
        return self.periods[bisect_right(self.periods, day, key=attrgetter("first")) - 1]


def certainty_of(used: Iterable[PriceList]) -> Certainty:
    return max((prices.certainty for prices in used), default=Certainty.KNOWN)


def caveats(used: Iterable[PriceList]) -> list[str]:
    """Returns notes on which of these price lists are drafts or forecasts, or are flagged."""
    dates_by_kind, late = defaultdict(set), set()
    lists = list(used)
    for prices in lists:
        run = prices.run
        if prices.origin:
            lists.append(prices.origin)
        if prices.lawful_vat is not None and run.vat:
            late.add(
                f"{run.tariff}, prices of {run.on}: stand at {run.vat.value} % VAT, but the rate of"
                f" that day is {prices.lawful_vat} %, and costs take that. Their documents need"
                " a new run, and its approval."
            )
        for kind in run.flag_kinds:
            dates_by_kind[run.tariff, True, _flag_note(run, kind)].add(run.on)
        if prices.status in _STATUS_NOTES:
            dates_by_kind[run.tariff, False, prices.status].add(run.on)
    notes = []
    for (tariff, flagged, kind), days in sorted(dates_by_kind.items()):
        state = kind if flagged else _STATUS_NOTES[kind]
        dates = f"{min(days)}" + (f" to {max(days)} ({len(days)} runs)" if len(days) > 1 else "")
        notes.append(f"{tariff}, prices of {dates}: {state}.")
    return notes + sorted(late)


def _flag_note(run: Run, kind: str) -> str:
    if kind not in _PRICE_NOTES:
        return f"flagged: {kind}"
    flagged, version = {flag.series for flag in run.flags if flag.kind == kind}, run.version
    names = [name for name in version.clauses.price if name in flagged]
    note = f"{', '.join(names)} {_PRICE_NOTES[kind]}"
    from_gross = [n for n in names if gross_only_sheet(version, n, version.adjustment(n, run.on))]
    return f"{note}; net of {', '.join(from_gross)} from the sheet's gross" if from_gross else note
