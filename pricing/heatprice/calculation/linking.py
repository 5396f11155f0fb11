"""Finds the base values, factors and base prices with which a converted clause keeps its prices."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatprice.calculation.filling import IndexData, Wanted
from heatprice.calculation.last_prices import LastPrices
from heatprice.calculation.operands import IndexOperands
from heatprice.calculation.rebasing_ways import Crossing, NoWayError, crossed_by, figure, mean_on
from heatprice.calculation.run import PriceKey
from heatprice.tariffs.clauses import MAX_PRICE_PLACES, IndexClause
from heatprice.tariffs.conversions import IndexConversion, IndexSide, Way
from heatprice.tariffs.evaluation import FormulaError, Program
from heatprice.tariffs.names import Side
from heatprice.tariffs.rewriting import unrounded, without_threshold
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months
from indexfeed.catalogue.chaining import FACTOR_PLACES
from indexfeed.core.exact import MAX_PLACES, places_of, round_half_up

_HIGHEST_BASE = 10**9


def is_ratio(version: Version, index: str, prices: Sequence[str]) -> bool:
    """Returns whether the prices stay as they are when an index and its base change their level."""
    own = {index + side.value for side in Side}
    for formula in filter(None, (version.clauses.price[name].formula for name in prices)):
        program = Program(unrounded(without_threshold(formula.root)))
        values = {name: Fraction(101 + 7 * n, 3) for n, name in enumerate(program.names)}
        levels = (
            {name: value * (level if name in own else 1) for name, value in values.items()}
            for level in (Fraction(1, 1000), 1, 1000)
        )
        try:
            if len(set(map(program.evaluate, levels))) > 1:
                return False
        except FormulaError:
            return False
    return True


def linked_to(
    series: str,
    years: Sequence[int | None],
    index: str,
    on: date,
    last: LastPrices,
    data: IndexData,
) -> list[IndexConversion]:
    """Returns an index's link to a series, on the newest of `years` that has the last window.

    Raises NoWayError.
    """

    def link(prices: Sequence[str]) -> IndexConversion:
        by_base = is_ratio(last.version, index, prices)
        old, wanted = _old_side(index, prices[0], last, data)
        keys = {"series": series} | ({} if by_base else {"decimals": None})
        clause = last.version.clauses.index[index].model_copy(update=keys)
        wanted = wanted if data.catalogue[series].futures else wanted._replace(delivery=None)
        year, mean = _newest_mean(clause, wanted, years, data)
        if min(mean, old.mean or 0) <= 0:
            raise NoWayError(f"the last mean of {index} is not above zero, so it cannot be linked")
        conversion = IndexConversion.model_construct(
            on=on,
            index=index,
            way=Way.LAST_WINDOW,
            months=Months(wanted.months[0], len(wanted.months)),
            old=old,
            new=IndexSide(series=series, base_year=year, mean=mean),
            factor=None if by_base else Decimal(1),
        )
        has_result = old.base or not by_base
        return conversion.with_result(figure(conversion.exact)) if has_result else conversion

    return _for_each_window(link, last, index, chains_need_none=True)


def linked_at_last_window(
    crossing: Crossing, last: LastPrices, data: IndexData
) -> list[IndexConversion]:
    """Returns an index's link to its new base year. Raises NoWayError."""
    version, index = last.version, crossing.index
    clause = version.clauses.index[index]
    moves_base = clause.rebase == "base" and clause.base and clause.base_year
    if moves_base and not clause.multiplier and is_ratio(version, index, [*version.clauses.price]):
        # Its rounded base value could not follow a factor closely enough to keep the prices.
        return linked_to(clause.series or "", [crossing.new], index, crossing.on, last, data)

    def link(prices: Sequence[str]) -> IndexConversion:
        return crossed_by(Way.LAST_WINDOW, replace(crossing, prices=prices), version, data)

    return _for_each_window(link, last, index, chains_need_none=False)


def _for_each_window(
    link: Callable[[Sequence[str]], IndexConversion],
    last: LastPrices,
    index: str,
    *,
    chains_need_none: bool,
) -> list[IndexConversion]:
    """Links an index for the prices of its latest window, and a copy of it for each other one.

    One figure cannot keep the prices of two windows.
    """
    version, found = last.version, []
    for price, sides in version.users_of(index).items():
        window, at = version.clauses.index[index].window, last.adjustment(price)
        if window and at and Side.CURRENT in sides:
            is_free = chains_need_none and Side.BASE not in sides
            found.append((is_free and is_ratio(version, index, [price]), window.at(at), price))
    groups: dict[Months, list[str]] = {}
    for is_free, months, price in sorted(found, key=lambda e: (not e[0], e[1].first), reverse=True):
        groups.setdefault(next(iter(groups), months) if is_free else months, []).append(price)
    if not groups:
        raise NoWayError(f"no formula takes a mean of {index}")
    first, *others = map(tuple, groups.values())
    keys = [{"index": f"{index}_{each[0]}", "copy_of": index, "prices": each} for each in others]
    copies = (link(each).model_copy(update=own) for each, own in zip(others, keys, strict=True))
    return [link(first), *copies]


