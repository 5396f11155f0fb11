"""Places a tariff's figures among the networks of a download: for the view, command and page."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from heatprice.analysis.market.figures import CaseFigure, OwnFigures, network_of
from heatprice.analysis.market.peers import Among, PeerGroup, Peers, PriceDates
from heatprice.calculation.vat import rate_on
from heatprice.ledger.state import State
from heatprice.settings.market import OwnNetwork
from indexfeed.catalogue.networks import Network
from indexfeed.core.hashing import digest_of
from indexfeed.store import Snapshot
from indexfeed.store.network_tables import PlatformDownload, read_networks


class MarketPosition(NamedTuple):
    figure: CaseFigure
    peers: Peers

    @property
    def rank(self) -> int | None:
        return self.peers.rank(self.figure.gross)


class MarketComparison:
    """A tariff's figures in the market. The State must have a download."""

    def __init__(self, state: State, own: OwnFigures) -> None:
        self.own, self.download = own, download_for(state, own.tariff, own.price_date)
        self.download_vat = rate_on(state.history, self.download.day)
        self.positions = list(positions(state, self.download, own.network, own.cases))
        """By case, then among all, by state and by fuel."""

    @property
    def by_case(self) -> list[tuple[CaseFigure, list[MarketPosition]]]:
        cases = groupby(self.positions, key=lambda position: position.figure)
        return [(figure, list(positions)) for figure, positions in cases]

    @property
    def dates(self) -> PriceDates | None:
        """The dates of all networks' prices for the first case that has any."""
        return next(filter(None, (position.peers.dates for position in self.positions)), None)

    @property
    def far_apart(self) -> list[Peers]:
        """The groups that it has a rank in, and whose prices are much older or newer."""
        ranked = (position.peers for position in self.positions if position.rank)
        return [peers for peers in ranked if peers.is_far_from(self.own.price_date)]


def download_for(state: State, tariff: str, on: date) -> PlatformDownload:
    """Returns the newest download from the days of the prices of `on`, else the nearest."""
    if len(downloads := state.market_downloads) == 1:
        return downloads[0]
    schedule = state.schedule(tariff)
    if run_id := schedule.records.current.get(on):
        end = schedule[run_id].ends_before or date.max
    else:  # a sheet as printed
        end = state.tariff(tariff).next_date(on) or schedule.end

    def days_away(download: PlatformDownload) -> int:
        return max((on - download.day).days, (download.day - end).days + 1, 0)

    return min(reversed(downloads), key=days_away)


def positions(
    state: State, download: PlatformDownload, network: OwnNetwork, cases: Sequence[CaseFigure]
) -> Iterator[MarketPosition]:
    groups = [PeerGroup(Among.ALL)]
    groups += [PeerGroup(Among.STATE, network.state)] if network.state else []
    groups += [PeerGroup(Among.FUEL, fuel) for fuel in network.fuel[:1]]
    for number, figure in enumerate(cases):
        for group in groups:
            yield MarketPosition(figure, _peers(state.snapshot, download, group, number))


def market_stamp(state: State, tariff: str) -> str:
    """Returns a hash of all that a tariff's positions depend on, apart from its own prices."""
    if not state.market_downloads:
        return ""
    own = network_of(state, tariff)
    return digest_of(state.market_downloads, own.state, own.fuel[:1], own.contract)


@lru_cache(maxsize=2048)
def _peers(snapshot: Snapshot, download: PlatformDownload, group: PeerGroup, case: int) -> Peers:
    return Peers.of(_networks(snapshot, download), group, case)


@lru_cache(maxsize=32)
def _networks(snapshot: Snapshot, download: PlatformDownload) -> Sequence[Network]:
    return read_networks(snapshot, download.raw_sha256)
