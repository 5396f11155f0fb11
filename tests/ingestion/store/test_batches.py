from contextlib import nullcontext
from datetime import UTC, datetime, timedelta

import pytest

from indexfeed.core.errors import StoreError
from indexfeed.store import Store, Table, writing
from indexfeed.store.tables import WHOLE

ONE, TWO = Table.of("one", n=WHOLE), Table.of("two", n=WHOLE)
NOW = datetime(2025, 1, 1, tzinfo=UTC)


def commit(store, n, now=NOW):
    with store.writer(now) as writer:
        writer.commit({ONE: [{"n": n}], TWO: [{"n": n}]})
    return writer.now


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path)
    commit(store, 1)
    return store


def test_a_snapshot_does_not_see_later_batches(store):
    earlier = store.snapshot()
    commit(store, 2)
    assert earlier.rows(ONE) == [{"n": 1}]
    assert store.snapshot().rows(ONE) == [{"n": 1}, {"n": 2}]


def test_a_batch_that_fails_halfway_leaves_nothing(store):
    with pytest.raises(ValueError, match="no number"), store.writer(NOW) as writer:
        writer.commit({ONE: [{"n": 2}], TWO: [{"n": "no number"}]})
    commit(store, 3)
    assert store.snapshot().rows(ONE) == [{"n": 1}, {"n": 3}]


def test_time_never_runs_backwards(store):
    assert commit(store, 2, NOW - timedelta(days=1)) > NOW


def test_a_changed_file_is_named(store):
    [path] = store.root.rglob("one.parquet")
    path.write_bytes(path.read_bytes() + b"x")
    with pytest.raises(StoreError, match=r"one\.parquet: has changed"):
        store.snapshot().rows(ONE)


def test_a_newer_format_is_refused(store):
    (store.root / "format.json").write_text('{"version": 99}')
    with pytest.raises(StoreError, match="format version 99"):
        store.snapshot()


@pytest.mark.parametrize("compacted", [False, True])
def test_the_second_of_two_writers_whom_no_lock_keeps_apart_stores_nothing(
    store, monkeypatch, compacted
):
    monkeypatch.setattr(Store, "locked", lambda _: nullcontext())
    publish = writing.publish

    def overtaken(*arguments):
        monkeypatch.setattr(writing, "publish", publish)
        commit(store, 2)
        with store.writer(NOW) as writer:
            writer.compact(writer.snapshot.batches if compacted else ())
        publish(*arguments)

    monkeypatch.setattr(writing, "publish", overtaken)
    with pytest.raises(StoreError, match="another writer has committed meanwhile"):
        commit(store, 3)
    commit(store, 4)
    assert store.snapshot().rows(ONE) == store.snapshot().rows(TWO) == [{"n": n} for n in (1, 2, 4)]
    assert not list(store.root.glob("*staging*"))
