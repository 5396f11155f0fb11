"""Phrases that several outputs share."""

from collections.abc import Iterable, Sequence

from heatprice.runs.model import Lack, Run, RunPrice, describe_lacks
from heatprice.tariffs.clauses import PriceClause


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 or noun.endswith("series") else "s")


def first_few(items: Sequence[str], limit: int) -> str:
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def band_label(clause: PriceClause, band: int) -> str:
    limits = clause.band_limits
    if limits[band - 1] is not None:
        return f"up to {limits[band - 1]} kW"
    return f"above {limits[band - 2]} kW" if band > 1 else ""


def price_label(run: Run, price: RunPrice) -> str:
    band = band_label(run.version.clauses.price[price.price], price.band)
    return f"{price.price}, {band}" if band else price.price


def lacking_briefly(lacks: Iterable[Lack]) -> str:
    bare = [lack._replace(note="") for lack in lacks]
    lines = describe_lacks(bare)
    return (
        "; ".join(lines)
        if len(lines) <= 2
        else first_few(sorted({lack.series for lack in bare}), 4)
    )
