"""Computes a stored run again from its own inputs and tariff text, and says what differs."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from operator import mul, truediv

from heatprice.calculation.filling import Filler, IndexData
from heatprice.calculation.indices import Averaging, converted
from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.run import IndexWorking, Run, RunPrice
from heatprice.calculation.steps import Linked, Step, StepKind, conversion_step
from heatprice.calculation.vat import with_vat
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.printed_sheets import sheet_price
from indexfeed.catalogue import Catalogue, Series
from indexfeed.catalogue.chaining import LinkBasis
from indexfeed.catalogue.observations import History
from indexfeed.core.exact import Exact, round_half_up, show
from indexfeed.core.periods import Frequency

_REPLAYED = {StepKind.FACTOR: "factor", StepKind.CONVERTED: "converted value"}


def mismatches(run: Run) -> Iterator[str]:
    """Yields what differs when a run is replayed. Today's catalogue and values play no part."""
    if (found := run.hash_with(run.version.sha256)) != run.id:
        yield f"its contents hash to {found}"
    rate = run.vat_working.inputs[0].value
    # A contract that starts after the run's date has the VAT of its own first day.
    own = (
        (e.price, e.price.vat_percent if e.start > run.on else rate) for e in run.contract_prices
    )
    for price, vat_percent in (*((each, rate) for each in run.prices), *own):
        try:
            yield from (f"{price.price}: {text}" for text in _price(price, vat_percent, run))
        except (FormulaError, KeyError, ValueError) as error:
            yield f"{price.price}: cannot be replayed ({error})"
    for working in run.indices:
        entries = (e for e in run.version.clauses.index_conversion if e.index == working.subject)
        written = {step[2:6] for step in map(conversion_step, entries) if step}
        for step in working.steps:
            if step.kind in _REPLAYED and step.arguments and step[2:6] not in written:
                yield from _link_or_conversion(step, working)


def _link_or_conversion(step: Step, working: IndexWorking) -> Iterator[str]:
    """Yields what differs in a step that is none of the conversions in the tariff text."""
    what = f"the {_REPLAYED[step.kind]} of {working.subject}"
    is_by_text = isinstance(step.note, Linked) and step.note.basis is LinkBasis.CONVERSION
    if is_by_text or step.function != "round" or step.signs in (",", "*/,"):
        yield f"{what} does not follow from the conversion in its tariff text"
        return
    *figures, places = (Fraction(each) for each in step.arguments)
    exact = reduce(mul if "*" in step.signs else truediv, figures)
    yield from _differs(what, step.value, round_half_up(exact, int(places)))


def _differs(what: str, stored: Exact, replayed: Exact) -> Iterator[str]:
    if stored != replayed:
        yield f"{what} is stored as {show(stored)}, but replays as {show(replayed)}"


def _price(price: RunPrice, vat_percent: Decimal, run: Run) -> Iterator[str]:
    clause = run.version.clauses.price[price.price]
    vat_percent = clause.vat_at(vat_percent)
    yield from _differs("gross", price.gross, with_vat(price.net, vat_percent, clause.gross_places))
    if price.charged_why is None:
        yield from _differs("net", price.net, price.formula_net)
    if price.taken_from:  # that run is replayed in its turn
        return
    operands = price.values
    if price.is_given:
        given = _given(price, run)
        exact = given[price.band - 1] if given else operands[price.price]
    elif clause.formula is None or price.adjustment is None:
        exact = clause.base[price.band - 1].value if clause.base else operands[f"{price.price}0"]
    else:
        exact = evaluate(clause.formula.root, operands)
        for index, sides in run.version.uses(price.price, Kind.INDEX).items():
            own = [
                w for w in price.indices if (w.subject, w.adjustment) == (index, price.adjustment)
            ]
            for name, value in _index_values(index, sides, own[:1], run).items():
                yield from _differs(name, operands[name], value)
    yield from _differs("the formula price", price.formula_net, round_half_up(exact, clause.places))


def _given(price: RunPrice, run: Run) -> tuple[Decimal, ...]:
    """Returns a given price's bands by its tariff text; empty if another run or file gave it."""
    if price.given_as == "provisional":
        return run.version.clauses.price[price.price].provisional_on(price.adjustment)
    if price.given_as == "printed":
        return sheet_price(run.version, price.price, price.adjustment)
    return run.version.given(price.price, price.adjustment)


def _index_values(
    index: str, sides: frozenset[Side], workings: Sequence[IndexWorking], run: Run
) -> Mapping[str, Exact]:
    inputs = [each for working in workings for each in working.inputs if each.use is not Use.LINK]
    factors = {
        step.note.new: Decimal(show(step.value))
        for working in workings
        for step in working.steps
        if isinstance(step.note, Linked)
    }
    # A stand-in's values are stored as they went into the mean, and are not linked again.
    keys = {"factors": factors, "stand_in": None}
    clause = run.version.clauses.index[index].model_copy(update=keys)
    by_side: dict[Side, list[Input]] = {}
    for each in inputs:
        by_side.setdefault(run.version.names[each.name].side, []).append(each)
    years = tuple({each.base_year for each in inputs if each.base_year})
    entry = Series(name="", frequency=Frequency.MONTH, unit="", base_years=years)
    series = filter(None, [clause.series, *(each.series for each in inputs)])
    index_data = IndexData(Catalogue(dict.fromkeys(series, entry), (), ""), History(()))
    fillings = {side: {own[0].base_year: tuple(own)} for side, own in by_side.items()}
    resolved = Averaging(index, run.on, sides, Filler(clause, index_data, "")).resolve(fillings)
    values, name = {key: each.value for key, each in resolved.operands.items()}, f"{index}0"
    if Side.BASE in sides and isinstance(clause.base, Decimal):
        values[name] = clause.base
    for _, links, _ in resolved.to_move:
        values[name] = converted(name, values[name], links, clause.decimals)[-1].value
    return values
