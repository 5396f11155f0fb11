"""1,000 different tariffs on 22 dates: priced and stored, and a whole first `update`.

The tariffs are drawn at random over the made-up history. Each has five prices and eleven indices.
The clock is set to September 2026, so that 22 dates are due. `update` writes no documents.
"""

import atexit
import gc
import random
import shutil
import sys
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import HEATPRICE, measure, report, scale

HERE = Path(__file__).parent
NOW = datetime(2026, 9, 15, tzinfo=UTC)
FUELS = ("ppi.gas_power_plants", "ppi.gas_commerce", "ppi.gas_exchange", "ppi.energy_supply")
MARKETS = ("cpi.district_heating", "cpi.heat_price_index", "cpi.all_items")
WAGES = ("wages.energy_earnings", "wages.energy_monthly_pay")
WINDOWS = ("2020-10..2021-03", "2021-01..2021-03", "2020-04..2021-03", "2020-09..2021-02")
TARIFF = """\
name = "Made-up tariff {number}"
valid_from = 2021-07-01
adjust_months = [1, 4, 7, 10]

[indices]
window = "{window} for 2021-07"
decimals = {decimals}
rebase = "{rebase}"

[index]
I = {{ series = "ppi.capital_goods", base = {bases[0]}, base_year = 2015 }}
L = {{ series = "{wage}", base = {bases[1]}, base_year = 2015 }}
G = {{ series = "{fuel}", base = {bases[2]}, base_year = 2015 }}
H = {{ series = "forestry.energy_wood", base = {bases[3]}, base_year = 2015 }}
W = {{ series = "{market}", base = {bases[4]}, base_year = 2015 }}
EUA = {{ series = "eex.ecarbix" }}
BEHG = {{ series = "law.behg_price", window = "2021-07..2021-07 for 2021-07" }}
EB = {{ series = "swu.heat_benchmark", window = "2021-07..2021-07 for 2021-07" }}
z = {{ series = "swu.free_allocation", window = "2021-07..2021-07 for 2021-07" }}
A = {{ series = "swu.gas_share_ets", window = "2020-01..2020-01 for 2021-04" }}
B = {{ series = "swu.gas_share_behg", window = "2020-01..2020-01 for 2021-04" }}

[price.KW]
unit = "EUR/kW/year"
base = {prices[0]}
formula = "12 * round(KW0 * (0.{a} * I/I0 + 0.{not_a} * L/L0) / 12, 2)"
decimals = 2

[price.GP]
unit = "EUR/year"
formula = "10 * KW"
decimals = 2

[price.VP]
unit = "EUR/year"
base = {prices[1]}
formula = "12 * round(VP0 * (0.{a} * I/I0 + 0.{not_a} * L/L0) / 12, 2)"
decimals = 2

[price.AP]
unit = "EUR/MWh"
base = {prices[2]}
formula = "AP0 * (0.{b} * (0.1 * I/I0 + 0.25 * L/L0 + 0.55 * G/G0 + 0.1 * H/H0) + 0.{not_b} * W/W0)"
decimals = 2

[price.CO2]
unit = "ct/kWh"
formula = "(A * EB * (1 - z) * EUA + B * EB * BEHG) / {divisor}"
decimals = 3
"""


def write_tariffs(home: Path, count: int) -> None:
    draw = random.Random(1)  # noqa: S311

    def figures(how_many: int, low: int, high: int) -> list[str]:
        return [f"{draw.randint(low, high)}.{draw.randint(10, 99)}" for _ in range(how_many)]

    for path in home.glob("tariffs/*"):
        path.unlink()
    for number in range(count):
        a, b = draw.randint(10, 90), draw.randint(10, 90)
        text = TARIFF.format(
            number=number,
            a=a,
            not_a=100 - a,
            b=b,
            not_b=100 - b,
            window=draw.choice(WINDOWS),
            decimals=draw.choice((1, 2, 2, 3)),
            rebase=draw.choice(("values", "base")),
            fuel=draw.choice(FUELS),
            market=draw.choice(MARKETS),
            wage=draw.choice(WAGES),
            bases=figures(5, 85, 110),
            prices=figures(3, 30, 70),
            divisor=draw.randint(8000, 12000),
        )
        (home / "tariffs" / f"t{number:04}.toml").write_text(text, encoding="utf-8")


def prepare(home: Path, count: int) -> Path:
    """Makes a workspace with `count` tariffs and stored values, and returns the values' file."""
    measure(HEATPRICE, "init", home, "--example", "made-up")
    values = (home / "inbox" / "made-up-values.csv").rename(home.with_suffix(".csv"))
    (home / "heatprice.toml").write_text("made_up = true\ndocuments.formats = []\n")
    shutil.rmtree(home / "contracts", ignore_errors=True)
    measure(HEATPRICE, "import", values, "--home", home)
    write_tariffs(home, count)
    return values


def work(job: str, home: Path) -> None:
    from heatprice.jobs.pricing import price
    from heatprice.jobs.update import update
    from heatprice.ledger.state import State
    from heatprice.ledger.workspace import WorkspaceFolder

    atexit.register(gc.freeze)  # as the command does
    state = State(WorkspaceFolder.open(home), NOW)
    if errors := (price(state) if job == "--price" else update(state, {})).errors:
        raise errors[0]


def check_equal(home: Path, plain: Path) -> None:
    import duckdb

    with duckdb.connect(home / "heatprice.duckdb", read_only=True) as database:
        rows = database.sql("SELECT tariff, valid_from, price, net FROM prices").fetchall()
    ours = {f"{tariff},{day},{price},{Fraction(net)}" for tariff, day, price, net in rows}
    if ours != set(plain.read_text().split()):
        raise SystemExit("The prices differ from the baseline's.")


def main() -> None:
    count = round(1000 * scale())
    with TemporaryDirectory() as folder:
        home, copy, plain = (Path(folder, name) for name in ("home", "copy", "plain.csv"))
        values = prepare(home, count)
        shutil.copytree(home, copy)
        baseline = measure(sys.executable, HERE / "plain_runs.py", home, values, plain)
        priced = measure(sys.executable, __file__, "--price", copy)
        updated = measure(sys.executable, __file__, "--update", home)
        check_equal(home, plain)
    size, script = f"{count * 22:,} runs", "a plain Fraction script"
    report("Pricing, stored with the working", script, size, priced, baseline)
    report("A whole first `update`, DuckDB included", script, size, updated, baseline)


if __name__ == "__main__":
    if sys.argv[1:2] in (["--price"], ["--update"]):
        work(sys.argv[1], Path(sys.argv[2]))
    else:
        main()
