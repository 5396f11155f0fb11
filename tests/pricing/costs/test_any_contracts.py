"""Known contracts, saved in ways drawn from a seed, are read the same or refused as ambiguous.

Mutated files raise nothing but a refusal. HEATPRICE_TEST_FUZZ=20000 draws that many of each.
"""

import os
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from random import Random

from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.contract_columns import open_contracts
from heatprice.costs.portfolio.contracts_file import Portfolio
from heatprice.costs.portfolio.readings import ReadingsFile
from heatprice.settings.costs import CostSettings
from heatprice.tariffs.contracts import read_contracts
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.core.errors import InputError
from indexfeed.tables.bulk.whole_numbers import day_of, decimal_of
from support.layouts import date_spelling, mutated, number_spelling, saved

ROUNDS = int(os.environ.get("HEATPRICE_TEST_FUZZ", "0"))
CALENDAR = DayTotals(None)
HEADINGS = [
    ["contract", "tariff", "kw", "consumption", "from", "to", "meters"],
    ["Vertrag", "Tarif", "Leistung", "Verbrauch", "von", "bis", "Zähleranzahl"],
]
IN_ONE_KWH = {"kWh": Decimal(1), "MWh": Decimal("0.001"), "GJ": Decimal("0.0036")}


class NoPrices:
    periods = ()


def portfolio(path, readings=None):
    """The sound rows, and the faults."""
    costs = CostSettings(contracts={"midnight": "date"})  # as `date_spelling` means it
    table = open_contracts(path, costs.contracts, one_year=False, has_readings=bool(readings))
    meters = readings and ReadingsFile(readings, None, costs.readings, CALENDAR)
    read = Portfolio(table, [lambda *_: NoPrices], None, CALENDAR, meters)
    found = [
        (name, decimal_of(kw), decimal_of(kwh), day_of(first), day_of(last), count)
        for rows in read.batches()
        for name, kw, kwh, first, last, count in zip(
            rows.name.to_pylist(),
            rows.kw,
            rows.kwh,
            rows.first,
            rows.last,
            rows.meters,
            strict=True,
        )
    ]
    return found, read.faults


def contracts_table(random):
    known = []
    for number in range(random.randint(1, 8)):
        first = date(2023, 1, 1) + timedelta(random.randrange(365))
        last = first + timedelta(random.randrange(400))
        kw, kwh = Decimal(random.randrange(50, 900)) / 10, Decimal(random.randrange(500, 90_000))
        known.append((f"#{number}", kw, kwh, first, last, random.randint(1, 3)))
    spell, day = number_spelling(random), date_spelling(random, with_day=True)
    unit = random.choice(list(IN_ONE_KWH))
    place = random.choice(["title", "footer", "heading", "below", "column", "cell"])
    header = list(random.choice(HEADINGS))
    header[3] += random.choice([f" ({unit})", f" in {unit}", f"_{unit.lower()}"]) * (
        place == "heading"
    )
    rows = [[*header, "Einheit"], *[["", "", "kW", unit, "", "", "", ""]] * (place == "below")]
    for name, kw, kwh, first, last, meters in known:
        heat = spell(kwh * IN_ONE_KWH[unit])
        days = (day(each.year, each.month, each.day) for each in (first, last))
        heat = f"{heat} {unit}" if place == "cell" else heat
        rows.append([name, "t", spell(kw), heat, *days, str(meters), unit])
    rows += [["Summe", "", "", spell(Decimal(12345)), "", "", "", ""]] * random.randint(0, 1)
    width = 7 + (place == "column")
    order = [0, *random.sample(range(1, width), width - 1)]
    rows = [[row[n] for n in order] for row in rows]
    words = [[f"Verbrauch in {unit}"]]
    return words * (place == "title") + rows + words * (place == "footer"), known


def test_contracts_come_back_the_same_or_are_refused_as_ambiguous(tmp_path):
    path, refused, rounds = tmp_path / "contracts", [], ROUNDS or 150
    for seed in range(rounds):
        random = Random(seed)
        table, known = contracts_table(random)
        path.write_bytes(saved(table, random))
        found, faults = portfolio(path)
        faulty = {fault.contract for fault in faults}
        assert found == [each for each in known if each[0] not in faulty], seed
        assert all("is ambiguous" in fault.cause for fault in faults), (seed, faults)
        refused += [seed] * bool(faulty)
    assert len(refused) < rounds / 3


def test_mutated_contracts_readings_and_bases_raise_nothing_but_a_refusal(tmp_path):
    own = (
        'name = "x"\nvalid_from = 2020-01-01\n[price.GP]\nunit = "EUR/month"\nbase = "per contract"'
    )
    prices = parse_version(own, "t").clauses.price
    bases = "in €/Monat\nVertrag;Preis;ab;Basis;Einheit\n#1;GP;01.04.2023;60,00 €;€\nSumme;;;60;\n"
    readings = "Vertrag;Datum;Stand;Einheit\n#0;Dez 2022;104,25;MWh\n#0;31.12.2024;1.114,25;MWh\n"
    paths, accepted = (tmp_path / "contracts", tmp_path / "readings"), 0
    for seed in range(ROUNDS or 100):
        random = Random(seed)
        text = "".join(";".join(row) + "\n" for row in contracts_table(random)[0])
        texts = [text, readings]
        texts[seed % 2] = mutated(texts[seed % 2], random)
        for path, content in zip(paths, texts, strict=True):
            path.write_text(content, encoding="utf-8")
        with suppress(InputError):
            found, _ = portfolio(*paths[: 1 + seed % 2])
            assert all(kwh >= 0 for _, _, kwh, *_ in found), seed
            accepted += 1
        with suppress(InputError):
            read_contracts(mutated(bases, random).encode(), "own.csv", prices)
    assert accepted > 10
