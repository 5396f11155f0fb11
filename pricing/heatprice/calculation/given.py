"""Prices that are given instead of computed, such as provisional ones, and runs that hold them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from heatprice.calculation.flags import Flag, FlagKind, input_flags
from heatprice.calculation.run import ContractPrice, Operand, Run, RunPrice
from heatprice.calculation.steps import GivenAs, PriceOrigin
from heatprice.calculation.vat import with_vat
from indexfeed.core.exact import places_of, round_half_up

_FLAGS = {"provisional": FlagKind.PROVISIONAL_PRICE, "printed": FlagKind.PRINTED_PRICE}


def given_flags(name: str, kind: GivenAs) -> frozenset[Flag]:
    return frozenset({Flag(_FLAGS[kind], name)})


def given_prices(
    run: Run,
    name: str,
    nets: Sequence[Decimal],
    kind: GivenAs,
    adjustment: date | None,
    copied: Sequence[RunPrice] = (),
) -> list[RunPrice]:
    """Returns a given price for each band, with the VAT of `run` and all of its places.

    They keep the flags of the prices from which the nets are `copied`.
    """
    flags = given_flags(name, kind).union(*(each.flags for each in copied))
    clause = run.version.clauses.price[name]
    vat = clause.vat_at(run.vat_working.inputs[0].value)
    prices = []
    for band, written in enumerate(nets, 1):
        net = round_half_up(written, max(clause.places, places_of(written.normalize())))
        operand = Operand.of(name, net, PriceOrigin(kind, adjustment))
        gross = with_vat(net, vat, clause.gross_places)
        facts = (name, band, adjustment, net, net, None, (operand,), None, None, gross, vat)
        prices.append(RunPrice(*facts, flags=flags))
    return prices


def with_prices(
    run: Run, prices: Sequence[RunPrice], contract_prices: Sequence[ContractPrice] = ()
) -> Run:
    """Returns `run` with these prices, without the indices and flags of those they replace.

    It no longer waits once it has every price.
    """
    order = list(run.version.clauses.price)
    own = {(each.price, each.band): each for each in (*run.prices, *prices)}
    theirs = {each.whose: each for each in (*run.contract_prices, *contract_prices)}
    result = replace(
        run,
        prices=tuple(sorted(own.values(), key=lambda each: (order.index(each.price), each.band))),
        contract_prices=tuple(theirs[key] for key in sorted(theirs)),
        stored_as=None,
    )
    used = {working.id for price in result.all_prices for working in price.indices}
    waiting = (each for each in run.flags if each.kind is FlagKind.CONTRACTS_WAITING)
    flags = frozenset(waiting).union(
        input_flags(filter(None, [run.vat])), *(each.flags for each in result.all_prices)
    )
    return replace(
        result,
        indices=tuple(each for each in run.indices if each.id in used),
        flags=flags,
        lacks=run.lacks if lacking_prices(result) else frozenset(),
    )


def lacking_prices(run: Run) -> list[str]:
    """Returns the names of the tariff's own prices that a run could not compute."""
    known = {each.price for each in run.prices}
    clauses = run.version.clauses.price.items()
    return [name for name, clause in clauses if not (name in known or clause.per_contract)]
