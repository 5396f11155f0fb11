"""A run's working: each mean with its values, and as text to redo on a pocket calculator."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import wrap
from typing import NamedTuple

from heatprice.calculation.english import (
    GIVEN,
    conversion_text,
    describe_flags,
    describe_lacks,
    note_text,
    price_label,
    waiver_period,
    working_text,
)
from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.run import IndexWorking, Run, RunPrice
from heatprice.calculation.steps import Step, StepKind
from heatprice.tariffs.printed_sheets import gross_only_sheet
from heatprice.tariffs.sheet_bases import base_sheet
from indexfeed.catalogue import Catalogue
from indexfeed.core.caller import spelled
from indexfeed.core.exact import SHOWN_PLACES, show
from indexfeed.core.periods import german_day

WIDTH = 80
NOTATION = (
    "round(x, n) takes halves away from zero; cut(x, n) drops the digits after n places.",
    f"A number ending in … is shown to {SHOWN_PLACES} places and is used exactly.",
)
_THRESHOLD = (
    "threshold(new, old, limit) gives the new price if that is off the old by more than the limit,"
    " else the old. Where ratios follow, one of them must be that far off 1 instead."
)


class DatedInput(NamedTuple):
    """A published value, with the month or period that it stands for in its window."""

    when: str
    input: Input

    @property
    def remarks(self) -> list[str]:
        """What sets it apart from a stored value of that very month."""
        used, remarks = self.input, []
        if used.use in (Use.CARRIED, Use.STAND_IN, Use.LINKED):
            remarks.append(used.use.value)
        if used.period and str(used.period) != self.when:
            remarks.append(f"value of {used.period}")
        if used.use in (Use.PRINTED, Use.PRINTED_MEAN):
            remarks.append("from the tariff file")
        return remarks


class Mean(NamedTuple):
    """How one name of a formula, such as `G` or `G0`, came by its value."""

    name: str
    title: str
    values: Sequence[DatedInput]
    link_values: Sequence[DatedInput]
    """The values behind the factor between two base years."""
    steps: Sequence[Step]


def means_of(index: IndexWorking, run: Run, catalogue: Catalogue) -> Iterator[Mean]:
    names = [*(used.name for used in index.inputs), *(step.label for step in index.steps)]
    for name in dict.fromkeys(names):
        inputs = [used for used in index.inputs if used.name == name]
        yield Mean(
            name,
            _title(index, run, catalogue),
            _dated([used for used in inputs if used.use is not Use.LINK]),
            _dated([used for used in inputs if used.use is Use.LINK]),
            [step for step in index.steps if step.label == name],
        )


def _title(index: IndexWorking, run: Run, catalogue: Catalogue) -> str:
    clause = run.version.clauses.index[index.subject]
    entry = catalogue.series.get(clause.series or "")
    return clause.name or (entry.name if entry else "")


def _dated(inputs: Sequence[Input]) -> list[DatedInput]:
    """Dates each value by its month, unless that month has several, as with daily quotes."""
    counts = Counter(used.month for used in inputs)
    alone = {month: f"{month:%Y-%m}" for month, count in counts.items() if month and count == 1}
    return [
        DatedInput(alone[used.month] if used.month in alone else str(used.period or "mean"), used)
        for used in inputs
    ]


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
    yield from _listed("Conversions", list(map(conversion_text, clauses.conversions)))
    yield from _heading("Indices") if run.indices else ()
    for index in run.indices:
        yield from _index(index, run, catalogue)
    yield from _heading("Prices") if run.prices else ()
    for price in run.prices:
        yield from _price(price, run)
    contracts = [(start, price) for name, start, price in run.contract_prices if name == contract]
    for start, price in contracts:
        yield from _price(price, run, f", contract {contract} from {start}")
    for name, clause in clauses.price.items():
        if clause.per_contract and not contracts:
            hint = spelled("; --contract ID shows one", page="")
            yield from ("", f"{name}: differs by contract{hint}.")
    yield ""
    if run.vat:
        yield f"VAT is {show(run.vat.value)} % from {run.vat.period} ({run.vat.source})."
    for line in NOTATION:
        yield from _wrapped(line, "")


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
    title = _title(index, run, catalogue)
    yield ""
    subject = f"{index.subject} for {index.adjustment}"
    yield from _wrapped(title, f"{subject}: ") or [subject]
    if delivery := run.version.clauses.index[index.subject].delivery_at(index.adjustment):
        yield f"  The future for delivery from {delivery.start} to {delivery.last_day}"
    for mean in means_of(index, run, catalogue):
        yield from _inputs(mean.values, mean.name)
        yield from _inputs(mean.link_values, "for the factor")
        for step in mean.steps:
            yield from _step(step, f"{mean.name}, {step.kind}")


def _inputs(values: Sequence[DatedInput], label: str) -> Iterator[str]:
    width = max((len(show(value.input.value)) for value in values), default=0)
    for (series, year), group in groupby(values, key=lambda v: (v.input.series, v.input.base_year)):
        yield f"  {label}: {series or 'no series'}" + (f", {year}=100" if year else "")
        for (quality, source), run in groupby(group, lambda v: (v.input.quality, v.input.source)):
            alike = list(run)
            days = {_stored(value.input) for value in alike}
            shared = days.pop() if len(days) == 1 else ""
            yield from _wrapped(f"{quality} ({', '.join(filter(None, (source, shared)))}):", "    ")
            for value in alike:
                figure, own = show(value.input.value), "" if shared else _stored(value.input)
                remarks = ", ".join(filter(None, (*value.remarks, own)))
                yield f"      {value.when:<8} {figure:>{width}}  {remarks}".rstrip()


def _stored(used: Input) -> str:
    return f"stored {german_day(used.known_at)}" if used.known_at and used.raw_sha256 else ""


def _price(price: RunPrice, run: Run, whose: str = "") -> Iterator[str]:
    clause = run.version.clauses.price[price.price]
    about = ", ".join(filter(None, (clause.name, clause.unit, clause.source)))
    yield ""
    yield from _wrapped(about, f"{price_label(run, price)}{whose}: ")
    if price.taken_from:
        yield f"  The tariff file has been edited since; the working is in run {price.taken_from}."
    elif price.given_as:
        yield f"  {GIVEN[price.given_as]}"
        if sheet := gross_only_sheet(run.version, price.price, price.adjustment):
            figure = sheet.gross[price.price][price.band - 1]
            gross = f"{figure} gross at {sheet.vat_of(clause)} % VAT"
            yield f"  The sheet states only {gross}. This is the net price that gives it."
    elif clause.formula and price.adjustment:
        yield from _wrapped(clause.formula.text, f"  {price.price} = ")
        if sheet := base_sheet(run.version, price.price):
            yield f"  {price.price}0 is worked back from the price on the sheet for {sheet.on}."
        if clause.has_threshold:
            yield from _wrapped(_THRESHOLD, "  ")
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
    for line in _wrapped(", ".join(given), "  with "):
        yield line.replace("\xa0", " ")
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
