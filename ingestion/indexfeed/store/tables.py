"""The tables that ingestion writes, and their rows as objects.

A released column is never renamed, retyped or dropped without a new format version.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from operator import itemgetter

import pyarrow as pa

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.exact import MAX_PLACES, MAX_WHOLE_DIGITS, cut, places_of
from indexfeed.core.futures import parent_of
from indexfeed.core.hashing import digest
from indexfeed.core.periods import Period
from indexfeed.store.groups import Groups
from indexfeed.store.snapshot import Row, Snapshot, Table

TEXT = pa.string()
WHOLE = pa.int32()
DAY = pa.date32()
MOMENT = pa.timestamp("us", tz="UTC")
VALUE = pa.decimal128(MAX_WHOLE_DIGITS + MAX_PLACES, MAX_PLACES)

OBSERVATIONS = Table.of(
    "observations",
    series=TEXT,
    period=TEXT,
    period_start=DAY,
    base_year=WHOLE,
    value=VALUE,
    decimals=WHOLE,
    quality=TEXT,
    until=DAY,
    source=TEXT,
    known_at=MOMENT,
    raw_sha256=TEXT,
)

# One row for each series and base year of each file that was read, also when nothing was new.
DELIVERIES = Table.of(
    "deliveries",
    received_at=MOMENT,
    channel=TEXT,
    origin=TEXT,
    layout=TEXT,
    series=TEXT,
    base_year=WHOLE,
    first_period=TEXT,
    last_period=TEXT,
    published_on=DAY,
    accepted=pa.bool_(),
    new=WHOLE,
    revised=WHOLE,
    unchanged=WHOLE,
    passed_over=WHOLE,
    raw_sha256=TEXT,
    catalogue=TEXT,
    received_from=TEXT,
    cautions=WHOLE,  # of the whole file, so that a repair can tell when they are lost
)

VALIDATIONS = Table.of(
    "validations",
    validated_at=MOMENT,
    origin=TEXT,
    series=TEXT,
    rule=TEXT,
    expectation=TEXT,
    severity=TEXT,
    success=pa.bool_(),
    checked=WHOLE,
    unexpected=WHOLE,
    message=TEXT,
    raw_sha256=TEXT,
)

QUARANTINE = Table.of(
    "quarantine",
    received_at=MOMENT,
    origin=TEXT,
    place=TEXT,
    series=TEXT,
    period=TEXT,
    base_year=WHOLE,
    value=VALUE,
    quality=TEXT,
    reason=TEXT,
    raw_sha256=TEXT,
)

# The fields of `Caution`. `raw_sha256` is the file whose reading raised or ended it.
CAUTIONS = Table.of(
    "cautions",
    noted_at=MOMENT,
    series=TEXT,
    base_year=WHOLE,
    period=TEXT,
    value=VALUE,
    decimals=WHOLE,
    rule=TEXT,
    against=TEXT,
    finding=TEXT,
    origin=TEXT,
    entered_by=TEXT,
    raw_sha256=TEXT,
)

# Takes back what one file delivered for one series, up to `withdrawn_at`.
WITHDRAWALS = Table.of(
    "withdrawals",
    withdrawn_at=MOMENT,
    withdrawn_by=TEXT,
    reason=TEXT,
    origin=TEXT,
    series=TEXT,
    raw_sha256=TEXT,
)

# Gives a stored value another source. The value, and each run that uses it, stay as they are.
CITATIONS = Table.of(
    "citations",
    cited_at=MOMENT,
    cited_by=TEXT,
    series=TEXT,
    period=TEXT,
    source=TEXT,
    raw_sha256=TEXT,
)

# One row for each series of each download, whether it succeeded or not. `downloads` says how
# many the series needed in that fetch.
FETCHES = Table.of(
    "fetches",
    recorded_at=MOMENT,
    fetched_at=MOMENT,
    source=TEXT,
    origin=TEXT,
    series=TEXT,
    downloads=WHOLE,
    since_year=WHOLE,
    success=pa.bool_(),
    message=TEXT,
    raw_sha256=TEXT,
)

# What a repair lost or changed. `sha256` is a file that is gone, or whose values are.
REPAIRS = Table.of("repairs", repaired_at=MOMENT, kind=TEXT, sha256=TEXT, note=TEXT)

SERIES_TABLES = (OBSERVATIONS, DELIVERIES, VALIDATIONS, QUARANTINE, WITHDRAWALS, FETCHES, CITATIONS)
CONFIRMATION = "series confirm"
"""Starts the origin of a delivery that only confirms stored values."""

_Key = Callable[[Row], object]
_OF_ONE_FILE = itemgetter("raw_sha256", "series")


def stored_value(value: Decimal) -> Row:
    """Returns a value's columns. A DECIMAL has one scale, so the published places stand beside."""
    return {"value": cut(value, MAX_PLACES), "decimals": min(places_of(value), MAX_PLACES)}


