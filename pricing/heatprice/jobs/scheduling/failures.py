"""Decides which failures are worth another try, and which are worth telling somebody."""

import shutil
from collections.abc import Callable
from datetime import date
from pathlib import Path

from indexfeed.core.errors import OutageError, StoreError
from indexfeed.core.hashing import digest


def may_pass(error: object) -> bool:
    """Returns whether an error may pass, as an outage, a lock or a full disk does."""
    return isinstance(error, OutageError | StoreError)


def withheld(subject: str, command: str) -> str:
    """Returns what a task says in place of a text that can quote a contract's price.

    Viewers can read its log and its failure.
    """
    return (
        f"{subject}. The details can hold contracts' prices: see the page heatprice, or"
        f" `heatprice {command}`."
    )


def once_a_day(cache: Path, today: date, text: str, tell: Callable[[], bool]) -> bool:
    """Calls `tell` unless `text` has reached somebody today, and returns whether it did so."""
    told = cache / "scheduling" / "told"
    mark = told / str(today) / digest(text)
    for day in told.glob("*"):
        if day.name < str(today):
            shutil.rmtree(day, ignore_errors=True)
    try:
        mark.mkdir(parents=True)  # of several tasks at once, one succeeds
    except FileExistsError:
        return False
    except OSError:  # a full disk must still be told
        pass
    if not tell():
        shutil.rmtree(mark, ignore_errors=True)
    return True
