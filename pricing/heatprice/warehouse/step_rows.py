"""Works out the rows of `run_steps` that belong to prices, which are most of the database.

They are the texts of `RunPrice.steps`. Making a `Step` of each takes twice as long, so the usual
price fills its figures into a form that is made once for all its dates.
"""

from collections.abc import Iterable, Iterator
from math import gcd

from heatprice.calculation.english import note_text, working_form, working_text
from heatprice.calculation.run import Run, RunPrice
from heatprice.calculation.steps import PriceOrigin
from heatprice.ledger.run_rows import Cells
from heatprice.ledger.run_tables import TEXTS
from heatprice.tariffs.evaluation import program_of
from indexfeed.core.exact import round_ratio, show, show_ratio, to_text
from indexfeed.store import Table
from indexfeed.store.tables import DAY, TEXT, WHOLE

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
    wording=WHOLE,
    workings=TEXTS,
    exacts=TEXTS,
)
WORDINGS = Table.of(
    "derived_wordings", tariff=TEXT, wording=WHOLE, kinds=TEXTS, labels=TEXTS, notes=TEXTS
)


def step_rows(tariff: str, runs: Iterable[Run]) -> Iterator[tuple[Table, Iterable[Cells]]]:
    """Yields the figures of each price's steps, and once each wording that several prices share."""
    forms: dict[object, _Form] = {}
    wordings: dict[tuple[_Form, tuple[PriceOrigin | None, ...]], int] = {}

    def figures() -> Iterator[Cells]:
        for run in runs:
            first = len(run.indices) + 1  # the indices are the parts before
            for part, (contract, _, price) in enumerate(run.owned_prices, first):
                # A price without a formula has one operand at most, whose name varies.
                source = price.formula or "".join(operand.name for operand in price.operands)
                notes = price.charged_why, price.approved_for, price.vat_percent
                key = run.version, price.price, source, notes
                form = forms.get(key) or forms.setdefault(key, _Form(price))
                origins = tuple([operand.origin for operand in price.operands])
                wording = wordings.setdefault((form, origins), len(wordings))
                subject = part, price.price, price.band, contract, price.adjustment
                yield run.id, tariff, run.on, *subject, wording, *form.figures(price)

    yield PRICE_STEPS, figures()
    for (form, origins), wording in wordings.items():
        notes = [*map(note_text, origins), *form.notes[len(origins) :]]
        yield WORDINGS, [(tariff, wording, form.kinds, form.labels, notes)]


class _Form:
    """The steps of one price, with gaps for the figures that differ between its dates."""

    def __init__(self, price: RunPrice) -> None:
        steps = price.steps
        self.kinds, self.labels = [step.kind for step in steps], [step.label for step in steps]
        self.notes = [note_text(step.note) for step in steps]
        program = program_of(price.formula) if price.formula and not price.charged_why else None
        is_usual = program and all(term.function in ("", "round") for term in program.terms)
        self._program = program if is_usual else None
        if self._program is None:
            return
        # The gaps are numbered like the program's values. The net price comes after those.
        *_, net, gross = steps
        terms, first = self._program.terms, len(price.operands) + len(self._program.numbers)
        rows = [[f"{{{at}}}" for at in term.arguments] for term in terms]
        for step, at in ((net, self._program.result), (gross, first + len(terms))):
            rows.append([f"{{{at}}}", *map(show, step.arguments[1:])])
        workings = (
            working_form(step.function, step.signs).format(*row)
            for step, row in zip(steps[len(price.operands) :], rows, strict=True)
        )
        self._workings = "\n" * len(price.operands) + "\n".join(workings)
        self._numbers = list(map(show, self._program.numbers))

    def figures(self, price: RunPrice) -> tuple[list[str], list[str]]:
        """Returns the arithmetic and the exact result of each of a price's steps."""
        program, operands = self._program, price.operands
        ratios = program.ratios([each.ratio for each in operands]) if program else []
        if program is None or min(ratios)[0] < 0:  # a minus may need brackets
            steps = price.steps
            return list(map(working_text, steps)), [to_text(step.value) for step in steps]
        exacts = [each.text.split("=")[1] for each in operands]
        shown = [show(each.value) for each in operands] + self._numbers
        for term, (top, bottom) in zip(program.terms, ratios[len(shown) :], strict=True):
            if term.function:
                exacts.append(show(round_ratio(top, bottom, ratios[term.arguments[1]][0])))
                shown.append(exacts[-1])
            else:
                common = gcd(top, bottom)
                exacts.append(f"{top // common}/{bottom // common}")
                shown.append(show_ratio(top, bottom))
        exacts += show(price.formula_net), show(price.gross)
        return self._workings.format(*shown, show(price.net)).split("\n"), exacts
