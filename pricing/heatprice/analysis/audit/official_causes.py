"""The causes that need official values: another vintage, window or link method."""

from collections.abc import Container, Iterator

from heatprice.analysis.audit.findings import TODAY, Finding, PossibleCause, Vintage
from heatprice.analysis.audit.messages import Slip
from heatprice.analysis.audit.vintages import TariffVintages
from heatprice.calculation.calculator import Calculator
from heatprice.calculation.inputs import Use
from heatprice.calculation.run import Run, RunPrice
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.tariff import Version
from indexfeed.catalogue.chaining import LinkMethod
from indexfeed.core.errors import InputError

_LINKS = {
    LinkMethod.JANUARY: Slip.LINKED_BY_JANUARY,
    LinkMethod.ANNUAL_MEAN: Slip.LINKED_BY_ANNUAL_MEAN,
}


def official_causes(
    finding: Finding, version: Version, vintages: TariffVintages
) -> list[PossibleCause]:
    """Returns the ways in which official values give a net price that deviates."""

    def gives(other: Version, vintage: Vintage = TODAY) -> bool:
        try:
            run = Calculator("", other, vintages.data(vintage)).run(finding.on)
        except InputError:
            return False
        price = price_in(run, finding)
        if price is None or price.formula_net != finding.printed:
            return False
        return any(value.use is Use.STORED for index in price.indices for value in index.inputs)

    if gives(version):
        return [PossibleCause(Slip.TODAYS_VALUES)]
    causes = [cause for cause, other in _variants(version) if gives(other)]
    for vintage in vintages.before_revisions:
        if gives(version, vintage):
            return [PossibleCause(Slip.EARLIER_VALUES, vintage=vintage), *causes]
    return causes


def price_in(run: Run, finding: Finding) -> RunPrice | None:
    prices = {(price.price, price.band): price for price in run.prices}
    return prices.get((finding.price, finding.band))


def _variants(version: Version) -> Iterator[tuple[PossibleCause, Version]]:
    clauses = version.clauses.index
    indices = {name: index for name, index in clauses.items() if index.series}
    averaged = {
        name: index for name, index in indices.items() if index.window and index.window.count > 1
    }
    for months, every, one in (
        (-1, Slip.WINDOWS_EARLIER, Slip.WINDOW_EARLIER),
        (1, Slip.WINDOWS_LATER, Slip.WINDOW_LATER),
    ):
        groups = {PossibleCause(every): averaged} if len(averaged) > 1 else {}
        groups |= {PossibleCause(one, (name,)): {name: index} for name, index in indices.items()}
        for cause, group in groups.items():
            shifted = {name: _shifted(index, months) for name, index in group.items()}
            # Printed inputs fill what the store lacks, but say nothing of another window.
            printed = [name + side for name in group for side in ("", "_prev")]
            yield cause, without_inputs(version.with_clauses(index=clauses | shifted), printed)
    for method, slip in _LINKS.items():
        update = {"link": method, "factors": {}}
        linked = {name: index.model_copy(update=update) for name, index in indices.items()}
        yield PossibleCause(slip), version.with_clauses(index=clauses | linked)


def _shifted(clause: IndexClause, months: int) -> IndexClause:
    window = clause.window and clause.window.shifted(months)
    return clause.model_copy(update={"window": window})


def without_inputs(version: Version, names: Container[str]) -> Version:
    """Returns the version as if its sheets did not print these index values."""
    blocks = []
    for block in version.clauses.printed:
        inputs = {name: values for name, values in block.inputs.items() if name not in names}
        blocks.append(block.model_copy(update={"inputs": inputs}))
    return version.with_clauses(printed=tuple(blocks))
