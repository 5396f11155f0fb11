"""Finds the base values, factors and base prices with which a converted clause keeps its prices."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatprice.calculation.filling import IndexData, Wanted
from heatprice.calculation.last_prices import LastPrices, PriceKey
from heatprice.calculation.operands import IndexOperands
from heatprice.calculation.rebasing_ways import NoWayError, figure, mean_on
from heatprice.tariffs.calendar import Calendar
from heatprice.tariffs.clauses import MAX_PRICE_PLACES
from heatprice.tariffs.conversions import IndexConversion, IndexSide, Way
from heatprice.tariffs.evaluation import FormulaError, Program
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.rewriting import unrounded
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months
from indexfeed.catalogue.chaining import FACTOR_PLACES
from indexfeed.core.exact import MAX_PLACES, places_of, round_half_up

_HIGHEST_BASE = 10**9
Bands = tuple[Decimal, ...]


def is_ratio(version: Version, index: str, prices: Sequence[str]) -> bool:
    """Returns whether the prices stay as they are when an index and its base change their level."""
    for formula in filter(None, (version.clauses.price[name].formula for name in prices)):
        program, own = Program(unrounded(formula.root)), {index + side.value for side in Side}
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
) -> Iterator[IndexConversion]:
    """Yields an index's link to a series, on the newest of `years` that has the last window.

    One base cannot keep prices of different windows, so the others get a copy of the index.
    Raises NoWayError.
    """
    version = last.version
    groups: dict[Months, list[str]] = {}
    for price, months, is_chain in _last_windows(version, index, last.day):
        groups.setdefault(next(iter(groups), months) if is_chain else months, []).append(price)
    if not groups:
        raise NoWayError(f"no formula takes a mean of {index}")
    for number, (months, prices) in enumerate(groups.items()):
        by_base = is_ratio(version, index, prices)
        old, wanted = _old_side(index, prices[0], last, data)
        clause = version.clauses.index[index].model_copy(update={"series": series})
        clause = clause if by_base else clause.model_copy(update={"decimals": None})
        wanted = wanted if data.catalogue[series].futures else wanted._replace(delivery=None)
        errors = []
        for year in reversed(years):
            try:
                mean = mean_on(clause, wanted, year, data)
                break
            except NoWayError as error:
                errors.append(error)
        else:
            raise errors[0]
        if min(mean, old.mean or 0) <= 0:
            raise NoWayError(f"{index} has no mean above zero for {months} to be linked by")
        conversion = IndexConversion.model_construct(
            on=on,
            index=f"{index}_{prices[0]}" if number else index,
            copy_of=index if number else None,
            prices=tuple(prices) if number else (),
            way=Way.LAST_WINDOW,
            months=months,
            old=old,
            new=IndexSide(series=series, base_year=year, mean=mean),
            factor=None if by_base else Decimal(1),
        )
        has_result = old.base or not by_base
        yield conversion.with_result(figure(conversion.exact)) if has_result else conversion


def _last_windows(version: Version, index: str, day: date) -> list[tuple[str, Months, bool]]:
    """Returns each price's last window, and whether it only chains. The latest come first."""
    window, found = version.clauses.index[index].window, []
    for price, calendar in version.calendars.items():
        sides = version.uses(price, Kind.INDEX).get(index, frozenset())
        if window and Side.CURRENT in sides and (at := Calendar(calendar.months).latest(day)):
            is_chain = Side.BASE not in sides and is_ratio(version, index, [price])
            found.append((price, window.at(at), is_chain))
    return sorted(found, key=lambda each: (not each[2], each[1].first), reverse=True)


def _old_side(
    index: str, price: str, last: LastPrices, data: IndexData
) -> tuple[IndexSide, Wanted]:
    """Returns an index's figures in a last price: as that used them, else as they are today."""
    version, clause = last.version, last.version.clauses.index[index]
    adjustment = Calendar(version.calendars[price].months).latest(last.day) or last.day
    operands = IndexOperands(version, data)
    today, wanted = operands.of(price, adjustment), operands.wanted(index, price, adjustment)
    values, workings = {e.name: e.value for e in today.operands.values()}, today.workings
    for used in (each for each in last.prices.values() if each.price == price and each.formula):
        values, workings = values | used.values, used.indices
        break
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
        nets = last.under(_with_base(draft, name, old)) if old else {}
        if not all(nets.get(key) == last.nets[key] for key in keys):
            old = tuple(_solved(draft, key, last) for key in keys)
        draft = _with_base(draft, name, old)
    return draft


def _solved(draft: Version, key: PriceKey, last: LastPrices) -> Decimal:
    """Returns the middle one of the shortest base prices that give a last price."""
    clause, target = draft.clauses.price[key.price], last.nets[key]
    for places in range(clause.places, MAX_PRICE_PLACES + 1):

        def net(units: int, places: int = places) -> Decimal:
            bands = (round_half_up(Fraction(units, 10**places), places),) * len(clause.base_values)
            return last.under(_with_base(draft, key.price, bands)).get(key, Decimal(-1))

        units = range(_HIGHEST_BASE * 10**places)
        first, end = bisect_left(units, target, key=net), bisect_right(units, target, key=net)
        if first < end < len(units):
            return round_half_up(Fraction((first + end) // 2, 10**places), places)
    return clause.base_values[key.band - 1]


def _with_base(version: Version, name: str, values: Bands) -> Version:
    clause = version.clauses.price[name]
    pairs = zip(clause.base or (), values, strict=True)
    base = tuple(band.model_copy(update={"value": value}) for band, value in pairs)
    prices = version.clauses.price | {name: clause.model_copy(update={"base": base})}
    return version.with_clauses(price=prices)
