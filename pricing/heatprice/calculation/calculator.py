"""Computes the runs of one tariff file. No I/O and no clock."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from heatprice.calculation.adjusted import AdjustedPrice, PriceSubject
from heatprice.calculation.adjusting import Adjuster
from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.filling import IndexData
from heatprice.calculation.flags import Flag, input_flags, waiting_flags
from heatprice.calculation.inputs import Input, Lack, Use
from heatprice.calculation.run import ContractPrice, IndexWorking, Run, RunPrice
from heatprice.calculation.vat import with_vat
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.core.periods import Frequency, Period


def calculators(
    tariff: Tariff, index_data: IndexData, approved: ApprovedRuns | None = None
) -> dict[Version, "Calculator"]:
    """Returns a calculator for each version, which continues the chains of the one before."""
    made: dict[Version, Calculator] = {}
    for version in tariff.versions:
        earlier = next(reversed(made.values()), None)
        made[version] = Calculator(tariff.id, version, index_data, approved, earlier)
    return made


class Calculator:
    """Computes the runs of one version. It remembers each adjustment, so keep it for all dates."""

    def __init__(
        self,
        tariff: str,
        version: Version,
        index_data: IndexData,
        approved: ApprovedRuns | None = None,
        earlier: "Calculator | None" = None,
    ) -> None:
        self.tariff, self.version, self.clauses = tariff, version, version.clauses
        self.index_data = index_data
        before = earlier.adjuster if earlier else None
        self.adjuster: Adjuster = Adjuster(version, index_data, approved, before)
        self._order = {index: number for number, index in enumerate(self.clauses.index)}
        prices = self.clauses.price.items()
        self._gross_places = {name: clause.gross_places for name, clause in prices}
        self._own = [PriceSubject(name) for name, clause in prices if not clause.per_contract]
        self._per_contract = {name for name, clause in prices if clause.per_contract}

    def run(
        self, on: date, contracts: Sequence[ContractBase] = (), reason: str | None = None
    ) -> Run:
        """Computes the run of a date. One with a `reason` takes no price as approved.

        Raises InputError where a formula cannot be evaluated with the values at hand.
        """
        seen = self.index_data.on_day(VAT_SERIES, None, on)
        if seen is None:
            lack = Lack(VAT_SERIES, Period.containing(on, Frequency.MONTH))
            waits = None, (), (), frozenset[Flag](), frozenset({lack})
            return Run(self.tariff, on, self.version, *waits, reason=reason)
        vat = Input.of("VAT", Use.VAT, None, seen)
        before = date.min if reason else on
        flags = set(input_flags([vat]) if vat.quality.is_flagged else ())
        indices: list[IndexWorking] = []
        prices: list[RunPrice] = []
        contract_prices: list[ContractPrice] = []
        lacks: set[Lack] = set()
        contracts_lack: set[Lack] = set()
        others = [
            PriceSubject(each.price, each) for each in contracts if each.price in self._per_contract
        ]
        for subject in (*self._own, *others):
            adjustment = self.adjuster.adjustment(subject, on)
            adjusted = self.adjuster.on_day(subject, adjustment, on, before)
            name, contract = subject
            if contract and adjusted.lacks:  # they never hold up the tariff's own prices
                contracts_lack |= adjusted.lacks
                continue
            lacks |= adjusted.lacks
            flags |= adjusted.flags
            indices += adjusted.indices
            if contract is None:
                prices += self._taxed(name, adjusted, vat.value)
                continue
            later = contract.start > on and self.index_data.on_day(VAT_SERIES, None, contract.start)
            [price] = self._taxed(name, adjusted, later.value if later else vat.value)
            contract_prices.append(ContractPrice(contract.contract, contract.start, price))
        if contracts_lack:
            flags.update(waiting_flags(contracts_lack))
        distinct = list({each.id: each for each in indices}.values())
        distinct.sort(key=lambda each: (self._order[each.subject], each.adjustment))
        return Run(
            *(self.tariff, on, self.version, vat, tuple(distinct), tuple(prices)),
            *(frozenset(flags), frozenset(lacks), tuple(contract_prices), reason),
        )

    def _taxed(self, name: str, adjusted: AdjustedPrice, on_heat: Decimal) -> list[RunPrice]:
        vat, places = self.clauses.price[name].vat_at(on_heat), self._gross_places[name]
        rest = vat, adjusted.indices, adjusted.flags
        return [
            RunPrice._make((*each[:9], with_vat(each.net, vat, places), *rest, each.taken_from))
            for each in adjusted.bands
        ]
