"""Shows runs: their prices, their flags, and what they wait for."""

from collections.abc import Sequence
from datetime import datetime

from heatprice.cli.session import Exit, Session, complain, say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.pipeline.pricing import Pricing
from heatprice.pipeline.update import Outcome
from heatprice.present.comparison import differs_from_approved
from heatprice.present.next_actions import agenda_blocks, earlier_runs
from heatprice.runs.due import TariffRuns
from heatprice.runs.english import (
    band_label,
    counted,
    describe_flags,
    describe_lacks,
    lacking_briefly,
    waiver_period,
)
from heatprice.runs.flags import FlagKind
from heatprice.runs.model import Run
from heatprice.runs.records import TariffRecords
from heatprice.series.next_actions import agenda_of
from heatprice.workspace.readiness import RunState
from indexfeed.exact import show

MANY_TARIFFS = 20
"""Up to this many are shown in full."""
_QUALITIES = (FlagKind.PRINTED, FlagKind.PROVISIONAL, FlagKind.MADE_UP)


def show_problems(session: Session, pricing: Pricing) -> None:
    for each in pricing.tariffs.values():
        for warning in each.warnings:
            complain(f"warning: {warning}")
    for error in pricing.errors:
        session.fail(Exit.UNUSABLE, error)
    if not pricing.tariffs:
        complain(f"No tariffs yet. Put a file into {session.workspace.tariffs.path}.")


def show_agenda(
    session: Session, pricing: Pricing, *, briefly: bool = False, past: bool = False
) -> None:
    agenda = agenda_of(pricing.after, pricing.tariffs, past=past)
    if agenda.actions:
        say()
    session.show(agenda_blocks(agenda, pricing.after, briefly=briefly))
    session.show(() if past else earlier_runs(agenda))


def show_differing(pricing: Pricing) -> None:
    for name, each in pricing.tariffs.items():
        for day in (run.on for run in each.runs if run.differs):
            complain(
                f"warning: {name}: the approved prices of {day} stand, and today's run differs."
                f" See `heatprice diff {name} --on {day}`."
            )


def show_pricing(session: Session, outcome: Outcome, *, every_run: bool) -> None:
    if (pricing := outcome.pricing) is None:
        return
    usable = [name for name, each in pricing.tariffs.items() if not each.broken]
    if len(usable) > MANY_TARIFFS:
        say(f"{counted(len(usable), 'tariff')}, {pricing.unchanged:,} of them unchanged.")
        show_differing(pricing)
    elif usable:
        for name in usable:
            _show_tariff(pricing.state.runs(name, pricing.scope), pricing, every_run=every_run)
        say()
    waiting = pricing.count(RunState.WAITING)
    if usable:
        complete = counted(pricing.count(RunState.READY, RunState.STORED), "run")
        new = 0 if pricing.state.as_of else pricing.count(RunState.READY)
        say(f"{complete} complete ({new or 'none'} new), {waiting} waiting.")
        if not (pricing.scope.on or pricing.state.as_of):
            show_agenda(session, pricing, briefly=True)
    show_problems(session, pricing)
    if pricing.scope.on and waiting:
        session.fail(Exit.LACKS_VALUES)


def _show_tariff(each: TariffRuns, pricing: Pricing, *, every_run: bool) -> None:
    """Its latest complete run in full, and the earlier ones: all, or just the new."""
    say()
    heading(f"{each.tariff.id}: {each.tariff.name}")
    if not each.runs and not each.failures:
        say(f"Starts on {each.tariff.start}.")
    if earlier := [r for r in each.complete[:-1] if every_run or not each.records.is_newest(r)]:
        _show_history(earlier, each.records)
        say()
    for run in each.complete[-1:]:
        show_run(run, _standing(run, each.records, pricing.state.as_of))
    for run in each.complete:
        if remark := differs_from_approved(run, each.records):
            paragraph(remark)
    for day, reason in each.outdated.items():
        say(f"The draft of {day} is discarded: {reason}.")
    begun = [run.on for run in each.runs if run.on <= pricing.state.today]
    if not every_run and each.waiting and each.waiting[0].on in begun[:-1]:
        say(f"{counted(len(each.waiting), 'run')} waiting, the first for {each.waiting[0].on}.")
    else:
        _show_waiting(each, in_full=pricing.scope.on is not None)


