"""Keeps a wrong clock from dating records. Time orders the rows, so one slip would date all."""

import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from indexfeed.core.caller import spelled
from indexfeed.core.errors import StoreError
from indexfeed.core.periods import german_day
from indexfeed.store.snapshot import Snapshot

LONGEST_PAUSE = timedelta(days=550)
"""A workspace with yearly prices may rest for a year, and somewhat longer."""
LARGEST_SKEW = timedelta(days=2)


def check_clock(snapshot: Snapshot, now: datetime) -> None:
    """Raises StoreError if `now` is far from the last commit. Only a person knows which errs."""
    if is_ahead(snapshot, now) or has_rested(snapshot, now):
        raise clock_error(snapshot, now)


def clock_error(snapshot: Snapshot, now: datetime) -> StoreError:
    cause, mending = "more than 18 months after", "go on"
    if is_ahead(snapshot, now):
        cause, mending = "before", "bring back the records that are dated ahead"
    repair = spelled("run `heatprice repair --clock`", page="have the store's clock repaired")
    return StoreError(
        f"{snapshot.root}: the clock says {german_day(now)}, which is {cause} the last record, of"
        f" {german_day(snapshot.batches[-1].committed_at)}. If the clock is wrong, set it. If it is"
        f" right, {repair} to {mending}."
    )


def is_ahead(snapshot: Snapshot, now: datetime) -> bool:
    """Tells whether the last commit lies after the clock and after `now`, which may be past."""
    present = max(now, datetime.fromtimestamp(time.time(), UTC))
    return any(last.committed_at > present + LARGEST_SKEW for last in snapshot.batches[-1:])


def has_rested(snapshot: Snapshot, now: datetime) -> bool:
    """Tells whether the store has long been unused. Restoring or unpacking it counts as use."""
    if not snapshot.batches:
        return False
    used = snapshot.batches[-1].committed_at
    with suppress(OSError):
        written = (snapshot.root / "head.json").stat().st_mtime
        used = max(used, datetime.fromtimestamp(written, UTC))
    return now - used > LONGEST_PAUSE
