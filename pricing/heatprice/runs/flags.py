"""Marks every input that is not a final, published value for its own month."""

from collections.abc import Iterable, Iterator
from datetime import date

from heatprice.runs.model import Flag, Input, Use
from indexfeed.catalogue import Catalogue
from indexfeed.periods import Frequency, Period, spans


def input_flags(inputs: Iterable[Input]) -> Iterator[Flag]:
    found: dict[tuple[str, str, str], list[Period]] = {}
    for each in inputs:
        subject = each.series or each.name
        month = Period(each.month, Frequency.MONTH) if each.month else None
        period = each.period
        periods = [period] if period else []
        if each.quality.is_flagged:
            remark = {Use.PRINTED_MEAN: "as a mean", Use.LINK: "in a chaining factor"}.get(
                each.use, ""
            )
            found.setdefault((each.quality.value, subject, remark), []).extend(periods)
        if each.use is Use.STAND_IN:
            found.setdefault((each.use.value, subject, f"for {each.name}"), []).extend(periods)
        if each.use is Use.CARRIED and month:
            found.setdefault((each.use.value, subject, f"from {period}"), []).append(month)
    for (kind, subject, remark), periods in found.items():
        yield Flag(kind, " ".join(filter(None, (subject, spans(periods), remark))))


def base_year_flags(
    inputs: Iterable[Input], adjustment: date, catalogue: Catalogue
) -> Iterator[Flag]:
    """A rebasing also reweights, so a later base does not give the price of the time."""
    used: dict[tuple[str, int], list[Period]] = {}
    for each in inputs:
        if each.series and each.base_year and each.period and each.use is not Use.LINK:
            used.setdefault((each.series, each.base_year), []).append(each.period)
    for (series, year), periods in used.items():
        entry = catalogue[series]
        published = entry.base_published.get(year)
        older = [each for each in entry.base_years or () if each < year]
        if published and adjustment < published and older:
            yield Flag(
                "base year",
                f"{series} is on base {year}, which appeared only on {published}. For the price"
                f" as it was computed then, import {spans(periods)} on base {max(older)}.",
            )
