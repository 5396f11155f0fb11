"""Further price books of stored runs: the newest, those without waivers, and the last ones kept."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

from heatprice.costs.price_book import PriceBook
from heatprice.costs.timeline import PriceList
from heatprice.ledger.readiness import RunState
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
        notes, dates = [], {(each.run.tariff, each.run.on) for each in used}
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
        if prices and any(each.is_waived for each in prices.run.all_prices):
            return prices.charging(lambda each: each.formula_net, status="formula")
        return prices

    def notes(self, used: Collection[PriceList]) -> list[str]:
        lasting = {
            f"{each.run.tariff}: {name} goes on from the charged price, so a waiver also lowers"
            " the formula's later results. That is no part of these figures."
            for each in used
            for name, clause in each.run.version.clauses.price.items()
            if clause.chain_from == "charged"
            and any(own.on < each.run.on for own in clause.charged)
        }
        return sorted(lasting)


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
