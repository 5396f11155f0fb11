"""Works out the rows behind the view `run_inputs`, and those of `run_steps` for indices."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from heatprice.calculation.english import note_text, working_text
from heatprice.calculation.run import Run, id_parts
from heatprice.ledger.run_rows import Cells, input_rows
from heatprice.ledger.run_tables import INDEX_INPUTS
from indexfeed.core.exact import to_text
from indexfeed.store import Table
from indexfeed.store.tables import TEXT, WHOLE

_STEPS = pa.list_(pa.struct(dict.fromkeys(("kind", "label", "working", "exact", "note"), TEXT)))
INPUTS = Table("derived_inputs", INDEX_INPUTS.schema.append(pa.field("position", WHOLE)))
INDEX_STEPS = Table.of("derived_index_steps", id=TEXT, steps=_STEPS)


def index_rows(runs: Iterable[Run], given: set[str]) -> Iterator[tuple[Table, list[Cells]]]:
    """Yields the inputs and steps of the runs' indices, and adds their ids to those `given`."""
    workings = {working.id: working for run in runs for working in (*run.indices, run.vat_working)}
    for working in workings.values():
        inputs_id, averaging_id, moved_id = id_parts(working.id)
        if inputs_id not in given:
            given.add(inputs_id)
            yield INPUTS, [(*row, position) for position, row in enumerate(input_rows(working))]
        for steps_id, steps in ((averaging_id, working.averaging), (moved_id, working.moved_base)):
            if steps_id not in given:
                given.add(steps_id)
                texts = [
                    (s.kind, s.label, working_text(s), to_text(s.value), note_text(s.note))
                    for s in steps
                ]
                yield INDEX_STEPS, [(steps_id, texts)]
