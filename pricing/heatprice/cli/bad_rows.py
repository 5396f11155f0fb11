"""Shows the bad rows of a contracts file, for `cost` and `letters`."""

from collections.abc import Sequence

from heatprice.cli.session import complain
from heatprice.costs.portfolio.faults import SHOWN_FAULTS, Fault


def show_bad_rows(faults: Sequence[Fault], count: int) -> None:
    """Prints the first few bad rows, and how many more there are of `count`."""
    for fault in faults[:SHOWN_FAULTS]:
        complain(f"error: {fault}")
    if count > SHOWN_FAULTS:
        complain(f"... and {count - SHOWN_FAULTS:,} more.")
