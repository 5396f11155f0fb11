"""The tables that ingestion writes, and their rows as objects.

A released column is never renamed, retyped or dropped without a new format version.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal

import pyarrow as pa

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.exact import MAX_PLACES, MAX_WHOLE_DIGITS, cut, places_of
from indexfeed.core.futures import parent_of
from indexfeed.core.hashing import digest
from indexfeed.core.periods import EPOCH, Period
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
    gaps=pa.list_(TEXT),  # the months, quarters or years that it skips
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

# Takes back what one file delivered for one series, up to `withdrawn_at`. With a `period`, it takes
# back only the value of that period and `base_year`.
WITHDRAWALS = Table.of(
    "withdrawals",
    withdrawn_at=MOMENT,
    withdrawn_by=TEXT,
    reason=TEXT,
    origin=TEXT,
    series=TEXT,
    raw_sha256=TEXT,
    period=TEXT,
    base_year=WHOLE,
    account=TEXT,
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
# many the series needed in that fetch, and `absent` that the source answered without the series.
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
    absent=pa.bool_(),
)

# What a repair lost or changed. `sha256` is a file that is gone, or whose values are.
REPAIRS = Table.of("repairs", repaired_at=MOMENT, kind=TEXT, sha256=TEXT, note=TEXT)

SERIES_TABLES = (OBSERVATIONS, DELIVERIES, VALIDATIONS, QUARANTINE, WITHDRAWALS, FETCHES, CITATIONS)
DATED_BY = {
    "observations": "known_at",
    "deliveries": "received_at",
    "validations": "validated_at",
    "quarantine": "received_at",
    "networks": "received_at",
    "cautions": "noted_at",
    "withdrawals": "withdrawn_at",
    "citations": "cited_at",
}
"""The column that tells when a row was stored, by its table's name."""
CONFIRMATION = "series confirm"
"""Starts the origin of a delivery that only confirms stored values."""


class Withdrawals:
    """The withdrawals that were made by a time, and what each has taken back."""

    def __init__(self, snapshot: Snapshot, as_of: datetime | None = None) -> None:
        self._by_file: dict[tuple[str, str], list[Row]] = {}
        for row in snapshot.rows(WITHDRAWALS):
            if as_of is None or row["withdrawn_at"] <= as_of:
                self._by_file.setdefault((row["raw_sha256"], row["series"]), []).append(row)

    def of(self, row: Row, stored_at: datetime) -> Row | None:
        """Returns the withdrawal of a value, a caution or a delivery, if there is one."""
        for withdrawal in self._by_file.get((row["raw_sha256"], row["series"]), ()):
            is_meant = withdrawal["period"] is None or (
                withdrawal["period"] in (row.get("period"), row.get("against"))
                and withdrawal["base_year"] == row["base_year"]
            )
            if is_meant and withdrawal["withdrawn_at"] > stored_at:
                return withdrawal
        return None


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


def standing_rows(snapshot: Snapshot, table: Table, as_of: datetime | None) -> list[Row]:
    """Returns the rows known by `as_of`, less those that were withdrawn by then."""
    withdrawals, time = Withdrawals(snapshot, as_of), DATED_BY[table.name]
    known = (row for row in snapshot.rows(table) if as_of is None or row[time] <= as_of)
    return [row for row in known if not withdrawals.of(row, row[time])]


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
            else standing_rows(snapshot, OBSERVATIONS, as_of)
        )
    ]


def read_series_stamps(snapshot: Snapshot) -> dict[str, str]:
    """Returns for each series a text that changes with its values and the records about them.

    That of a series with futures changes with each of its products.
    """
    stored, withdrawn, noted, cited = (
        Groups(snapshot.arrow(table.only("series", time))).stamps(time)
        for table in (OBSERVATIONS, WITHDRAWALS, CAUTIONS, CITATIONS)
        for time in [DATED_BY[table.name]]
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
    return standing_rows(snapshot, DELIVERIES, as_of)


def has_brought(delivery: Row, period: Period) -> bool:
    """Tells whether a delivery has held a period. Of steps and days it knows only the span."""
    first, last = (Period.parse(delivery[end]) for end in ("first_period", "last_period"))
    return first.start <= period.start <= last.start and str(period) not in (delivery["gaps"] or ())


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
    until = as_of or datetime.max.replace(tzinfo=UTC)
    withdrawals = (row for row in snapshot.rows(WITHDRAWALS) if row["withdrawn_at"] <= until)
    since = {row["series"]: row["withdrawn_at"] for row in withdrawals}
    return [
        row
        for row in snapshot.rows(FETCHES)
        if row["success"] and since.get(row["series"], EPOCH) <= row["recorded_at"] <= until
    ]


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
