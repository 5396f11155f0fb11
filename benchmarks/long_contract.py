"""One made-up contract over a hundred years of quarterly prices, against the same over ten.

    python benchmarks/long_contract.py

Both are timed in this process, from opening the workspace to the finished cost.
"""

import json
import resource
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import scale

import heatprice

FIRST_YEAR = 2008
TARIFF = f"""
name = "Made up for the benchmark"
valid_from = {FIRST_YEAR}-01-01
adjust_months = [1, 4, 7, 10]
[price.AP]
unit = "ct/kWh"
bands_by = "kWh"
bands = "stepped"
base = [{{ up_to = 20000, value = 9.675 }}, {{ value = 8.912 }}]
[price.GP]
unit = "EUR/kW/year"
base = 44.53
"""


def seconds_for(home: Path, years: int) -> float:
    """Returns the best of five times."""
    first, last = f"{FIRST_YEAR}-01-01", f"{FIRST_YEAR + years - 1}-12-31"
    times = []
    for _ in range(5):
        start = time.perf_counter()
        heatprice.open(home).cost("bench", kw=15, kwh=27_000 * years, start=first, end=last)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    years = round(100 * scale())
    with TemporaryDirectory() as folder:
        home = Path(folder)
        (home / "tariffs").mkdir()
        (home / "tariffs/bench.toml").write_text(TARIFF)
        heatprice.open(home).run(until=f"{FIRST_YEAR + years - 1}-12-31")
        short, long = seconds_for(home, years // 10), seconds_for(home, years)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    row = {
        "work": "One contract over many years",
        "baseline": "a tenth of the years",
        "size": f"{years} years",
        "seconds": long,
        "baseline_seconds": short,
        "peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10),
        "baseline_peak_mb": None,
    }
    print(json.dumps(row))


if __name__ == "__main__":
    main()
