"""A million made-up contracts with four price periods and four prices each, Parquet in and out.

    python benchmarks/portfolio.py [--scale 0.1]

Prints one JSON line for each baseline. Every side runs in a process of its own, and is timed from
opening the contracts to closing its results, without Python's start and imports. heatprice's
time includes reading its store and checking every row; the baselines are handed their prices.
`wrong` and `baseline_wrong` count the lines that differ from the Decimal loop's. The last line
is for the same contracts from CSV, whose results must equal those from Parquet byte for byte.
"""

import argparse
import filecmp
import json
import resource
import subprocess
import sys
import tempfile
import time
from calendar import monthrange
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd  # for every side: pyarrow would import it while the clock runs
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
from pandas_costs import PandasFiles, half_up

CONTRACTS = 1_000_000
YEAR = 2024
TARIFF = """
name = "Made up for the benchmark"
valid_from = {start}
[price.AP]
unit = "ct/kWh"
base = {AP}
[price.CO2]
unit = "ct/kWh"
base = {CO2}
[price.GP]
unit = "EUR/kW/year"
base = [
  {{ up_to_kw = 50, value = {GP[0]} }}, {{ up_to_kw = 350, value = {GP[1]} }},
  {{ value = {GP[2]} }},
]
[price.MP]
unit = "EUR/meter/year"
base = {MP}
"""
UNITS = {"AP": "ct/kWh", "CO2": "ct/kWh", "GP": "EUR/kW/year", "MP": "EUR/meter/year"}
PERIODS: list[dict[str, Any]] = [
    {
        "start": date(YEAR, 3 * n + 1, 1),
        "end": date(YEAR, 3 * n + 3, monthrange(YEAR, 3 * n + 3)[1]),
        "vat": 19 if n else 7,
        "AP": Decimal(energy),
        "CO2": Decimal(carbon),
        "GP": [Decimal(each) + n for each in ("44.53", "40.46", "39.20")],
        "MP": Decimal("60.80") + n,
    }
    for n, (energy, carbon) in enumerate(
        [("9.675", "1.826"), ("10.150", "1.494"), ("8.912", "1.505"), ("9.345", "1.650")]
    )
]
NEW_YEAR = date(YEAR, 1, 1)
_THIRDS = (510, 450, 390, 240, 120, 40, 40, 40, 90, 240, 360, 480)
_DAYS = [NEW_YEAR + timedelta(n) for n in range(366)]
WEIGHTS = list(
    accumulate(
        (_THIRDS[d.month - 1] * 26970 // monthrange(YEAR, d.month)[1] for d in _DAYS), initial=0
    )
)
"""Degree days before each day of the year; 26970 is 29 × 30 × 31."""


def prepare_prices(folder: Path) -> None:
    from heatprice.jobs.pricing import price
    from heatprice.ledger.state import State
    from heatprice.ledger.workspace import WorkspaceFolder

    (folder / "home/tariffs/bench").mkdir(parents=True)
    for period in PERIODS:
        (folder / f"home/tariffs/bench/{period['start']}.toml").write_text(TARIFF.format(**period))
    price(State(WorkspaceFolder.open(folder / "home"), datetime.now(UTC)))


def made_up_contracts(start: int, size: int) -> pa.Table:
    random = np.random.default_rng(7 + start)
    kw = np.minimum(np.round(random.lognormal(3, 1, size), 1) + 1, 2000).round(1)
    moved = random.random((2, size)) < 0.2
    columns = {
        "contract": [f"K-{n:07}" for n in range(start, start + size)],
        "tariff": ["bench"] * size,
        "kw": kw,
        "kwh": (kw * random.integers(900, 2400, size)).astype(np.int64),
        "from": np.datetime64(NEW_YEAR) + moved[0] * random.integers(0, 91, size),
        "to": np.datetime64(PERIODS[-1]["end"]) - moved[1] * random.integers(0, 92, size),
        "meters": random.integers(1, 4, size),
    }
    return pa.table(columns)


def prepare(folder: Path, size: int) -> None:
    prepare_prices(folder)
    contracts = made_up_contracts(0, size)
    pq.write_table(contracts, folder / "contracts.parquet")
    pyarrow.csv.write_csv(contracts, folder / "contracts.csv")


def heatprice(folder: Path, _: int, source: str = "parquet", side: str = "heatprice") -> float:
    from heatprice.costs.portfolio.job import Inputs, Outputs, cost_portfolio
    from heatprice.costs.price_book import PriceBook, PriceChoice
    from heatprice.ledger.state import State
    from heatprice.ledger.workspace import WorkspaceFolder
    from indexfeed.tables.writing import TableFile

    inputs = Inputs(folder / f"contracts.{source}")
    outputs = Outputs(*(TableFile(folder / f"{side}-{n}.parquet") for n in ("totals", "lines")))
    start = time.perf_counter()
    state = State(WorkspaceFolder.open(folder / "home"), datetime.now(UTC))
    outcome = cost_portfolio(PriceChoice(PriceBook(state)), inputs, outputs)
    if not outcome.written:
        sys.exit(f"heatprice refused the contracts: {outcome.faults[0]}")
    return time.perf_counter() - start


def from_csv(folder: Path, size: int) -> float:
    seconds = heatprice(folder, size, "csv", "csv")
    for name in ("totals.parquet", "lines.parquet"):
        if not filecmp.cmp(folder / f"csv-{name}", folder / f"heatprice-{name}", shallow=False):
            sys.exit(f"{name} from CSV differs from that from Parquet.")
    return seconds


def pandas(folder: Path, _: int) -> float:
    """Vectorised, one frame for each period and price, with the same columns as heatprice's."""
    start = time.perf_counter()
    rows = pq.read_table(folder / "contracts.parquet").to_pandas(date_as_object=False)
    first, last = (
        (rows[each] - pd.Timestamp(NEW_YEAR)).dt.days.to_numpy() for each in ("from", "to")
    )
    weights, kw = np.array(WEIGHTS, float), rows["kw"].to_numpy()
    band = np.searchsorted([50, 350], kw)
    files, so_far = PandasFiles(folder, rows), 0
    for period in PERIODS:
        begin = np.maximum(first, (period["start"] - NEW_YEAR).days)
        end = np.minimum(last, (period["end"] - NEW_YEAR).days)
        share = (weights[end + 1] - weights[first]) / (weights[last + 1] - weights[first])
        running = half_up(rows["kwh"].to_numpy() * share, 0)
        kwh, so_far, years = running - so_far, running, (end - begin + 1) / 366
        part = rows[["contract", "kw"]].assign(
            **{"from": np.datetime64(NEW_YEAR) + begin, "to": np.datetime64(NEW_YEAR) + end},
            kwh=kwh,
            vat_percent=period["vat"],
        )
        amounts: dict[str, Any] = {
            "AP": kwh / 100,
            "CO2": kwh / 100,
            "GP": kw * years,
            "MP": rows["meters"] * years,
        }
        for name, amount in amounts.items():
            price = np.array(period[name], float)[band] if name == "GP" else float(period[name])
            lines = part.assign(
                band=band + 1 if name == "GP" else 1,
                net_price=price,
                net=half_up(price * amount, 2),
            )
            files.add(lines, name, UNITS[name], period["vat"])
    files.finish()
    return time.perf_counter() - start


def _by_hand(row: dict[str, Any]) -> tuple[list[Decimal], Decimal]:
    """A contract's sixteen amounts and its VAT. Each divides last, so that no tie is missed."""
    cent = Decimal("0.01")
    first, last = (row["from"] - NEW_YEAR).days, (row["to"] - NEW_YEAR).days
    kw, span = Decimal(repr(row["kw"])), WEIGHTS[last + 1] - WEIGHTS[first]
    band = (kw > 50) + (kw > 350)
    amounts: list[Decimal] = []
    so_far = Decimal()
    for period in PERIODS:
        begin = max(first, (period["start"] - NEW_YEAR).days)
        end = min(last, (period["end"] - NEW_YEAR).days)
        running = Decimal(row["kwh"] * (WEIGHTS[end + 1] - WEIGHTS[first])) / span
        kwh, days = running.quantize(Decimal(1), ROUND_HALF_UP) - so_far, end - begin + 1
        so_far += kwh
        exact = (
            period["AP"] * kwh / 100,
            period["CO2"] * kwh / 100,
            period["GP"][band] * kw * days / 366,
            period["MP"] * row["meters"] * days / 366,
        )
        amounts += [each.quantize(cent, ROUND_HALF_UP) for each in exact]
    by_rate = (sum(amounts[:4], Decimal()) * 7, sum(amounts[4:], Decimal()) * 19)
    reduced, full = ((each / 100).quantize(cent, ROUND_HALF_UP) for each in by_rate)
    return amounts, reduced + full


def decimal_loop(folder: Path, _: int) -> float:
    """Writes only the amounts, which favours it."""
    start = time.perf_counter()
    money = pa.decimal128(18, 2)
    with (
        pq.ParquetWriter(folder / "decimal-lines.parquet", pa.schema({"net": money})) as lines,
        pq.ParquetWriter(folder / "decimal-totals.parquet", pa.schema({"gross": money})) as totals,
    ):
        for batch in pq.ParquetFile(folder / "contracts.parquet").iter_batches(10_000):
            costs = [_by_hand(row) for row in batch.to_pylist()]
            lines.write(pa.table([[a for own, _ in costs for a in own]], schema=lines.schema))
            totals.write(pa.table([[sum(own) + vat for own, vat in costs]], schema=totals.schema))
    return time.perf_counter() - start


def _as_heatprice_holds_it(field: pa.Field) -> pa.Field:
    is_decimal = pa.types.is_decimal(field.type)
    return field.with_type(pa.decimal64(18, field.type.scale)) if is_decimal else field


def read_and_write(folder: Path, _: int) -> float:
    """Reads the contracts, and writes heatprice's finished tables with heatprice's writer."""
    from indexfeed.tables.writing import TableFile

    start = time.perf_counter()
    pq.read_table(folder / "contracts.parquet")
    seconds = time.perf_counter() - start
    for name in ("lines", "totals"):
        coded = ["contract", "price", "unit", "run_id", "status"] if name == "lines" else []
        source = pq.ParquetFile(folder / f"heatprice-{name}.parquet", read_dictionary=coded)
        target = TableFile(folder / f"copied-{name}.parquet")
        for group in range(source.num_row_groups):
            table = source.read_row_group(group)
            table = table.cast(pa.schema(map(_as_heatprice_holds_it, table.schema)))
            start = time.perf_counter()
            target.write(table)
            seconds += time.perf_counter() - start
        target.keep([])
    return seconds


def count_wrong(folder: Path, size: int) -> dict[str, int]:
    def cents(name: str, column: str) -> Any:
        batches = pq.ParquetFile(folder / f"{name}.parquet").iter_batches(columns=[column])
        floats = np.concatenate([pc.cast(each[0], pa.float64()).to_numpy() for each in batches])
        return np.rint(floats * 100).astype(np.int64)

    lines = cents("decimal-lines", "net")
    if (cents("heatprice-totals", "gross") != cents("decimal-totals", "gross")).any():
        sys.exit("heatprice's totals differ from the Decimal loop's.")
    by_contract = cents("pandas-lines", "net").reshape(16, size).T.ravel()
    return {
        "heatprice": int((cents("heatprice-lines", "net") != lines).sum()),
        "pandas": int((by_contract != lines).sum()),
    }


STEPS = {
    each.__name__: each
    for each in (prepare, heatprice, from_csv, pandas, decimal_loop, read_and_write, count_wrong)
}
BASELINES = {
    "pandas": "pandas with floats",
    "decimal_loop": "a Decimal loop",
    "read_and_write": "only reading and writing the lines",
}


def in_own_process(step: str, folder: str, size: int) -> Any:
    command = [sys.executable, __file__, "--step", step, str(folder), str(size)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)  # noqa: S603


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--step", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.step:
        step, folder, size = arguments.step
        result = STEPS[step](Path(folder), int(size))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(json.dumps([result, peak // (2**20 if sys.platform == "darwin" else 2**10)]))
        return
    size = round(CONTRACTS * arguments.scale)
    with tempfile.TemporaryDirectory() as folder:
        results = {step: in_own_process(step, folder, size) for step in STEPS}
    (seconds, peak), (wrong, _) = results["heatprice"], results["count_wrong"]
    for step, baseline in BASELINES.items():
        line = {
            "work": "contracts with four price periods, Parquet in and out",
            "baseline": baseline,
            "size": size,
            "seconds": round(seconds, 3),
            "baseline_seconds": round(results[step][0], 3),
            "peak_mb": peak,
            "baseline_peak_mb": results[step][1],
            "wrong": wrong["heatprice"],
        }
        print(json.dumps(line | ({"baseline_wrong": wrong[step]} if step in wrong else {})))
    line = {
        "work": "A portfolio from CSV",
        "baseline": "the same from Parquet",
        "size": size,
        "seconds": round(results["from_csv"][0], 3),
        "baseline_seconds": round(seconds, 3),
        "peak_mb": results["from_csv"][1],
        "baseline_peak_mb": peak,
    }
    print(json.dumps(line))


if __name__ == "__main__":
    main()
