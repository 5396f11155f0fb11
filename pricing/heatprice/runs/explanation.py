"""A run's working as plain text, to be redone line by line on a pocket calculator."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import wrap

from heatprice.runs.english import (
    GIVEN,
    describe_flags,
    describe_lacks,
    note_text,
    price_label,
    waiver_period,
    working_text,
)
from heatprice.runs.inputs import Input, Use
from heatprice.runs.model import IndexWorking, Run, RunPrice
from heatprice.runs.steps import Step, StepKind
from heatprice.tariffs.sheets import gross_only_sheet
from indexfeed.catalogue import Catalogue
from indexfeed.exact import SHOWN_PLACES, show

WIDTH = 100


def explanation(
    run: Run, standing: str, catalogue: Catalogue, contract: str | None = None
) -> Iterator[str]:
    """Yields the lines of a run's working. `standing` says whether it is stored, and as what."""
    clauses = run.version.clauses
    yield f"{run.tariff}: {clauses.name}"
    yield f"Prices from {run.on}; {standing}"
    if run.reason:
        yield f"Off the calendar: {run.reason}"
    if clauses.source:
        yield f"Source: {clauses.source}"
    yield from _listed("Waiting for", describe_lacks(run.lacks))
    yield from _listed("The final prices wait for", describe_lacks(run.awaited))
    yield from _listed("Flags", describe_flags(run.flags))
    yield from _listed("Assumptions", clauses.assumptions)
    yield from _heading("Indices") if run.indices else ()
    for index in run.indices:
        yield from _index(index, run, catalogue)
    yield from _heading("Prices") if run.prices else ()
    for price in run.prices:
        yield from _price(price, run)
    own = [each for each in run.contract_prices if each.contract == contract]
    for each in own:
        yield from _price(each.price, run, f", contract {each.contract} from {each.start}")
    for name, clause in clauses.price.items():
        if clause.per_contract and not own:
            yield from ("", f"{name}: differs by contract; --contract ID shows one.")
    yield ""
    if run.vat:
        yield f"VAT is {show(run.vat.value)} % from {run.vat.period} ({run.vat.source})."
    yield "round(x, n) takes halves away from zero; cut(x, n) drops the digits after n places."
    yield f"A number ending in … is shown to {SHOWN_PLACES} places and is used exactly."


def _heading(title: str) -> Iterator[str]:
    yield from ("", title, "=" * len(title))


def _listed(title: str, items: Sequence[str]) -> Iterator[str]:
    if items:
        yield from _heading(title)
    for item in items:
        yield from _wrapped(item, "- ")


def _wrapped(text: str, prefix: str) -> list[str]:
    return wrap(
        text,
        WIDTH,
        initial_indent=prefix,
        subsequent_indent=" " * len(prefix),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _index(index: IndexWorking, run: Run, catalogue: Catalogue) -> Iterator[str]:
    clause = run.version.clauses.index[index.subject]
    entry = catalogue.series.get(clause.series or "")
    name = clause.name or (entry.name if entry else "")
    yield ""
    yield f"{index.subject} for {index.adjustment}" + (f": {name}" if name else "")
    if delivery := clause.delivery_at(index.adjustment):
        yield f"  The future for delivery from {delivery.start} to {delivery.last_day}"
    sides = [*(each.name for each in index.inputs), *(step.label for step in index.steps)]
    for side in dict.fromkeys(sides):
        inputs = [each for each in index.inputs if each.name == side]
        yield from _inputs([each for each in inputs if each.use is not Use.LINK], side)
        yield from _inputs([each for each in inputs if each.use is Use.LINK], "for the factor")
        for step in (step for step in index.steps if step.label == side):
            yield from _step(step, f"{side}, {step.kind}")


def _inputs(inputs: Sequence[Input], side: str) -> Iterator[str]:
    width = max((len(show(each.value)) for each in inputs), default=0)
    for (series, year), group in groupby(inputs, key=lambda each: (each.series, each.base_year)):
        yield f"  {side}: {series or 'no series'}" + (f", {year}=100" if year else "")
        for each in group:
            by_month = each.month and sum(other.month == each.month for other in inputs) == 1
            when = f"{each.month:%Y-%m}" if by_month else str(each.period or "mean")
            yield f"    {when:<8} {show(each.value):>{width}}  {_provenance(each, when)}"


def _provenance(each: Input, when: str) -> str:
    parts = [each.quality.value]
    if each.use in (Use.CARRIED, Use.STAND_IN):
        parts.append(each.use.value)
    if each.period and str(each.period) != when:
        parts.append(f"value of {each.period}")
    if each.use in (Use.PRINTED, Use.PRINTED_MEAN):
        parts.append("from the tariff file")
    stored = f", stored {each.known_at:%Y-%m-%d}" if each.known_at and each.raw_sha256 else ""
    return f"{', '.join(parts)} ({each.source}{stored})"


def _price(price: RunPrice, run: Run, whose: str = "") -> Iterator[str]:
    clause = run.version.clauses.price[price.price]
    about = ", ".join(filter(None, (clause.name, clause.unit, clause.source)))
    yield ""
    yield f"{price_label(run, price)}{whose}: {about}"
    if price.taken_from:
        yield f"  The tariff file has been edited since; the working is in run {price.taken_from}."
    elif price.given_as:
        yield f"  {GIVEN[price.given_as]}"
        if sheet := gross_only_sheet(run.version, price.price, price.adjustment):
            gross = f"{sheet.gross[price.price][price.band - 1]} gross at {sheet.vat} % VAT"
            yield f"  The sheet prints only {gross}. This is the net price that gives it."
    elif clause.formula and price.adjustment:
        yield from _wrapped(clause.formula.text, f"  {price.price} = ")
        if price.adjustment != run.on:
            yield f"  as adjusted on {price.adjustment}"
    elif clause.formula:
        yield "  The base price holds until the first adjustment."
    steps = price.steps
    operands = steps[: len(price.operands)]
    # Non-breaking spaces keep each name on one line with its value.
    given = [
        f"{step.label} = {show(step.value)}".replace(" ", "\xa0") + _note(step) for step in operands
    ]
    yield from (
        line.replace("\xa0", " ") for line in _wrapped(", ".join(given), "  with ") if given
    )
    for step in steps[len(operands) :]:
        label = "" if step.kind is StepKind.TERM else step.kind.value
        if step.kind is StepKind.CHARGED:
            label = f"{label} {waiver_period(run, price)}".strip()
        yield from _step(step, label)


def _note(step: Step) -> str:
    return f" ({note_text(step.note)})" if step.note else ""


def _step(step: Step, label: str) -> list[str]:
    equation = " = ".join(filter(None, (working_text(step), show(step.value))))
    return _wrapped(equation + _note(step), f"  {label}: " if label else "    ")
