"""Known contracts and meters, exported in ways drawn from a seed, give their bill or a refusal.

HEATPRICE_TEST_FUZZ=2000 draws that many. All are made up.
"""

import os
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from random import Random

from heatprice.api.portfolio import portfolio_cost
from heatprice.core.progress import silently
from heatprice.costs.portfolio.job import Inputs
from heatprice.costs.price_book import PriceBook, PriceChoice
from heatprice.costs.quantities import Connection
from heatprice.settings.costs import DEGREE_DAYS
from indexfeed.core.errors import InputError
from indexfeed.core.periods import BERLIN
from support.customers import workspace
from support.layouts import number_spelling, saved
from support.plain_costs import MeterReading, Supply, contract_cost
from support.random_costs import metered, some_day

ROUNDS = int(os.environ.get("HEATPRICE_TEST_FUZZ", "0")) or 40
DAY = timedelta(1)
CONTRACTS = "contract tariff kw kwh from to ends", "Vertrag Tarif kW kWh von bis Vertragsende"
READINGS = (
    "contract meter date reading factor digits",
    "Vertrag Zählernummer Datum Zählerstand Faktor Vorkommastellen",
    "VKONTO GERAET ADAT ZWSTAND ZWFAKT STANZVOR",
)


def in_utc(day):
    return f"{datetime.combine(day, time.min, BERLIN).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


DAYS = [
    (str, str, None),
    ("{:%d.%m.%Y}".format, "{:%d.%m.%Y}".format, None),
    ("{:%Y%m%d}".format, "{:%Y%m%d}".format, None),
    ("{:%d.%m.%Y} 00:00".format, "{:%d.%m.%Y} 24:00".format, None),
    ("{} 00:00:00".format, "{} 23:59:59".format, None),
    ("{} 00:00:00.000".format, "{} 00:00:00.000".format, "date"),
    ("{} 00:00".format, lambda day: f"{day + DAY} 00:00", "moment"),
    (in_utc, lambda day: in_utc(day + DAY), "moment"),
]
"""How a first day and a last day are written, and what 00:00 then means."""


def known_supply(random, timeline):
    """Most periods end with a month, as in a real file. Each crosses a change of prices."""
    first = random.choice([date(2025, 7, 1), some_day(random, date(2025, 2, 2), date(2025, 12, 1))])
    last = random.choice([date(2026, 6, 30), date(2026, 3, 31), date(2026, 2, 17)])
    days = sorted({some_day(random, first, last - DAY) for _ in range(random.randint(0, 2))})
    *counts, kwh = sorted(Decimal(random.randrange(40_000)) for _ in range(len(days) + 1))
    connection = Connection(Decimal(random.randrange(50, 900)) / 10)
    return Supply(timeline, first, last, connection, kwh, list(map(MeterReading, days, counts)))


def exported(rows, random):
    if random.random() < 0.7:
        return saved(rows, random, workbooks=0)
    edge, rule = random.choice([("|", "-" * 30), ("|", "+----+----+"), ("", "----+----")])
    head, *body = (f"{edge} {' | '.join(row)} {edge}" for row in rows)
    return "\n".join([rule, head, rule, *body, rule, f"({len(body)} rows)"]).encode()


def test_an_export_gives_the_known_bill_or_a_refusal(built_once, tmp_path):
    home = workspace(built_once, tmp_path)
    timeline = PriceBook(home.state()).timeline("t", date(2025, 1, 1), date(2026, 12, 31))
    billed = refused = 0
    for seed in range(ROUNDS):
        random = Random(seed)
        known = {f"{n:06}": known_supply(random, timeline) for n in range(1, 7)}
        spell, (start, end, midnight) = number_spelling(random), random.choice(DAYS)
        empty = random.choice(["", "NULL", "\\N", "nan", "-"])
        no_end = random.choice([empty, "31.12.9999", "0000-00-00", "01.01.1753", "unbefristet"])
        contracts, readings = [random.choice(CONTRACTS).split()], []
        for name, supply in known.items():
            kw, kwh = spell(supply.connection.kw), random.choice([empty, spell(supply.kwh)])
            contracts.append([name, "t", kw, kwh, start(supply.first), end(supply.last), no_end])
            for meter, day, *figures in metered([supply], random):
                texts = (empty if each is None else spell(Decimal(each)) for each in figures)
                readings.append([name, meter, end(day), *texts])
        random.shuffle(readings)
        headings = random.choice(READINGS).split()
        said = f'midnight = "{midnight}"' if midnight and random.random() < 0.5 else ""
        columns = map('columns."{}" = "{}"'.format, headings, READINGS[0].split())
        settings = ["[costs.contracts]", said, "[costs.readings]", said, *columns]
        home.write("heatprice.toml", "\n".join(settings))
        tables = {"c": contracts, "r": [headings, *readings]}
        files = [home.write(name, exported(rows, random)) for name, rows in tables.items()]
        choice = PriceChoice(PriceBook(home.state()))
        try:
            found = portfolio_cost(choice, Inputs(*files), None, silently, check=False)
        except InputError as error:
            bills, causes = {}, str(error).splitlines()[1:] or [str(error)]
        else:
            bills = dict(zip(found.contracts["contract"], found.contracts["gross"], strict=True))
            causes = list(found.rejects["cause"])
        for name, gross in bills.items():
            assert gross == contract_cost(name, [known[name]], DEGREE_DAYS).gross, (seed, name)
        assert all("is ambiguous" in cause for cause in causes), (seed, causes)
        assert causes or bills.keys() == known.keys(), seed
        billed, refused = billed + len(bills), refused + len(known) - len(bills)
    assert billed > 3 * refused
