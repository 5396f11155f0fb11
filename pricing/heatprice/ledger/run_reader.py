"""Turns rows of the store into runs. Neither today's tariff files nor today's values are read."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cache
from itertools import groupby
from sys import intern
from weakref import WeakValueDictionary

import pyarrow as pa

from heatprice.calculation.flags import Flag, FlagKind
from heatprice.calculation.inputs import Input, Remedy, Use
from heatprice.calculation.run import (
    ID_LENGTH,
    ContractPrice,
    IndexWorking,
    Run,
    RunPrice,
    id_parts,
    read_operand,
)
from heatprice.calculation.steps import (
    ApprovedMean,
    ClosedDays,
    Linked,
    Note,
    OnBase,
    Step,
    StepKind,
)
from heatprice.ledger import format1
from heatprice.ledger.run_tables import (
    FLAGS,
    INDEX_INPUTS,
    INDEX_STEPS,
    PRICE_STEPS,
    RENAMINGS,
    RUN_PRICES,
    RUNS,
    STEPS,
    TARIFF_TEXTS,
    TIMES,
)
from heatprice.tariffs.checks import with_ids
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.chaining import LinkBasis
from indexfeed.catalogue.observations import Quality
from indexfeed.core.errors import InputError
from indexfeed.core.exact import cut, from_text
from indexfeed.core.periods import Period
from indexfeed.store import Row, Snapshot, Table
from indexfeed.store.groups import Groups
from indexfeed.store.snapshot import rows_of, time_counts
from indexfeed.store.tables import REPAIRS, published_value

_ROWS_AT_ONCE = 2000
_TIMES = {table.name: column for table, column in TIMES.items()}


class RunReader:
    """A reader of stored runs. It opens a table when first needed, and keeps what runs share."""

    def __init__(self, snapshot: Snapshot, catalogue: Callable[[], Catalogue]) -> None:
        self.snapshot = snapshot
        self._catalogue = catalogue
        self._opened: dict[Table, tuple[list[str], Groups]] = {}
        self.groups = cache(self._groups)
        self.version = cache(self._version)
        self.working = cache(self._working)
        self._flag = cache(lambda flag_id: _flag(self.groups(FLAGS)[flag_id][0]))
        self._flags = cache(lambda ids: frozenset(map(self._flag, ids)))
        self._in_use = WeakValueDictionary[tuple[str, str], Run]()
        """The runs that were read and are still held anywhere, by tariff and id."""

    def follow(self, earlier: "RunReader") -> None:
        """Shares the runs and tables that the reader of an earlier snapshot has read."""
        self._opened, self._in_use = earlier._opened, earlier._in_use

    def _groups(self, table: Table) -> Groups:
        """Returns a table's rows by its first column. It is read again only if it has changed."""
        lineages = [self.snapshot.lineage(each.name) for each in (table, RENAMINGS, REPAIRS)]
        read_at, groups = self._opened.get(table, (None, None))
        if groups is None or read_at != lineages:
            rows = self.snapshot.arrow(table)
            time = _TIMES.get(table.name)
            groups = Groups(self._renamed(rows, time) if time else rows)
            self._opened[table] = lineages, groups
            pa.default_memory_pool().release_unused()  # reading needs several times a table's size
        return groups

    def _renamed(self, rows: pa.Table, time: str) -> pa.Table:
        """Returns rows with today's id in `tariff`, and that of their time in `stored_tariff`."""
        rows = rows.append_column("stored_tariff", rows["tariff"])
        if not self.snapshot.count(RENAMINGS):
            return rows
        renamings = self.snapshot.arrow(RENAMINGS)
        ids, times = rows["tariff"].to_pylist(), time_counts(rows[time])
        for renaming, until in zip(
            rows_of(renamings), time_counts(renamings["renamed_at"]), strict=True
        ):
            old, new = renaming["former_id"], renaming["tariff"]
            ids = [
                new if id_ == old and at < until else id_
                for id_, at in zip(ids, times, strict=True)
            ]
        position = rows.column_names.index("tariff")
        return rows.set_column(position, "tariff", pa.array(ids, pa.string()))

    def _version(self, sha256: str, file: str) -> Version:
        version = parse_version(self.groups(TARIFF_TEXTS)[sha256][0]["text"], file)
        with suppress(InputError):  # a broken series.toml must not hide what is stored
            version = with_ids(version, self._catalogue())
        return version

    def run(self, run_id: str) -> Run:
        """Returns a stored run. One that is still in use is not read a second time."""
        head = self.groups(RUNS)[run_id][0]
        key = head["tariff"], run_id
        run = self._in_use[key] = self._in_use.get(key) or self._read(head)
        return run

    def _read(self, head: Row) -> Run:
        version = self.version(head["tariff_sha256"], head["file"])
        prices, contract_prices = [], []
        for row in self._price_rows(head, version):
            price = _price(row, tuple(map(self.working, row["workings"])), self._flags_of(row))
            if row["contract"] is None:
                prices.append(price)
            else:
                contract_prices.append(ContractPrice(row["contract"], row["contract_start"], price))
        return Run(
            tariff=head["tariff"],
            on=head["valid_from"],
            version=version,
            vat=self.working(head["vat_working"]).inputs[0],
            indices=tuple(map(self.working, head["workings"])),
            prices=tuple(prices),
            flags=self._flags_of(head),
            contract_prices=tuple(contract_prices),
            reason=head["reason"],
            stored_as=head["run_id"],
            stored_tariff=head["stored_tariff"],
        )

    def _price_rows(self, head: Row, version: Version) -> Iterator[Row]:
        """Yields a run's prices as rows of today's format, holding few of them at a time."""
        run_id = head["run_id"]
        if head["flag_ids"] is None:
            parts = groupby(self.groups(PRICE_STEPS)[run_id], key=lambda row: row["part"])
            for row, (_, steps) in zip(self.groups(RUN_PRICES)[run_id], parts, strict=True):
                clause = version.clauses.price[row["price"]]
                yield row | format1.read_price_columns(row, list(steps), clause)
        else:
            rows = self.groups(RUN_PRICES).arrow([run_id])
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                yield from rows_of(rows.slice(start, _ROWS_AT_ONCE))

    def _flags_of(self, row: Row) -> frozenset[Flag]:
        if row["flag_ids"] is None:
            return frozenset(map(format1.read_flag, row["flag_notes"]))
        return self._flags(tuple(row["flag_ids"]))

    def _working(self, working_id: str) -> IndexWorking:
        inputs_id, *ids = id_parts(working_id)
        inputs = self.groups(INDEX_INPUTS)[inputs_id]
        if len(working_id) % ID_LENGTH:
            steps = tuple(format1.read_index_steps(self.groups(INDEX_STEPS)[working_id]))
            moved: tuple[Step, ...] = ()
        else:
            steps, moved = (tuple(map(_step, self.groups(STEPS)[part])) for part in ids)
        subject = inputs[0]["subject"], inputs[0]["adjustment"]
        working = IndexWorking.of(*subject, tuple(map(_input, inputs)), steps)
        return working.with_moved_base(moved, ids[1]) if moved else working


