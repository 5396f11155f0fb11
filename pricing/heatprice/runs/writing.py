"""Turns runs into rows of the store."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from importlib.metadata import version as installed_version
from operator import itemgetter

import pyarrow as pa

from heatprice.runs.model import INPUTS_ID_LENGTH, ContractPrice, Flag, IndexWorking, Run, RunPrice
from heatprice.runs.records import Records
from heatprice.runs.tables import (
    DISCARDS,
    INDEX_INPUTS,
    INDEX_STEPS,
    PRICE_STEPS,
    RUN_PRICES,
    RUN_TABLES,
    RUNS,
    TARIFF_TEXTS,
)
from heatprice.tariffs.evaluation import Step, StepKind
from indexfeed.exact import to_text
from indexfeed.store import Table
from indexfeed.store.tables import stored_value

_CHUNK_ROWS = 20_000
_KINDS = {kind: kind.value for kind in StepKind}  # Arrow takes plain strings much faster


class _Rows:
    """Rows in the order of a table's columns, packed into Arrow as they come."""

    def __init__(self, table: Table) -> None:
        self.schema = table.schema
        self.in_order = itemgetter(*table.schema.names)
        self.pending: list[tuple[object, ...]] = []
        self.packed: list[pa.RecordBatch] = []

    def add(self, rows: Iterable[tuple[object, ...]]) -> None:
        self.pending += rows
        if len(self.pending) >= _CHUNK_ROWS:
            self._pack()

    def add_named(self, **row: object) -> None:
        self.add([self.in_order(row)])

    def _pack(self) -> None:
        if self.pending:
            columns = zip(zip(*self.pending, strict=True), self.schema.types, strict=True)
            arrays = [pa.array(values, kind) for values, kind in columns]
            self.packed.append(pa.RecordBatch.from_arrays(arrays, schema=self.schema))
            self.pending = []

    def take(self) -> pa.Table:
        self._pack()
        packed, self.packed = self.packed, []
        return pa.Table.from_batches(packed, self.schema)


class NewRows:
    """Collects the rows that make runs the newest of their tariff and date."""

    def __init__(self, records: Records, now: datetime) -> None:
        self.records = records
        self.now = now
        self.release = installed_version("heatprice")
        self.rows = {table: _Rows(table) for table in RUN_TABLES}
        self.texts = {row["tariff_sha256"] for row in records.rows}
        self.workings = {
            working for row in records.rows for working in (row["vat_working"], *row["workings"])
        }
        self.inputs = {working[:INPUTS_ID_LENGTH] for working in self.workings}

    def take(self) -> dict[Table, pa.Table]:
        """The rows collected since the last call."""
        return {table: rows.take() for table, rows in self.rows.items()}

    def discard(self, tariff: str, on: date, reason: str, revoked_by: str | None = None) -> None:
        run_id = (
            self.records.standing(tariff, on) if revoked_by else self.records.newest[tariff, on]
        )
        self.rows[DISCARDS].add([(run_id, tariff, on, reason, self.now, revoked_by)])

    def add(self, run: Run) -> None:
        if first := self.records.by_id.get(run.id):
            self.rows[RUNS].add_named(**first | {"computed_at": self.now})
            return
        vat = run.vat_working
        self.rows[RUNS].add_named(
            run_id=run.id,
            tariff=run.tariff,
            valid_from=run.on,
            name=run.version.clauses.name,
            file=run.version.place,
            tariff_sha256=run.version.sha256,
            reason=run.reason,
            vat_percent=stored_value(vat.inputs[0].value)["value"],
            vat_working=vat.id,
            workings=[each.id for each in run.indices],
            flags=run.flag_kinds,
            flag_notes=_notes(run.flags),
            computed_at=self.now,
            heatprice_version=self.release,
        )
        if run.version.sha256 not in self.texts:
            self.texts.add(run.version.sha256)
            self.rows[TARIFF_TEXTS].add([(run.version.sha256, run.version.text)])
        for working in (vat, *run.indices):
            if working.id not in self.workings:
                self.workings.add(working.id)
                self._add_working(working)
        for part, price in enumerate(run.prices, 1):
            self._add_price(run, part, price, None)
        for part, each in enumerate(run.contract_prices, len(run.prices) + 1):
            self._add_price(run, part, each.price, each)

    def _add_working(self, working: IndexWorking) -> None:
        key = (working.id, working.index, working.adjustment)
        self.rows[INDEX_STEPS].add(_step_rows(key, working.steps))
        if working.inputs_id in self.inputs:
            return
        self.inputs.add(working.inputs_id)
        for each in working.inputs:
            period = str(each.period) if each.period else None
            row = each._asdict() | stored_value(each.value) | {"period": period}
            self.rows[INDEX_INPUTS].add_named(
                inputs_id=working.inputs_id,
                subject=working.index,
                adjustment=working.adjustment,
                **row,
            )

    def _add_price(
        self, run: Run, part: int, price: RunPrice, contract: ContractPrice | None
    ) -> None:
        clause = run.version.clauses.price[price.price]
        limit = clause.band_limits[price.band - 1]
        row = (
            *(run.id, part, contract and contract.contract, contract and contract.start),
            *(price.price, price.band, clause.name, clause.unit),
            limit and stored_value(limit)["value"],
            *(price.adjustment, price.formula_net, price.net, price.gross),
            *([each.id for each in price.indices], _notes(price.flags), price.taken_from),
        )
        self.rows[RUN_PRICES].add([row])
        self.rows[PRICE_STEPS].add(_step_rows((run.id, part), price.steps))


def _notes(flags: Iterable[Flag]) -> list[str]:
    return [f"{flag.kind}: {flag.note}" for flag in sorted(flags)]


def _step_rows(key: tuple[object, ...], steps: Sequence[Step]) -> list[tuple[object, ...]]:
    return [
        (*key, number, _KINDS[kind], label, working, to_text(value), note)
        for number, (kind, label, working, value, note) in enumerate(steps, 1)
    ]
