"""Whatever happens to a writer, the store holds its whole batch or none of it."""

import resource
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

from indexfeed.store import Store
from support import sabotage
from support.sabotage import FINISHED, NOW, ONE, SURVIVED, TWO, commit

pytestmark = pytest.mark.database


def numbers(store):
    snapshot = store.snapshot()
    assert snapshot.rows(ONE) == snapshot.rows(TWO)
    return [row["n"] for row in snapshot.rows(ONE)]


@pytest.mark.parametrize("fault", ["kill", "full"])
@pytest.mark.parametrize(("job", "batches"), [("commit", 0), ("commit", 3), ("compact", 3)])
def test_a_fault_at_each_step_loses_nothing(tmp_path, job, batches, fault):
    template = Store(tmp_path / "template")
    template.root.mkdir()
    before = list(range(batches))
    for n in before:
        commit(template, n)
    statuses = sabotage.statuses(job, fault, template.root, tmp_path)
    assert len(statuses) > 10

    whole = [*before, 99] if job == "commit" else before
    seen = set()
    for folder, status in statuses.items():
        store = Store(folder)
        held = numbers(store)
        assert held in ([whole] if status in (FINISHED, SURVIVED) else [before, whole])
        seen.add(len(store.snapshot().batches))
        commit(store, 100)
        assert numbers(store) == [*held, 100]
        assert len(list((store.root / "batches").iterdir())) == len(store.snapshot().batches)
    assert len(seen) == 2  # stopped both before and after the rename


def test_readers_keep_their_snapshot_while_batches_are_compacted(tmp_path):
    store = Store(tmp_path)
    commit(store, 0)
    early = store.snapshot()
    with ThreadPoolExecutor() as pool:
        writing = pool.submit(lambda: [commit(store, n) for n in range(1, 80)])
        while not writing.done():
            held = numbers(store)
            assert held == list(range(len(held)))
    writing.result()
    assert numbers(store) == list(range(80))
    assert len(store.snapshot().batches) <= 25
    assert not early.batches[0].folder.exists()
    assert early.rows(ONE) == [{"n": 0}]


def test_compaction_changes_no_lineage(tmp_path):
    store = Store(tmp_path)
    for n in range(3):
        commit(store, n)
    before = store.snapshot()
    with store.writer(NOW) as writer:
        writer.compact(writer.snapshot.batches)
    assert (store.snapshot(), store.snapshot().lineage(ONE.name)) == (
        before,
        before.lineage(ONE.name),
    )
    commit(store, 3)
    assert store.snapshot().lineage(ONE.name) != before.lineage(ONE.name)


def start(home, *arguments, **options):
    command = [sys.executable, "-m", "heatprice", "--home", home.path, *arguments]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
    )


@pytest.mark.parametrize(
    ("room", "net"), [(2_000, "4.7"), (200_000, "5.67")], ids=["store", "database"]
)
def test_a_disk_that_fills_up_gets_a_message_and_the_next_command_works(updated, room, net):
    query = "SELECT net FROM prices WHERE tariff = 'swu' AND price = 'AP'"
    updated.edit("tariffs/swu.toml", "base = 4.89", "base = 5.89")
    limited = start(
        updated, "run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    message = limited.communicate()[1]
    assert limited.returncode == 1
    assert "cannot be written" in message
    assert "Traceback" not in message
    assert updated.sql(query) == [(net,)]
    updated.ok("update")
    updated.ok("verify")
    with duckdb.connect(str(updated.path / "heatprice.duckdb")) as database:
        assert str(database.sql(query).fetchall()[0][0]) == "5.670000"


@pytest.mark.slow
def test_four_writers_at_once_beside_an_analyst(example):
    example.ok("run")
    for n in range(4):
        example.write(f"../{n}.csv", f"series,period,value\neex.kwk_index,2020-Q{n + 1},40")
    with duckdb.connect(str(example.path / "heatprice.duckdb")) as analyst:
        writers = [start(example, "update") for _ in range(2)]
        writers += [
            start(example, "import", *(example.path.parent / f"{n}.csv" for n in pair))
            for pair in ((0, 1), (2, 3))
        ]
        assert [(each.communicate()[1].count("error"), each.returncode) for each in writers] == [
            (0, 0)
        ] * 4
        assert analyst.sql(
            "SELECT count(*) FROM series_values WHERE quality = 'printed'"
        ).fetchall() == [(0,)]
    count = "SELECT count(*) FROM series_history WHERE series NOT LIKE 'law.%'"
    assert example.sql(count) == [("41",)]
    with duckdb.connect(str(example.path / "heatprice.duckdb")) as analyst:
        assert analyst.sql(count).fetchall() == [(41,)]
    example.ok("verify")
