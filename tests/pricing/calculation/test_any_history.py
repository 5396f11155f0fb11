"""The engine against a calculation by hand, on histories drawn at random."""

import csv
import random
from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from heatprice.calculation.calculator import calculators
from heatprice.calculation.filling import IndexData
from heatprice.calculation.replay import mismatches
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.catalogue.observations import History
from support.engine import values
from support.paths import MADE_UP_VALUES, ROOT
from support.reference import Reference, month

EXAMPLE = WorkspaceFolder(ROOT / "data")
TARIFFS = list(map(EXAMPLE.tariffs.get, ["swu", "luedenscheid", "luenen", "wesel", "dreckwege"]))


def random_history(seed):
    """The made-up history with every value moved, and each old base ending at a random month."""
    draw = random.Random(seed)
    observations, data, ends = [], defaultdict(lambda: defaultdict(dict)), {}
    with MADE_UP_VALUES.open() as file:
        rows = list(csv.DictReader(file))
    rebased = {row["series"] for row in rows if row["base_year"] in ("2020", "2021")}
    for row in rows:
        series, base = row["series"], int(row["base_year"] or 0)
        figure = (Decimal(row["value"]) * draw.randint(700, 1400) / 1000).quantize(
            Decimal(row["value"])
        )
        [seen] = values(
            series, row["period"], str(figure), base or None, until=row["until"] or None
        )
        start = month(seen.period.start.year, seen.period.start.month)
        end = ends.setdefault(series, month(2022, 1) + draw.randrange(24))
        if base == 2015 and series in rebased and start > end:
            continue
        observations.append(seen)
        length = 200 if seen.period.frequency == "step" else seen.period.months
        data[series][base] |= dict.fromkeys(range(start, start + length), Fraction(figure))
    return observations, data


@pytest.mark.parametrize("seed", range(12))
def test_all_five_tariffs_match_on_any_history(seed):
    observations, data = random_history(seed)
    vat = [each for each in EXAMPLE.catalogue.statutory if each.series == "law.vat_heat"]
    index_data = IndexData(EXAMPLE.catalogue, History([*vat, *observations]))
    compared = 0
    for tariff in TARIFFS:
        [calculator] = calculators(tariff, index_data).values()
        for day in tariff.run_dates_until(date(2026, 10, 1)):
            run = calculator.run(day)
            expected = getattr(Reference(data), tariff.id)(month(day.year, day.month))
            assert [Fraction(price.formula_net) for price in run.prices] == expected, (
                tariff.id,
                day,
            )
            assert list(mismatches(run)) == []
            compared += len(expected)
    assert compared == 234
