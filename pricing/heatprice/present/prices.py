"""Words what pricing has found: each tariff's prices, their flags, and what waits."""

from collections.abc import Iterator, Sequence
from datetime import date

from heatprice.analysis.series.changes import series_changes
from heatprice.calculation.english import (
    band_label,
    counted,
    describe_flags,
    describe_lacks,
    lacking_briefly,
    price_label,
    waiver_period,
)
from heatprice.calculation.flags import FlagKind
from heatprice.calculation.run import Run, RunPrice
from heatprice.core.blocks import Block, Gap, Heading, Paragraph, Span, TableBlock
from heatprice.jobs.pricing import Pricing
from heatprice.jobs.update import Outcome
from heatprice.ledger.readiness import RunState
from heatprice.ledger.schedule import Status
from heatprice.present.comparison import differs_from_approved
from heatprice.present.doubts import doubt_lines
from heatprice.present.links import working_path
from heatprice.present.next_actions import next_steps, to_decide
from heatprice.present.run_status import LabelledRun
from heatprice.present.series_changes import change_lines
from indexfeed.core.errors import first_few
from indexfeed.core.exact import show
from indexfeed.core.periods import german_time

MANY_TARIFFS = 20
"""Up to this many tariffs are shown in full."""
_FEW_RUNS = 5
_QUALITIES: dict[str, str] = {
    FlagKind.PRINTED: "printed (copied from a price sheet)",
    FlagKind.PROVISIONAL: "provisional (preliminary values)",
    FlagKind.MADE_UP: "made up",
}


def usable_tariffs(pricing: Pricing) -> list[str]:
    return [name for name, readiness in pricing.tariffs.items() if not readiness.broken]


def is_brief(pricing: Pricing) -> bool:
    """Returns whether there are too many tariffs to show each in full."""
    return len(usable_tariffs(pricing)) > MANY_TARIFFS


def pricing_blocks(outcome: Outcome, *, every_run: bool) -> Iterator[Block]:
    """Yields the prices of `every_run`, or only the new ones; the totals; and what to do next."""
    if not ((pricing := outcome.pricing) and (usable := usable_tariffs(pricing))):
        return
    if is_brief(pricing):
        yield Paragraph(
            f"{counted(len(usable), 'tariff')}, {len(pricing.unchanged):,} of them unchanged."
        )
    else:
        for name in usable:
            if every_run or not pricing.tariffs[name].is_stored or _just_approved(pricing, name):
                yield from _tariff_blocks(pricing, name, every_run=every_run)
        yield Gap()
    complete = counted(pricing.count(RunState.READY, RunState.STORED), "run")
    new = 0 if pricing.state.as_of else pricing.count(RunState.READY)
    waiting = pricing.count(RunState.WAITING)
    yield Paragraph(f"{complete} complete ({new or 'none'} new), {waiting} waiting.")
    if not (every_run or new) and pricing.count(RunState.STORED):
        yield Paragraph("`heatprice run` shows their prices.")
    if not (pricing.scope.on or pricing.state.as_of):
        yield from change_lines(series_changes(pricing.after, pricing.tariffs))
        yield from next_steps(outcome, briefly=True)
    elif is_brief(pricing) and not pricing.state.as_of:
        yield from to_decide(pricing)


def _tariff_blocks(pricing: Pricing, name: str, *, every_run: bool) -> Iterator[Block]:
    """Yields the complete runs, or just the new ones: the latest in full, after the others."""
    due, schedule = pricing.state.runs(name, pricing.scope), pricing.after.schedule(name)
    yield Heading(f"{name}: {due.tariff.name}")
    if not due.runs and not due.failures:
        yield Paragraph(f"Starts on {due.tariff.start}.")
    approved = _just_approved(pricing, name)
    shown = [
        run
        for run in due.complete
        if every_run or run.on in approved or not due.records.is_newest(run)
    ]
    earlier = [LabelledRun.of(schedule, run) for run in shown[:-1]]
    if len(earlier) > _FEW_RUNS and not every_run:
        yield Paragraph(f"{len(earlier)} earlier runs are new too: see `heatprice run {name}`.")
    elif earlier:
        yield from (history_table(earlier), Gap())
    for run in shown[-1:]:
        yield from _run_blocks(run, _standing(pricing, run))
        yield from doubt_lines(schedule, run)
    remarks = (differs_from_approved(run, due.records) for run in due.complete)
    yield from map(Paragraph, filter(None, remarks))
    for day, reason in due.outdated.items():
        yield Paragraph(f"The draft of {day} is discarded: {reason}.")
    if not due.waiting:
        return
    first, begun = due.waiting[0], [run.on for run in due.runs if run.on <= pricing.state.today]
    if not every_run and first.on in begun[:-1]:
        days = first_few([str(run.on) for run in due.waiting], _FEW_RUNS)
        yield Paragraph(f"{counted(len(due.waiting), 'run')} waiting, for {days}.")
    elif pricing.scope.on:
        yield from _run_blocks(first, "incomplete, not stored") if first.prices else ()
        for line in describe_lacks(first.lacks):
            yield Paragraph(f"{name}, {first.on}: waiting for {line}")
    else:
        yield from _waiting_blocks(due.waiting)


