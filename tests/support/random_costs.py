"""Made-up tariffs and contracts, drawn from a seed, with every kind of price and band."""

import csv
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
from random import Random
from types import SimpleNamespace

from heatprice.calculation.calculator import Calculator
from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import MEASURES, Connection
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.settings.costs import CostSettings
from heatprice.settings.instalments import InstalmentSettings
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.tariff import Tariff
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.core.exact import round_half_up
from support.engine import index_data
from support.plain_costs import MeterReading, Supply

KNOWLEDGE = index_data([])
START, END = date(2020, 1, 1), date(2025, 12, 31)
CONTRACTS = [f"c{number}" for number in range(60)]
NO_SUMMER = tuple(map(Fraction, (3, 2, 1, 1, 0, 0, 0, 0, 0, 1, "1.5", 3)))
QUANTITIES = {
    "kW": ["max(ceil(kW) - 10, 0)", "max(kW, 9)", "kW / 3", "kW - 20"],
    "m2": ["max(m2, 50)", "m2 / 3 + kW"],
}
LIMITS = {
    "kW": ["10", "15", "25.5", "50", "95"],
    "kWh": ["10", "50", "5000.5", "20000", "90000000"],
    "m3": ["5", "25", "100.25", "9000"],
    "m2": ["10", "50", "120.5", "290"],
    "qp": ["0", "1.5", "5", "10", "49"],
    "U": ["2", "15", "40", "85"],
}
"""For each thing that bands go by: limits to draw from, and one that the last band may have."""
ATTRIBUTES = ["T", "U", "m3", "m2", "qp"]
FACTORS = ["T", "1 + U / 7", "U / (kW - 10)", "kW * kW * kW / (1 + kW * kW * kW * 1.000001)"]


class Book(PriceBook):
    def __init__(self, timelines, shares):
        costs = SimpleNamespace(costs=SimpleNamespace(shares=shares, **dict(CostSettings())))
        costs.instalments = InstalmentSettings()
        workspace = SimpleNamespace(settings=costs, made_up=False)
        super().__init__(SimpleNamespace(workspace=workspace))
        self.timelines = timelines

    def timeline(self, name, first, last):
        return self.timelines[name]

    def prices_on(self, name, day):
        period = self.timelines[name].at(day)
        return period.require_prices(), period.vat_percent


def in_small_pieces(monkeypatch, size):
    """Files are read, and contracts costed, so many rows or years at a time."""
    monkeypatch.setattr("indexfeed.tables.bulk.table.PIECE_ROWS", max(size, 30))
    monkeypatch.setattr("heatprice.costs.portfolio.contracts_file.BATCH_YEARS", size)
    monkeypatch.setattr("heatprice.costs.portfolio.ordering._FETCHED_ROWS", min(size, 2**16))


def number(random, most, places=(0, 0, 1, 2, 3)):
    """Often round, so that halves of a cent and the limits of bands come up."""
    scale = random.choice(places)
    if random.random() < 0.3:
        return Decimal(random.choice([0, 5, 10, 15, 25, 50]))
    return Decimal(random.randint(0, most * 10**scale)).scaleb(-scale)


def signed(random):
    return number(random, 90, (2, 3, 6)) * random.choice([1, 1, -1])


def bands_text(random, by):
    limits = sorted(random.sample(LIMITS[by][:-1], 2), key=Decimal)
    key = "up_to_kw" if by == "kW" and random.random() < 0.5 else "up_to"
    bands = [f"{{ {key} = {each}, value = {signed(random):f} }}" for each in limits]
    last = random.choice(["", "", "", f"{key} = {LIMITS[by][-1]},"])
    return (
        f"bands_by = '{by}'\nbase = [{', '.join(bands)}, {{ {last} value = {signed(random):f} }}]"
    )


def price_text(random, name):
    unit = random.choice(list(MEASURES))
    own = {"EUR/kW/year": "kW", "EUR/m2/year": "m2", "EUR/m3": "m3"}.get(unit)
    own = "kWh" if unit.endswith("Wh") else own
    lines = [f"[price.{name}]", f'unit = "{unit}"']
    by = random.choice([random.choice(list(LIMITS)), own or "kW"])
    quantity = random.random() < 0.3 and random.choice(QUANTITIES.get(by, QUANTITIES["kW"]))
    if random.random() < 0.65:
        lines.append(bands_text(random, by))
        if (by == own or (quantity and by in QUANTITIES)) and random.random() < 0.7:
            lines.append('bands = "stepped"')
    elif random.random() < 0.25:
        lines += ['base = "per contract"', "decimals = 6"]
    else:
        lines.append(f"base = {signed(random):f}")
    if quantity:
        lines.append(f'quantity = "{quantity}"')
    if random.random() < 0.3:
        lines.append(f'factor = "{random.choice(FACTORS)}"')
    if random.random() < 0.4:
        lines.append('prorate = "months"')
    if (own := Random(str(lines))).random() < 0.2:
        lines.append(f"vat = {own.choice([0, 7, 10.7])}")
    return "\n".join(lines)


