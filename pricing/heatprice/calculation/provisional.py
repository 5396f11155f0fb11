"""Provisional prices: what is billed until the values of the final ones are published."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from functools import cache

from heatprice.calculation.flags import FlagKind, contracts_lack
from heatprice.calculation.given import given_prices, lacking_prices, with_prices
from heatprice.calculation.run import ContractPrice, Run, RunPrice
from heatprice.tariffs.clauses import PREVIOUS
from heatprice.tariffs.handover import is_same_price
from heatprice.tariffs.tariff import Tariff, Version

RunBefore = Callable[[date], Run | None]
"""Gives the run whose prices stand on the eve of a date."""


def with_provisional(run: Run, tariff: Tariff, run_before: RunBefore) -> Run:
    """Returns `run` with a provisional price for each that waits, if that completes it."""
    clauses = run.version.clauses.price
    if run.vat is None or not any(each.provisional for each in clauses.values()):
        return run
    per_contract = {name for name, each in clauses.items() if each.per_contract}
    waiting = {each[:3] for each in tariff.contracts_on(run.on) if each.price in per_contract}
    waiting -= {each.whose for each in run.contract_prices}
    eve, version = cache(lambda: run_before(run.on)), tariff.version_on(run.on)
    result = _billed(run, version, lacking_prices(run), waiting, lambda _: eve())
    if result is run or result.lacks:
        return run
    flags = result.flags
    if waiting <= {each.whose for each in result.contract_prices}:
        flags = frozenset(each for each in flags if each.kind is not FlagKind.CONTRACTS_WAITING)
    return replace(result, flags=flags, awaited=run.lacks.union(contracts_lack(run.flags)))


def as_billed_provisionally(run: Run, tariff: Tariff, run_before: RunBefore) -> Run:
    """Returns `run` with each price as today's file bills it first, even if it is final now."""
    names, contracts = (e.price for e in run.prices), {e.whose for e in run.contract_prices}
    return _billed(run, tariff.version_on(run.on), names, contracts, cache(run_before))


def _billed(
    run: Run,
    version: Version,
    names: Iterable[str],
    contracts: set[tuple[str, str, date]],
    run_before: RunBefore,
) -> Run:
    """Returns `run` with the provisional prices that `version` has for these names and contracts.

    `run_before` gives the previous price of an adjustment.
    """
    prices, contract_prices = list[RunPrice](), list[ContractPrice]()
    for name in {*names, *(name for _, name, _ in contracts)}:
        at = version.adjustment(name, run.on) if is_same_price(name, run.version, version) else None
        if at is None:
            continue
        clause = version.clauses.price[name]
        if stated := clause.provisional_on(at):
            prices += given_prices(run, name, stated, "provisional", at)
            continue
        before = run_before(at) if PREVIOUS in clause.provisional else None
        if not (before and is_same_price(name, before.version, version)):
            continue
        old = [each for each in before.prices if each.price == name]
        prices += given_prices(run, name, [each.net for each in old], "provisional", at, old)
        for contract, start, own in before.contract_prices:
            if own.price == name and start < at and (contract, name, start) in contracts:
                [price] = given_prices(run, name, [own.net], "provisional", at, [own])
                contract_prices.append(ContractPrice(contract, start, price))
    return with_prices(run, prices, contract_prices) if prices or contract_prices else run
