"""A tariff's prices over time, cut at every run date, VAT change and 1 January."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import IntEnum
from functools import cached_property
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
    FlagKind.PRINTED_PRICE: "as printed, not recomputed",
    FlagKind.PROVISIONAL_PRICE: "billed provisionally, not final",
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
        return next((each for each in Certainty if each.word == self.status), Certainty.KNOWN)

    @property
    def has_range(self) -> bool:
        """Whether it has a low and a high end. Known prices are their own range."""
        return bool(self.ends) or self.certainty is Certainty.KNOWN

    def charging(
        self, net_of: Callable[[RunPrice], Decimal], status: PriceStatus | None = None
    ) -> "PriceList":
        """Returns the list with other net prices, which are all that a cost takes of a price."""
        run = self.run
        shared = tuple(each._replace(net=net_of(each)) for each in run.prices)
        own = tuple(
            each._replace(price=each.price._replace(net=net_of(each.price)))
            for each in run.contract_prices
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
    def per_contract(self) -> list[str]:
        return [name for name, each in self.run.version.clauses.price.items() if each.per_contract]

    @cached_property
    def _own(self) -> dict[tuple[str, str], list[ContractPrice]]:
        """The contracts' own prices by contract and price, the latest first."""
        own = defaultdict(list)
        for each in sorted(self.run.contract_prices, key=lambda each: each.start, reverse=True):
            own[each.contract, each.price.price].append(each)
        return dict(own)

    def own_price(self, contract: str, price: str, day: date) -> ContractPrice | None:
        """Returns a contract's own price that is in force on `day`."""
        day = self.frozen_on or day
        return next((e for e in self._own.get((contract, price), ()) if e.start <= day), None)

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
        lists: dict[date, PriceList | None] = {}
        causes: dict[date | None, str] = {}
        periods = []
        for start, following in zip(starts, [*starts[1:], last + ONE_DAY], strict=True):
            if start >= end:
                periods.append(
                    TimelinePeriod(
                        start, following - ONE_DAY, None, gap=f"{tariff} ended on {end - ONE_DAY}."
                    )
                )
                continue
            position = bisect_right(dates, start)
            on = dates[position - 1] if position else None
            if on and on not in lists:
                try:
                    lists[on] = prices_on(on)
                except UncostableError as error:
                    lists[on], causes[on] = None, str(error)
            prices = lists[on] if on else None
            vat = index_data.on_day(VAT_SERIES, None, start)
            if prices and vat:
                rate = prices.run.vat_on(start, index_data.history) if prices.run.vat else vat.value
                periods.append(TimelinePeriod(start, following - ONE_DAY, prices, rate))
                continue
            gap = f"{VAT_SERIES} has no rate for {start}." if prices else _gap(tariff, dates, on)
            gap, unstored = causes.get(on, gap), bool(on) and not prices and on not in causes
            gap += advice(on) if on and unstored else ""
            periods.append(
                TimelinePeriod(start, following - ONE_DAY, None, gap=gap, unstored=unstored)
            )
        return cls(tariff, tuple(periods))

    @cached_property
    def own_starts(self) -> dict[str, set[date]]:
        """The days between run dates on which a contract's own price starts."""
        starts = defaultdict(set)
        for period in self.periods:
            for each in period.prices.run.contract_prices if period.prices else ():
                if period.first < each.start <= period.last:
                    starts[each.contract].add(each.start)
        return dict(starts)

    def at(self, day: date) -> TimelinePeriod:
        return self.periods[bisect_right(self.periods, day, key=lambda each: each.first) - 1]

    def at_end(self, end: int) -> "Timeline":
        """Returns the timeline with each forecast at one end of its range."""
        periods = (
            replace(each, prices=each.prices.ends[end])
            if each.prices and each.prices.ends
            else each
            for each in self.periods
        )
        return replace(self, periods=tuple(periods))


def certainty_of(used: Iterable[PriceList]) -> Certainty:
    return max((each.certainty for each in used), default=Certainty.KNOWN)


def caveats(used: Iterable[PriceList]) -> list[str]:
    """Returns notes on which of these price lists are drafts or forecasts, or are flagged."""
    found, late = defaultdict(set), set()
    lists = list(used)
    for each in lists:
        lists += filter(None, [each.origin])
        if each.lawful_vat is not None and (run := each.run).vat:
            late.add(
                f"{run.tariff}, prices of {run.on}: stand at {run.vat.value} % VAT, but the rate of"
                f" that day is {each.lawful_vat} %. A new run corrects that."
            )
        for kind in each.run.flag_kinds:
            found[each.run.tariff, True, _flag_note(each.run, kind)].add(each.run.on)
        if each.status in _STATUS_NOTES:
            found[each.run.tariff, False, each.status].add(each.run.on)
    notes = []
    for (tariff, flagged, kind), days in sorted(found.items()):
        state = kind if flagged else _STATUS_NOTES[kind]
        dates = f"{min(days)}" + (f" to {max(days)} ({len(days)} runs)" if len(days) > 1 else "")
        notes.append(f"{tariff}, prices of {dates}: {state}.")
    return notes + sorted(late)


def _flag_note(run: Run, kind: str) -> str:
    if kind not in _PRICE_NOTES:
        return f"flagged: {kind}"
    names = {each.series for each in run.flags if each.kind == kind}
    version = run.version
    own = [name for name in version.clauses.price if name in names]
    note = f"{', '.join(own)} {_PRICE_NOTES[kind]}"
    from_gross = [n for n in own if gross_only_sheet(version, n, version.adjustment(n, run.on))]
    return f"{note}; net of {', '.join(from_gross)} from the printed gross" if from_gross else note


def _gap(tariff: str, dates: list[date], on: date | None) -> str:
    if on is None:
        return f"{tariff} has no prices " + (f"before {dates[0]}." if dates else "that early.")
    return (
        f"{tariff} has no stored run for {on}, and earlier prices do not hold beyond that."
        f" See `heatprice run {tariff} --on {on}`."
    )
