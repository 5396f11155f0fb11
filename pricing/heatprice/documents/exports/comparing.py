"""Compares what a billing system holds with the approved prices, day by day.

How it cuts the days into rows does not matter: one row may span periods with the same figures.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, NamedTuple

from pydantic import Field

from heatprice.documents.billing import PriceRow
from heatprice.documents.exports.approved import ApprovedPrices, Days
from heatprice.documents.exports.layout import PRICES
from heatprice.documents.exports.read_back import BilledPrice, ReadBack
from heatprice.documents.exports.table import line_of, name_of
from indexfeed.core.periods import ONE_DAY
from indexfeed.tables.spreadsheet_text import cell_text

_Figure = Annotated[Decimal | str | None, Field(union_mode="left_to_right")]
_Name = tuple[object, ...]


class BillingFault(StrEnum):
    WRONG = "wrong"
    MISSING = "missing"
    STALE = "stale"
    """An earlier or a replaced price is billed."""
    DATES = "other dates"
    UNAPPROVED = "unapproved"
    """A price is billed for days that have no approved one."""


class BillingDifference(NamedTuple):
    """One price that billing does not hold as approved. What one side lacks is None."""

    kind: BillingFault
    tariff: str
    key: str
    """The cells that name the price in the file."""
    column: str
    approved: _Figure
    approved_days: Days | None
    billed: _Figure
    billed_days: Days | None
    place: str | None


class BillingCheck(NamedTuple):
    differences: list[BillingDifference]
    rows: int
    """How many of the file's rows were compared."""
    other_keys: list[str]
    """Those of the file that belong to no approved price, such as another product's."""
    absent_columns: list[str]


class _Due(NamedTuple):
    row: PriceRow
    days: Days
    figures: tuple[object, ...] | None
    """None for a price outside the selection that the layout cannot hold."""


def compare(
    file: ReadBack, tariffs: Sequence[ApprovedPrices], days: Days, today: date
) -> BillingCheck:
    """Compares every row of the file. Only the periods that touch `days` can be missing."""
    known: dict[_Name, _OnePrice] = {}
    for prices in tariffs:
        for number, row in enumerate([*prices.rows, *prices.replaced]):
            name = figures = None
            with suppress(ValueError):
                name = name_of(file.layout, row, prices.ids)
                cells = line_of(file.layout, row, prices.ids).cells
                figures = tuple(cells[n] for n in file.compared)
            if name is not None:
                price = known.setdefault(name, _OnePrice(file, name, row.tariff, days, today))
                dues = price.approved if number < len(prices.rows) else price.replaced
                if not any(due[1:] == (Days.of(row), figures) for due in dues):
                    dues.append(_Due(row, Days.of(row), figures))
    fields = [file.layout.columns[n].field for n in file.layout.naming]
    lines, ids, others = file.by_name(), {prices.ids[0] for prices in tariffs}, []
    for name in [name for name in lines if name not in known]:
        named = dict(zip(fields, name, strict=True))
        if named.get("tariff") in ids and not named.get("contract"):
            known[name] = _OnePrice(file, name, str(named["tariff"]), days, today)
        else:
            others.append(_text(name) or "(empty)")
    billed = {name: list(file.prices(lines.get(name, ()))) for name in known}
    differences = [found for name in known for found in known[name].differences(billed[name])]
    return BillingCheck(differences, sum(map(len, billed.values())), others, file.absent)


def _text(name: _Name) -> str:
    return " ".join(cell_text(cell) for cell in name if cell is not None)


@dataclass(frozen=True)
class _OnePrice:
    """All that was ever approved under one name."""

    file: ReadBack
    name: _Name
    tariff: str
    selected: Days
    today: date
    approved: list[_Due] = field(default_factory=list)
    replaced: list[_Due] = field(default_factory=list)

    def differences(self, billed: list[BilledPrice]) -> Iterator[BillingDifference]:
        billed = billed if self.file.has_ends else list(self._with_ends(billed))
        for due in self.approved:
            if due.figures is not None:
                yield from self._within(due, [b for b in billed if b.days.overlap(due.days)])
        for price in billed:
            yield from self._beyond(price)

    def _with_ends(self, billed: list[BilledPrice]) -> Iterator[BilledPrice]:
        """Ends each row where the next starts, and the last with the days that are asked for."""
        wanted = (due.days.last for due in self.approved if due.days.overlap(self.selected))
        asked = self.today if self.selected.last == date.max else self.selected.last
        end = max([asked, *wanted])
        for price in billed:
            first = price.days.first
            following = (other.days.first - ONE_DAY for other in billed if other.days.first > first)
            yield price._replace(days=Days(first, min(following, default=max(end, first))))

    def _within(self, due: _Due, billed: list[BilledPrice]) -> Iterator[BillingDifference]:
        """Yields the differences on the days of an approved price."""
        right = [price for price in billed if price.figures == due.figures]
        for price in (price for price in billed if price.figures != due.figures):
            reaches_out = any(price.days.without([due.days]))
            kind = BillingFault.STALE if self._was_approved(price, due) else BillingFault.WRONG
            yield self._difference(
                BillingFault.DATES if right and reaches_out else kind, due, price
            )
        if due.days.overlap(self.selected) and right == billed:
            if not billed:
                yield self._difference(BillingFault.MISSING, due, None)
            elif any(due.days.without([price.days for price in right])):
                yield self._difference(BillingFault.DATES, due, right[0])

    def _beyond(self, price: BilledPrice) -> Iterator[BillingDifference]:
        """Yields a difference for a row's days that no approval covers.

        Billing's history from before the first approval is none, unless the price changed then.
        """
        approved, ever = self.approved, [*self.approved, *self.replaced]
        start = min((due.days.first for due in ever), default=date.min)
        is_new = bool(approved) and approved[0].row.adjusted_on == start
        if price.days.last < start:
            return
        days = price.days if is_new else Days(max(start, price.days.first), price.days.last)
        if not (extra := list(days.without([due.days for due in approved]))):
            return
        met = [due for due in approved if due.days.overlap(days)]
        if not met:
            was_approved = self._was_approved(price, None)
            kind = BillingFault.STALE if was_approved else BillingFault.UNAPPROVED
            yield self._difference(kind, None, price)
        elif all(due.figures == price.figures for due in met):
            runs_on = any(gap.first <= self.today <= gap.last for gap in extra)
            is_stale = runs_on and met[0].days.last < self.today
            yield self._difference(
                BillingFault.STALE if is_stale else BillingFault.DATES, met[-1], price
            )

    def _was_approved(self, price: BilledPrice, due: _Due | None) -> bool:
        first = (due or price).days.first
        earlier = (other for other in self.approved if other.days.first < first)
        return any(other.figures == price.figures for other in (*earlier, *self.replaced))

    def _difference(
        self, kind: BillingFault, due: _Due | None, price: BilledPrice | None
    ) -> BillingDifference:
        """Returns the difference with the first figure that differs, else with the price itself."""
        columns = [self.file.layout.columns[n] for n in self.file.compared]
        nothing = [None] * len(columns)
        sides = (due and due.figures) or nothing, price.figures if price else nothing
        column, *figures = min(
            zip(columns, *sides, strict=True),
            key=lambda c: (c[1] == c[2], c[0].field not in PRICES),
        )
        approved, billed = (f if isinstance(f, Decimal | None) else str(f) for f in figures)
        return BillingDifference(
            kind=kind,
            tariff=self.tariff,
            key=_text(self.name),
            column=column.name,
            approved=approved,
            approved_days=due.days if due else None,
            billed=billed,
            billed_days=price.days if price else None,
            place=price.place if price else None,
        )
