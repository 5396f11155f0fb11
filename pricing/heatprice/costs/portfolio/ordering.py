"""Sorts meter readings by contract in DuckDB, which spills what does not fit into memory."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pyarrow as pa

from indexfeed.core.errors import StoreError

MEMORY_LIMIT = "500MB"
_THREADS = 2
"""Each needs its share of the memory."""
_FETCHED_ROWS = 2**16
_COLUMNS = """
    name VARCHAR, meter VARCHAR, position BIGINT, day BIGINT, kwh BIGINT, factor BIGINT,
    turn BIGINT, since BIGINT, until BIGINT, is_faulty BOOLEAN
"""


class OrderedReadings:
    """Gives the readings back in the order of contract, meter and day. See `ordering.sql`."""

    def __init__(self, database: duckdb.DuckDBPyConnection) -> None:
        self.strangers: list[tuple[str, int, str | None, int]] = []
        """Each id without a contract, its first reading's position, and the id and number of any
        contract that is spelt nearly so."""
        if database.view("strangers").limit(1).fetchall():
            self.strangers = database.view("strangers_and_namesakes").fetchall()
        self._batches = database.view("ordered_readings").to_arrow_reader(_FETCHED_ROWS)
        self._fetched = self._batches.schema.empty_table()

    def up_to(self, contract: int) -> pa.Table:
        """Returns the next readings, up to those of this contract."""
        fetched = self._fetched
        while not len(fetched) or fetched["contract"][-1].as_py() <= contract:
            if (batch := next(self._batches, None)) is None:
                break
            fetched = pa.concat_tables([fetched, pa.table(batch)])
        count = np.searchsorted(fetched["contract"].to_numpy(), contract, "right")
        self._fetched = fetched.slice(count)
        return fetched.slice(0, count)


@contextmanager
def ordered_readings(pieces: Iterable[pa.Table], ids: pa.Array) -> Iterator[OrderedReadings]:
    """Sorts in a folder which only this user can read. A contract is its position among `ids`."""
    with TemporaryDirectory(prefix="heatprice-") as folder:
        config: dict[str, str | int | float | list[str]] = {
            "temp_directory": folder,
            "memory_limit": MEMORY_LIMIT,
            "threads": _THREADS,
            "autoinstall_known_extensions": False,
        }
        try:
            with duckdb.connect(config=config) as database:
                database.execute("SET enable_progress_bar = false")
                database.execute(f"CREATE TABLE named_readings ({_COLUMNS})")
                for piece in pieces:
                    database.from_arrow(piece).insert_into("named_readings")
                contracts = pa.table({"name": ids, "contract": np.arange(len(ids))})
                database.from_arrow(contracts).create("contracts")
                database.execute(files(__package__).joinpath("ordering.sql").read_text("utf-8"))
                yield OrderedReadings(database)
        except (duckdb.IOException, duckdb.OutOfMemoryException) as error:
            cause = str(error).splitlines()[0]
            raise StoreError(
                f"{folder}: the readings cannot be sorted here ({cause}). Make room, or name"
                " another folder in TMPDIR."
            ) from None
