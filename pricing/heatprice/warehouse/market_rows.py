"""Works out the rows behind the view `market_positions`."""

from collections.abc import Iterable
from decimal import Decimal

import pyarrow as pa

from heatprice.analysis.market.comparison import MarketPosition, download_for, positions
from heatprice.analysis.market.figures import CaseFigure, case_figures, figures_of, network_of
from heatprice.analysis.market.peers import Peers, PriceDates, Quartiles
from heatprice.costs.timeline import PriceList
from heatprice.ledger.run_rows import Cells
from heatprice.ledger.state import State
from heatprice.settings.market import OwnNetwork
from heatprice.warehouse.case_rows import PeriodCases
from heatprice.warehouse.labels import OF_PERIOD
from indexfeed.store import Table
from indexfeed.store.network_tables import CENTS_PER_KWH, PlatformDownload
from indexfeed.store.tables import DAY, TEXT, WHOLE

MARKET_RANKS = Table.of(
    "derived_market_ranks",
    **OF_PERIOD,
    peers=WHOLE,
    mixed_gross=pa.decimal128(38, 2),
    rank=WHOLE,
    far_apart=pa.bool_(),
    note=TEXT,
)
MARKET_PEERS = Table.of(
    "derived_market_peers",
    tariff=TEXT,
    peers=WHOLE,
    standard_case=TEXT,
    kw=WHOLE,
    among=TEXT,
    among_name=TEXT,
    download_date=DAY,
    raw_sha256=TEXT,
    networks=WHOLE,
    **dict.fromkeys(Quartiles._fields, pa.decimal128(CENTS_PER_KWH.precision + 2, 4)),
    **{f"{name}_price_date": DAY for name in PriceDates._fields},
)


def market_rows(
    state: State, tariff: str, periods: Iterable[PeriodCases]
) -> dict[Table, list[Cells]]:
    """Returns a tariff's rank in each period and group of peers, and each group once."""
    ranks: list[Cells] = []
    groups: list[Cells] = []
    network, numbers = network_of(state, tariff), dict[Peers, int]()
    for cases in periods:
        run, download = cases.run, download_for(state, tariff, cases.run.on)
        for position in positions(state, download, network, _figures(cases, network)):
            figure, peers = position
            if peers not in numbers:
                numbers[peers] = len(numbers)
                groups.append((tariff, numbers[peers], *_group_cells(position, download)))
            place = figure.gross, position.rank, peers.is_far_from(run.on), figure.lack
            ranks.append((*cases.label, numbers[peers], *place))
    return {MARKET_RANKS: ranks, MARKET_PEERS: groups}


def _figures(cases: PeriodCases, network: OwnNetwork) -> list[CaseFigure]:
    """Returns the mixed prices of `standard_costs`, unless a contract's prices must be added."""
    _, period, run, patterns, hundredths = cases
    if (prices := PriceList(run, run.id)).per_contract:
        return case_figures(prices, period.vat_percent, network, period.first_day)
    return [
        CaseFigure(figure.case, Decimal(f"{sums[-1]}e-2")) if sums and not figure.lack else figure
        for figure, sums in zip(figures_of(patterns, run.version.clauses), hundredths, strict=True)
    ]


def _group_cells(position: MarketPosition, download: PlatformDownload) -> Cells:
    case, peers = position.figure.case, position.peers
    return (
        *(case.name, int(case.kw), peers.group.among.value, peers.group.name),
        *(download.day, download.raw_sha256, len(peers.prices)),
        *(peers.quartiles or [None] * len(Quartiles._fields)),
        *(peers.dates or [None] * len(PriceDates._fields)),
    )
