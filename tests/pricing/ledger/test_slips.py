"""Slips are made and mended at random, while somebody approves whatever can be. All is made up.

No approval that accepts no doubt may issue another price than the contract's, on the true values.
"""

import os
import random
from collections import Counter
from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatprice import InputError
from heatprice.jobs.approval.deciding import Decision, approve
from heatprice.jobs.intake.importing import import_files
from heatprice.jobs.intake.withdrawing import withdraw
from heatprice.jobs.pricing import price
from indexfeed.sources.reading import ReadOptions

GAS, OTHER, YEARS = "ppi.gas_power_plants", "ppi.gas_industry", range(2020, 2026)
TARIFF = f"""
name = "Made up"
valid_from = 2020-04-01
adjust_months = [4]
[price.AP]
unit = "ct/kWh"
base = 10
formula = "AP0 * (0.3 + 0.7 * G/G0)"
decimals = 2
[index.G]
series = "{GAS}"
window = "2019-12 for 2020-04"
base = 100
base_year = 2015
link = "annual mean"
"""
EDITS = {
    "no base year": ("base_year = 2015\n", ""),
    "no way across the rebasing": ('link = "annual mean"\n', ""),
    "a wrong weight": ("0.3 +", "0.2 +"),
}
SLIPS = [*EDITS, "a mistyped value", "another series on the old base"]


def level(base_year, year, month):
    """The old base rises by 0.5 a month until 2022; the new one, from 2021 on, by 0.2."""
    if base_year == 2015:
        return 110 + Decimal(12 * (year - 2019) + month) / 2 if year <= 2022 else None
    return 99 + Decimal(12 * (year - 2021) + month) / 5 if year >= 2021 else None


def true_price(year):
    factor = sum(level(2015, 2021, month) for month in range(1, 13)) / 1200
    mean = level(2015, year - 1, 12) or level(2021, year - 1, 12) * round(factor, 5)
    exact = 10 * (Fraction(3, 10) + Fraction(7, 10) * Fraction(mean) / 100)
    return Decimal(int(exact * 100 + Fraction(1, 2))) / 100


def deliver(home, name, rows):
    text = "".join(f"{series},{y}-{m:02},{base},{value}\n" for series, base, y, m, value in rows)
    path, state = home.write(f"../{name}", f"series,period,base_year,value\n{text}"), home.state()
    [result] = import_files(state.workspace, [path], ReadOptions(), state.now)
    assert not any(series.quarantined for series in result.series)
    return path


def write_tariff(home, slips):
    text = TARIFF
    for old, new in (EDITS[slip] for slip in slips if slip in EDITS):
        text = text.replace(old, new)
    home.write("tariffs/t/2020.toml", text)
    later = text.replace("2020-04-01", "2022-04-01")
    is_other = "another series on the old base" in slips
    home.write("tariffs/t/2022.toml", later.replace(GAS, OTHER) if is_other else later)


def test_no_approval_without_an_accepted_doubt_issues_a_wrong_price(empty):
    chance = random.Random(int(os.environ.get("LIFE_SEED", "1")))
    months = [
        (base, y, m) for base in (2015, 2021) for y in range(2019, 2025) for m in range(1, 13)
    ]
    rows = [(GAS, *month, value) for month in months if (value := level(*month))]
    deliver(
        empty, "true.csv", rows + [(OTHER, *row[1:4], row[4] + 9) for row in rows if row[1] == 2015]
    )
    slips, typo, outcomes = set(), None, Counter()

    for step in range(int(os.environ.get("LIFE_STEPS", "30"))):
        slip = chance.choice(sorted(slips) if len(slips) > 1 else SLIPS)
        slips ^= {slip}
        if slip == "a mistyped value" and slip in slips:
            year = chance.choice(YEARS) - 1
            base = 2015 if year <= 2022 else 2021
            typo = deliver(
                empty, f"{step}.csv", [(GAS, base, year, 12, level(base, year, 12) + 36)]
            )
        elif slip == "a mistyped value":
            withdraw(empty.state(), str(typo), series=None, by="A", why="mistyped")
        write_tariff(empty, slips)
        for year in chance.sample(YEARS, 3):
            price(empty.state())
            options = {"by": "A", "account": "a", "why": "as ever", "accept_flags": True}
            try:
                done = approve(empty.state(), "t", date(year, 4, 1), Decision(**options))
            except InputError:
                assert slips, "a sound price must be approvable"
                outcomes["stopped"] += 1
            else:
                assert done.after.run.prices[0].net == true_price(year), (step, year, slips)
                outcomes["approved"] += 1

    assert min(outcomes["stopped"], outcomes["approved"]) >= 10
