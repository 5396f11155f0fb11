"""What a user has said once about the files of one system: its headings and its time stamps."""

from typing import ClassVar, Literal

from indexfeed.tables.headers import plain_name, split_unit
from indexfeed.tables.toml_files import Section


class Habits(Section):
    place: ClassVar[str] = ""
    """Where these are set, for messages."""

    columns: dict[str, str] = {}
    """The column that each heading stands for, or "unused": `{ Vertragskonto = "contract" }`."""
    midnight: Literal["date", "moment"] | None = None
    """Whether a last day with 00:00 is only a date, or the moment at which the day before ends."""

    def name_of(self, title: str) -> str | None:
        """Returns the column that a heading stands for, with or without a unit behind it."""
        names = {plain_name(heading) or heading: name for heading, name in self.columns.items()}
        texts = (title, split_unit(title)[0]) if names else ()
        return next(filter(None, (names.get(plain_name(text) or text) for text in texts)), None)

    @property
    def advice(self) -> str:
        """The sentence on how to name a column, with a leading space."""
        return self.place and f' Name a heading, or call it "unused", in `columns` of {self.place}.'
