"""A million made-up contracts, each with its own kWh, m3, m2 and meter size, under stepped blocks.

    python benchmarks/portfolio_blocks.py [--scale 0.1]

Timed like `portfolio.py`, with four price periods and four prices. `wrong` and `baseline_wrong`
count the lines that differ from a loop in Python's integers.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import portfolio
import pyarrow as pa
import pyarrow.parquet as pq
from measuring import scale
from pandas_costs import PandasFiles, half_up
from portfolio import NEW_YEAR, PERIODS, WEIGHTS, count_wrong, heatprice

EDGES = (0, 20_000, 50_000, 150_000, 10**9)
SIZES = (2.5, 10)
UNITS = {"AP": "ct/kWh", "WW": "EUR/m3", "GP": "EUR/m2/year", "MP": "EUR/meter/year"}
HUNDREDTHS: list[dict[str, Any]] = [
    {
        "AP": [each + 37 * n for each in (890, 855, 820, 774)],
        "WW": 1137 + 41 * n,
        "GP": 173 + n,
        "MP": [each + 100 * n for each in (9600, 16800, 31000)],
    }
    for n in range(len(PERIODS))
]
"""Each period's prices, in hundredths of their units."""


def _tariff(start: object, prices: dict[str, Any]) -> str:
    def bands(limits: Any, values: list[int]) -> str:
        ends = [*(f"up_to = {each}, " for each in limits), ""]
        return ", ".join(f"{{ {e}value = {v / 100} }}" for e, v in zip(ends, values, strict=True))

    blocks, sizes = bands(EDGES[1:-1], prices["AP"]), bands(SIZES, prices["MP"])
    return f"""
        name = "Made up for the benchmark"
        valid_from = {start}
        price.AP = {{ unit = "ct/kWh", bands_by = "kWh", bands = "stepped", base = [{blocks}] }}
        price.WW = {{ unit = "EUR/m3", base = {prices["WW"] / 100} }}
        price.GP = {{ unit = "EUR/m2/year", base = {prices["GP"] / 100} }}
        price.MP = {{ unit = "EUR/meter/year", bands_by = "qp", base = [{sizes}] }}
    """


def prepare(folder: Path, size: int) -> None:
    from heatprice.jobs.pricing import price
    from heatprice.ledger.state import State
    from heatprice.ledger.workspace import WorkspaceFolder

    portfolio.prepare(folder, size)
    for period, prices in zip(PERIODS, HUNDREDTHS, strict=True):
        path = folder / f"home/tariffs/bench/{period['start']}.toml"
        path.write_text(_tariff(period["start"], prices))
    price(State(WorkspaceFolder.open(folder / "home"), datetime.now(UTC)))
    random, table = np.random.default_rng(8), pq.read_table(folder / "contracts.parquet")
    kw = table["kw"].to_numpy()
    more = {
        "m3": (kw * random.uniform(1, 4, size)).round(3),
        "m2": (kw * random.uniform(8, 16, size)).round(2),
        "qp": random.choice([0.6, 1.5, 2.5, 3.5, 6, 10, 15, 25], size),
    }
    for name, values in more.items():
        table = table.append_column(name, pa.array(values))
    pq.write_table(table, folder / "contracts.parquet")


def pandas(folder: Path, _: int) -> float:
    """Vectorised, one frame for each period and price, with the same columns as heatprice's."""
    start = time.perf_counter()
    rows = pq.read_table(folder / "contracts.parquet").to_pandas(date_as_object=False)
    first, last = ((rows[e] - pd.Timestamp(NEW_YEAR)).dt.days.to_numpy() for e in ("from", "to"))
    weights, days = np.array(WEIGHTS, float), last - first + 1
    total_kwh, total_m3 = rows["kwh"].to_numpy(), rows["m3"].to_numpy()
    yearly = total_kwh * 366 / days
    mix = np.diff(np.minimum(yearly[:, None], EDGES)) / yearly[:, None]
    bands = {"AP": np.searchsorted(EDGES[1:], yearly), "MP": np.searchsorted(SIZES, rows["qp"])}
    files, kwh_before, m3_before = PandasFiles(folder, rows), 0, 0
    for period, hundredths in zip(PERIODS, HUNDREDTHS, strict=True):
        begin = np.maximum(first, (period["start"] - NEW_YEAR).days)
        end = np.minimum(last, (period["end"] - NEW_YEAR).days)
        share = (weights[end + 1] - weights[first]) / (weights[last + 1] - weights[first])
        kwh_by, m3_by = (
            half_up(total_kwh * share, 0),
            half_up(total_m3 * (end + 1 - first) / days, 3),
        )
        kwh, m3, years = kwh_by - kwh_before, m3_by - m3_before, (end - begin + 1) / 366
        kwh_before, m3_before = kwh_by, m3_by
        part = rows[["contract", "kw", "m2"]].assign(
            **{"from": np.datetime64(NEW_YEAR) + begin, "to": np.datetime64(NEW_YEAR) + end},
            kwh=kwh,
            m3=m3,
            vat_percent=period["vat"],
        )
        prices = {name: np.array(each) / 100 for name, each in hundredths.items()}
        amounts = {
            "AP": kwh * (mix @ prices["AP"]) / 100,
            "WW": m3 * prices["WW"],
            "GP": rows["m2"] * years * prices["GP"],
            "MP": rows["meters"] * years * prices["MP"][bands["MP"]],
        }
        for name, amount in amounts.items():
            lines = part.assign(
                band=bands.get(name, 0) + 1,
                net_price=prices[name][bands[name]] if name in bands else float(prices[name]),
                net=half_up(amount, 2),
            )
            files.add(lines, name, UNITS[name], period["vat"])
    files.finish()
    return time.perf_counter() - start


