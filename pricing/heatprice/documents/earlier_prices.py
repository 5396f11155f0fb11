"""Which earlier prices customers are shown: those that were approved, or stood on a sheet."""

from dataclasses import replace

from heatprice.calculation.contributions import counterpart
from heatprice.calculation.run import Run, RunPrice
from heatprice.ledger.decisions import Issue
from heatprice.ledger.schedule import PriceSchedule, ScheduledRun
from heatprice.tariffs.printed_sheets import stated_nets


def known_previous(
    schedule: PriceSchedule, scheduled: ScheduledRun, issue: Issue | None = None
) -> Run | None:
    """Returns a run's predecessor, as far as customers have been told its prices.

    A draft counts if a sheet or an approval confirms each of its prices. With `issue`, the answer
    is the one of that time.
    """
    if scheduled.predecessor is None or (issue and issue.compares is False):
        return None
    previous = schedule[scheduled.predecessor]
    run, is_approved = schedule.load(previous), previous.approval is not None
    if issue:
        approvals = (each for each in schedule.records.approvals if each.at <= issue.at)
        is_approved = any(each.decisive and each.run_id == run.id for each in approvals)
    if is_approved:
        return run
    if not ((issue and issue.compares) or all(_is_confirmed(schedule, run, p) for p in run.prices)):
        return None
    # No sheet gives a contract's own price once it has been adjusted.
    adjusted = {own.contract for own in run.contract_prices if own.price.adjustment}
    agreed = tuple(own for own in run.contract_prices if own.contract not in adjusted)
    return replace(run, contract_prices=agreed, stored_as=run.id)


def _is_confirmed(schedule: PriceSchedule, draft: Run, price: RunPrice) -> bool:
    """Tells whether a draft's price is approved for the same adjustment, or stated in the file."""
    records = schedule.records
    if days := [day for day in records.approved if day <= draft.on]:
        approved = counterpart(draft, price, records.load(records.current[max(days)]))
        if approved and (approved.adjustment, approved.net) == (price.adjustment, price.net):
            return True
    version = schedule.tariff.version_on(draft.on) if schedule.tariff else draft.version
    if price.price not in version.clauses.price:
        return False
    return stated_nets(version, price.price, draft.on)[price.band - 1 : price.band] == (price.net,)
