"""A million made-up contracts with three meter readings each, against a tenth of them.

    python benchmarks/portfolio_readings.py [--scale 10]

`--scale 10` costs ten million, and takes minutes. Both files are Parquet. A contract's readings
stand far apart, as in a file that is sorted by date.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from measuring import HEATPRICE, Measured, measure, report, scale
from portfolio import CONTRACTS, YEAR, made_up_contracts, prepare_prices

AT_ONCE = 500_000


def readings_of(contracts: pa.Table) -> pa.Table:
    """Returns the readings of each contract's eve, of 15 May and of its last day."""
    kwh, first, last = (contracts[name].to_numpy() for name in ("kwh", "from", "to"))
    in_may = np.full(len(kwh), np.datetime64(date(YEAR, 5, 15)))
    return pa.table(
        {
            "contract": pa.chunked_array(3 * contracts["contract"].chunks),
            "date": np.concatenate([first - 1, in_may, last]),
            "reading": 50_000 + np.concatenate([np.zeros_like(kwh), kwh // 2, kwh]),
        }
    )


def write(path: Path, tables: Iterator[pa.Table]) -> None:
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def prepare(folder: Path, size: int) -> None:
    pieces = (made_up_contracts(at, min(AT_ONCE, size - at)) for at in range(0, size, AT_ONCE))
    write(folder / "contracts.parquet", pieces)
    batches = pq.ParquetFile(folder / "contracts.parquet").iter_batches(AT_ONCE)
    write(folder / "readings.parquet", (readings_of(pa.table(batch)) for batch in batches))


def cost(folder: Path, size: int) -> Measured:
    prepare(folder, size)
    files = ["--contracts", "contracts.parquet", "--readings", "readings.parquet"]
    return measure(HEATPRICE, "cost", *files, "--out", "out.parquet", "--home", "home", cwd=folder)


def main() -> None:
    size = round(CONTRACTS * scale())
    with TemporaryDirectory() as name:
        folder = Path(name)
        prepare_prices(folder)
        large, small = cost(folder, size), cost(folder, size // 10)
    report("A portfolio with readings", "a tenth of the contracts", f"{size:,}", large, small)


if __name__ == "__main__":
    main()