def _newest_mean(
    clause: IndexClause, wanted: Wanted, years: Sequence[int | None], data: IndexData
) -> tuple[int | None, Decimal]:
    errors = []
    for year in reversed(years):
        try:
            return year, mean_on(clause, wanted, year, data)
        except NoWayError as error:
            errors.append(error)
    raise errors[0]


def _old_side(
    index: str, price: str, last: LastPrices, data: IndexData
) -> tuple[IndexSide, Wanted]:
    """Returns an index's figures in a last price: as that used them, else as they are today."""
    version, clause = last.version, last.version.clauses.index[index]
    adjustment = last.adjustment(price) or last.day
    operands = IndexOperands(version, data)
    today, wanted = operands.of(price, adjustment), operands.wanted(index, price, adjustment)
    values, workings = {e.name: e.value for e in today.operands.values()}, today.workings
    if used := next((e for e in last.prices.values() if e.price == price and e.formula), None):
        values, workings = values | used.values, used.indices
    if index not in values or wanted is None:
        raise NoWayError(lacks=list(today.lacks))
    base = values.get(f"{index}0", clause.base)
    read_on = (e.base_year for each in workings for e in each.inputs if e.name == index)
    year = clause.base_year if clause.rebase == "values" else None
    side = IndexSide.model_construct(
        series=clause.series or "",
        base_year=year or next(read_on, clause.base_year),
        base=figure(base) if isinstance(base, Decimal | Fraction) else None,
        mean=figure(values[index]),
    )
    return side, wanted


def with_fewest_places(
    conversions: Sequence[IndexConversion], keeps: Callable[[Sequence[IndexConversion]], bool]
) -> list[IndexConversion]:
    """Rounds each result to as few places as keep the prices, but no fewer than are usual."""
    found = [e.with_result(figure(e.exact)) if e.result else e for e in conversions]
    for position, each in enumerate(found):
        if not each.result:
            continue
        fewest = FACTOR_PLACES if each.factor else min(places_of(each.old.base or Decimal()), 2)
        by_places = (each.roundings(places) for places in range(fewest, MAX_PLACES + 1))
        nearest, lower, upper = zip(*by_places, strict=True)
        # Where a price is an exact tie, only a figure that is rounded one way keeps it.
        results = dict.fromkeys(value for _, value in (*nearest, *lower[::-1], *upper[::-1]))
        options = [each.with_result(result) for result in results if result]
        fitting = (e for e in options if keeps([*found[:position], e, *found[position + 1 :]]))
        found[position] = next(fitting, options[0])
    return found


def with_solved_bases(draft: Version, last: LastPrices) -> Version:
    """Returns a draft with base prices that give the last prices, wherever there are such."""
    for name in sorted(draft.clauses.price, key=lambda name: len(draft.parts_of(name))):
        clause = draft.clauses.price[name]
        if clause.as_printed or not clause.base_values or PriceKey(name) not in last.nets:
            continue
        keys = [PriceKey(name, band + 1) for band in range(len(clause.base_values))]
        old = last.version.clauses.price[name].base_values
        nets = last.under(draft.with_base(name, old)) if old else {}
        if not all(nets.get(key) == last.nets[key] for key in keys):
            old = tuple(_solved(draft, key, last) for key in keys)
        draft = draft.with_base(name, old)
    return draft


def _solved(draft: Version, key: PriceKey, last: LastPrices) -> Decimal:
    """Returns the middle one of the shortest base prices that give a last price."""
    clause, target = draft.clauses.price[key.price], last.nets[key]
    for places in range(clause.places, MAX_PRICE_PLACES + 1):

        def net(units: int, places: int = places) -> Decimal:
            bands = (round_half_up(Fraction(units, 10**places), places),) * len(clause.base_values)
            return last.under(draft.with_base(key.price, bands)).get(key, Decimal(-1))

        units = range(_HIGHEST_BASE * 10**places)
        first, end = bisect_left(units, target, key=net), bisect_right(units, target, key=net)
        if first < end < len(units):
            return round_half_up(Fraction((first + end) // 2, 10**places), places)
    return clause.base_values[key.band - 1]
