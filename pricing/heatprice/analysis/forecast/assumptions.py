"""Scenarios: what a series' unpublished periods are taken to be."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.search import misspelling_of
from indexfeed.core.caller import spelled
from indexfeed.core.errors import InputError, blaming, quoted
from indexfeed.core.exact import MAX_PLACES, round_half_up, show
from indexfeed.tables import typed

_PATTERN = re.compile(r"(?P<series>[^=]+)=(?:(?P<change>[+-]\d[\d.,]*)%|(?P<level>-?\d[\d.,]*))")


class Assumption(NamedTuple):
    series: str
    figure: Decimal
    relative: bool
    """Whether the figure is a change in per cent from the last value, not the value itself."""

    def value(self, last: Decimal) -> Decimal:
        if not self.relative:
            return self.figure
        changed = Fraction(last) * (1 + Fraction(self.figure) / 100)
        return Decimal(show(Fraction(round_half_up(changed, MAX_PLACES))))  # without padding zeros

    def __str__(self) -> str:
        return f"{self.series}=" + (f"{self.figure:+f}%" if self.relative else f"{self.figure:f}")


def read_assumptions(
    texts: Iterable[str], known: Collection[str], catalogue: Catalogue, user: str = "the tariff"
) -> dict[str, Assumption]:
    """Reads assumptions about the `known` series of that `user`. Raises InputError."""
    assumptions: dict[str, Assumption] = {}
    for text in texts:
        where = f"{spelled('--assume ', 'assume=')}{quoted(text)}"
        parts = _PATTERN.fullmatch("".join(text.replace("−", "-").split()))
        if not parts:
            raise InputError(f"{where}: write SERIES=+20%, SERIES=-7.5% or SERIES=104.5.")
        series = catalogue.find(text.rpartition("=")[0].strip()) or parts["series"]
        if series not in known:
            hint = (
                misspelling_of(series, known) or f" It uses: {', '.join(sorted(known)) or 'none'}."
            )
            raise InputError(f"{where}: {user} uses no such series.{hint}")
        if series in assumptions:
            raise InputError(f"{where}: {series} is given twice.")
        with blaming(where):
            if parts["change"]:
                figure = typed.number(parts["change"])
            else:
                entry = catalogue.series.get(series)
                figure = typed.number(parts["level"], entry.is_in_range if entry else None)
        if parts["change"] and figure < -100:
            raise InputError(f"{where}: a value cannot fall by more than 100 %.")
        assumptions[series] = Assumption(series, figure, bool(parts["change"]))
    return assumptions
