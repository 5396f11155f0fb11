"""Makes an export's file, or compares a billing system's with it."""

from collections.abc import Sequence
from functools import cached_property

from heatprice.documents.exports.approved import ApprovedPrices, Days
from heatprice.documents.exports.bo4e import to_bo4e
from heatprice.documents.exports.comparing import BillingCheck, compare
from heatprice.documents.exports.english import gap_text, note_texts
from heatprice.documents.exports.layout import layout_place, load_layout
from heatprice.documents.exports.read_back import ReadBack
from heatprice.documents.exports.table import PriceLine, price_lines, to_table
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError

_MADE_UP = "The index values are made up, and so are these prices."


class Exporter:
    """The tariffs' prices for some days, in one layout. Raises InputError for an unusable one.

    An export that `is_kept` also holds the past periods that billing may not have yet.
    """

    def __init__(
        self,
        state: State,
        tariffs: Sequence[ApprovedPrices],
        days: Days,
        layout: str | None,
        *,
        is_kept: bool = False,
    ) -> None:
        self._state, self._tariffs, self._days, self._layout_name = state, tariffs, days, layout
        self._layout = load_layout(state.workspace.home, layout)
        self.rows = [row for prices in tariffs for row in prices.rows_on(days, is_kept=is_kept)]
        self.notes = [note for prices in tariffs for note in prices.notes_on(days, state.today)]

    def content(self, name: str) -> bytes:
        """Returns the file in the format that `name` ends in. Raises InputError for a refusal."""
        if not name.lower().endswith(".json"):
            notes = [_MADE_UP] if any(row.made_up for row in self.rows) else []
            notes += [gap_text(note) for note in self.notes if note.is_gap]
            notes += note_texts(note for note in self.notes if not note.is_gap)
            return to_table(self._layout, name, self.lines, notes)
        if self._layout_name:
            raise InputError(f"{name}: is BO4E, which takes no layout. Name the file .csv.")
        return to_bo4e(self.rows, self._state.workspace.settings.documents.name)

    def compare(self, content: bytes, origin: str) -> BillingCheck:
        """Compares a billing system's file with the tariffs' whole history. Raises InputError."""
        _ = self.lines  # what cannot be exported cannot be found right
        file = ReadBack(self._layout, content, origin)
        return compare(file, self._tariffs, self._days, self._state.today)

    @cached_property
    def lines(self) -> list[PriceLine]:
        """The rows in the layout's columns. Raises InputError for those that it cannot hold."""
        ids = {prices.ids[0]: prices.ids for prices in self._tariffs}
        return price_lines(self._layout, layout_place(self._layout_name), self.rows, ids)
