"""Turns runs into rows of the store."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cache, lru_cache
from importlib.metadata import version as installed_version

import pyarrow as pa

from heatprice.calculation.flags import Flag
from heatprice.calculation.run import ID_LENGTH, IndexWorking, Run, RunPrice, id_parts
from heatprice.calculation.steps import ApprovedMean, ClosedDays, Linked, OnBase, Step
from heatprice.ledger.records import Records
from heatprice.ledger.run_tables import (
    DISCARDS,
    FLAGS,
    INDEX_INPUTS,
    RUN_PRICES,
    RUNS,
    SHARED_TABLES,
    STEPS,
    TARIFF_TEXTS,
    TIMES,
)
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.units import LOAD
from indexfeed.core.exact import MAX_PLACES, cut, places_of, to_text
from indexfeed.core.hashing import digest
from indexfeed.store import Row, Snapshot, Table
from indexfeed.store.tables import MOMENT
from indexfeed.store.writing import Writer

Cells = tuple[object, ...]
"""One row, in the order of its table's columns."""
Tables = dict[str, pa.Table]
"""Rows, by the name of their table."""

_WRITTEN = (*SHARED_TABLES, RUNS, RUN_PRICES, DISCARDS)
_CHUNK_ROWS = 5_000


class RowBuffer:
    """Collects rows for several tables, and turns them into Arrow before they fill the memory."""

    def __init__(self, tables: Iterable[Table]) -> None:
        self._rows: dict[Table, list[Cells]] = {table: [] for table in tables}
        self._batches: dict[Table, list[pa.RecordBatch]] = defaultdict(list)

    def add(self, table: Table, rows: Iterable[Cells]) -> None:
        unpacked = self._rows[table]
        for row in rows:
            unpacked.append(row)
            if len(unpacked) >= _CHUNK_ROWS:
                self._pack(table)

    def take(self) -> Tables:
        """Returns the tables, and keeps none of their rows."""
        tables = {}
        for table in self._rows:
            self._pack(table)
            tables[table.name] = pa.Table.from_batches(self._batches.pop(table, []), table.schema)
        return tables

    def _pack(self, table: Table) -> None:
        if rows := self._rows[table]:
            arrays = list(map(pa.array, zip(*rows, strict=True), table.schema.types))
            self._batches[table].append(pa.RecordBatch.from_arrays(arrays, schema=table.schema))
            rows.clear()


class NewRows:
    """The rows that make runs the newest of their dates. `commit_rows` dates and stores them."""

    def __init__(self, records: Records) -> None:
        self._records = records
        self._release = installed_version("heatprice")
        self._rows = RowBuffer(_WRITTEN)
        self._seen: set[str] = set()
        self._flag_id = cache(self._add_flag)
        self._flag_ids = cache(lambda flags: sorted(map(self._flag_id, flags)))

    def take(self) -> Tables:
        """Returns the tables that have any new row."""
        return {name: rows for name, rows in self._rows.take().items() if len(rows)}

    def discard(
        self,
        tariff: str,
        on: date,
        reason: str,
        revoked_by: str | None = None,
        account: str | None = None,
    ) -> None:
        records = self._records.of(tariff)
        run_id = records.current[on] if revoked_by else records.newest[on]
        self._rows.add(DISCARDS, [(run_id, tariff, on, reason, None, revoked_by, account)])

    def add(self, run: Run) -> None:
        """Adds a run's rows. One that was stored before gets only a new row in `runs`."""
        version = run.version
        if self._is_new(version.sha256):
            self._rows.add(TARIFF_TEXTS, [(version.sha256, version.text)])
        if run.id in self._records.of(run.tariff).by_id:
            again = {"tariff_sha256": version.sha256, "file": version.place}
            first = self._records.reader.groups(RUNS)[run.id][0]
            self._rows.add(RUNS, [tuple(map((first | again).get, RUNS.schema.names))])
            return
        vat = run.vat_working
        for working in (vat, *run.indices):
            if self._is_new(working.id):
                self._add_working(working)
        head = (
            *(run.id, run.tariff, run.on, version.clauses.name, version.place, version.sha256),
            *(run.reason, cut(vat.inputs[0].value, MAX_PLACES), vat.id),
            *([working.id for working in run.indices], run.flag_kinds, None, None, self._release),
            self._flag_ids(run.flags),
        )
        self._rows.add(RUNS, [head])
        prices = enumerate(run.owned_prices, 1)
        self._rows.add(RUN_PRICES, (self._price_row(run, n, *price) for n, price in prices))

    def _is_new(self, key: str) -> bool:
        new = key not in self._seen
        self._seen.add(key)
        return new

    def _price_row(
        self, run: Run, part: int, contract: str | None, start: date | None, price: RunPrice
    ) -> Cells:
        named, last = _clause_cells(run.version, price.price, price.band)
        return (
            *(run.id, part, contract, start, price.price, price.band, *named, price.adjustment),
            *(price.formula_net, price.net, price.gross, [index.id for index in price.indices]),
            *(None, price.taken_from, self._flag_ids(price.flags), price.formula),
            " ".join([operand.text for operand in price.operands]),
            *(price.charged_why, price.approved_for, str(price.vat_percent)),
            *(places_of(price.formula_net), *last),
        )

    def _add_working(self, working: IndexWorking) -> None:
        inputs_id, *ids = id_parts(working.id)
        for steps_id, steps in zip(ids, (working.averaging, working.moved_base), strict=True):
            if self._is_new(steps_id):
                self._rows.add(STEPS, [(steps_id, *_step_row(step)) for step in steps])
        if self._is_new(inputs_id):
            self._rows.add(INDEX_INPUTS, input_rows(working))

    def _add_flag(self, flag: Flag) -> str:
        row = _flag_row(flag)
        flag_id = digest(repr(row), ID_LENGTH)
        self._rows.add(FLAGS, [(flag_id, *row)])
        return flag_id


