"""Sorts rows and readings by contract in DuckDB, which spills what does not fit into memory."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pyarrow as pa

from indexfeed.core.errors import StoreError

MEMORY_LIMIT = "1000MB"
_THREADS = 2
"""Each needs its share of the memory."""
_FETCHED_ROWS = 2**16


class ContractOrder:
    """Takes the pieces of both files, and gives them back by contract. See `ordering.sql`."""

    def __init__(self, database: duckdb.DuckDBPyConnection) -> None:
        self._database = database

    def add_rows(self, pieces: Iterable[pa.Table]) -> None:
        """Takes all rows of the contracts file, each with its `name`, `position` and `first`."""
        for number, piece in enumerate(pieces):
            rows = self._database.from_arrow(piece)
            if number:
                rows.insert_into("contract_rows")
            else:
                rows.create("contract_rows")
        self._database.execute(files(__package__).joinpath("ordering.sql").read_text("utf-8"))

    def add_readings(self, pieces: Iterable[pa.Table]) -> None:
        """Takes all readings after the rows, with the columns of `named_readings`."""
        for piece in pieces:
            self._database.from_arrow(piece).insert_into("named_readings")
        self._database.view("numbered_readings").insert_into("readings")
        self._database.execute("DROP TABLE named_readings")

    def contract_count(self) -> int:
        [(count,)] = self._database.sql("SELECT count(*) FROM contracts").fetchall()
        return int(count)

    def strangers(self) -> list[tuple[str, int, str | None, int]]:
        """Returns each id that has readings but no row, with the position of its first reading.

        After these come the id and the position of any contract that is spelt nearly so.
        """
        if not self._database.view("strangers").limit(1).fetchall():
            return []
        return self._database.view("strangers_and_namesakes").fetchall()

    def batches(self, ends: Iterable[int]) -> Iterator[tuple[pa.Table, pa.Table]]:
        """Yields the rows and the readings of the contracts up to each of these, without it."""
        with self._database.cursor() as one, self._database.cursor() as other:
            rows = _Stream(one.sql("FROM ordered_rows"))
            readings = _Stream(other.sql("FROM ordered_readings"))
            for end in ends:
                yield rows.before(end), readings.before(end)


class _Stream:
    def __init__(self, query: duckdb.DuckDBPyRelation) -> None:
        self._batches = query.to_arrow_reader(_FETCHED_ROWS)
        self._fetched = self._batches.schema.empty_table()

    def before(self, contract: int) -> pa.Table:
        fetched = self._fetched
        while not len(fetched) or fetched["contract"][-1].as_py() < contract:
            if (batch := next(self._batches, None)) is None:
                break
            fetched = pa.concat_tables([fetched, pa.table(batch)])
        count = np.searchsorted(fetched["contract"].to_numpy(), contract)
        self._fetched = fetched.slice(count)
        return fetched.slice(0, count)


@contextmanager
def contract_order() -> Iterator[ContractOrder]:
    """Opens a database that spills into a folder which only this user can read, and removes it."""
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
                yield ContractOrder(database)
        except (duckdb.IOException, duckdb.OutOfMemoryException) as error:
            cause = str(error).splitlines()[0]
            raise StoreError(
                f"{folder}: the contracts cannot be sorted here ({cause}). Make room, or name"
                " another folder in TMPDIR."
            ) from None
