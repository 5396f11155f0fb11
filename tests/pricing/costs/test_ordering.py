"""Rows that do not fit into memory are sorted on disk, in private. All are made up."""

import stat
import tempfile

import numpy as np
import pyarrow as pa
import pytest

from heatprice.costs.portfolio import ordering
from indexfeed.core.errors import StoreError

ROWS, PIECE = 1_500_000, 100_000


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(ordering, "MEMORY_LIMIT", "80MB")
    return tmp_path


def pieces():
    """Each thousandth row belongs to the contract of the very first."""
    for start in range(0, ROWS, PIECE):
        position = np.arange(start, start + PIECE)
        name = pa.array(np.where(position % 1000, position, 0)).cast("str")
        figures = {f"figure {n}": position for n in range(5)}
        yield pa.table({"name": name, "position": position, "first": -position, **figures})


def test_what_spills_is_private_and_removed(temporary):
    with ordering.contract_order() as order:
        order.add_rows(pieces())
        [folder] = temporary.iterdir()
        assert (stat.S_IMODE(folder.stat().st_mode), any(folder.iterdir())) == (0o700, True)
        found = [rows["position"].to_numpy() for rows, _ in order.batches([1, 777_777, ROWS])]
    assert found[0].tolist() == list(range(ROWS - 1000, -1, -1000))
    assert np.array_equal(np.concatenate(found[1:]), np.flatnonzero(np.arange(ROWS) % 1000))
    assert not any(temporary.iterdir())


def test_too_little_room_is_an_error_with_advice(temporary):
    def sort_without_more_room():
        with ordering.contract_order() as order:
            order.add_rows(pieces())
            [(used,)] = order._database.sql(
                "SELECT sum(size) FROM duckdb_temporary_files()"
            ).fetchall()
            order._database.execute(f"SET max_temp_directory_size = '{used + 2**20}B'")
            list(order.batches([ROWS]))

    with pytest.raises(StoreError, match="name another folder in TMPDIR"):
        sort_without_more_room()
    assert not any(temporary.iterdir())
