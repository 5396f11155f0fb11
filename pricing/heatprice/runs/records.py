"""Turns runs into rows of the store, and back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from functools import cached_property
from importlib.metadata import version as installed_version

from heatprice.runs.model import Flag, IndexWorking, Input, Price, Run, Use
from heatprice.runs.tables import RUN_INPUTS, RUN_PRICES, RUN_STEPS, RUNS, STEP_PLACES, TARIFF_TEXTS
from heatprice.tariffs.evaluation import Step, StepKind
from heatprice.tariffs.files import parse_version
from indexfeed.exact import cut, from_text, round_half_up, to_text
from indexfeed.observations import Quality
from indexfeed.periods import Period
from indexfeed.store import Row, Snapshot, Table
from indexfeed.store.tables import published_value, stored_value


class Records:
    """The runs in one snapshot of the store."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot

    @cached_property
    def rows(self) -> list[Row]:
        return self.snapshot.rows(RUNS)

    @cached_property
    def newest(self) -> dict[tuple[str, date], str]:
        """The id of the newest run of each tariff and date."""
        return {(row["tariff"], row["valid_from"]): row["run_id"] for row in self.rows}

    @cached_property
    def by_id(self) -> dict[str, Row]:
        """Each run's first row."""
        return {row["run_id"]: row for row in reversed(self.rows)}

    def is_newest(self, run: Run) -> bool:
        return self.newest.get((run.tariff, run.on)) == run.id

    def to_append(self, runs: Iterable[Run], now: datetime) -> dict[Table, list[Row]]:
        """The rows that make each of `runs` the newest of its tariff and date."""
        tables: dict[Table, list[Row]] = defaultdict(list)
        texts = {row["tariff_sha256"] for row in self.rows}
        release = installed_version("heatprice")
        for run in runs:
            if self.is_newest(run):
                continue
            tables[RUNS].append({**_run_row(run), "computed_at": now, "heatprice_version": release})
            if run.id not in self.by_id:
                for table, row in _detail_rows(run):
                    tables[table].append({"run_id": run.id, **row})
            if run.version.sha256 not in texts:
                texts.add(run.version.sha256)
                tables[TARIFF_TEXTS].append(
                    {"tariff_sha256": run.version.sha256, "text": run.version.text}
                )
        return tables

    def load(self, run_id: str) -> Run:
        """From the store alone: neither today's tariff file nor today's values are read."""
        head = self.by_id[run_id]
        text = self.snapshot.rows(TARIFF_TEXTS, tariff_sha256=head["tariff_sha256"])[0]["text"]
        inputs, steps = (self._by_part(table, run_id) for table in (RUN_INPUTS, RUN_STEPS))
        vat = _input(inputs.pop(0)[0])
        price_parts = sorted(part for part, rows in steps.items() if rows[0]["band"])
        indices = []
        for part in sorted({*inputs, *steps} - set(price_parts)):
            first = (inputs[part] or steps[part])[0]
            own = tuple(map(_input, inputs[part])), tuple(map(_step, steps[part]))
            indices.append(IndexWorking(first["subject"], first["adjustment"], *own))
        rows = self.snapshot.rows(RUN_PRICES, run_id=run_id)
        return Run(
            tariff=head["tariff"],
            on=head["valid_from"],
            version=parse_version(text, head["file"]),
            vat=vat,
            indices=tuple(indices),
            prices=tuple(
                _price(row, steps[part]) for row, part in zip(rows, price_parts, strict=True)
            ),
            flags=tuple(Flag(*note.split(": ", 1)) for note in head["flag_notes"]),
        )

    def _by_part(self, table: Table, run_id: str) -> dict[int, list[Row]]:
        parts = defaultdict(list)
        for row in self.snapshot.rows(table, run_id=run_id):
            parts[row["part"]].append(row)
        return parts


def _run_row(run: Run) -> Row:
    return {
        "run_id": run.id,
        "tariff": run.tariff,
        "valid_from": run.on,
        "name": run.version.clauses.name,
        "file": run.version.place,
        "tariff_sha256": run.version.sha256,
        "vat_percent": run.vat and stored_value(run.vat.value)["value"],
        "flags": run.flag_kinds,
        "flag_notes": [f"{flag.kind}: {flag.note}" for flag in run.flags],
    }


def _detail_rows(run: Run) -> Iterator[tuple[Table, Row]]:
    if run.vat:
        yield RUN_INPUTS, {"part": 0, "subject": "VAT", "adjustment": run.on, **_input_row(run.vat)}
    for part, index in enumerate(run.indices, 1):
        where = {"part": part, "subject": index.index, "adjustment": index.adjustment}
        yield from ((RUN_INPUTS, where | _input_row(each)) for each in index.inputs)
        yield from ((RUN_STEPS, where | row) for row in _step_rows(index.steps))
    for part, price in enumerate(run.prices, len(run.indices) + 1):
        clause = run.version.clauses.price[price.price]
        limit = clause.band_limits[price.band - 1]
        both = {"band": price.band, "adjustment": price.adjustment}
        yield (
            RUN_PRICES,
            {
                **both,
                "price": price.price,
                "name": clause.name,
                "unit": clause.unit,
                "up_to_kw": limit and stored_value(limit)["value"],
                "formula_net": price.formula_net,
                "net": price.net,
                "gross": price.gross,
                "decimals": clause.places,
                "gross_decimals": clause.gross_places,
            },
        )
        where = {"part": part, "subject": price.price, **both}
        yield from ((RUN_STEPS, where | row) for row in _step_rows(price.steps))


def _input_row(each: Input) -> Row:
    return {
        **each._asdict(),
        **stored_value(each.value),
        "use": each.use.value,
        "quality": each.quality.value,
        "period": str(each.period) if each.period else None,
    }


def _input(row: Row) -> Input:
    return Input(**{name: row[name] for name in Input._fields})._replace(
        use=Use(row["use"]),
        period=Period.parse(row["period"]) if row["period"] else None,
        value=published_value(row),
        quality=Quality(row["quality"]),
    )


def _step_rows(steps: Sequence[Step]) -> Iterator[Row]:
    for number, step in enumerate(steps, 1):
        fits = -(10**25) < step.value < 10**25
        yield {
            "step": number,
            "kind": step.kind.value,
            "label": step.label,
            "working": step.working,
            "value": round_half_up(step.value, STEP_PLACES) if fits else None,
            "exact": to_text(step.value),
            "note": step.note,
        }


def _step(row: Row) -> Step:
    value = from_text(row["exact"])
    return Step(StepKind(row["kind"]), row["label"], row["working"], value, row["note"])


def _price(row: Row, steps: Sequence[Row]) -> Price:
    return Price(
        price=row["price"],
        band=row["band"],
        adjustment=row["adjustment"],
        formula_net=cut(row["formula_net"], row["decimals"]),
        net=cut(row["net"], row["decimals"]),
        gross=cut(row["gross"], row["gross_decimals"]),
        steps=tuple(map(_step, steps)),
    )
