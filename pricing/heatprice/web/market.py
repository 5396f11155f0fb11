"""The plot of a tariff's place in the market: one panel for each case, on one scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from heatprice.analysis.market.comparison import MarketComparison, MarketPosition
from heatprice.analysis.market.figures import latest_figures
from heatprice.core.plots import round_levels
from heatprice.ledger.state import State
from heatprice.present import market as wording
from indexfeed.core.errors import InputError


@dataclass(frozen=True)
class MarketPlot:
    comparison: MarketComparison
    levels: Sequence[Decimal]

    wording = wording

    def percent(self, price: Decimal) -> float:
        low, high = self.levels[0], self.levels[-1]
        return round(float(100 * (price - low) / (high - low)), 2)

    @staticmethod
    def strokes(position: MarketPosition) -> str:
        """Returns a path with one stroke for each price, in a box that is as wide as the scale."""
        return "M" + " 0v1M".join(map(str, dict.fromkeys(position.peers.prices))) + " 0v1"


def market_plot(state: State, tariff: str) -> MarketPlot | None:
    """Returns a tariff's plot; None without a download, or if it is broken or has no prices."""
    if not state.market_downloads:
        return None
    try:
        comparison = MarketComparison(state, latest_figures(state, tariff))
    except InputError:
        return None
    prices = [price for _, peers in comparison.positions for price in peers.quartiles or ()]
    prices += [figure.gross for figure in comparison.own.cases if figure.gross is not None]
    return MarketPlot(comparison, round_levels(prices, 7))
