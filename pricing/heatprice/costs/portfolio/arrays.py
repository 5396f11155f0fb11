"""Exact arithmetic on arrays of whole numbers, and groups of neighbours in an array."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from heatprice.costs.quantities import CENTS
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, PLACES, Array

HUGE = 2**61
"""From here on, Python's unbounded integers take over from those of 64 bits."""

Index = Array | slice
_Product = Sequence[Array | int]


class Ratios(NamedTuple):
    """Exact fractions. Each side is an array, or one whole number for all."""

    top: Any
    bottom: Any

    def at(self, index: Index | int) -> "Ratios":
        return Ratios(*(side if isinstance(side, int) else side[index] for side in self))

    def fraction(self) -> Fraction:
        return Fraction(int(self.top), int(self.bottom))


def ratios_of(millionths: Array) -> Ratios:
    """Returns the figures over the smallest power of ten. What is MISSING counts as 0."""
    known = np.where(millionths == MISSING, 0, millionths)
    places = places_needed(known)
    return Ratios(in_places(known, places), 10**places)


def whole(numbers: Iterable[int]) -> Array:
    """Returns an array of 64-bit integers if the numbers fit, else one of Python's."""
    listed = list(numbers)
    fits = min(listed, default=0) > -HUGE and max(listed, default=0) < HUGE
    return np.array(listed, dtype=np.int64 if fits else object)


def places_needed(*millionths: Array) -> int:
    """Returns the fewest decimal places that hold all of these numbers."""
    for places in range(PLACES):
        unit = MILLION // 10**places
        if all(np.array_equal(values // unit * unit, values) for values in millionths):
            return places
    return PLACES


def in_places(millionths: Array, places: int) -> Array:
    """Returns numbers that have only so many decimal places, in units of the last."""
    units: Array = millionths // (MILLION // 10**places)
    return units


def decimals(units: Array, places: int = CENTS, null: Array | None = None) -> pa.Array:
    """Returns a result's column from units of the last decimal place."""
    return pa.array(units, pa.int64(), mask=null).view(pa.decimal64(18, places))


def euros(cents: int) -> Decimal:
    return Decimal(int(cents)).scaleb(-CENTS)


def exact_product(one: Array | int, other: Array | int) -> Array:
    return _multiplied([one, other], np.int64 if _largest(one) * _largest(other) < HUGE else object)


def exact_sums(values: Array, starts: Array) -> Array:
    """Returns the sum of each group, in Python's integers if one might not fit."""
    fits = _largest(values) * _largest(np.diff(starts, append=len(values))) < HUGE
    sums: Array = np.add.reduceat(values if fits else values.astype(object), starts)
    return sums


def rounded_quotient(terms: Sequence[_Product], divisor: _Product) -> Array:
    """Divides a sum of products by a positive product, and rounds halves away from zero.

    Whatever might overflow is redone in Python's integers. A result beyond ±HUGE is ±HUGE.
    """
    products = (*terms, divisor)
    if sum(prod(map(_largest, product)) for product in products) < HUGE:
        return _quotient(terms, divisor, np.int64)
    if any(np.asarray(factor).dtype != np.int64 for product in products for factor in product):
        return _unbounded_quotient(terms, divisor, slice(None))
    with np.errstate(over="ignore", divide="ignore"):
        result = _quotient(terms, divisor, np.int64)
    # Floats only measure the size here. Where it is too large, the wrapped result is replaced.
    size = sum(np.abs(_multiplied(product, np.float64)) for product in products)
    risky = np.flatnonzero(size >= HUGE)
    result[risky] = _unbounded_quotient(terms, divisor, risky)
    return result


def _largest(factor: Array | int) -> int:
    """Returns the size of the largest number, or 1 if that is more."""
    if isinstance(factor, int):
        return abs(factor) or 1
    return max(int(factor.max(initial=1)), -int(factor.min(initial=0)))


def _multiplied(factors: _Product, kind: type) -> Array:
    product: Array = np.asarray(factors[0], kind)
    for factor in factors[1:]:
        if not isinstance(factor, int) or factor != 1:
            product = product * np.asarray(factor, kind)
    return product


def _quotient(terms: Sequence[_Product], divisor: _Product, kind: type) -> Array:
    top, *others = (_multiplied(term, kind) for term in terms)
    top, bottom = sum(others, top), _multiplied(divisor, kind)
    # `//` rounds down, so below zero a little less than half is added.
    quotient: Array = (top + ((bottom - (top < 0)) >> 1)) // bottom
    return quotient


def _unbounded_quotient(terms: Sequence[_Product], divisor: _Product, at: Index) -> Array:
    def chosen(factors: _Product) -> _Product:
        return [factor if isinstance(factor, int) else factor[at] for factor in factors]

    exact = _quotient([chosen(term) for term in terms], chosen(divisor), object)
    result: Array = np.clip(exact, -HUGE, HUGE).astype(np.int64)
    return result


def is_first(values: Array) -> Array:
    """Returns whether each value starts a group of equal neighbours."""
    mask = np.ones(len(values), bool)
    mask[1:] = values[1:] != values[:-1]
    return mask


def is_last(values: Array) -> Array:
    return np.roll(is_first(values), -1)


def starts_of(counts: Array) -> Array:
    """Returns where each group begins, if groups of these sizes stand in a row."""
    starts: Array = np.cumsum(counts) - counts
    return starts


def spread(firsts: Array, counts: Array) -> tuple[Array, Array]:
    """Returns the members of the ranges `first .. first + count`: each one's range, and itself."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, (firsts - starts_of(counts))[owner] + np.arange(len(owner))


def groups(codes: Array) -> Iterator[tuple[int, Index]]:
    """Yields each code, with the positions that have it."""
    if codes.min() == codes.max():
        yield int(codes[0]), slice(None)
        return
    order = np.argsort(codes, kind="stable")
    for positions in np.split(order, np.flatnonzero(is_first(codes[order]))[1:]):
        yield int(codes[positions[0]]), positions


def distinct(first: Array, *others: Array) -> tuple[Array, Array]:
    """Returns one position for each combination of values, and each position's combination."""
    codes = pa.array(first).dictionary_encode().indices.to_numpy().astype(np.int64)
    for column in others:
        codes = distinct(codes * len(codes) + distinct(column)[1])[1]
    examples = np.empty(codes.max() + 1, np.int64)
    examples[codes] = np.arange(len(codes))
    return examples, codes


def increments(running: Array, owners: Array) -> Array:
    """Returns what each member adds to its group's running total."""
    before = np.roll(running, 1)
    before[is_first(owners)] = 0
    added: Array = running - before
    return added


def sums_by(codes: Array, values: Array, size: int) -> Array:
    """Returns the sum of the values that have each code below `size`."""
    sums = np.zeros(size, values.dtype)
    np.add.at(sums, codes, values)
    return sums
