"""What a change of the stored values does to the runs that are stored."""

from collections.abc import Iterator
from datetime import date

from heatprice.calculation.vat import rate_changes, rate_on
from heatprice.ledger.run_rows import NewRows
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from indexfeed.catalogue.observations import History
from indexfeed.core.futures import parent_of


def discard_drafts_on(state: State, figures: set[tuple[object, ...]], series: set[str]) -> NewRows:
    """Returns discards for the drafts that use withdrawn values, or chain on from one that does."""
    rows, files = NewRows(state.records), state.workspace.tariffs.files
    for records in map(state.records.of, state.records.tariffs):
        outline = state.outline(records.tariff) if records.tariff in files else None
        if outline and {*series, *map(parent_of, series)}.isdisjoint(outline.series):
            continue
        broken = False
        for day, run_id in sorted(records.newest.items()):
            run = records.load(run_id)
            origins = (each.origin for price in run.all_prices for each in price.operands)
            chains = broken and any(each and each.day and each.day < day for each in origins)
            is_draft = not records.approval_of(run_id)
            if is_draft and (chains or any(each.figure in figures for each in run.inputs)):
                rows.discard(records.tariff, day, "it rests on withdrawn values")
                broken = day not in records.approved
            elif day in records.approved:
                broken = False
    return rows


def touched_by_vat(state: State) -> Iterator[str]:
    """Names the approved runs whose VAT differs by what has been stored since `state.now`."""
    before = History(
        e for e in state.observations if e.raw_sha256 is None or e.known_at < state.now
    )
    changes = {*rate_changes(before), *rate_changes(state.history)}
    for schedule in map(state.schedule, state.records.with_approvals):
        for on, standing in schedule.standing.items():
            if standing.status is not Status.APPROVED:
                continue
            run, end = schedule.load(standing), standing.ends_before or date.max
            days = [on, *sorted(day for day in changes if on < day < end)]
            day = next((d for d in days if rate_on(before, d) != rate_on(state.history, d)), None)
            if day is None:
                continue
            where, rate = f"{run.tariff}, {on}: the approved prices", rate_on(state.history, day)
            if day == on and rate != run.vat_on(on, before):
                yield (
                    f"{where} stand at {run.vat_on(on, state.history)} % VAT, but {rate} % applies."
                    " Approving the next draft corrects that."
                )
            elif day != on:
                yield f"{where} take {rate} % VAT from {day}, and get a further price sheet."
