"""Shows runs: their prices, their flags, and what they wait for."""

from collections.abc import Sequence

from heatprice.changes.english import differs_from_approved
from heatprice.cli.session import Exit, Session, complain, progress, say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.pipeline.bulk import Tally, is_large, run_all
from heatprice.pipeline.pricing import Pricing, Scope, TariffRuns, run_tariffs
from heatprice.runs.english import band_label, counted, lacking_briefly
from heatprice.runs.model import CONTRACTS_WAITING, Run, describe_lacks
from heatprice.runs.records import Records
from indexfeed.exact import show


def show_problems(session: Session, pricing: Pricing) -> None:
    for each in pricing.tariffs:
        for warning in each.tariff.warnings:
            complain(f"warning: {warning}")
    for error in pricing.errors:
        session.fail(Exit.UNUSABLE, error)
    if not (pricing.tariffs or pricing.broken):
        complain(f"No tariffs yet. Put a file into {session.workspace.tariff_folder}.")


def show_pricing(session: Session, pricing: Pricing, scope: Scope, *, every_run: bool) -> None:
    """Each tariff's latest complete run in full, and the earlier ones: all, or just the new."""
    for each in pricing.tariffs:
        say()
        heading(f"{each.tariff.id}: {each.tariff.name}")
        if not each.runs and not each.failures:
            say(f"Starts on {each.tariff.versions[0].clauses.valid_from}.")
        earlier = [r for r in each.complete[:-1] if every_run or not pricing.records.is_newest(r)]
        if earlier:
            _show_history(earlier, pricing.records)
            say()
        for run in each.complete[-1:]:
            show_run(run, _standing(run, pricing.records, scope))
        for run in each.complete:
            if remark := differs_from_approved(run, pricing.records):
                paragraph(remark)
        for day, reason in each.outdated.items():
            say(f"The draft of {day} is discarded: {reason}.")
        _show_waiting(each, in_full=scope.on is not None)
    if pricing.tariffs:
        say()
        say(_tally(pricing, scope))
    show_problems(session, pricing)


def show_tally(session: Session, tally: Tally) -> None:
    """For a large workspace. Naming a tariff shows its prices."""
    complete = sum(each.complete for each in tally.tariffs.values())
    waiting = sum(each.waiting for each in tally.tariffs.values())
    say(f"{counted(len(tally.tariffs), 'tariff')}, {tally.unchanged:,} of them unchanged.")
    say(f"{counted(complete, 'run')} complete ({tally.new_runs or 'none'} new), {waiting} waiting.")
    for warning in tally.warnings:
        complain(f"warning: {warning}")
    for error in tally.errors:
        session.fail(Exit.UNUSABLE, error)


def run_and_show(session: Session, scope: Scope, *, every_run: bool) -> bool:
    """Returns whether the store may have changed."""
    workspace = session.workspace
    if scope == Scope(until=scope.until) and is_large(workspace):
        with progress() as doing:
            tally = run_all(workspace, scope.until, session.now, doing)
        show_tally(session, tally)
        return tally.unchanged < len(tally.tariffs)
    with progress() as doing:
        pricing = run_tariffs(workspace, scope, session.now, doing)
    show_pricing(session, pricing, scope, every_run=every_run)
    if scope.on and any(each.waiting for each in pricing.tariffs):
        session.fail(Exit.LACKS_VALUES)
    return pricing.changes_store and not scope.as_of


def _standing(run: Run, records: Records, scope: Scope) -> str:
    if scope.as_of:
        known = f"as of {scope.as_of:%Y-%m-%d %H:%M}"
        return (
            f"{known}, stored as run {run.id}"
            if run.id in records.by_id
            else f"{known}, not stored"
        )
    if approval := records.approval_of(run.id):
        return f"approved by {approval.by}"
    return "draft" if records.is_newest(run) else "new draft"


def _tally(pricing: Pricing, scope: Scope) -> str:
    complete = sum(len(each.complete) for each in pricing.tariffs)
    waiting = sum(len(each.waiting) for each in pricing.tariffs)
    new = 0 if scope.as_of else len(pricing.unstored)
    text = f"{counted(complete, 'run')} complete ({new or 'none'} new), {waiting} waiting."
    return text + (" `heatprice status` lists what is lacking." if waiting and not scope.on else "")


def _show_history(runs: Sequence[Run], records: Records) -> None:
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


def _approval(run: Run, records: Records) -> str:
    if (run.tariff, run.on) not in records.approved:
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
    for name, why in {price.price: price.charged_why for price in run.prices}.items():
        if why:
            paragraph(f"{name} is charged in place of the formula's price: {why}")
    if run.contract_prices:
        say(f"{counted(len(run.contract_prices), 'per-contract price')}: see contract_prices.")
    if run.reason:
        paragraph(f"Off the calendar: {run.reason}")
    if run.flags:
        paragraph(f"Flagged inputs: {', '.join(run.flag_kinds)}.")
    for flag in run.flags:
        if flag.kind in ("base year", "carried", "stand-in", CONTRACTS_WAITING):
            paragraph(f"  {flag.kind}: {flag.note}")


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
