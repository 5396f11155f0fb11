"""Finds the approved price of an adjustment, which later runs take as it stands."""

from collections.abc import Callable, Sequence
from datetime import date

from heatprice.calculation.run import Run, RunPrice
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.printed_sheets import sheet_price
from heatprice.tariffs.tariff import Version

_Bands = dict[tuple[str, str | None, date | None], list[RunPrice]]
"""By price, contract and the contract's start."""


class ApprovedRuns:
    """The approved runs of one tariff, by date, in order. Each is loaded when it is needed."""

    def __init__(self, dates: Sequence[date], load: Callable[[date], Run]) -> None:
        self._dates = dates
        self._load = load
        self._loaded: dict[date, tuple[Run, _Bands]] = {}

    def prices(
        self,
        name: str,
        contract: ContractBase | None,
        adjustment: date | None,
        since: date,
        before: date,
    ) -> tuple[Run, list[RunPrice]] | None:
        """Returns the approved bands of a price, from a run of `since` to just before `before`.

        The run that set the price wins over later ones, which merely repeat it. A run off the
        calendar sets it anew. Nothing builds on a provisional price.
        """
        first = max(since, adjustment or since)
        key = (name, contract.contract, contract.start) if contract else (name, None, None)
        found = None
        for day in self._dates:
            if first <= day < before:
                run, bands = self._loaded.get(day) or self._indexed(day)
                own = bands.get(key)
                if own and own[0].adjustment == adjustment and (found is None or run.reason):
                    found = run, own
        return found

    def last_with_contracts(self, name: str, before: date) -> date | None:
        """Returns the last approved date before a day whose run has that price for a contract."""
        for day in reversed(self._dates):
            own = self._load(day).contract_prices if day < before else ()
            if any(contract.price.price == name for contract in own):
                return day
        return None

    def version_on(self, day: date) -> Version:
        """Returns the tariff text of the approved run of a date."""
        return self._load(day).version

    def _indexed(self, day: date) -> tuple[Run, _Bands]:
        run, bands = self._loaded[day] = self._load(day), _Bands()
        for contract, start, price in run.owned_prices:
            if price.given_as != "provisional":
                bands.setdefault((price.price, contract, start), []).append(price)
        return run, bands


def has_same_working(price: RunPrice, approved: Version, current: Version) -> bool:
    """Returns whether today's file still describes how the approved price came about."""
    if approved.text == current.text:
        return True
    then, now = approved.clauses, current.clauses
    old, new = then.price[price.price], now.price[price.price]
    same = all(then.index[each.subject] == now.index.get(each.subject) for each in price.indices)
    if price.given_as == "printed":
        sheets = (sheet_price(each, price.price, price.adjustment) for each in (approved, current))
        same = bool(new.as_printed) and len(set(sheets)) == 1
    return same and (old.formula, old.base, old.places) == (new.formula, new.base, new.places)
