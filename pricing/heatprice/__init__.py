"""Exact, explained German district-heating prices from official indices.

`__all__` names all that is public, as `docs/reference/python.md` does. The modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from heatprice.core.errors import RunWaitsError
from indexfeed.core.errors import FetchError, InputError, PipelineError, StoreError

if TYPE_CHECKING:
    from heatprice.api.backtesting import BacktestResult
    from heatprice.api.calculating import calculate
    from heatprice.api.converting import ConversionWay, Rebasing
    from heatprice.api.exporting import Export
    from heatprice.api.results import (
        Cost,
        CostItem,
        PortfolioCost,
        Price,
        PriceRun,
        Report,
        Summary,
    )
    from heatprice.api.workspace import Workspace, open  # noqa: A004

__all__ = [
    "BacktestResult",
    "ConversionWay",
    "Cost",
    "CostItem",
    "Export",
    "FetchError",
    "InputError",
    "PipelineError",
    "PortfolioCost",
    "Price",
    "PriceRun",
    "Rebasing",
    "Report",
    "RunWaitsError",
    "StoreError",
    "Summary",
    "Workspace",
    "calculate",
    "open",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imports on first use, so that `import heatprice` is quick."""
        if name not in __all__:
            raise AttributeError(f"module 'heatprice' has no attribute {name!r}")
        module = {"calculate": "calculating", "open": "workspace", "Workspace": "workspace"}
        module |= {"BacktestResult": "backtesting", "Export": "exporting"}
        module |= dict.fromkeys(("ConversionWay", "Rebasing"), "converting")
        return getattr(import_module(f"heatprice.api.{module.get(name, 'results')}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
