"""The blocks that only the site sets."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from heatprice.core.blocks import Block, Span, TableBlock
from heatprice.core.plots import Plot


class MenuHeading(NamedTuple):
    """A heading that the page's menu leads to."""

    text: str
    anchor: str
    kind: str = "section"


class Links(NamedTuple):
    label: str
    """What a screen reader calls them."""
    links: Sequence[Span]
    style: Literal["back", "menu", "buttons", "cards"]
    kind: str = "links"


class IndexSource(NamedTuple):
    title: str
    facts: str
    link: Span | None
    """To its publisher."""
    kind: str = "index"


class PriceHistory(NamedTuple):
    """A plot, whose table opens on request."""

    plot: Plot
    table: TableBlock
    kind: str = "history"


SiteBlock = Block | MenuHeading | Links | IndexSource | PriceHistory