def some_day(random, first=START, last=END):
    return first + timedelta(random.randint(0, (last - first).days))


def made_up_timeline(random, name):
    """Each run has a tariff file of its own. One in twenty is not stored."""
    dates = sorted({START, *(some_day(random) for _ in range(5))})
    attributes = (
        "[attribute.T]\nscale = [{ up_to = 45, value = 0.7 }, { up_to = 98, value = 1.15 }]\n"
        "[attribute.U]\ndefault = 2\n"
        f"[attribute.m3]\ndefault = {random.choice([0, 0, 30])}\n"
        + random.choice(["", "[attribute.m2]\ndefault = 80.5\n[attribute.qp]\ndefault = 1.5\n"])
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


def made_up_supplies(random, timelines, places, since=START):
    """One to three rows, mostly on one tariff and without a gap."""
    first = some_day(random, since, date(2024, 1, 1))
    if random.random() < 0.2:
        first = random.choice([date(2020, 2, 29), date(2023, 1, 1), date(2023, 3, 1)])
    timeline = random.choice(timelines)
    for _ in range(random.choice([1, 1, 2, 3])):
        length = random.choice([0, 30, 90, 364, 365, 395, 396, 397, random.randint(0, 900)])
        last = min(first + timedelta(length), END)
        if last < first:
            return
        kwh = number(random, random.choice([12, 30_000, 10**7]), places)
        days = sorted({some_day(random, first, last) for _ in range(random.randint(0, 3))} - {last})
        counts = sorted(round_half_up(Fraction(kwh) * random.randint(0, 9) // 10, 0) for _ in days)
        attributes = {"T": number(random, 100)} | ({"U": signed(random)} if kwh != 5 else {})
        for name, most in (("m3", 200), ("m2", 300), ("qp", 12)):
            if random.random() < 0.97:
                attributes[name] = number(random, most, places) * (random.random() > 0.01 or -1)
        kw, meters = number(random, 100, places), random.randint(0, 3)
        connection = Connection(kw, meters, attributes, is_customer=True)
        readings = list(map(MeterReading, days, counts))
        yield Supply(timeline, first, last, connection, kwh, readings)
        first = last + timedelta(random.choice([1, 1, 1, 1, 2, 40]))
        timeline = random.choice([timeline, timeline, random.choice(timelines)])


def metered(supplies, random):
    """Yields the meter, day, count, factor and digits of readings that add up to the supplies.

    One or two meters run side by side, and each may be changed and roll over.
    """
    totals, so_far = {}, Decimal()
    for each in supplies:
        points = [(each.first - timedelta(1), 0), *each.readings, (each.last, each.kwh)]
        totals |= {day: so_far + kwh for day, kwh in points}
        so_far += each.kwh
    days, steps = list(totals), [new - old for old, new in pairwise(totals.values())]
    places = [(None, steps)]
    if random.random() < 0.4:
        tens = [step // 30 for step in steps]
        places = [(10, tens), (None, [a - 10 * b for a, b in zip(steps, tens, strict=True)])]
    for place, (factor, own) in enumerate(places):
        changes = random.sample(range(1, len(own)), random.randint(0, min(len(own) - 1, 2)))
        for since, until in pairwise([0, *sorted(changes), len(own)]):
            digits = random.choice([None, 9])
            opening = random.choice([0, random.randint(0, 10**6), (digits or 0) and 10**9 - 7])
            counts = accumulate(own[since:until], initial=Decimal(opening))
            for day, count in zip(days[since:], counts, strict=False):
                yield f"{place + 1}{since}", day, count % 10**9, factor, digits


def write_files(folder, book, random, more=None):
    """`more` has further columns, each with a cell for the first row of each contract."""
    more = more or {}
    rows, readings = [], []
    for contract, supplies in book.items():
        is_left_to_meters = random.random() < 0.3
        for each in supplies:
            own, kwh = each.connection, None if is_left_to_meters else each.kwh
            figures = [own.kw, kwh, own.meters, *map(own.attributes.get, ATTRIBUTES)]
            figures += [cells[contract] if each is supplies[0] else None for cells in more.values()]
            rows.append([contract, each.timeline.tariff, each.first, each.last, *figures])
        readings += [[contract, *reading] for reading in metered(supplies, random)]
    headers = (
        f"contract tariff from to kw kwh meters {' '.join([*ATTRIBUTES, *more])}",
        "contract meter date reading factor digits",
    )
    for name, header, body in zip("cr", headers, (rows, readings), strict=True):
        random.shuffle(body)
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(), *body])
