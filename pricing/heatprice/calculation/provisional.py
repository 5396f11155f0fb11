"""Provisional prices: what is billed until the values of the final ones are published."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from functools import cache, lru_cache

from heatprice.calculation.flags import FlagKind, contracts_lack
from heatprice.calculation.given import given_prices, lacking_prices, with_prices
from heatprice.calculation.run import ContractPrice, Run, RunPrice
from heatprice.tariffs.clauses import PREVIOUS
from heatprice.tariffs.handover import is_same_price
from heatprice.tariffs.tariff import Tariff

_Whose = tuple[str, str, date]
RunBefore = Callable[[date], Run | None]
"""Gives the run whose prices stand on the eve of a date."""


def with_provisional(run: Run, tariff: Tariff, run_before: RunBefore) -> Run:
    """Returns `run` with a provisional price for each that waits, if that completes it."""
    clauses = run.version.clauses.price
    if run.vat is None or not any(each.provisional for each in clauses.values()):
        return run
    source = _Source(run, tariff, run_before)
    known = {each.whose for each in run.contract_prices}
    waiting = [each for each in source.contracts() if each not in known]
    prices = [price for name in lacking_prices(run) for price in source.prices(name, run.on)]
    contract_prices = [price for each in waiting for price in source.contract_price(each, run.on)]
    if not (prices or contract_prices):
        return run
    result = with_prices(run, prices, contract_prices)
    if result.lacks:
        return run
    flags = result.flags
    if len(contract_prices) == len(waiting):
        flags = frozenset(each for each in flags if each.kind is not FlagKind.CONTRACTS_WAITING)
    return replace(result, flags=flags, awaited=run.lacks.union(contracts_lack(run.flags)))


def as_billed_provisionally(run: Run, tariff: Tariff, run_before: RunBefore) -> Run:
    """Returns `run` with each price as today's file bills it first, even if it is final now."""
    source = _Source(run, tariff, run_before)
    since = {name: source.adjustment(name) or run.on for name in run.version.clauses.price}
    names = dict.fromkeys(each.price for each in run.prices)
    prices = [price for name in names for price in source.prices(name, since[name])]
    contract_prices = [
        price
        for each in run.contract_prices
        for price in source.contract_price(each.whose, since[each.price.price])
    ]
    return with_prices(run, prices, contract_prices) if prices or contract_prices else run


class _Source:
    """Finds the provisional prices of one run. Each method gives nothing where there is none."""

    def __init__(self, run: Run, tariff: Tariff, run_before: RunBefore) -> None:
        self.run, self.tariff = run, tariff
        self.version = tariff.version_on(run.on)
        self._run_before = cache(run_before)

    def contracts(self) -> list[_Whose]:
        clauses = self.version.clauses.price
        bases = (each for each in self.tariff.contracts_on(self.run.on) if each.price in clauses)
        return [(e.contract, e.price, e.start) for e in bases if clauses[e.price].per_contract]

    def prices(self, name: str, since: date) -> list[RunPrice]:
        """Returns a price's provisional bands. The previous price is that of the eve of `since`."""
        if (adjustment := self.adjustment(name)) is None:
            return []
        nets = self.version.clauses.price[name].provisional_on(adjustment)
        copied = []
        if not nets and (previous := self._previous(name, since)):
            copied = [each for each in previous.prices if each.price == name]
            nets = tuple(each.net for each in copied)
        return given_prices(self.run, name, nets, "provisional", adjustment, copied)

    def contract_price(self, whose: _Whose, since: date) -> Iterator[ContractPrice]:
        contract, name, start = whose
        adjustment = self.adjustment(name)
        previous = self._previous(name, since) if adjustment and start < adjustment else None
        if previous and (old := _contract_prices(previous).get(whose)):
            [price] = given_prices(self.run, name, [old.net], "provisional", adjustment, [old])
            yield ContractPrice(contract, start, price)

    def adjustment(self, name: str) -> date | None:
        if not is_same_price(name, self.run.version, self.version):
            return None
        return self.version.adjustment(name, self.run.on)

    def _previous(self, name: str, since: date) -> Run | None:
        if PREVIOUS not in self.version.clauses.price[name].provisional:
            return None
        run = self._run_before(since)
        return run if run and is_same_price(name, run.version, self.version) else None


@lru_cache(maxsize=2)
def _contract_prices(run: Run) -> dict[_Whose, RunPrice]:
    return {each.whose: each.price for each in run.contract_prices}
