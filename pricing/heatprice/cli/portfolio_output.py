"""Reports the outcome of `cost --contracts`: its notes, sums and bad rows, as `letters` too."""

from collections.abc import Sequence
from pathlib import Path

from heatprice.calculation.english import counted
from heatprice.cli.session import Exit, Session, complain
from heatprice.costs.portfolio.faults import SHOWN_FAULTS, Fault
from heatprice.costs.portfolio.totals import PortfolioTotals
from heatprice.present.json import print_json
from heatprice.present.portfolio_cost import portfolio_blocks, portfolio_json
from heatprice.present.terminal import print_blocks

_SHOWN_NOTES = 30


def report(
    session: Session,
    totals: PortfolioTotals,
    out: Path,
    rejects: Path | None,
    *,
    as_json: bool,
    has_totals_file: bool,
) -> None:
    show_bad_rows(totals.faults, totals.bad_rows)
    bad = counted(totals.bad_rows, "bad row")
    if not totals.written:
        advice = "--rejects FILE lists them all and costs the other contracts."
        advice = f"See {rejects}." if rejects else advice
        session.fail(Exit.UNUSABLE, f"{bad}, so {out} was not written. {advice}")
        return
    for note in totals.notes[:_SHOWN_NOTES]:
        complain(f"note: {note}")
    if len(totals.notes) > _SHOWN_NOTES:
        more = counted(len(totals.notes) - _SHOWN_NOTES, "more note")
        complain(f"note: and {more}; --lines gives each line's status and flags.")
    if as_json:
        print_json(portfolio_json(totals))
    else:
        print_blocks(portfolio_blocks(totals, out, has_totals_file=has_totals_file))
    if totals.bad_rows:
        lead = f"{counted(totals.left_out, 'contract')} left out for " if totals.left_out else ""
        session.fail(Exit.FAILED, f"{lead}{bad}. See {rejects}.")


def show_bad_rows(faults: Sequence[Fault], count: int) -> None:
    """Prints the first few bad rows, and how many more there are of `count`."""
    for fault in faults[:SHOWN_FAULTS]:
        complain(f"error: {fault}")
    if count > SHOWN_FAULTS:
        complain(f"... and {count - SHOWN_FAULTS:,} more.")
