"""`[exports.NAME]`: a file of approved prices that is kept current, and its read-back file."""

from typing import Self

from pydantic import model_validator

from indexfeed.tables.toml_files import Section


class ExportSettings(Section):
    file: str | None = None
    """Relative to the workspace, like `read_back`."""
    read_back: str | None = None
    layout: str | None = None
    tariffs: tuple[str, ...] = ()
    history: bool = False
    """Without it, the file has the prices in force and those approved for later."""
    per_contract: bool = False

    @model_validator(mode="after")
    def _names_a_file(self) -> Self:
        if not (self.file or self.read_back):
            raise ValueError('needs a file, such as file = "exports/prices.csv", or a read_back.')
        return self
