"""Finds the approved price of an adjustment, which later runs take as it stands."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date

from heatprice.runs.model import Run, RunPrice
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.tariff import Version


@dataclass(frozen=True)
class ApprovedRuns:
    """The approved runs of one tariff. They are loaded only when they are needed."""

    dates: Collection[date]
    load: Callable[[date], Run]

    def prices(
        self,
        name: str,
        contract: ContractBase | None,
        adjustment: date | None,
        since: date,
        before: date,
    ) -> tuple[Run, list[RunPrice]] | None:
        """The bands of `name`, from a run dated from `since` to just before `before`.

        The run that set the price wins over later ones, which merely repeat it. A run off the
        calendar sets it anew.
        """
        first = max(since, adjustment or since)
        found = None
        for day in sorted(day for day in self.dates if first <= day < before):
            run = self.load(day)
            own = [each for each in _prices_of(run, contract) if each.price == name]
            if own and own[0].adjustment == adjustment and (found is None or run.reason):
                found = run, own
        return found


def _prices_of(run: Run, contract: ContractBase | None) -> list[RunPrice]:
    if contract is None:
        return list(run.prices)
    key = (contract.contract, contract.start)
    return [each.price for each in run.contract_prices if (each.contract, each.start) == key]


def has_same_working(price: RunPrice, approved: Version, current: Version) -> bool:
    """Whether today's file still describes how the approved price came about."""
    then, now = approved.clauses, current.clauses
    old, new = then.price[price.price], now.price[price.price]
    same_indices = all(
        then.index[each.index] == now.index.get(each.index) for each in price.indices
    )
    return same_indices and (old.formula, old.base, old.places) == (
        new.formula,
        new.base,
        new.places,
    )
