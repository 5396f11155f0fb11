"""Costs the standard cases in each of a tariff's periods, for `standard_costs` and the market."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from heatprice.calculation.run import Run
from heatprice.costs.yearly import CaseCost, Repricing, nets_of, standard_cases
from heatprice.ledger.run_rows import Cells
from heatprice.ledger.schedule import PricePeriod, PriceSchedule
from heatprice.tariffs.tariff import Version
from heatprice.warehouse.labels import OF_PERIOD, period_label
from indexfeed.store import Table
from indexfeed.store.tables import TEXT, WHOLE

CASE_COSTS = Table.of(
    "derived_case_costs",
    **OF_PERIOD,
    standard_case=TEXT,
    kw=WHOLE,
    kwh=WHOLE,
    **dict.fromkeys(("note", "left_out", "net", "gross", "mixed_net", "mixed_gross"), TEXT),
)


class PeriodCases(NamedTuple):
    """The standard cases in one period."""

    label: Cells
    period: PricePeriod
    run: Run
    patterns: Sequence[CaseCost]
    """The cases at other prices of the same clauses. They say what is refused or left out."""
    hundredths: Sequence[tuple[int, int, int, int] | None]
    """Each case's net, gross, mixed net and mixed gross; None for one that is refused."""


def period_cases(schedule: PriceSchedule, runs: Mapping[str, Run]) -> Iterator[PeriodCases]:
    prepared: dict[Version, tuple[list[CaseCost], list[Repricing | None]]] = {}
    for period in schedule.periods:
        run = runs[period.run.run_id]
        nets = nets_of(run)
        if run.version not in prepared:
            patterns = standard_cases(run.version.clauses, nets, Decimal())
            prepared[run.version] = (
                patterns,
                [Repricing(case.cost) if case.cost else None for case in patterns],
            )
        patterns, costs = prepared[run.version]
        ratios = {key: net.as_integer_ratio() for key, net in nets.items()}
        sums = [cost.hundredths(ratios, period.vat_percent) if cost else None for cost in costs]
        yield PeriodCases(period_label(schedule, run, period), period, run, patterns, sums)


def case_rows(periods: Iterable[PeriodCases]) -> Iterator[Cells]:
    for label, _, _, patterns, hundredths in periods:
        for (case, cost, refusal), sums in zip(patterns, hundredths, strict=True):
            left_out = ", ".join(cost.left_out) if cost and cost.left_out else None
            yield (
                *(*label, case.name, int(case.kw), int(case.kwh)),
                *(refusal or None, left_out),
                *(map(str, sums) if sums else (None, None, None, None)),
            )
