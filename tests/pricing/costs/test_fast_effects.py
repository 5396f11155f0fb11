"""Effects, ranges, months and instalments in arrays, against the plain calculation, from a seed."""

from calendar import monthrange
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from random import Random

import pandas as pd
import pytest

from heatprice.api.portfolio import portfolio_cost, table_source
from heatprice.core.progress import silently
from heatprice.costs import single
from heatprice.costs.portfolio.costing import MAX_LINE_CENTS
from heatprice.costs.portfolio.job import Inputs
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import Basis, UncostableError
from heatprice.costs.timeline import ENDS
from heatprice.settings.costs import DEGREE_DAYS
from indexfeed.core.errors import InputError
from indexfeed.core.exact import round_half_up
from support import random_costs as made_up
from support.plain_costs import contract_cost
from support.random_costs import Book, in_small_pieces

DAY = timedelta(1)
SUMS = ["net", "vat", "gross"]


class EstimatingBook(Book):
    estimates = True


def repriced(timeline, random, statuses):
    """The same clauses at other figures. A forecast gets a range."""

    def scaled(prices, percent, status=""):
        return prices.charging(lambda e: round_half_up(e.net * percent / 100, 3), status)

    @cache
    def other(prices):
        new = scaled(prices, random.choice([100, 93, 111]), random.choice(statuses))
        ends = scaled(new, 90), scaled(new, 120)
        return replace(new, ends=ends) if new.status == "forecast" else new

    periods = (replace(e, prices=e.prices and other(e.prices)) for e in timeline.periods)
    return replace(timeline, periods=tuple(periods))


def drawn_choice(random, seed, shares):
    """In turn: other figures, other clauses and dates, a forecast, and against a forecast."""
    first, second = ({n: made_up.made_up_timeline(random, n) for n in "xy"} for _ in range(2))
    statuses = ["draft"] if seed % 4 < 2 else ["draft", *["forecast"] * 8, "scenario"]
    if seed % 4 != 1:
        second = {name: repriced(each, random, statuses) for name, each in first.items()}
    books = [Book(first, shares), (Book if seed % 4 < 2 else EstimatingBook)(second, shares)]
    return PriceChoice(*(books[::-1] if seed % 4 == 2 else books))


def at_end(timeline, end):
    periods = (replace(e, prices=e.prices and e.prices.at_end(end)) for e in timeline.periods)
    return replace(timeline, periods=tuple(periods))


def plain_period(book, contract, supplies, shares):
    def at(end):
        lines = (book.timelines[each.timeline.tariff] for each in supplies)
        lines = lines if end is None else (at_end(each, end) for each in lines)
        own = [replace(each, timeline=line) for each, line in zip(supplies, lines, strict=True)]
        return contract_cost(contract, own, shares)

    costs = [at(end) for end in (None, *(ENDS if book.estimates else ()))]
    lines = [[line for part in each.parts for line in part.lines] for each in costs]
    if any(abs(each.amount) * 100 >= MAX_LINE_CENTS for each in lines[0]):
        raise UncostableError
    used = tuple(each.prices for each in costs[0].parts)
    amounts = [[line.amount for line in same] for same in zip(*lines, strict=True)]
    return single.BookCost(costs[0], used, sum(map(min, amounts)), sum(map(max, amounts)))


def plain_figures(own, other):
    has_range = all(prices.has_range for prices in own.used)
    both_have = has_range and all(prices.has_range for prices in other.used)
    return {
        "net_low": own.low if has_range else None,
        "net_high": own.high if has_range else None,
        "effect_net": own.cost.net - other.cost.net,
        "effect_gross": own.cost.gross - other.cost.gross,
        "effect_net_low": own.low - other.high if both_have else None,
        "effect_net_high": own.high - other.low if both_have else None,
    }


def row_of(compared):
    sums = {name: getattr(compared.own.cost, name) for name in SUMS}
    kind = {"kind": compared.certainty.word} if compared.choice.estimates else {}
    used = (*compared.own.used, *compared.against.used)
    marks = {"made_up": any("made up" in each.run.flag_kinds for each in used), "draft": True}
    assert compared.figures.items() <= plain_figures(compared.own, compared.against).items()
    return sums | compared.figures | kind | marks


def month_weights(first, last, weight):
    """Each month's weight, by its part of these days."""
    weights = {}
    while first <= last:
        length = monthrange(first.year, first.month)[1]
        end = min(last, first.replace(day=length))
        weights[f"{first:%Y-%m}"] = weight(first.month, (end - first).days + 1, length)
        first = end + DAY
    return weights


def line_shares(line, part, supply, used_before, shares):
    """By month, as the manual has it."""
    by_days = lambda _, days, __: Fraction(days)  # noqa: E731
    weight, knots = by_days, [(part.first - DAY, Fraction()), (part.last, Fraction(1))]
    if line.basis in (Basis.MONTH, Basis.TWELFTHS):
        weight = lambda _, days, length: Fraction(days, length)  # noqa: E731
    elif line.basis is Basis.KWH and part.kwh:
        if shares:
            weight = lambda month, days, length: shares[month - 1] * days / length  # noqa: E731
        knots[1:1] = [
            (day, Fraction(count - used_before) / Fraction(part.kwh))
            for day, count in supply.readings
            if part.first <= day < part.last
        ]
    for (eve, low), (last, high) in pairwise(knots):
        weights = month_weights(eve + DAY, last, weight)
        if not any(weights.values()):
            weights = month_weights(eve + DAY, last, by_days)
        whole = sum(weights.values())
        yield from ((month, (high - low) * each / whole) for month, each in weights.items())


