"""`[instalments]`: how a moved instalment is rounded, and from which change on it moves."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from indexfeed.tables.toml_files import Number, Section

_Hundredths = Annotated[Number, Field(ge=0, le=10_000, decimal_places=2)]


class InstalmentSettings(Section):
    round_to: Annotated[_Hundredths, Field(gt=0)] = Decimal("0.01")
    """A new instalment is a multiple of this amount in EUR."""
    round_down: bool = False
    """Takes the multiple below, so that no instalment rises by more than the prices."""
    from_eur: _Hundredths = Decimal(0)
    """An instalment stays unless it would change by at least this amount."""
    from_percent: _Hundredths = Decimal(0)
    """An instalment also stays unless it would change by at least this percentage."""
