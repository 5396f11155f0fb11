"""Words what differs between two runs: the one table of old against new, and its causes."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from heatprice.calculation.comparison import Comparison, InputChange, PriceChange
from heatprice.calculation.english import price_label, waiver_period
from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.run import Run, RunPrice
from heatprice.core.blocks import Block, Gap, Paragraph, Preformatted, Span, TableBlock
from heatprice.ledger.records import TariffRecords
from heatprice.present.links import with_query, working_path
from indexfeed.core.errors import first_few
from indexfeed.core.exact import show
from indexfeed.core.periods import Period, spans

_PLAIN_USES = (Use.STORED, Use.PRINTED, Use.VAT)


def price_table(changes: Sequence[PriceChange]) -> TableBlock:
    """Returns the table of old against new. Without any old price it has only the new ones."""
    if all(change.old_net is None for change in changes):
        header = ["Price", "Unit", "Net", "Gross"]
        rows = [[*row[:2], row[3], row[7]] for row in map(_price_row, changes)]
    else:
        header = ["Price", "Unit", "Old net", "New net", "Change", "%", "Old gross", "New gross"]
        rows = list(map(_price_row, changes))
    return TableBlock.of(header, rows, right=header[2:], wrap=["Price"], keys=1)


def _price_row(change: PriceChange) -> list[object]:
    old, new = change.old, change.new
    clause = change.run.version.clauses.price[change.either.price]
    link = working_path(change.run, change.either, change.contract, change.contract_start)
    label = Span(_label(change), link=link)
    return [
        [label, " ", Span(clause.name, "soft")] if clause.name else label,
        clause.unit,
        _figure(change.old_net),
        _figure(new.net if new else None),
        _figure(change.difference, signed=True),
        _figure(change.percent, signed=True),
        _figure(old.gross if old else None),
        _figure(new.gross if new else None),
    ]


def _figure(value: Decimal | None, *, signed: bool = False) -> str:
    if value is None:
        return "–"
    return f"{value:+f}" if signed and value else f"{value:f}"


def _label(change: PriceChange) -> str:
    label = price_label(change.run, change.either)
    return f"{label}, contract {change.contract}" if change.contract else label


def waiver_notes(changes: Iterable[PriceChange]) -> Iterator[Block]:
    """Yields a line for each of the tariff's prices that is charged in place of the formula's."""
    for change in changes:
        if (price := change.new) and price.is_waived and not change.contract:
            charged = f"{_label(change)} is charged in place of the formula's {price.formula_net:f}"
            yield Paragraph(f"{charged} {waiver_period(change.run, price)}".strip() + ".")


def comparison_blocks(comparison: Comparison, limit: int | None = None) -> Iterator[Block]:
    """Yields which prices and inputs differ, and what each input does to the prices.

    `limit` is the most rows of contracts' prices, and of inputs, to show.
    """
    shared = [change for change in comparison.prices if not change.contract]
    contracts = [change for change in comparison.prices if change.contract and change.moved]
    inputs = [change for change in comparison.inputs if change.moved]
    yield price_table([*shared, *contracts[:limit]])
    yield from _left_out(len(contracts), limit, "contracts' prices that move")
    if inputs:
        header = ["Index", "Series", "Period", "Old", "New", "Was", "Is", "Source"]
        rows = map(_input_row, inputs[:limit])
        yield from (
            Gap(),
            TableBlock.of(
                header, rows, right=["Old", "New"], wrap=["Source"], keys=3, notes=["Source"]
            ),
        )
        yield from _left_out(len(inputs), limit, "inputs that differ")
    if causes := [row for change in shared for row in _cause_rows(comparison, change)]:
        header = ["Price", "Operand", "Old", "New", "Formula price if only this moved"]
        yield from (Gap(), TableBlock.of(header, causes, right=header[2:]))
    yield Gap()
    for change in shared:
        if change.by_waiver and change.new:
            why = change.new.charged_why or "it no longer applies"
            yield Paragraph(f"{_label(change)}: {change.by_waiver:+f} by a waiver ({why})")
    if same := _by_series(change for change in comparison.inputs if not change.moved):
        yield Paragraph(f"The same figures, of another quality or origin: {'; '.join(same)}")
    if comparison.tariff_edits:
        yield Paragraph("Edits to the tariff file:")
        yield Preformatted([f"  {line}" for line in comparison.tariff_edits])
    old, new = (", ".join(run.flag_kinds) or "none" for run in (comparison.old, comparison.new))
    yield Paragraph(f"Flags: old {old}; new {new}.")


def _left_out(count: int, limit: int | None, what: str) -> Iterator[Block]:
    if limit and count > limit:
        yield Paragraph(
            f"The first {limit} of {count:,} {what}. `heatprice diff` has all.", "small"
        )


def _input_row(change: InputChange) -> list[object]:
    used, (old, new) = change.either, change
    file = with_query(f"files/{used.raw_sha256}", series=used.series)
    source = Span(used.source, link=file if used.raw_sha256 else "")
    figures = (show(side.value) if side else "not used" for side in change)
    qualities = _quality(old, new), _quality(new, old)
    return [used.name, used.series, used.period or "mean", *figures, *qualities, source]


def _quality(side: Input | None, other: Input | None) -> str:
    if side is None:
        return ""
    words = [side.quality.value]
    if side.use not in _PLAIN_USES:
        words.append(side.use.value)
    if side.base_year and (other is None or other.base_year != side.base_year):
        words.append(f"base {side.base_year}")
    return ", ".join(words)


def _cause_rows(comparison: Comparison, change: PriceChange) -> Iterator[list[object]]:
    for cause in comparison.causes(change):
        alone = ""
        if change.old and cause.net_alone is not None:
            alone = f"{show(change.old.formula_net)} -> {show(cause.net_alone)}"
        for name, old, new in cause.operands:
            yield [_label(change), name, show(old), show(new), alone]
            alone = ""


def _by_series(changes: Iterable[InputChange]) -> list[str]:
    periods: dict[str, list[Period]] = {}
    for change in changes:
        value = change.either
        periods.setdefault(value.series or value.name, []).extend(filter(None, [value.period]))
    return [f"{series} {spans(used)}".strip() for series, used in periods.items()]


def in_brief(comparison: Comparison) -> str:
    """Returns, for one line, which prices would move and why."""
    moved = [
        f"{_label(change)} {_net(change.old)} -> {_net(change.new)}"
        for change in comparison.prices
        if change.moved
    ]
    causes = _by_series(change for change in comparison.inputs if change.moved)
    if comparison.tariff_edits:
        causes.append("the tariff file")
    if not causes:
        operands = (cause for change in comparison.prices for cause in comparison.causes(change))
        causes = list(dict.fromkeys(cause.operands[0][0] for cause in operands))
    prices = first_few(moved, 6) or "the same prices"
    return f"{prices}; changed: {first_few(causes, 4)}" if causes else prices


def _net(price: RunPrice | None) -> str:
    return show(price.net) if price else "none"


def differs_from_approved(run: Run, records: TariffRecords) -> str | None:
    """Returns how today's run differs from the approved one of its date; None if it does not."""
    approval = records.approved.get(run.on)
    if approval is None or run.lacks or approval.run_id == run.id:
        return None
    approved = records.load(approval.run_id)
    brief = in_brief(Comparison(approved, run))
    if run.settles(approved):
        return (
            f"The provisional prices of {run.on} stand until the final ones are approved: {brief}."
            " `heatprice cost --contracts FILE --against provisional` then settles each contract."
        )
    return (
        f"The approved prices of {run.on} stand. Today's run gives {brief}."
        f" See `heatprice diff {run.tariff} --on {run.on}`."
    )
