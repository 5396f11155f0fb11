import os
from functools import partial

import pyarrow as pa
import pytest

from heatprice.workers import in_parallel, split


def test_a_worker_is_another_process_and_can_use_arrow():
    here, there, array = in_parallel(os.getpid, [os.getpid, partial(pa.array, [1, 2])])
    assert (here, there != here, array.to_pylist()) == (os.getpid(), True, [1, 2])


def test_a_workers_error_is_raised_here():
    with pytest.raises(ValueError, match="invalid literal"):
        in_parallel(os.getpid, [partial(int, "x")])


@pytest.mark.parametrize("count", [0, 1, 7, 1001])
def test_the_shares_hold_each_item_once(count):
    items = list(range(count))
    assert [each for share in split(count, 3) for each in items[share]] == items
