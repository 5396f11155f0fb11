"""Both VAT methods, balances and CO₂ costs in arrays against plain fractions, from a seed."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from random import Random
from types import SimpleNamespace

import pytest

from heatprice.api.portfolio import portfolio_cost
from heatprice.core.progress import silently
from heatprice.costs.co2_rates import Co2Request
from heatprice.costs.portfolio.costing import MAX_LINE_CENTS
from heatprice.costs.portfolio.job import Inputs
from heatprice.costs.portfolio.one_contract import period_cost
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import UncostableError
from heatprice.costs.single import CostRequest
from heatprice.settings.costs import DEGREE_DAYS, Co2Settings
from indexfeed.core.exact import round_half_up
from support import random_costs as made_up
from support.plain_costs import anniversary, at_last_days_vat, contract_cost, spans_years
from support.random_costs import CONTRACTS, KNOWLEDGE, Book, number

PRICES = {2023: 30, 2024: 45, 2025: 55}
EU_PRICE_2026 = Fraction("73.86")
LIMITS = 12, 17, 22, 27, 32, 37, 42, 47, 52


def drawn_network(random):
    factors = {year: Decimal(random.randint(0, 500_000)).scaleb(-6) for year in PRICES}
    shares = {year: random.choice([0, 100, Decimal("33.33")]) for year in PRICES}
    return {"kg_per_kwh": factors, "eu_percent": shares}


def drawn_book(random, vat):
    book = Book({name: made_up.made_up_timeline(random, name) for name in "xy"}, DEGREE_DAYS)
    networks = {name: drawn_network(random) for name in book.timelines}
    settings = book.state.workspace.settings.costs
    settings.vat, settings.co2 = vat, Co2Settings(tariffs=networks)
    book.state.records = SimpleNamespace(ids_of=lambda tariff: [tariff])
    book.state.stray_sections = lambda *_: []
    book.state.history = KNOWLEDGE.history
    return book, networks


def plain_co2(cost, networks):
    kg, by_rate = Fraction(), defaultdict(Fraction)
    for part in cost.parts:
        network, year = networks[part.prices.run.tariff], part.first.year
        if year not in PRICES:
            raise UncostableError
        own = Fraction(part.kwh) * Fraction(network["kg_per_kwh"][year])
        in_eu = Fraction(network["eu_percent"][year]) / 100
        kg += own
        by_rate[part.vat_percent] += (
            own * (in_eu * EU_PRICE_2026 + (1 - in_eu) * PRICES[year]) / 1000
        )
    net = round_half_up(sum(by_rate.values()), 2)
    reduced = round_half_up(by_rate[7], 2)
    vat = sum(
        round_half_up(Fraction(n * p) / 100, 2) for n, p in ((reduced, 7), (net - reduced, 19))
    )
    return {"co2_kg": round_half_up(kg, 2), "co2_net": net, "co2_gross": net + vat}


def plain_share(co2, supplies, building):
    first, per_m2, percent = supplies[0].first, None, None
    if building.non_residential:
        percent = 50
    elif building.living_area:
        if spans_years(first, supplies[-1].last):
            raise UncostableError
        days = sum((each.last - each.first).days + 1 for each in supplies)
        years = Fraction(days, (anniversary(first, 1) - first).days)
        per_m2 = round_half_up(Fraction(co2["co2_kg"]) / Fraction(building.living_area), 1)
        reached = sum(Fraction(per_m2) >= limit * years for limit in LIMITS)
        percent = 95 if reached == 9 else 10 * reached
    if percent is None:
        return dict.fromkeys(("co2_kg_per_m2", "landlord_percent", "landlord_gross"))
    percent = Fraction(percent, 1 + building.compulsory)
    amount = round_half_up(Fraction(co2["co2_gross"]) * percent / 100, 2)
    return {"co2_kg_per_m2": per_m2, "landlord_percent": percent, "landlord_gross": amount}


@pytest.mark.parametrize("seed", range(8))
def test_a_portfolios_bills_equal_the_plain_ones(seed, tmp_path, monkeypatch):
    random, vat, with_co2 = Random(seed), ["each day", "last day"][seed % 2], seed > 1
    book, networks = drawn_book(random, vat)
    timelines, places = list(book.timelines.values()), [(0,), (0, 1, 6)][seed // 2 % 2]
    since = date(2022, 12, 1) if with_co2 else made_up.START
    supplies = {
        c: list(made_up.made_up_supplies(random, timelines, places, since)) for c in CONTRACTS
    }
    buildings = {
        contract: Co2Request(
            2026,
            number(random, 400) * (random.random() < 0.6),
            *(random.random() < 0.2 for _ in "ab"),
        )
        for contract in CONTRACTS
    }
    more = {n: {c: getattr(b, n) for c, b in buildings.items()} for n in Co2Request._fields[1:]}
    more["paid"] = {contract: number(random, 5000, (0, 2)) for contract in CONTRACTS}
    made_up.write_files(tmp_path, supplies, random, more)
    made_up.in_small_pieces(monkeypatch, random.choice([40, 10**6]))
    wanted = Co2Request(2026) if with_co2 else None
    inputs = Inputs(tmp_path / "c.csv", tmp_path / "r.csv", "point", wanted)
    found = portfolio_cost(PriceChoice(book), inputs, None, silently, check=False)
    rows, moved = {row["contract"]: row for row in found.contracts.to_dict("records")}, 0
    for contract, own in supplies.items():
        try:
            cost = contract_cost(contract, own, DEGREE_DAYS)
            rates = len(cost.net_by_rate)
            cost = at_last_days_vat(cost) if vat == "last day" else cost
            co2 = plain_co2(cost, networks) if with_co2 else {}
            co2 |= plain_share(co2, own, buildings[contract]) if with_co2 else {}
            if any(abs(e.amount) * 100 >= MAX_LINE_CENTS for p in cost.parts for e in p.lines):
                raise UncostableError
        except UncostableError:
            assert contract not in rows
            continue
        expected = {"vat": cost.vat, "balance": cost.gross - more["paid"][contract], **co2}
        assert {name: rows[contract][name] for name in expected} == expected, contract
        moved += rates > 1
        if len(own) == 1 and not own[0].readings:
            [supply], building = own, buildings[contract] if with_co2 else None
            customer = supply.timeline.tariff, supply.connection, supply.kwh, contract
            request = CostRequest(*customer, more["paid"][contract], building)
            alone = period_cost(PriceChoice(book), request, supply.first, supply.last)
            assert alone.compared.own.cost == cost
            assert alone.bill.items() <= rows[contract].items()
    assert (len(rows) > 5, moved > 0) == (True, True)
    assert found.totals["vat"].sum() == found.vat
