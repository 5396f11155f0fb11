"""Links to the page's addresses, for answers whose figures lead to their source."""

from datetime import date
from urllib.parse import quote, urlencode

from heatprice.calculation.run import Run, RunPrice
from heatprice.core.blocks import Span
from indexfeed.catalogue import Catalogue


def with_query(path: str, /, **parameters: object) -> str:
    """Returns a path with those of the parameters that are not None. A list repeats its name."""
    given = [
        (name, each)
        for name, value in parameters.items()
        for each in (value if isinstance(value, list) else [value])
        if each is not None
    ]
    return f"{path}?{urlencode(given)}" if given else path


def series_link(series: str, catalogue: Catalogue) -> Span:
    """Returns a series' id, which leads to its page if the catalogue knows it."""
    return Span(series, link=f"series/{quote(series)}" if series in catalogue.series else "")


def working_path(
    run: Run, price: RunPrice, contract: str | None = None, start: date | str | None = None
) -> str:
    """Returns the address of a price's working, below the page's own."""
    band = price.band if price.band > 1 else None
    path = f"runs/{run.id}/prices/{quote(price.price)}"
    return with_query(path, band=band, contract=contract, start=start)