def _just_approved(pricing: Pricing, name: str) -> set[date]:
    """Returns the dates that `[approval] automatic` has approved in this job."""
    return pricing.after.stored(name).approved.keys() - pricing.state.stored(name).approved.keys()


def _standing(pricing: Pricing, run: Run) -> str:
    before = pricing.state.records.of(run.tariff)
    if as_of := pricing.state.as_of:
        stored = f"stored as run {run.id}" if run.id in before.by_id else "not stored"
        return f"as of {german_time(as_of)}, {stored}"
    schedule = pricing.after.schedule(run.tariff)
    status = LabelledRun.of(schedule, run).status
    if status is Status.APPROVED and (approval := schedule[run.id].approval):
        return f"approved by {approval.by}"
    return "new draft" if status is Status.DRAFT and not before.is_newest(run) else status


def history_table(runs: Sequence[LabelledRun]) -> TableBlock:
    """Returns a row for each run, with a column for each price and band."""
    nets = [
        {
            price_label(run, price): Span(show(price.net), link=working_path(run, price))
            for price in run.prices
        }
        for run, _ in runs
    ]
    prices = list(dict.fromkeys(label for by_label in nets for label in by_label))
    rows = (
        [
            Span(str(labelled.run.on), link=labelled.path),
            labelled.badge,
            *map(by_label.get, prices),
            Span(", ".join(labelled.run.flag_kinds), "soft"),
        ]
        for labelled, by_label in zip(runs, nets, strict=True)
    )
    header = ["Net from", "Status", *prices, "Flags"]
    return TableBlock.of(header, rows, right=prices, wrap=["Flags"], keys=1, notes=["Flags"])


def _run_blocks(run: Run, standing: str) -> Iterator[Block]:
    vat = f", {show(run.vat.value)} % VAT" if run.vat else ""
    yield Paragraph(f"Prices from {run.on} ({standing}{vat})")
    header = ["Price", "Name", "Unit", "Formula", "Net", "Gross"]
    yield TableBlock.of(header, _price_rows(run), right=header[3:], wrap=["Name"])
    for name, price in {price.price: price for price in run.prices if price.charged_why}.items():
        charged = f"{name} is charged in place of the formula's price {waiver_period(run, price)}"
        yield Paragraph(f"{charged.strip()}: {price.charged_why}")
    if count := len(run.contract_prices):
        query = 'heatprice sql "FROM contract_prices"'
        yield Paragraph(f"{counted(count, 'per-contract price')}: see `{query}`.")
    if run.reason:
        yield Paragraph(f"Off the calendar: {run.reason}")
    if run.flags:
        kinds = (_QUALITIES.get(kind, kind) for kind in run.flag_kinds)
        yield Paragraph(f"Flagged inputs: {', '.join(kinds)}.")
    for line in describe_flags(flag for flag in run.flags if flag.kind not in _QUALITIES):
        yield Paragraph(line, "detail")


def _price_rows(run: Run) -> Iterator[list[object]]:
    for name, clause in run.version.clauses.price.items():
        bands = [price for price in run.prices if price.price == name]
        for price in bands:
            formula = show(price.formula_net) if price.charged_why else ""
            label = ", ".join(filter(None, (clause.name, band_label(clause, price.band))))
            yield [name, label, clause.unit, formula, show(price.net), show(price.gross)]
        if not bands:
            net = "per contract" if clause.per_contract else "waiting"
            yield [name, clause.name, clause.unit, "", net, ""]


def _waiting_blocks(waiting: Sequence[Run]) -> Iterator[Block]:
    first, *later = waiting
    yield Paragraph(f"{first.on} waits for {lacking_briefly(first.lacks)}.")
    clauses = first.version.clauses.price
    if known := [price for price in first.prices if clauses[price.price].formula]:
        flagged = f" ({', '.join(first.flag_kinds)})" if first.flags else ""
        yield Paragraph(f"Net so far, not stored: {net_prices(first, known)}{flagged}.", "detail")
    if len(later) == 1:
        yield Paragraph(f"{later[0].on} waits too.")
    elif later:
        yield Paragraph(f"{len(later)} later runs wait too, up to {later[-1].on}.")


def net_prices(run: Run, prices: Sequence[RunPrice]) -> str:
    """Returns some of a run's prices in one line, such as `AP 4.70 ct/kWh; GP 12 EUR/month`."""
    units = {name: clause.unit for name, clause in run.version.clauses.price.items()}
    return "; ".join(
        f"{price_text(run, price)} {show(price.net)} {units[price.price]}" for price in prices
    )


def price_text(run: Run, price: RunPrice) -> str:
    """Returns the label that stands before a figure. After a band's number, a colon parts them."""
    label = price_label(run, price)
    return label if label == price.price else f"{label}:"