def _standing(run: Run, records: TariffRecords, as_of: datetime | None) -> str:
    if as_of:
        stored = f"stored as run {run.id}" if run.id in records.by_id else "not stored"
        return f"as of {as_of:%Y-%m-%d %H:%M}, {stored}"
    if approval := records.approval_of(run.id):
        return f"approved by {approval.by}"
    return "draft" if records.is_newest(run) else "new draft"


def _show_history(runs: Sequence[Run], records: TariffRecords) -> None:
    nets = [
        {_column(run, price.price, price.band): show(price.net) for price in run.prices}
        for run in runs
    ]
    columns = list(dict.fromkeys(column for each in nets for column in each))
    rows = [
        [run.on, *map(each.get, columns), _approval(run, records), ", ".join(run.flag_kinds)]
        for run, each in zip(runs, nets, strict=True)
    ]
    table(["Net from", *columns, "Status", "Flags"], rows, right=columns, wrap=["Flags"])


def _approval(run: Run, records: TariffRecords) -> str:
    if run.on not in records.approved:
        return ""
    return "approved" if records.approval_of(run.id) else "not the approved run"


def _column(run: Run, price: str, band: int) -> str:
    return f"{price} {band}" if len(run.version.clauses.price[price].band_limits) > 1 else price


def show_run(run: Run, standing: str) -> None:
    vat = f", {show(run.vat.value)} % VAT" if run.vat else ""
    say(f"Prices from {run.on} ({standing}{vat})")
    clauses = run.version.clauses.price
    rows: list[Sequence[object]] = []
    for name, clause in clauses.items():
        own = [price for price in run.prices if price.price == name]
        for price in own:
            formula = show(price.formula_net) if price.charged_why else ""
            label = ", ".join(filter(None, (clause.name, band_label(clause, price.band))))
            rows.append([name, label, clause.unit, formula, show(price.net), show(price.gross)])
        if not own:
            state = "per contract" if clause.per_contract else "waiting"
            rows.append([name, clause.name, clause.unit, "", state, ""])
    header = ["Price", "Name", "Unit", "Formula", "Net", "Gross"]
    table(header, rows, right=header[3:], wrap=["Name"])
    for name, price in {each.price: each for each in run.prices if each.charged_why}.items():
        charged = f"{name} is charged in place of the formula's price {waiver_period(run, price)}"
        paragraph(f"{charged.strip()}: {price.charged_why}")
    if run.contract_prices:
        say(f"{counted(len(run.contract_prices), 'per-contract price')}: see contract_prices.")
    if run.reason:
        paragraph(f"Off the calendar: {run.reason}")
    if run.flags:
        paragraph(f"Flagged inputs: {', '.join(run.flag_kinds)}.")
    for line in describe_flags(flag for flag in run.flags if flag.kind not in _QUALITIES):
        paragraph(f"  {line}")


def _show_waiting(each: TariffRuns, *, in_full: bool) -> None:
    if not each.waiting:
        return
    first, *later = each.waiting
    clauses = first.version.clauses.price
    if in_full:
        if first.prices:
            show_run(first, "incomplete, not stored")
        for line in describe_lacks(first.lacks):
            paragraph(f"{first.tariff}, {first.on}: waiting for {line}")
        return
    paragraph(f"{first.on} waits for {lacking_briefly(first.lacks)}.")
    known = [
        f"{_column(first, price.price, price.band)} {show(price.net)} {clauses[price.price].unit}"
        for price in first.prices
        if clauses[price.price].formula
    ]
    if known:
        flagged = f" ({', '.join(first.flag_kinds)})" if first.flags else ""
        paragraph(f"  Net so far, not stored: {', '.join(known)}{flagged}.")
    if len(later) == 1:
        say(f"{later[0].on} waits too.")
    elif later:
        say(f"{len(later)} later runs wait too, up to {later[-1].on}.")
