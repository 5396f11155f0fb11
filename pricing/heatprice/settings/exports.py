"""`[exports.NAME]`: a file of approved prices that is kept current, and its read-back file."""

from typing import Self

from pydantic import model_validator

from indexfeed.tables.toml_files import Section


class ExportSettings(Section):
    file: str | None = None
    """The file of approved prices to keep current, relative to the workspace."""
    read_back: str | None = None
    """A file of the prices that billing holds, to compare with the approved ones."""
    layout: str | None = None
    """The name of your own columns, in layouts/NAME.toml."""
    tariffs: tuple[str, ...] = ()
    """The tariffs' ids. Default: all."""
    history: bool = False
    """Adds all past prices. Without it, they stay for a year after their approval."""
    per_contract: bool = False
    """Adds every contract's own prices."""

    @model_validator(mode="after")
    def _names_a_file(self) -> Self:
        if not (self.file or self.read_back):
            raise ValueError('needs a file, such as file = "exports/prices.csv", or a read_back.')
        return self
