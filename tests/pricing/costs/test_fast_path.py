"""The arrays against the plain calculation, on made-up tariffs and contracts drawn from a seed."""

import csv
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from heatprice.costs.consumption import MeterReading
from heatprice.costs.contract import Supply, contract_cost
from heatprice.costs.portfolio.contracts import read_portfolio
from heatprice.costs.portfolio.costing import MAX_LINE_CENTS, Costing
from heatprice.costs.portfolio.integers import HUGE, rounded_quotient
from heatprice.costs.portfolio.results import LineTables, totals_table
from heatprice.costs.quantities import MEASURES, Connection, UncostableError
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.runs.calculation import Calculator
from heatprice.settings.costs import DEGREE_DAYS
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.files import parse_version
from heatprice.tariffs.tariff import Tariff
from indexfeed.exact import round_half_up
from support.engine import index_data

KNOWLEDGE = index_data([])
START, END = date(2020, 1, 1), date(2025, 12, 31)
CONTRACTS = [f"c{number}" for number in range(60)]
NO_SUMMER = tuple(map(Fraction, (3, 2, 1, 1, 0, 0, 0, 0, 0, 1, "1.5", 3)))
QUANTITIES = ["max(ceil(kW) - 10, 0)", "max(kW, 9)", "kW / 3", "kW - 20"]
FACTORS = ["T", "1 + U / 7", "U / (kW - 10)", "kW * kW * kW / (1 + kW * kW * kW * 1.000001)"]


def number(random, most, places=(0, 0, 1, 2, 3)):
    """Often round, so that halves of a cent and the limits of bands come up."""
    scale = random.choice(places)
    if random.random() < 0.3:
        return Decimal(random.choice([0, 5, 10, 15, 25, 50]))
    return Decimal(random.randint(0, most * 10**scale)).scaleb(-scale)


def signed(random):
    return number(random, 90, (2, 3, 6)) * random.choice([1, 1, -1])


def price_text(random, name):
    unit = random.choice(list(MEASURES))
    lines = [f"[price.{name}]", f'unit = "{unit}"']
    if random.random() < 0.5:
        limits = sorted(random.sample(["10", "15", "25.5", "50"], 2), key=Decimal)
        bands = [f"{{ up_to_kw = {each}, value = {signed(random):f} }}" for each in limits]
        last = random.choice(["", "", "up_to_kw = 95,"])
        lines.append(f"base = [{', '.join(bands)}, {{ {last} value = {signed(random):f} }}]")
        if unit == "EUR/kW/year" and random.random() < 0.6:
            lines.append('bands = "stepped"')
    elif random.random() < 0.25:
        lines += ['base = "per contract"', "decimals = 6"]
    else:
        lines.append(f"base = {signed(random):f}")
    if unit == "EUR/kW/year" and random.random() < 0.4:
        lines.append(f'quantity = "{random.choice(QUANTITIES)}"')
    if random.random() < 0.3:
        lines.append(f'factor = "{random.choice(FACTORS)}"')
    return "\n".join(lines)


def some_day(random, first=START, last=END):
    return first + timedelta(random.randint(0, (last - first).days))


def made_up_timeline(random, name):
    """Each run has a tariff file of its own. One in twenty is not stored."""
    dates = sorted({START, *(some_day(random) for _ in range(5))})
    attributes = (
        "[attribute.T]\nscale = [{ up_to = 45, value = 0.7 }, { up_to = 98, value = 1.15 }]\n"
        "[attribute.U]\ndefault = 2\n"
    )
    texts = [
        f'name = "t"\nvalid_from = {day}\n{attributes}'
        + "\n".join(price_text(random, each) for each in "ABCD"[: random.randint(1, 4)])
        for day in dates
    ]
    bases = {
        (contract, price, day): signed(random)
        for contract in CONTRACTS[2:]
        for price in "ABCD"
        for day in (START, some_day(random))
    }
    own = tuple(sorted(ContractBase(*key, base) for key, base in bases.items()))
    tariff = Tariff(name, tuple(parse_version(text, "t.toml") for text in texts), contracts=own)
    lists = {
        day: PriceList(Calculator(name, version, KNOWLEDGE).run(day, tariff.contracts_on(day)))
        for day, version in zip(dates, tariff.versions, strict=True)
        if random.random() > 0.05
    }
    return Timeline.of(name, dates, lists.get, KNOWLEDGE, START, END)


def made_up_supplies(random, timelines, places):
    """One to three rows, one after the other."""
    first = some_day(random, last=date(2024, 1, 1))
    for _ in range(random.choice([1, 1, 2, 3])):
        last = min(first + timedelta(random.choice([0, 30, 90, 364, random.randint(0, 400)])), END)
        if last < first:
            return
        kwh = number(random, random.choice([12, 30_000, 10**7]), places)
        days = sorted({some_day(random, first, last) for _ in range(random.randint(0, 3))} - {last})
        counts = sorted(round_half_up(Fraction(kwh) * random.randint(0, 9) // 10, 0) for _ in days)
        attributes = {"T": number(random, 100)} | ({"U": signed(random)} if kwh > 9 else {})
        connection = Connection(number(random, 100, places), random.randint(0, 3), attributes)
        readings = list(map(MeterReading, days, counts))
        yield Supply(random.choice(timelines), first, last, connection, kwh, readings)
        first = last + timedelta(1)


def write_files(folder, book, random):
    rows, readings = [], []
    for contract, supplies in book.items():
        count = Decimal(random.randint(0, 10**6))
        readings.append([contract, supplies[0].first - timedelta(1), count])
        for each in supplies:
            own = each.connection
            figures = [own.kw, each.kwh, own.meters, own.attributes["T"], own.attributes.get("U")]
            rows.append([contract, each.timeline.tariff, each.first, each.last, *figures])
            readings += [[contract, day, count + kwh] for day, kwh in each.readings]
            count += each.kwh
    headers = "contract tariff from to kw kwh meters T U", "contract date reading"
    for name, header, body in zip("cr", headers, (rows, readings), strict=True):
        random.shuffle(body)
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(), *body])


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


@pytest.mark.parametrize("seed", range(30))
def test_the_fast_path_equals_the_plain_one(seed, tmp_path):
    random = Random(seed)
    shares = [DEGREE_DAYS, None, NO_SUMMER][seed % 3]
    places = [(0,), (0, 1, 3), (0, 6)][seed // 3 % 3]
    timelines = {name: made_up_timeline(random, name) for name in ("x", "y", "z")}
    book = {c: list(made_up_supplies(random, list(timelines.values()), places)) for c in CONTRACTS}
    write_files(tmp_path, book, random)
    portfolio = read_portfolio(
        tmp_path / "c.csv", lambda name, *_: timelines[name], shares, tmp_path / "r.csv", "point"
    )
    assert portfolio.faults == ()
    costing = Costing(portfolio, shares)
    totals, lines, line_tables = {}, [], LineTables(costing)
    columns = ["contract", "from", "to", "kwh", "price", "net_price", "net"]
    for batch in costing.batches(random.choice([1, 40, 10**6])):
        for row in totals_table(costing, batch).to_pylist():
            totals[row["contract"]] = (row["net"], row["vat"], row["gross"])
        table = line_tables.of(batch).select(columns)
        lines += [tuple(row.values()) for row in table.to_pylist()]
    assert (totals, sorted(lines)) == plain_results(book, shares)
    assert {costing.fault(each).contract for each in costing.refusals} == book.keys() - totals
    assert len(totals) > 10
    assert min(each[-1] for each in lines) < 0 < max(each[-1] for each in lines)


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
