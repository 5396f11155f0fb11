"""Finds the prices that a new version's indices, or its conversions, move by themselves."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import pairwise

from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.doubts import Alternative, Doubt, DoubtKind
from heatprice.calculation.filling import IndexData
from heatprice.calculation.last_prices import (
    ANY_CONTRACTS_BASE,
    LastPrices,
    Nets,
    moved_on_the_day,
    new_indices,
)
from heatprice.calculation.rebasing_ways import Crossing, NoWayError, RebasingWays, crossed_by
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.conversions import IndexConversion, PriceConversion
from heatprice.tariffs.converted import converted, is_as_written
from heatprice.tariffs.handover import is_same_price
from heatprice.tariffs.names import Kind
from heatprice.tariffs.printed_sheets import Bands
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.core.errors import InputError
from indexfeed.core.periods import ONE_DAY

_BY_HAND = "Is each base value one of the new series? `heatprice rebase` converts a clause."
_AGAIN = "Restore the file, or remove it and convert again with `heatprice rebase`."
_EDITED = f"The file's figures are not those of its conversion. {_AGAIN}"
_OUTDATED = f"The conversion no longer holds with today's values and files. {_AGAIN}"


class Neutrality:
    """Checks each change of a tariff's indices, once."""

    def __init__(self, tariff: Tariff, data: IndexData, approved: ApprovedRuns | None) -> None:
        self._tariff, self._data, self._approved = tariff, data, approved
        self.ways = RebasingWays(tariff, data, approved)
        self._last = cache(self._last_prices)
        self.doubts = cache(self._doubts)

    def _doubts(self, version: Version) -> list[Doubt]:
        """Returns a doubt for each price whose indices came in unsoundly, by now.

        A doubt lasts until a version gives the price other indices by hand. A conversion keeps
        the price, and so its doubt.
        """
        doubts: dict[str, Doubt | None] = {}
        versions = self._tariff.versions
        for earlier, later in pairwise(versions[: versions.index(version) + 1]):
            for name in later.clauses.price:
                if not is_same_price(name, earlier, later):
                    continue
                try:
                    if later.conversions_of(name):
                        doubts[name] = self._of_converted(name, earlier, later) or doubts.get(name)
                    elif earlier.uses(name, Kind.INDEX) and new_indices(name, earlier, later):
                        doubts[name] = self._of_edited(name, earlier, later)
                except InputError:  # a formula fails with the values of that day
                    doubts[name] = _doubt(name, earlier, later, _BY_HAND)
        return list(filter(None, doubts.values()))

    def _last_prices(self, version: Version, day: date, *, adjusted: bool = True) -> LastPrices:
        return LastPrices(self._tariff, version, day, self._data, self._approved, adjusted=adjusted)

    def _of_converted(self, price: str, earlier: Version, later: Version) -> Doubt | None:
        """Returns a doubt, unless a price's conversions are as written, and still hold."""
        conversions = later.conversions_of(price)
        if not all(is_as_written(each, later) for each in conversions):
            return _doubt(price, earlier, later, _EDITED)
        indices = [each for each in conversions if isinstance(each, IndexConversion)]
        is_solved = any(isinstance(each, PriceConversion) for each in conversions)
        unproved = [each for each in indices if not each.keeps]
        if any((each.copy_of or each.index) not in earlier.clauses.index for each in indices) or (
            unproved and new_indices(price, converted(earlier, indices), later)
        ):
            return _doubt(price, earlier, later, _EDITED)
        if not all(self._has_todays_figures(each, earlier) for each in unproved):
            return _doubt(price, earlier, later, _OUTDATED)
        if day := max(filter(None, (each.keeps for each in conversions)), default=None):
            last = self._last(earlier, day, adjusted=not is_solved)
            # A base price that was changed besides is the supplier's decision, not a slip.
            clauses = later if is_solved else _with_base_prices(later, earlier)
            if unproved and not is_solved:
                clauses = converted(earlier, [each for each in indices if each.keeps])
            old, new = _bands(last.nets, price), _bands(last.under(clauses), price)
            if not old or new != old:
                return _doubt(price, earlier, later, _OUTDATED, _alternatives(price, day, new, old))
        versions, start = self._tariff.versions, later.clauses.valid_from
        before = self.ways.run(versions[: versions.index(later)], start)
        moved = moved_on_the_day(before, self.ways.run(versions, start), [price])
        is_moved = any(key.price == price for key in moved)
        return _doubt(price, earlier, later, _OUTDATED) if is_moved else None

    def _has_todays_figures(self, conversion: IndexConversion, earlier: Version) -> bool:
        """Returns whether the contract's way still gives the means that it was written with."""
        index = conversion.copy_of or conversion.index
        years = conversion.old.base_year or 0, conversion.new.base_year or 0
        crossing = Crossing(index, *years, conversion.on, conversion.months, conversion.prices)
        try:
            today = crossed_by(conversion.way, crossing, earlier, self._data)
        except NoWayError:
            return False
        return (today.old, today.new.mean) == (conversion.old, conversion.new.mean)

    def _of_edited(self, price: str, earlier: Version, later: Version) -> Doubt | None:
        """Returns a doubt, unless new indices leave the price where it was or where it starts."""
        start, clause = later.clauses.valid_from, later.clauses.price[price]
        before = {e: earlier.clauses.index.get(e) for e in new_indices(price, earlier, later)}
        base = (ANY_CONTRACTS_BASE,) if clause.per_contract else clause.base_values
        alternatives: tuple[Alternative, ...] = ()
        for day in (start, start - ONE_DAY):
            last = self._last(earlier, day)
            new, old = _bands(last.under(later), price), _bands(last.nets, price)
            neutral = [old, base]
            if all(own and _would_serve(own, later, name) for name, own in before.items()):
                unchanged = later.with_clauses(index=later.clauses.index | before)
                neutral.append(_bands(last.under(unchanged), price))
            if new and new in neutral:
                return None
            alternatives = alternatives or _alternatives(price, day, new, old)
        return _doubt(price, earlier, later, _BY_HAND, alternatives)


