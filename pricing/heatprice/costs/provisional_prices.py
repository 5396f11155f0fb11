"""The price book of what was billed provisionally, before the final prices were known."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

from heatprice.calculation.provisional import as_billed_provisionally
from heatprice.costs.price_book import PriceBook
from heatprice.costs.timeline import PriceList
from heatprice.ledger.due import BilledRuns
from heatprice.ledger.schedule import Status


class ProvisionalBook(PriceBook):
    """Each date's last approved provisional run; without one, what the tariff file bills first.

    Prices that never were provisional are the standing ones, and so make no difference.
    """

    name = "provisional"

    def price_list(self, tariff: str, on: date) -> PriceList | None:
        state, records = self.state, self.state.records.of(tariff)
        for approval in reversed(records.approvals):
            stood = approval.on == on and approval.decisive
            if stood and records.load(approval.run_id).is_provisional:
                return replace(self.stored(tariff, approval.run_id), status=Status.APPROVED)
        standing = super().price_list(tariff, on)
        if standing is None or standing.run.is_provisional:
            return standing
        runs = BilledRuns(state.tariff(tariff), state.index_data, state.schedule(tariff))
        run = as_billed_provisionally(standing.run, runs.tariff, runs.before)
        return standing if run is standing.run else PriceList(run, lawful_vat=standing.lawful_vat)

    def notes(self, used: Collection[PriceList]) -> list[str]:
        """Until the final run stands, a settlement is zero for no better reason than that."""
        notes = []
        for tariff, on in sorted({(each.run.tariff, each.run.on) for each in used}):
            records = self.state.records.of(tariff)
            standing = self.state.schedule(tariff).standing_run(on)
            if not (standing and standing.is_provisional):
                continue
            is_known = not records.load(records.newest.get(on, standing.id)).is_provisional
            notes.append(
                f"{tariff}, prices of {on}: the final prices are a draft, so the provisional ones"
                " still stand. Until they are approved, only --prices newest costs them."
                if is_known
                else f"{tariff}, prices of {on}: no final prices are stored yet to settle with."
            )
        return notes
