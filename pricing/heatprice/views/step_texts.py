"""The texts of the view `run_steps`, packed: one row for all the steps of an index or a price."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from itertools import groupby
from operator import itemgetter

import pyarrow as pa

from heatprice.runs.english import note_text, working_form, working_text
from heatprice.runs.model import read_operand
from heatprice.runs.reading import read_price, read_step
from heatprice.runs.steps import Step, StepKind
from heatprice.runs.vat import gross_step
from heatprice.tariffs.evaluation import NEGATION, program_of
from heatprice.workers import in_parallel, split
from indexfeed.exact import Exact, show, to_text
from indexfeed.store import Row, Table
from indexfeed.store.tables import TEXT, WHOLE

_PACKED = dict.fromkeys(("kinds", "labels", "workings", "exacts", "notes"), TEXT)
INDEX_TEXTS = Table.of("index_texts", steps_id=TEXT, **_PACKED)
PRICE_TEXTS = Table.of("price_texts", run_id=TEXT, part=WHOLE, **_PACKED)

_BETWEEN = "\x1f"
_PRICES_A_PROCESS = 15_000
_CHUNK_ROWS = 10_000


def packed(steps: Sequence[Step]) -> tuple[str, ...]:
    texts = (
        (
            s.kind,
            s.label,
            working_text(s),
            to_text(s.value),
            note_text(s.note).replace(_BETWEEN, " "),
        )
        for s in steps
    )
    return tuple(map(_BETWEEN.join, zip(*texts, strict=True)))


def index_texts(steps: pa.Table) -> Iterator[Row]:
    for steps_id, rows in groupby(steps.to_pylist(), itemgetter("steps_id")):
        texts = packed(list(map(read_step, rows)))
        yield dict(zip(INDEX_TEXTS.schema.names, (steps_id, *texts), strict=True))


def price_texts(prices: pa.Table) -> pa.Table:
    """For rows of `run_prices`. Those of format 1 have their texts in the store."""
    prices = prices.drop_columns(["workings", "flag_ids", "flag_notes", "name", "unit"])
    prices = prices.filter(prices["operands"].is_valid())
    own, *others = (
        partial(_price_texts, prices.take(pa.array(range(len(prices))[each], WHOLE)))
        for each in split(len(prices), _PRICES_A_PROCESS)
    )
    batches = (batch for share in in_parallel(own, others) for batch in share)
    return pa.Table.from_batches(batches, PRICE_TEXTS.schema)


def _price_texts(prices: pa.Table) -> list[pa.RecordBatch]:
    batches = []
    for rows in prices.to_batches(_CHUNK_ROWS):
        names = (
            "price",
            "formula",
            "operands",
            "charged_why",
            "vat_percent",
            "places",
            "gross_places",
        )
        columns = [rows[name].to_pylist() for name in names]
        columns += [rows[name].cast(TEXT).to_pylist() for name in ("net", "gross")]
        texts = [
            _quickly(*row) or packed(read_price(rows.slice(number, 1).to_pylist()[0]).steps)
            for number, row in enumerate(zip(*columns, strict=True))
        ]
        arrays = [
            rows["run_id"],
            rows["part"],
            *(pa.array(each, TEXT) for each in zip(*texts, strict=True)),
        ]
        batches += [pa.RecordBatch.from_arrays(arrays, schema=PRICE_TEXTS.schema)] if texts else []
    return batches


class _Form:
    """The texts of all prices of one formula, with a gap for each figure."""

    def __init__(
        self, price: str, formula: str, vat_percent: str, places: int, gross_places: int
    ) -> None:
        self.program = program = program_of(formula)
        given = len(program.names) + len(program.numbers)
        terms = [(at, t) for at, t in enumerate(program.terms, given) if t.function != NEGATION]
        gross = gross_step(Decimal(), Decimal(vat_percent), gross_places)
        gap = "{{{}}}".format
        steps = [
            *((StepKind.OPERAND, name, "") for name in program.names),
            *(
                (
                    StepKind.TERM,
                    t.text,
                    working_form(t.function, t.signs).format(*map(gap, t.arguments)),
                )
                for _, t in terms
            ),
            (StepKind.NET, price, working_form("round", ",").format(gap(program.result), places)),
            (
                gross.kind,
                gross.label,
                working_form(*gross[3:5]).format(gap("net"), *map(show, gross.arguments[1:])),
            ),
        ]
        self.kinds, self.labels, self.workings = map(_BETWEEN.join, zip(*steps, strict=True))
        self.numbers = list(map(show, program.numbers))
        self.terms = [at for at, _ in terms]
        self.last_notes = _BETWEEN * (len(terms) + 1) + note_text(gross.note)


_form = lru_cache(maxsize=256)(_Form)


@lru_cache(maxsize=2**16)
def _operand(text: str) -> tuple[Exact, str, str, str]:
    _, value, origin, *_ = read_operand(text)
    return value, show(value), to_text(value), note_text(origin) + _BETWEEN


def _quickly(
    price: str,
    formula: str | None,
    operands: str,
    charged_why: str | None,
    vat_percent: str,
    places: int,
    gross_places: int,
    net: str,
    gross: str,
) -> tuple[str, ...] | None:
    """What `packed` gives, several times as fast, for a formula without waiver or minus sign."""
    if formula is None or charged_why or not operands:
        return None
    form = _form(price, formula, vat_percent, places, gross_places)
    given, shown, texts, notes = zip(*map(_operand, operands.split()), strict=True)
    values = form.program.values(given)
    figures = [*shown, *form.numbers, *map(show, values[len(given) + len(form.numbers) :])]
    if min(figures) < "0":
        return None
    net, gross = _with_places(net, places), _with_places(gross, gross_places)
    exacts = _BETWEEN.join([*texts, *[to_text(values[at]) for at in form.terms], net, gross])
    workings = form.workings.format(*figures, net=net)
    return form.kinds, form.labels, workings, exacts, "".join(notes) + form.last_notes


def _with_places(figure: str, places: int) -> str:
    whole, _, part = figure.partition(".")
    return f"{whole}.{part[:places]}" if places else whole