def exact_months(costs, shares):
    """By tariff and month: the net amount, and how many rounded pieces it may consist of."""
    nets, pieces = defaultdict(Fraction), Counter()
    for supplies, cost in costs:
        for supply in supplies:
            used = Decimal()
            for part in (e for e in cost.parts if supply.first <= e.first <= supply.last):
                for line in part.lines:
                    for month, share in line_shares(line, part, supply, used, shares):
                        nets[supply.timeline.tariff, month] += Fraction(line.amount) * share
                        pieces[supply.timeline.tariff, month] += 1
                used += part.kwh
    return nets, pieces


@pytest.mark.parametrize("seed", range(12))
def test_effects_ranges_and_months_equal_the_plain_calculation(seed, tmp_path, monkeypatch):
    random, shares = Random(seed), [DEGREE_DAYS, None, made_up.NO_SUMMER][seed % 3]
    in_small_pieces(monkeypatch, random.choice([40, 10**6]))
    choice = drawn_choice(random, seed, shares)
    timelines = list(choice.prices.timelines.values())
    book = {c: list(made_up.made_up_supplies(random, timelines, (0, 3))) for c in made_up.CONTRACTS}
    made_up.write_files(tmp_path, book, random)
    inputs = Inputs(tmp_path / "c.csv", tmp_path / "r.csv", "point")
    found = portfolio_cost(choice, inputs, None, silently, check=False)

    plain = {}
    for contract, supplies in book.items():
        cost_by = partial(plain_period, contract=contract, supplies=supplies, shares=shares)
        try:
            plain[contract] = single.ComparedCost(choice, *map(cost_by, choice.books))
        except UncostableError:
            continue
    expected = {contract: row_of(each) for contract, each in plain.items()}
    assert found.contracts.set_index("contract").to_dict("index") == expected
    assert set(found.rejects["contract"]) == book.keys() - plain.keys()
    assert sum(bool(each["effect_net"]) for each in expected.values()) > 5

    for name in (*SUMS, *choice.figures):
        amounts, by_month = [each[name] for each in expected.values()], list(found.totals[name])
        total = None if None in amounts else sum(amounts)
        assert getattr(found, name) == total == (None if None in by_month else sum(by_month))
    (own, pieces), (other, more) = (
        exact_months([(book[c], getattr(each, side).cost) for c, each in plain.items()], shares)
        for side in ("own", "against")
    )
    months = found.totals.set_index(["tariff", "month"]).to_dict("index")
    assert months.keys() == own.keys()
    for key, month in months.items():
        assert abs(Fraction(month["net"]) - own[key]) * 100 <= 2 * pieces[key]
        effect = own[key] - other[key]
        assert abs(Fraction(month["effect_net"]) - effect) * 100 <= 2 * (pieces[key] + more[key])


@pytest.mark.parametrize("seed", range(12))
def test_a_year_and_its_instalment_equal_the_plain_calculation(seed):
    random = Random(seed)
    choice = drawn_choice(random, seed, DEGREE_DAYS)
    timeline = choice.prices.timelines["x"]
    steps = pairwise(timeline.periods)
    starts = [new.first for old, new in steps if old.prices and new.prices]
    on = random.choice([day for day in starts if choice.against.timelines["x"].at(day).prices])
    rows, expected = [], {}
    for contract in made_up.CONTRACTS:
        supply = next(made_up.made_up_supplies(random, [timeline], (0, 3)))
        first, old = date(2021, random.randint(1, 12), 1), Decimal(random.randint(0, 10**5)) / 100
        own = supply.connection
        rows.append(
            {"contract": contract, "tariff": "x", "kw": own.kw, "kwh": supply.kwh}
            | {"from": first, "to": first.replace(year=2022) - DAY, "meters": own.meters}
            | {"ends": "", "instalment": old, **own.attributes}
        )
        request = single.CostRequest("x", own, supply.kwh, contract)
        try:
            year = single.customers_year(choice, request, on, None).compared
            before = single.year_cost(choice.prices, request, on - DAY)
        except InputError:
            continue
        percent = new = None
        if before.cost.gross > 0:
            _, percent, new, _ = single.customers_year(choice, request, on, old).instalment
        expected[contract] = row_of(year) | {
            "kwh": supply.kwh,
            "gross_before": before.cost.gross,
            "instalment": old,
            "change_percent": percent,
            "new_instalment": new,
        }
        if choice.estimates:
            expected[contract]["kind"] = max(year.certainty, before.used[0].certainty).word
    inputs = Inputs(table_source(pd.DataFrame(rows), "contracts"))
    assert len(expected) > 10
    found = portfolio_cost(choice, inputs, on, silently, check=False)
    too_large = found.rejects["contract"][found.rejects["cause"].str.contains("EUR or more")]
    assert all(abs(expected.pop(each)["net"]) > 10**8 for each in too_large if each in expected)
    assert found.contracts.set_index("contract").to_dict("index") == expected
