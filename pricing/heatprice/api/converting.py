"""`Workspace.rebase`: its arguments, and what it returns."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from heatprice.analysis.rebasing import ConversionRequest, Preview, Proposal
from heatprice.api import arguments
from heatprice.core.accounts import system_account
from heatprice.costs.yearly import nets_of
from heatprice.jobs.converting import convert
from heatprice.ledger.state import State
from heatprice.tariffs.tariff_folder import parse_version
from heatprice.tariffs.windows import Months
from indexfeed.core.caller import spelled
from indexfeed.core.errors import blaming
from indexfeed.tables.toml_files import read_text


@dataclass(frozen=True)
class ConversionWay:
    """One way to convert a clause. Prices are net, by name and band."""

    last: dict[tuple[str, int], Decimal]
    next: dict[tuple[str, int], Decimal]
    yearly: dict[str, Decimal]
    """The net cost of each standard case, at the next prices."""
    keeps_prices: bool
    text: str
    """The new version's file."""
    obstacle: str
    """Why it cannot be written; empty if it can."""


@dataclass(frozen=True)
class Rebasing:
    """The ways to convert a tariff's clause from one day on."""

    on: date
    ways: dict[str, ConversionWay]
    successors: list[str]
    """The series that are nearest to an index's own, the closest first."""
    written: Path | None
    details: Preview = field(repr=False)


def read_request(
    on: arguments.Day | None,
    index: str | None,
    series: str | None,
    draft: arguments.PathName | None,
    base_months: str | None,
) -> ConversionRequest:
    path = Path(draft).expanduser() if draft else None
    version = parse_version(read_text(path, str(path)), str(path)) if path else None
    with blaming(spelled("--base-months", page="Base months")):
        months = Months.parse(str(base_months)) if base_months else None
    return ConversionRequest(arguments.optional_day(on, "on"), index, series, version, months)


def rebase(
    state: State, tariff: str, request: ConversionRequest, way: str | None, *, write: bool
) -> Rebasing:
    if write:
        found, path = convert(state, tariff, request, way, system_account())
    else:
        found, path = Preview(state, tariff, request), None
    ways = {str(each.way): _way(each, found.obstacle) for each in found.proposals}
    successors = [each.series for each in found.successors or ()]
    return Rebasing(found.on, ways, successors, path, found)


def _way(proposal: Proposal, obstacle: str) -> ConversionWay:
    return ConversionWay(
        {key[:2]: net for key, net in proposal.last.items() if key.contract is None},
        nets_of(proposal.next) if proposal.next else {},
        {each.case.name: each.cost.net for each in proposal.costs if each.cost},
        proposal.keeps,
        proposal.text,
        obstacle or proposal.obstacle,
    )
