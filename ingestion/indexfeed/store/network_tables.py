"""The platform's downloads in the store: the rows of each, and which of them stand.

A download is a delivery like any other, under the name `PLATFORM`, and is withdrawn like one.
"""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

import pyarrow as pa

from indexfeed.catalogue.networks import PLATFORM, Network
from indexfeed.store.snapshot import Row, Snapshot, Table
from indexfeed.store.tables import DAY, MOMENT, TEXT, read_deliveries

CENTS_PER_KWH = pa.decimal128(12, 2)
PRICE_COLUMNS = ("house_ct_per_kwh", "flats_ct_per_kwh", "business_ct_per_kwh")

NETWORKS = Table.of(
    "networks",
    received_at=MOMENT,
    raw_sha256=TEXT,
    place=TEXT,
    state=TEXT,
    town=TEXT,
    company=TEXT,
    network=TEXT,
    **dict.fromkeys(PRICE_COLUMNS, CENTS_PER_KWH),
    price_date=DAY,
    cycle=TEXT,
    size=TEXT,
    fuels=pa.list_(TEXT),
    note=TEXT,
)


class PlatformDownload(NamedTuple):
    day: date
    """On which the platform showed these prices."""
    received_at: datetime
    origin: str
    raw_sha256: str
    rows: int


def network_row(network: Network) -> Row:
    row = network._asdict()
    return row | dict(zip(PRICE_COLUMNS, row.pop("prices"), strict=True))


def read_downloads(snapshot: Snapshot, as_of: datetime | None = None) -> list[PlatformDownload]:
    """Returns the standing downloads, oldest first. A file has its last name and day."""
    if not snapshot.count(NETWORKS):
        return []
    held = set(snapshot.arrow(NETWORKS.only("raw_sha256")).column(0).to_pylist())
    last = {}
    for row in read_deliveries(snapshot, as_of):
        sha256, count = row["raw_sha256"], row["new"] + row["unchanged"]
        if row["series"] == PLATFORM and sha256 in held:
            day, received_at = row["published_on"], row["received_at"]
            last[sha256] = PlatformDownload(day, received_at, row["origin"], sha256, count)
    return sorted(last.values())


def read_networks(snapshot: Snapshot, sha256: str) -> Sequence[Network]:
    """Returns a download's networks, as its file was last read."""
    rows = snapshot.rows(NETWORKS, raw_sha256=sha256)
    return [_network(row) for row in rows if row["received_at"] == rows[-1]["received_at"]]


def _network(row: Row) -> Network:
    row |= {"prices": tuple(row[name] for name in PRICE_COLUMNS), "fuels": tuple(row["fuels"])}
    return Network(*(row[name] for name in Network._fields))
