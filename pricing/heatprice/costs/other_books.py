"""The price books besides the standing one: newest, formula, provisional, printed and kept."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from itertools import takewhile

from heatprice.calculation.calculator import calculators
from heatprice.calculation.given import given_prices, with_prices
from heatprice.calculation.provisional import as_billed_provisionally
from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import UncostableError
from heatprice.costs.timeline import PriceList
from heatprice.ledger.due import BilledRuns
from heatprice.ledger.readiness import RunState
from heatprice.ledger.schedule import Status
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.printed_sheets import NotOnSheetError, printed_nets
from indexfeed.core.errors import first_few


class NewestBook(PriceBook):
    """Each date's newest run, even where another is approved: the prices after a revision."""

    name = "newest"

    def run_dates(self, tariff: str, last: date) -> list[date]:
        stored = filter(last.__ge__, self.state.records.of(tariff).current)
        return sorted({*super().run_dates(tariff, last), *stored})

    def price_list(self, tariff: str, on: date) -> PriceList | None:
        records = self.state.records.of(tariff)
        run_id = records.newest.get(on) or records.current.get(on)
        return self.stored(tariff, run_id) if run_id else None

    def notes(self, used: Collection[PriceList]) -> list[str]:
        notes, dates = [], {(prices.run.tariff, prices.run.on) for prices in used}
        for tariff in sorted({tariff for tariff, _ in dates}):
            ready = self.state.readiness(tariff).dates(RunState.READY)
            if behind := [str(day) for day in ready if (tariff, day) in dates]:
                notes.append(
                    f"{tariff}, prices of {first_few(behind, 3)}: today's files and values give a"
                    f" newer run, which is not stored, so not costed. See `heatprice run {tariff}`."
                )
        schedules = map(self.state.schedule, {tariff for tariff, _ in dates})
        standing = {run.run_id for schedule in schedules for run in schedule.standing.values()}
        if not notes and all(prices.run_id in standing for prices in used):
            notes.append("No revision waits for approval: the newest prices are the standing ones.")
        return notes


class FormulaBook(PriceBook):
    """The standing runs with each formula's result, where a waiver charges another price."""

    name = "formula"

    def price_list(self, tariff: str, on: date) -> PriceList | None:
        prices = super().price_list(tariff, on)
        if prices and any(price.is_waived for price in prices.run.all_prices):
            return prices.charging(lambda price: price.formula_net, status="formula")
        return prices

    def notes(self, used: Collection[PriceList]) -> list[str]:
        lasting = {
            f"{prices.run.tariff}: {name} goes on from the charged price, so a waiver also lowers"
            " the formula's later results. That is no part of these figures."
            for prices in used
            for name, clause in prices.run.version.clauses.price.items()
            if clause.chain_from == "charged"
            and any(waiver.on < prices.run.on for waiver in clause.charged)
        }
        return sorted(lasting)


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
        """Returns a note for each date whose settlement is zero because no final run stands."""
        notes = []
        for tariff, on in sorted({(prices.run.tariff, prices.run.on) for prices in used}):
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


class PrintedBook(PriceBook):
    """The sheets' net prices as they are printed, whatever the formulas give.

    It needs no index value and no stored run. Only a contract's own prices are computed.
    """

    name = "printed"

    def run_dates(self, tariff: str, last: date) -> list[date]:
        """Returns the dates before `runs_from` too, where there may be sheets but no history."""
        versions = self.state.tariff(tariff)
        early = takewhile(last.__ge__, versions.calendar_dates())
        return sorted({*early, *versions.run_dates_until(last)})

    def price_list(self, tariff: str, on: date) -> PriceList:
        state, versions = self.state, self.state.tariff(tariff)
        version = versions.version_on(on)
        try:
            nets = printed_nets(version, on)
        except NotOnSheetError as error:
            raise UncostableError(f"{tariff} {error}") from None
        approved = state.records.of(tariff).approved_runs
        calculator = calculators(versions, state.index_data, approved)[version]
        run = calculator.run(on, versions.contracts_on(on))
        if run.vat is None:
            raise UncostableError(f"{VAT_SERIES} has no rate for {on}.")
        prices = [
            price
            for name, bands in nets.items()
            for price in given_prices(run, name, bands, "printed", version.adjustment(name, on))
        ]
        return PriceList(with_prices(run, prices), status="printed")


class KeptBook(PriceBook):
    """Another book whose last prices hold on, so that a forecast can be set against them."""

    def __init__(self, book: PriceBook) -> None:
        super().__init__(book.state)
        self.name, self._book = book.name, book

    def run_dates(self, tariff: str, last: date) -> list[date]:
        return self._book.run_dates(tariff, last)

    def price_list(self, tariff: str, on: date) -> PriceList | None:
        last = max(self.state.schedule(tariff).standing, default=on)
        prices = self._book.price_list(tariff, on)
        if prices or on <= last or not (prices := self._book.price_list(tariff, last)):
            return prices
        return replace(prices, status="kept", origin=prices)

    def notes(self, used: Collection[PriceList]) -> list[str]:
        return self._book.notes(used)