def published_value(row: Row) -> Decimal:
    return cut(row["value"], row["decimals"])


def observation_row(observation: Observation) -> Row:
    return {
        "series": observation.series,
        "period": str(observation.period),
        "period_start": observation.period.start,
        "base_year": observation.base_year,
        **stored_value(observation.value),
        "quality": observation.quality.value,
        "until": observation.until,
        "source": observation.source,
        "known_at": observation.known_at,
        "raw_sha256": observation.raw_sha256,
    }


def standing_rows(
    snapshot: Snapshot, table: Table, time: str, as_of: datetime | None, key: _Key = _OF_ONE_FILE
) -> list[Row]:
    """Returns the rows known by `as_of`, less those with the `key` of a later withdrawal."""
    withdrawn = {
        key(row): row["withdrawn_at"]
        for row in snapshot.rows(WITHDRAWALS)
        if as_of is None or row["withdrawn_at"] <= as_of
    }
    known = (row for row in snapshot.rows(table) if as_of is None or row[time] <= as_of)
    return [row for row in known if withdrawn.get(key(row), row[time]) <= row[time]]


def read_citations(snapshot: Snapshot) -> dict[tuple[str | None, str | None, str], str]:
    """Returns the corrected sources, by their value's file, series and period."""
    rows = snapshot.rows(CITATIONS)
    return {(row["raw_sha256"], row["series"], row["period"]): row["source"] for row in rows}


def read_observations(
    snapshot: Snapshot, as_of: datetime | None = None, *, withdrawn_too: bool = False
) -> list[Observation]:
    """Returns every vintage that stands, oldest first."""
    cited = read_citations(snapshot)
    return [
        Observation(
            series=row["series"],
            period=Period.parse(row["period"]),
            base_year=row["base_year"],
            value=published_value(row),
            quality=Quality(row["quality"]),
            until=row["until"],
            source=cited.get((row["raw_sha256"], row["series"], row["period"])) or row["source"],
            known_at=row["known_at"],
            raw_sha256=row["raw_sha256"],
        )
        for row in (
            snapshot.rows(OBSERVATIONS)
            if withdrawn_too
            else standing_rows(snapshot, OBSERVATIONS, "known_at", as_of)
        )
    ]


def read_series_stamps(snapshot: Snapshot) -> dict[str, str]:
    """Returns for each series a text that changes with its values and the records about them.

    That of a series with futures changes with each of its products.
    """
    times = {OBSERVATIONS: "known_at", WITHDRAWALS: "withdrawn_at", CAUTIONS: "noted_at"}
    stored, withdrawn, noted, cited = (
        Groups(snapshot.arrow(table.only("series", time))).stamps(time)
        for table, time in (times | {CITATIONS: "cited_at"}).items()
    )
    stamps = {
        series: f"{stamp} {withdrawn.get(series)}{noted.get(series, '')}{cited.get(series, '')}"
        for series, stamp in stored.items()
    }
    for series in sorted(stamps):
        if (parent := parent_of(series)) != series:
            stamps[parent] = digest(f"{stamps.get(parent)} {series} {stamps[series]}")
    return stamps


def read_history(snapshot: Snapshot, catalogue: Catalogue) -> History:
    return History([*catalogue.statutory, *read_observations(snapshot)])


def read_deliveries(snapshot: Snapshot, as_of: datetime | None = None) -> list[Row]:
    """Returns the deliveries that were not withdrawn."""
    return standing_rows(snapshot, DELIVERIES, "received_at", as_of)


def read_findings(snapshot: Snapshot, deliveries: Sequence[Row]) -> list[str]:
    """Returns the sentences that say why these deliveries of one file were quarantined."""
    readings = {(row["series"], row["received_at"]) for row in deliveries}
    errors = snapshot.rows(VALIDATIONS, raw_sha256=deliveries[0]["raw_sha256"], severity="error")
    return [
        finding
        for row in errors
        if (row["series"], row["validated_at"]) in readings
        for finding in (row["message"] or "").splitlines()
    ]


def read_fetches(snapshot: Snapshot, as_of: datetime | None = None) -> list[Row]:
    """Returns each series' successful downloads since an import of it was last withdrawn.

    An earlier one may have found its values already stored, and they may now be gone.
    """
    rows = standing_rows(snapshot, FETCHES, "recorded_at", as_of, itemgetter("series"))
    return [row for row in rows if row["success"]]


def read_fetch_times(snapshot: Snapshot, as_of: datetime | None = None) -> dict[str, datetime]:
    """Returns when each series was last fetched with every download accepted."""
    done: dict[tuple[str, datetime], set[str]] = {}
    times: dict[str, datetime] = {}
    for row in read_fetches(snapshot, as_of):
        series = row["series"]
        moment: datetime = row["fetched_at"]
        origins = done.setdefault((series, moment), set())
        origins.add(row["origin"])
        if len(origins) >= row["downloads"]:
            times[series] = max(moment, times.get(series, moment))
    return times
