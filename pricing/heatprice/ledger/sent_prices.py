"""What billing files tell of approvals, which a damaged or older store may not know."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from heatprice.ledger.run_tables import APPROVALS, LOST_DECISIONS
from heatprice.ledger.schedule import Status
from indexfeed.core.hashing import sha256_of
from indexfeed.store import Snapshot

BILLING_FILES = ("prices.json", "prices.csv")


class SentPrices(NamedTuple):
    """A billing file of an approved run. Only the JSON says by whom and when."""

    path: Path
    sha256: str
    tariff: str
    starts_on: date
    run_id: str
    by: str | None
    at: datetime | None


def sent_prices(paths: Iterable[Path]) -> Iterator[SentPrices]:
    """Yields those of the files that can be read, and that say that they are approved."""
    for path in paths:
        with suppress(OSError, ValueError, LookupError, TypeError, StopIteration, csv.Error):
            text = (content := path.read_bytes()).decode()
            is_csv = path.suffix == ".csv"
            head = next(csv.DictReader(io.StringIO(text))) if is_csv else json.loads(text)
            if head["status"] == Status.APPROVED:
                run = head["tariff"], date.fromisoformat(head["valid_from"]), head["run_id"]
                at = None if is_csv else datetime.fromisoformat(head["approved_at"])
                yield SentPrices(path, sha256_of(content), *run, head.get("approved_by"), at)


def approved_runs(snapshot: Snapshot) -> set[str]:
    """Returns the ids of the runs that have ever stood approved."""
    rows = snapshot.rows(APPROVALS.only("run_id", "decisive"))
    return {row["run_id"] for row in rows if row["decisive"] is not False}


def lost_runs(snapshot: Snapshot) -> set[str]:
    """Returns the ids of the runs whose approval a repair has recorded as lost."""
    return {row["lost_run"] for row in snapshot.rows(LOST_DECISIONS) if row["lost_run"]}
