"""Works out the rows behind the views `run_inputs` and `run_steps`."""

from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from heatprice.calculation.english import note_text, working_text
from heatprice.calculation.run import IndexWorking, Run, id_parts
from heatprice.calculation.steps import Step
from heatprice.ledger.run_rows import Cells, input_rows
from heatprice.ledger.run_tables import INDEX_INPUTS
from indexfeed.core.exact import to_text
from indexfeed.store import Table
from indexfeed.store.tables import DAY, TEXT, WHOLE

_STEPS = pa.list_(pa.struct(dict.fromkeys(("kind", "label", "working", "exact", "note"), TEXT)))
INPUTS = Table("derived_inputs", INDEX_INPUTS.schema.append(pa.field("position", WHOLE)))
INDEX_STEPS = Table.of("derived_index_steps", id=TEXT, subject=TEXT, adjustment=DAY, steps=_STEPS)
PRICE_STEPS = Table.of(
    "derived_price_steps",
    run_id=TEXT,
    tariff=TEXT,
    valid_from=DAY,
    part=WHOLE,
    subject=TEXT,
    band=WHOLE,
    contract=TEXT,
    adjustment=DAY,
    steps=_STEPS,
)


class WorkingRows:
    """The inputs and steps of runs. What several runs share is given once."""

    def __init__(self) -> None:
        self._given: set[str] = set()
        self._texts: dict[str, list[Cells]] = {}

    def of(self, runs: Iterable[Run]) -> Iterator[tuple[Table, Iterable[Cells]]]:
        for run in runs:
            yield PRICE_STEPS, _price_steps(run)
            for working in (*run.indices, run.vat_working):
                if working.id not in self._given:
                    yield from self._index_rows(working)

    def _index_rows(self, working: IndexWorking) -> Iterator[tuple[Table, Iterable[Cells]]]:
        inputs_id, averaging_id, _ = id_parts(working.id)
        if inputs_id not in self._given:
            yield INPUTS, [(*row, position) for position, row in enumerate(input_rows(working))]
        if averaging_id not in self._texts:
            self._texts[averaging_id] = _texts(working.averaging)
        steps = self._texts[averaging_id] + _texts(working.moved_base)
        yield INDEX_STEPS, [(working.id, working.subject, working.adjustment, steps)]
        self._given |= {working.id, inputs_id}


def _price_steps(run: Run) -> Iterator[Cells]:
    shared = [(None, price) for price in run.prices]
    agreed = [(own.contract, own.price) for own in run.contract_prices]
    for part, (contract, price) in enumerate(shared + agreed, len(run.indices) + 1):
        whose = price.price, price.band, contract, price.adjustment
        yield run.id, run.tariff, run.on, part, *whose, _texts(price.steps)


def _texts(steps: Sequence[Step]) -> list[Cells]:
    return [
        (step.kind, step.label, working_text(step), to_text(step.value), note_text(step.note))
        for step in steps
    ]
