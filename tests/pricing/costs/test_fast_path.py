"""The arrays against the plain calculation, on made-up tariffs and contracts drawn from a seed."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest

from heatprice.costs.portfolio.arrays import HUGE, rounded_quotient
from heatprice.costs.portfolio.costing import MAX_LINE_CENTS
from heatprice.costs.portfolio.job import Inputs, Outputs, cost_portfolio
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import UncostableError
from heatprice.settings.costs import DEGREE_DAYS
from indexfeed.core.exact import round_half_up
from indexfeed.tables.writing import TableInMemory
from support.plain_costs import contract_cost
from support.random_costs import (
    CONTRACTS,
    NO_SUMMER,
    Book,
    in_small_pieces,
    made_up_supplies,
    made_up_timeline,
    write_files,
)


def plain_results(book, shares):
    totals, lines = {}, []
    for contract, supplies in book.items():
        try:
            cost = contract_cost(contract, supplies, shares)
        except UncostableError:
            continue
        own = [
            (contract, part.first, part.last, part.kwh, each.price, each.nets[-1], each.amount)
            for part in cost.parts
            for each in part.lines
        ]
        if all(abs(each[-1]) * 100 < MAX_LINE_CENTS for each in own):
            totals[contract] = (cost.net, cost.vat, cost.gross)
            lines += own
    return totals, sorted(lines)


def rows_of(output, columns):
    pieces = (piece.select(columns.split()).to_pylist() for piece in output.pieces)
    return [tuple(row.values()) for piece in pieces for row in piece]


@pytest.mark.parametrize("seed", range(30))
def test_the_fast_path_equals_the_plain_one(seed, tmp_path, monkeypatch):
    random = Random(seed)
    shares = [DEGREE_DAYS, None, NO_SUMMER][seed % 3]
    places = [(0,), (0, 1, 3), (0, 6)][seed // 3 % 3]
    timelines = {name: made_up_timeline(random, name) for name in ("x", "y", "z")}
    book = {c: list(made_up_supplies(random, list(timelines.values()), places)) for c in CONTRACTS}
    write_files(tmp_path, book, random)
    in_small_pieces(monkeypatch, random.choice([1, 40, 10**6]))
    inputs = Inputs(tmp_path / "c.csv", tmp_path / "r.csv", "point")
    outputs = Outputs(TableInMemory(), lines=TableInMemory(), rejects=TableInMemory())
    outcome = cost_portfolio(PriceChoice(Book(timelines, shares)), inputs, outputs)
    totals = {name: tuple(sums) for name, *sums in rows_of(outputs.out, "contract net vat gross")}
    lines = rows_of(outputs.lines, "contract from to kwh price net_price net")
    assert (totals, sorted(lines)) == plain_results(book, shares)
    assert {each.contract for each in outcome.faults} == book.keys() - totals
    assert len(totals) > 10
    assert min(each[-1] for each in lines) < 0 < max(each[-1] for each in lines)


@pytest.mark.parametrize("seed", range(3))
def test_the_months_depend_neither_on_the_order_of_rows_nor_on_batches(seed, tmp_path, monkeypatch):
    random, found = Random(seed), []
    timelines = {name: made_up_timeline(random, name) for name in ("x", "y")}
    book = {c: list(made_up_supplies(random, list(timelines.values()), (0, 3))) for c in CONTRACTS}
    for size in (10**6, 1, 25):
        write_files(tmp_path, book, random)  # in a new order
        in_small_pieces(monkeypatch, size)
        inputs = Inputs(tmp_path / "c.csv", tmp_path / "r.csv", "point")
        outputs = Outputs(TableInMemory(), rejects=TableInMemory(), totals=TableInMemory())
        outcome = cost_portfolio(PriceChoice(Book(timelines, DEGREE_DAYS)), inputs, outputs)
        found.append(outcome.months.to_pylist())
        assert sum(month["gross"] for month in found[-1]) == outcome.amounts["gross"] != 0
    assert found[0] == found[1] == found[2]


def test_quotients_are_exact_on_both_sides_of_64_bits():
    random = Random(1)
    a, b, c, d = (
        [random.choice([-1, 1]) * random.getrandbits(random.randint(1, 60)) for _ in range(5000)]
        for _ in range(4)
    )
    a[:2], b[:2], c[:2], d[:2] = [5, -5], [1, 1], [0, 0], [9, 9]  # halves
    d = [abs(each) + 1 for each in d]
    exact = [
        int(round_half_up(Fraction(w * x + y, z), 0)) for w, x, y, z in zip(a, b, c, d, strict=True)
    ]
    result = rounded_quotient([[np.array(a), np.array(b)], [np.array(c)]], [np.array(d)])
    assert result.tolist() == [max(-HUGE, min(each, HUGE)) for each in exact]
    assert result[:2].tolist() == [1, -1]
