"""Readings that do not fit into memory are sorted on disk, in private. All are made up."""

import stat
import tempfile

import duckdb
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


IDS = pa.array(np.arange(ROWS)).cast("str")


def pieces():
    """Each thousandth reading belongs to the contract of the very first."""
    for start in range(0, ROWS, PIECE):
        position = np.arange(start, start + PIECE)
        names = {"name": IDS.take(np.where(position % 1000, position, 0)), "meter": [""] * PIECE}
        figures = dict.fromkeys(("kwh", "factor", "turn", "since", "until"), position)
        yield pa.table(
            {**names, "position": position, "day": -position, **figures, "is_faulty": position < 0}
        )


def test_what_spills_is_private_and_removed(temporary):
    with ordering.ordered_readings(pieces(), IDS) as ordered:
        [folder] = temporary.iterdir()
        assert (stat.S_IMODE(folder.stat().st_mode), any(folder.iterdir())) == (0o700, True)
        found = [ordered.up_to(last)["position"].to_numpy() for last in (0, 777_777, ROWS)]
    assert found[0].tolist() == list(range(ROWS - 1000, -1, -1000))
    assert np.array_equal(np.concatenate(found[1:]), np.flatnonzero(np.arange(ROWS) % 1000))
    assert not any(temporary.iterdir())


def test_too_little_room_is_an_error_with_advice(temporary, monkeypatch):
    connect = duckdb.connect
    little = {"max_temp_directory_size": "1MB"}
    monkeypatch.setattr(duckdb, "connect", lambda config: connect(config=config | little))
    with (
        pytest.raises(StoreError, match="name another folder in TMPDIR"),
        ordering.ordered_readings(pieces(), IDS) as ordered,
    ):
        ordered.up_to(ROWS)
    assert not any(temporary.iterdir())
