import os

import pyarrow as pa
import pytest

from heatprice.core import workers
from heatprice.core.workers import Workers, shares_of
from indexfeed.core.errors import InputError, PipelineError


@pytest.fixture(autouse=True)
def _two_processes(monkeypatch):
    monkeypatch.setattr(workers, "LEAST_SHARE", 1)
    monkeypatch.setattr(workers, "_usable_cores", lambda: 2)


def test_a_share_goes_to_the_same_other_process_each_time():
    job = Workers()
    first, second = (job.map(lambda ids: (os.getpid(), pa.array(ids)), ["a", "b"]) for _ in "12")
    assert first == second
    assert [(pid == os.getpid(), ids.to_pylist()) for pid, ids in first] == [
        (True, ["a"]),
        (False, ["b"]),
    ]


def test_a_workers_error_is_raised_here():
    def refuse(ids):
        raise InputError(f"{ids[0]}: is refused")

    with pytest.raises(InputError, match="b: is refused"):
        Workers().map(refuse, ["a", "b"], here=len)


def test_a_worker_that_dies_gives_a_message_and_is_replaced():
    job = Workers()
    with pytest.raises(PipelineError, match="lack of memory"):
        job.map(lambda _: os._exit(1), ["a", "b"], here=len)
    assert job.map(len, ["a", "b", "c"]) == [1, 2]


@pytest.mark.parametrize("count", [0, 1, 7, 1001])
def test_the_shares_hold_each_tariff_once(count):
    tariffs = list(map(str, range(count)))
    assert [tariff for share in shares_of(tariffs) for tariff in share] == tariffs