def _nearest(top: int, bottom: int) -> int:
    return (2 * top + bottom) // (2 * bottom)


def _by_hand(row: dict[str, Any]) -> list[int]:
    """A contract's sixteen amounts, in cents."""
    first, last = (row["from"] - NEW_YEAR).days, (row["to"] - NEW_YEAR).days
    total, litres, area = row["kwh"], round(row["m3"] * 1000), round(row["m2"] * 100)
    days, span = last - first + 1, WEIGHTS[last + 1] - WEIGHTS[first]
    reached = [min(total * 366, edge * days) for edge in EDGES]
    size = sum(row["qp"] > each for each in SIZES)
    amounts, kwh_before, litres_before = list[int](), 0, 0
    for period, prices in zip(PERIODS, HUNDREDTHS, strict=True):
        begin = max(first, (period["start"] - NEW_YEAR).days)
        end = min(last, (period["end"] - NEW_YEAR).days) + 1
        kwh_by = _nearest(total * (WEIGHTS[end] - WEIGHTS[first]), span)
        litres_by = _nearest(litres * (end - first), days)
        blocks = sum(each * (reached[n + 1] - reached[n]) for n, each in enumerate(prices["AP"]))
        amounts += [
            _nearest((kwh_by - kwh_before) * blocks, 100 * total * 366),
            _nearest((litres_by - litres_before) * prices["WW"], 1000),
            _nearest(area * prices["GP"] * (end - begin), 100 * 366),
            _nearest(row["meters"] * prices["MP"][size] * (end - begin), 366),
        ]
        kwh_before, litres_before = kwh_by, litres_by
    return amounts


def integer_loop(folder: Path, _: int) -> None:
    """Writes the results that `count_wrong` compares with."""
    batches = pq.ParquetFile(folder / "contracts.parquet").iter_batches(10_000)
    cents = np.concatenate([[_by_hand(row) for row in each.to_pylist()] for each in batches])
    by_rate = {7: cents[:, :4].sum(axis=1), 19: cents[:, 4:].sum(axis=1)}
    gross = sum(net + _nearest(net * rate, 100) for rate, net in by_rate.items())
    pq.write_table(pa.table({"net": cents.ravel() / 100}), folder / "decimal-lines.parquet")
    pq.write_table(pa.table({"gross": gross / 100}), folder / "decimal-totals.parquet")


STEPS = {each.__name__: each for each in (prepare, heatprice, pandas, integer_loop, count_wrong)}


def main() -> None:
    if sys.argv[1:2] == ["--step"]:
        result = STEPS[sys.argv[2]](Path(sys.argv[3]), int(sys.argv[4]))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(json.dumps([result, peak // (2**20 if sys.platform == "darwin" else 2**10)]))
        return
    size = round(portfolio.CONTRACTS * scale())
    with tempfile.TemporaryDirectory() as folder:
        commands = ([sys.executable, __file__, "--step", each, folder, str(size)] for each in STEPS)
        results = [json.loads(subprocess.check_output(each)) for each in commands]  # noqa: S603
    _, (seconds, peak), (their_seconds, their_peak), _, (wrong, _) = results
    line = {
        "work": "contracts with blocks of consumption, m3, m2 and meter sizes",
        "baseline": "pandas with floats",
        "size": size,
        "seconds": round(seconds, 3),
        "baseline_seconds": round(their_seconds, 3),
        "peak_mb": peak,
        "baseline_peak_mb": their_peak,
        "wrong": wrong["heatprice"],
        "baseline_wrong": wrong["pandas"],
    }
    print(json.dumps(line))


if __name__ == "__main__":
    main()
