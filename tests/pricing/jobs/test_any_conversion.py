"""Random clauses go through two rebasings and a successor. All of it is made up.

Set CONVERSION_SEEDS to try more.
"""

import os
import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

import heatprice
from support.surfaces import Facts, assert_all_say

pytestmark = pytest.mark.database
SERIES = "".join(
    f'["our.{name}"]\nname = "{name}"\nfrequency = "month"\nunit = "index"\n' for name in "abw"
)
STORED = {
    ("our.a", 2010): range(2010, 2013),
    ("our.a", 2011): range(2011, 2015),
    ("our.a", 2013): range(2013, 2017),
    ("our.b", 2015): range(2015, 2019),
    ("our.w", 2010): range(2010, 2019),
}
"""Each ends before the year of a conversion."""
STAGES = {2013: {}, 2015: {}, 2017: {"series": "our.b"}}
FORMULAS = (
    "{P}0 * (0.2 + 0.5 * G/G0 + 0.3 * W/W0)",
    "{P}0 * round(0.3 * W/W0 + 0.7 * round(G/G0, 3), 4)",
    "{P}_prev * (0.4 * W/W_prev + 0.6 * G/G_prev)",
    "{P}0 * W/W0 + 0.05 * (G - G0)",
)


def tariff(rng):
    # A difference of two levels has no converted base value that could keep it.
    rebase, formulas = rng.choice((("values", FORMULAS), ("base", FORMULAS[:-1])))

    def price(name, unit, base, more=""):
        formula = rng.choice(formulas).format(P=name)
        keys = f'unit = "{unit}"', f"base = {base}", f'formula = "{formula}"', "decimals = 2"
        return "\n".join((f"[price.{name}]", *keys, more))

    bands = f"[{{ up_to_kw = 50, value = {rng.randint(30, 60)}.37 }}, {{ value = 25.10 }}]"
    own = f'quantity = "max(kW - 10, 0)"\nadjust_months = [{rng.choice((1, 7))}]'
    return f"""
name = "Made up"
valid_from = 2012-01-01
valid_until = 2018-06-30
adjust_months = [1]
[indices]
window = "{rng.choice(("2011-10", "2011-07..2011-09", "2011-08..2011-10"))} for 2012-01"
base_year = 2010
rebase = "{rebase}"
{rng.choice(("", "decimals = 2", "decimals = 3"))}
[index]
G = {{ series = "our.a", base = {rng.choice(("97.3", "104.25", '"2010-01..2010-03"'))} }}
W = {{ series = "our.w", base = 101.4 }}
{price("AP", "ct/kWh", Decimal(rng.randint(600, 1400)) / 100)}
{price("GP", "EUR/kW/year", bands, own)}
{price("VP", "EUR/year", '"per contract"')}
"""


def history(rng, standing_still):
    """In each year of `standing_still`, every series repeats the year before."""
    for (series, base_year), years in STORED.items():
        level, figures, scale = 100, [], 1
        for year in years:
            if year not in standing_still:
                figures = [level := level * rng.uniform(0.97, 1.05) for _ in range(12)]
            scale = 1200 / sum(figures) if year == base_year else scale
            for month, value in enumerate(figures, 1):
                yield f"{series},{year}-{month:02},{value * scale:.1f},{base_year}"


def prices(run):
    return {(each.price, each.band, each.contract): each.net for each in run.prices}


@pytest.mark.parametrize("seed", range(int(os.environ.get("CONVERSION_SEEDS", "2"))))
def test_no_conversion_moves_a_price_and_every_surface_agrees(empty, seed):
    rng, home, heat = random.Random(seed), empty, heatprice.open(empty.path)
    # Between adjustments no price may move. At one, none may while the indices stand still.
    days = {year: rng.choice((date(year, 1, 1), date(year - 1, 9, 15))) for year in STAGES}
    still = {day.year - 1 for day in days.values() if day.month == 1}
    home.write("heatprice.toml", 'documents.formats = ["json"]')
    home.write("series.toml", SERIES)
    home.write("tariffs/t.toml", tariff(rng))
    rows = (f"K{n},VP,2011-12-01,{rng.randint(50, 900)}.{rng.randint(10, 99)}" for n in range(5))
    home.write("contracts/t.csv", "\n".join(["contract,price,valid_from,base", *rows]))
    assert home.load("\n".join(history(rng, still))).status == 0

    approved = {}
    for year, request in STAGES.items():
        day = days[year]
        *_, last = earlier = heat.run("t", until=day - timedelta(1)).runs
        for run in earlier[-2:]:
            home.approve("t", run.valid_from)
            approved[run.valid_from] = run.run_id, prices(run)
        way = "successor" if request else "last window"
        # A copy of G, for a price with another window, needs the successor too.
        indices = home.state().tariff("t").versions[-1].clauses.index
        for index in [name for name in indices if name != "W"] if request else [None]:
            result = heat.rebase("t", day, index=index, way=way, write=True, **request)
            assert result.ways[way].keeps_prices

        [run] = (each for each in heat.update().runs if each.valid_from == day)
        assert prices(run) == prices(last)
        assert run.doubts == {}
        schedule = home.state().schedule("t")
        assert schedule.clause_change(schedule[run.run_id]).keeps == day - timedelta(1)
        following = home.state().tariff("t").next_date(day) - timedelta(1)
        facts = Facts(day, following, "draft", last.valid_from, last.price("AP").net, 0)
        assert_all_say(home, "t", run.run_id, facts)

    final = heat.run("t").runs
    assert "waiting" not in {run.status for run in final}
    stand = {run.valid_from: (run.run_id, prices(run)) for run in final if run.status == "approved"}
    assert stand == approved
    home.ok("verify")
