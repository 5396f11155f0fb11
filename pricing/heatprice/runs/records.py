"""The runs and approvals in one snapshot of the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import groupby

from heatprice.runs.approved import ApprovedRuns
from heatprice.runs.model import (
    INPUTS_ID_LENGTH,
    ContractPrice,
    Flag,
    IndexWorking,
    Input,
    Run,
    RunPrice,
    Use,
)
from heatprice.runs.tables import (
    APPROVALS,
    DISCARDS,
    INDEX_INPUTS,
    INDEX_STEPS,
    PRICE_STEPS,
    RUN_PRICES,
    RUNS,
    TARIFF_TEXTS,
)
from heatprice.tariffs.evaluation import Step, StepKind
from heatprice.tariffs.files import parse_version
from heatprice.tariffs.tariff import Version
from indexfeed.exact import cut, from_text, places_of
from indexfeed.observations import Quality
from indexfeed.periods import Period
from indexfeed.store import Row, Snapshot, Table
from indexfeed.store.tables import published_value

Key = tuple[str, date]
"""A tariff and a run date."""


@dataclass(frozen=True)
class Approval:
    run_id: str
    by: str
    why: str | None
    at: datetime
    accepted_flags: tuple[str, ...]


class _Grouped:
    """A table's rows by its first column, whose equal values stand together."""

    def __init__(self, snapshot: Snapshot, table: Table) -> None:
        import pyarrow.compute as pc

        self.table = snapshot.arrow(table)
        self.spans: dict[str, tuple[int, int]] = {}
        runs = pc.run_end_encode(self.table.column(0).combine_chunks())
        start = 0
        for key, end in zip(runs.values.to_pylist(), runs.run_ends.to_pylist(), strict=True):
            self.spans[key], start = (start, end - start), end

    def __getitem__(self, key: str) -> list[Row]:
        rows: list[Row] = self.table.slice(*self.spans.get(key, (0, 0))).to_pylist()
        return rows


