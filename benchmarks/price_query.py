"""A query on `prices` after ten years of daily updates, against the same rows in one Parquet file.

Each day commits a batch, as a fetch with nothing new does. Once a month a revised made-up value
is imported, and the five example tariffs are run.
"""

import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from measuring import HEATPRICE, medians, report, scale

from heatprice.jobs.intake.importing import ingestor_of
from heatprice.jobs.intake.inbox import import_inbox
from heatprice.jobs.pricing import price
from heatprice.jobs.publishing.database import refresh_database
from heatprice.jobs.scaffold import make_workspace
from heatprice.ledger.due import Scope
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.intake.arrivals import Arrival, Channel
from indexfeed.store.tables import DELIVERIES

QUERY = "SELECT tariff, price, max(net) FROM {} GROUP BY ALL"
CLIENT = """
import duckdb, sys
duckdb.connect(sys.argv[1], read_only=bool(sys.argv[1])).sql(sys.argv[2]).fetchall()
"""
START = datetime(2026, 10, 1, tzinfo=UTC)


def age(workspace: WorkspaceFolder, days: int) -> None:
    list(import_inbox(workspace, START))
    delivered = workspace.store.snapshot().rows(DELIVERIES)
    for day in range(days):
        now = START + timedelta(days=day)
        with workspace.store.writer(now) as writer:
            writer.commit(
                {DELIVERIES: [row | {"received_at": writer.now} for row in delivered[:5]]}
            )
        if day % 30 == 0:
            value = 70 + Decimal(day) / 1000
            row = f"series,period,value,quality\neex.ecarbix,2024-06,{value},made up"
            ingestor_of(workspace).ingest(Arrival(row.encode(), "a revision", Channel.IMPORT), now)
            price(State(workspace, now), scope=Scope(until=START.date()))
    refresh_database(State(workspace, datetime.now(UTC)))  # `sql` goes by the real clock


def main() -> None:
    days = round(3650 * scale())
    with TemporaryDirectory() as folder:
        workspace, parquet = WorkspaceFolder(Path(folder, "home")), Path(folder, "prices.parquet")
        make_workspace(workspace.home, example=True, made_up=True)
        age(workspace, days)
        with duckdb.connect(workspace.database, read_only=True) as database:
            database.sql("FROM prices").write_parquet(str(parquet))
        commands = (
            [sys.executable, "-c", CLIENT, "", QUERY.format(f"'{parquet}'")],
            [sys.executable, "-c", CLIENT, workspace.database, QUERY.format("prices")],
            [HEATPRICE, "sql", QUERY.format("prices"), "--csv", "--home", workspace.home],
        )
        baseline, analyst, command = medians(commands, 11)
    for work, ours in (("in `heatprice.duckdb`", analyst), ("through `heatprice sql`", command)):
        report(f"A query on `prices` {work}", "one Parquet file", f"{days:,} days", ours, baseline)


if __name__ == "__main__":
    main()
