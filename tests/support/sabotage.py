"""Repeats one write to a store or a workspace, and stops it at a later step each time.

    python sabotage.py JOB kill|full TEMPLATE FOLDER

FOLDER/N is a copy of TEMPLATE whose write was killed, or met a full disk, at its Nth operation.
"""

import errno
import os
import shutil
import signal
import subprocess
import sys
from datetime import UTC, date, datetime
from itertools import count
from pathlib import Path

import pyarrow as pa

from indexfeed.core.errors import StoreError
from indexfeed.store import Store, Table

ONE, TWO = Table.of("one", n=pa.int32()), Table.of("two", n=pa.int32())
NOW = datetime(2025, 1, 1, tzinfo=UTC)
FINISHED, SURVIVED, REPORTED = 0, 3, 4
_WRITES = ("os.mkdir", "os.rename", "os.link", "fsync", "open")
_DELETES = ("os.remove", "os.rmdir")


def commit(store, n):
    with store.writer(NOW) as writer:
        writer.commit({ONE: [{"n": n}], TWO: [{"n": n}]})


def _compact(folder):
    with Store(folder).writer(NOW) as writer:
        writer.compact(writer.snapshot.batches)


def _job(name):
    """Those on a workspace expect `home`, and `backup.zip` beside it."""
    if name in ("commit", "compact"):
        return _compact if name == "compact" else lambda folder: commit(Store(folder), 99)
    if name == "approve":
        return _approving()
    from heatprice.jobs.recovery.backup import backup, restore
    from heatprice.jobs.recovery.repair import repair
    from heatprice.ledger.workspace import WorkspaceFolder

    now = datetime.now(UTC)
    return {
        "backup": lambda at: backup(WorkspaceFolder(at / "home"), at / "backup.zip", now),
        "restore": lambda at: restore(at / "backup.zip", at / "new"),
        "repair": lambda at: repair(WorkspaceFolder(at / "home"), now),
    }[name]


def _approving():
    """Of `support.small`'s October. Rendering writes no file, so it is replaced by a quick one."""
    from heatprice.documents import rendering
    from heatprice.jobs.approval import deciding
    from heatprice.jobs.publishing import issuing  # noqa: F401
    from heatprice.ledger.state import State
    from heatprice.ledger.workspace import WorkspaceFolder

    rendering.render = lambda _, form, part: f"{form == 'pdf'} {part is None}".encode()
    now, decision = datetime.now(UTC), deciding.Decision("A")
    return lambda at: deciding.approve(
        State(WorkspaceFolder(at), now), "t", date(2023, 10, 1), decision
    )


def statuses(job, fault, template, folder):
    """Runs this script. For each copy, how its write ended; the last one was left alone."""
    command = [sys.executable, "-P", __file__, job, fault, template, folder]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    found = {folder / step: int(status) for step, status in map(str.split, lines)}
    *stopped, last = found.values()
    assert {*stopped} <= ({-signal.SIGKILL} if fault == "kill" else {REPORTED, SURVIVED})
    assert last == FINISHED
    return found


def _sabotaged(job, fault, folder, step):
    steps = count(1)
    reached = False

    def hook(event, arguments):
        nonlocal reached
        reads = event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if event in (_WRITES + _DELETES if fault == "kill" else _WRITES) and not reads:
            reached = reached or next(steps) == step
            if reached and fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            if reached:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    sync = os.fsync
    os.fsync = lambda descriptor: (sys.audit("fsync"), sync(descriptor))
    sys.addaudithook(hook)
    try:
        job(folder)
    except StoreError:
        return REPORTED
    return SURVIVED if reached else FINISHED


def main(job, fault, template, folder):
    pa.Table.from_pylist([{"n": 1}])  # its lazy imports, once for all children
    job = _job(job)
    for step in count(1):
        copy = Path(folder, str(step))
        shutil.copytree(template, copy)
        if (child := os.fork()) == 0:
            status = 1
            try:
                status = _sabotaged(job, fault, copy, step)
            finally:
                os._exit(status)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        print(step, status, flush=True)
        if status in (FINISHED, 1):
            return


if __name__ == "__main__":
    main(*sys.argv[1:])