class Records:
    """With `as_of`, only what had been stored and approved by then."""

    def __init__(self, snapshot: Snapshot, as_of: datetime | None = None) -> None:
        self.snapshot = snapshot
        self.as_of = as_of
        self._groups: dict[Table, _Grouped] = {}
        self._versions: dict[tuple[str, str], Version] = {}
        self._workings: dict[str, IndexWorking] = {}

    def _known(self, table: Table, stamp: str) -> list[Row]:
        rows = self.snapshot.rows(table)
        return [row for row in rows if row[stamp] <= self.as_of] if self.as_of else rows

    @cached_property
    def rows(self) -> list[Row]:
        return self._known(RUNS, "computed_at")

    @cached_property
    def by_id(self) -> dict[str, Row]:
        """Each run's first row."""
        return {row["run_id"]: row for row in reversed(self.rows)}

    @cached_property
    def newest(self) -> dict[Key, str]:
        """The id of the newest run of each tariff and date, unless it was discarded."""
        last = {(row["tariff"], row["valid_from"]): row for row in self.rows}
        for row in self._known(DISCARDS, "discarded_at"):
            key = (row["tariff"], row["valid_from"])
            if key in last and last[key]["computed_at"] < row["discarded_at"]:
                del last[key]
        return {key: row["run_id"] for key, row in last.items()}

    @cached_property
    def approvals(self) -> list[tuple[Key, Approval]]:
        """All that were ever given, oldest first."""
        return [
            (
                (row["tariff"], row["valid_from"]),
                Approval(
                    row["run_id"],
                    row["approved_by"],
                    row["reason"],
                    row["approved_at"],
                    tuple(row["accepted_flags"]),
                ),
            )
            for row in self._known(APPROVALS, "approved_at")
        ]

    @cached_property
    def approved(self) -> dict[Key, Approval]:
        """The approval that stands for each tariff and date: the latest, unless it was revoked."""
        discards = self._known(DISCARDS, "discarded_at")
        revoked = {
            (r["tariff"], r["valid_from"]): r["discarded_at"] for r in discards if r["revoked_by"]
        }
        return {key: each for key, each in self.approvals if revoked.get(key, each.at) <= each.at}

    @cached_property
    def _dates(self) -> dict[str, list[date]]:
        keys = groupby(sorted({*self.newest, *self.approved}), key=lambda key: key[0])
        return {tariff: [day for _, day in own] for tariff, own in keys}

    def dates(self, tariff: str) -> list[date]:
        """The dates that have a standing run, in order."""
        return self._dates.get(tariff, [])

    def standing(self, tariff: str, on: date) -> str | None:
        """The run that the view `prices` shows: the approved one, else the newest."""
        approval = self.approved.get((tariff, on))
        return approval.run_id if approval else self.newest.get((tariff, on))

    def approval_of(self, run_id: str) -> Approval | None:
        """Only while it stands: None once another run of the date has been approved."""
        head = self.by_id.get(run_id)
        approval = head and self.approved.get((head["tariff"], head["valid_from"]))
        return approval if approval and approval.run_id == run_id else None

    def reasons(self, tariff: str) -> dict[date, str]:
        """The tariff's runs off the calendar."""
        days = self.dates(tariff)
        ids = (self.newest.get((tariff, day)) or self.approved[tariff, day].run_id for day in days)
        heads = (self.by_id[run_id] for run_id in ids)
        return {head["valid_from"]: head["reason"] for head in heads if head["reason"]}

    def approved_runs(self, tariff: str) -> ApprovedRuns | None:
        dates = [day for day in self.dates(tariff) if (tariff, day) in self.approved]
        loaded: dict[date, Run] = {}

        def load(day: date) -> Run:
            if day not in loaded:
                loaded[day] = self.load(self.approved[tariff, day].run_id)
            return loaded[day]

        return ApprovedRuns(dates, load) if dates else None

    def is_newest(self, run: Run) -> bool:
        stored = self.newest.get((run.tariff, run.on))
        return stored is not None and stored == run.id

    def version_of(self, run_id: str) -> Version:
        """The tariff file as it was when the run was computed."""
        head = self.by_id[run_id]
        key = (head["tariff_sha256"], head["file"])
        if key not in self._versions:
            text = self._rows(TARIFF_TEXTS, head["tariff_sha256"])[0]["text"]
            self._versions[key] = parse_version(text, head["file"])
        return self._versions[key]

    def load(self, run_id: str) -> Run:
        """From the store alone: neither today's tariff file nor today's values are read."""
        head = self.by_id[run_id]
        parts = groupby(self._rows(PRICE_STEPS, run_id), key=lambda row: row["part"])
        steps = {part: tuple(map(_step, rows)) for part, rows in parts}
        prices = [
            (row, self._price(row, steps[row["part"]])) for row in self._rows(RUN_PRICES, run_id)
        ]
        return Run(
            tariff=head["tariff"],
            on=head["valid_from"],
            version=self.version_of(run_id),
            vat=self._working(head["vat_working"]).inputs[0],
            indices=tuple(map(self._working, head["workings"])),
            prices=tuple(price for row, price in prices if row["contract"] is None),
            flags=_flags(head["flag_notes"]),
            contract_prices=tuple(
                ContractPrice(row["contract"], row["contract_start"], price)
                for row, price in prices
                if row["contract"] is not None
            ),
            reason=head["reason"],
        )

    def _rows(self, table: Table, key: str) -> list[Row]:
        if table not in self._groups:
            self._groups[table] = _Grouped(self.snapshot, table)
        return self._groups[table][key]

    def _working(self, working_id: str) -> IndexWorking:
        if working_id not in self._workings:
            inputs = self._rows(INDEX_INPUTS, working_id[:INPUTS_ID_LENGTH])
            steps = self._rows(INDEX_STEPS, working_id)
            first = (inputs or steps)[0]
            self._workings[working_id] = IndexWorking(
                first["subject"],
                first["adjustment"],
                tuple(map(_input, inputs)),
                tuple(map(_step, steps)),
            )
        return self._workings[working_id]

    def _price(self, row: Row, steps: tuple[Step, ...]) -> RunPrice:
        # The columns have one scale; the steps keep the places that each price was rounded to.
        places = {
            step.kind: places_of(step.value) for step in steps if isinstance(step.value, Decimal)
        }
        return RunPrice(
            price=row["price"],
            band=row["band"],
            adjustment=row["adjustment"],
            formula_net=cut(row["formula_net"], places[StepKind.NET]),
            net=cut(row["net"], places[StepKind.NET]),
            gross=cut(row["gross"], places[StepKind.GROSS]),
            steps=steps,
            indices=tuple(map(self._working, row["workings"])),
            flags=frozenset(_flags(row["flag_notes"])),
            taken_from=row["taken_from"],
        )


def _flags(notes: Sequence[str]) -> tuple[Flag, ...]:
    return tuple(Flag(*note.split(": ", 1)) for note in notes)


def _input(row: Row) -> Input:
    return Input(**{name: row[name] for name in Input._fields})._replace(
        use=Use(row["use"]),
        period=Period.parse(row["period"]) if row["period"] else None,
        value=published_value(row),
        quality=Quality(row["quality"]),
    )


def _step(row: Row) -> Step:
    value = from_text(row["exact"])
    return Step(StepKind(row["kind"]), row["label"], row["working"], value, row["note"])