def _doubt(
    price: str, earlier: Version, later: Version, finding: str, prices: tuple[Alternative, ...] = ()
) -> Doubt:
    named = ", ".join(_sources(price, earlier, later)) or "a converted clause"
    return Doubt(DoubtKind.NEW_INDEX, price, (later.clauses.valid_from, named), prices, finding)


def _sources(price: str, earlier: Version, later: Version) -> Iterator[str]:
    """Yields the new indices with their figures, so that an acceptance covers no others."""
    for index in new_indices(price, earlier, later):
        clause = later.clauses.index[index]
        base = f", base {clause.base}" if isinstance(clause.base, Decimal) else ""
        factors = [clause.multiplier, *(clause.factors.values() if later.conversions else ())]
        yield f"{index} ({clause.series}{base}{''.join(f' × {e}' for e in factors if e)})"


def _with_base_prices(version: Version, other: Version) -> Version:
    for name, price in other.clauses.price.items():
        if price.base and is_same_price(name, version, other):
            version = version.with_price(name, base=price.base)
    return version


def _would_serve(old: IndexClause, later: Version, index: str) -> bool:
    """Returns whether an index's former entry has the base and windows that a version needs."""
    has_base = old.base is not None or later.clauses.index[index].base is None
    examples = filter(None, (old.window, old.delivery))
    return has_base and all(
        own.covers(month) for own in examples for month in later.calendar.months
    )


def _bands(nets: Nets, price: str) -> Bands:
    return tuple(net for key, net in nets.items() if key.price == price)


def _alternatives(price: str, day: date, new: Bands, old: Bands) -> tuple[Alternative, ...]:
    ways = {"this version": new, "the version before": old} if new and old else {}
    return tuple(
        Alternative(f"{way}, on {day}", price, band, net)
        for way, nets in ways.items()
        for band, net in enumerate(nets, 1)
    )