@lru_cache(maxsize=256)
def _clause_cells(version: Version, price: str, band: int) -> tuple[Cells, Cells]:
    """Returns the cells of a price's row from `name` on, and those from `gross_places` on."""
    clause = version.clauses.price[price]
    limit = clause.up_to_kw(band)
    bound = (None, None) if clause.bands_by == LOAD else clause.bound(band)
    named = clause.name, clause.unit, limit and cut(limit, MAX_PLACES)
    return named, (clause.gross_places, *bound)


def input_rows(working: IndexWorking) -> Iterator[Cells]:
    """Yields the rows of `index_inputs` for an index's working."""
    inputs_id, _, _ = id_parts(working.id)
    for given in working.inputs:
        yield (
            *(inputs_id, working.subject, working.adjustment, given.name, given.use, given.month),
            *(given.series, given.period and str(given.period), given.base_year),
            *(cut(given.value, MAX_PLACES), min(places_of(given.value), MAX_PLACES)),
            *(given.quality, given.source, given.known_at, given.raw_sha256),
        )


def _step_row(step: Step) -> Cells:
    note: Cells = (None,) * 5
    match step.note:
        case ClosedDays(days):
            note = (days, None, None, None, None)
        case OnBase(year):
            note = (None, year, None, None, None)
        case Linked(old, new, basis):
            note = (None, new, old, basis.value, None)
        case ApprovedMean(day, old, new):
            note = (None, new, old, None, day)
    operation = step.function, step.signs, list(map(to_text, step.arguments))
    return (step.kind.value, step.label, to_text(step.value), *operation, *note)


def _flag_row(flag: Flag) -> Cells:
    return (
        *(flag.kind.value, flag.series, list(map(str, flag.periods)), flag.use and flag.use.value),
        *(flag.stands_for, flag.carried_from and str(flag.carried_from), flag.base_year),
        *(flag.appeared_on, flag.older_base_year, flag.remedy.value, flag.figures),
    )


def commit_rows(
    writer: Writer, parts: Sequence[Tables], others: Mapping[Table, Sequence[Row]] | None = None
) -> None:
    """Stores the rows of `parts` and `others` in one batch."""
    writer.commit({**(others or {}), **rows_to_store(parts, writer.snapshot, writer.now)})


def rows_to_store(
    parts: Sequence[Tables], stored: Snapshot, now: datetime
) -> dict[Table, pa.Table]:
    """Returns the parts' rows, dated, without shared ones that the store or another part holds."""
    tables = {}
    for table in _WRITTEN:
        if pieces := [part[table.name] for part in parts if table.name in part]:
            if table in SHARED_TABLES:
                pieces = list(_unknown(pieces, stored.arrow(table.only(table.schema.names[0]))))
            rows = pa.concat_tables(pieces)
            tables[table] = _dated(rows, TIMES[table], now) if table in TIMES else rows
    return tables


def _unknown(parts: Iterable[pa.Table], stored: pa.Table) -> Iterable[pa.Table]:
    """Yields each part without the rows whose key is stored, or is in an earlier part."""
    import pyarrow.compute as pc

    known = [chunk.unique() for chunk in stored.column(0).chunks]
    for part in parts:
        keys = part.column(0)
        yield part.filter(pc.invert(pc.is_in(keys, pa.chunked_array(known, keys.type))))
        known.append(keys.unique())


def _dated(rows: pa.Table, column: str, now: datetime) -> pa.Table:
    times = pa.repeat(pa.scalar(now, MOMENT), len(rows))
    return rows.set_column(rows.column_names.index(column), column, times)