def _price(row: Row, indices: tuple[IndexWorking, ...], flags: frozenset[Flag]) -> RunPrice:
    """Returns a row's price, with each amount cut back from the column's scale to its places."""
    return RunPrice(
        price=row["price"],
        band=row["band"],
        adjustment=row["adjustment"],
        formula_net=cut(row["formula_net"], row["places"]),
        net=cut(row["net"], row["places"]),
        formula=row["formula"] and intern(row["formula"]),
        operands=tuple(map(read_operand, row["operands"].split())),
        charged_why=row["charged_why"],
        approved_for=row["approved_for"],
        gross=cut(row["gross"], row["gross_places"]),
        vat_percent=Decimal(row["vat_percent"]),
        indices=indices,
        flags=flags,
        taken_from=row["taken_from"],
    )


def _flag(row: Row) -> Flag:
    return Flag(*(row[name] for name in Flag._fields))._replace(
        kind=FlagKind(row["kind"]),
        periods=tuple(map(Period.parse, row["periods"])),
        use=row["use"] and Use(row["use"]),
        carried_from=row["carried_from"] and Period.parse(row["carried_from"]),
        remedy=Remedy(row["remedy"]),
        figures=tuple(row["figures"]),
    )


def _step(row: Row) -> Step:
    note: Note | None = None
    if row["approved_for"]:
        note = ApprovedMean(row["approved_for"], row["old_base_year"], row["base_year"])
    elif row["link_basis"]:
        note = Linked(row["old_base_year"], row["base_year"], LinkBasis(row["link_basis"]))
    elif row["base_year"]:
        note = OnBase(row["base_year"])
    elif row["closed_days"]:
        note = ClosedDays(tuple(row["closed_days"]))
    operation = row["function"], row["signs"], tuple(map(from_text, row["arguments"]))
    return Step(StepKind(row["kind"]), row["label"], from_text(row["exact"]), *operation, note)


def _input(row: Row) -> Input:
    return Input(*(row[name] for name in Input._fields))._replace(
        use=Use(row["use"]),
        period=row["period"] and Period.parse(row["period"]),
        value=published_value(row),
        quality=Quality(row["quality"]),
    )
