"""Writes the workbook of lacking values, and says what to do with it."""

import shlex
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from heatprice.cli.documents.report_output import write_out
from heatprice.cli.prices.output import show_problems
from heatprice.cli.session import Session, say
from heatprice.cli.tables import paragraph
from heatprice.pipeline.pricing import look
from heatprice.present.lacking_workbook import lacking_workbook
from heatprice.runs.english import counted, first_few
from heatprice.series.lacking_cells import lacking_cells
from indexfeed.errors import InputError


def write_lacking(session: Session, names: Sequence[str], on: date | None, out: Path) -> None:
    if out.suffix.lower() != ".xlsx":
        raise InputError(f"{out}: the file is a workbook, so its name must end in .xlsx.")
    if out.exists():
        raise InputError(f"{out}: exists, and may hold typed values. Delete it, or pass --out.")
    state = session.state
    found = look(state, names)
    tariffs = [state.tariff(name) for name, each in found.tariffs.items() if not each.broken]
    if on:
        for tariff in tariffs if names else ():
            state.run(tariff.id, on)  # refuses a date on which no prices start
        if not any(on in state.run_dates(tariff.id, on) for tariff in tariffs):
            raise InputError(f"No tariff's prices start on {on}. See `heatprice status`.")
    needs, unnamed = lacking_cells(state, tariffs, on)
    if needs:
        write_out(out, lacking_workbook(needs, state))
        series, runs = {cell.series for cell in needs}, set().union(*needs.values())
        say(
            f"Wrote {out}: {counted(len(needs), 'value')} of {counted(len(series), 'series')},"
            f" for {counted(len(runs), 'run')}."
        )
        paragraph(
            f"Fill in the yellow cells, then: heatprice import {shlex.quote(str(out))}"
            " and heatprice update"
        )
    else:
        say("No run waits for a value of a series, so no workbook was written.")
    if unnamed:
        indices = first_few([f"{index} in {tariff}" for tariff, index in sorted(unnamed)], 4)
        paragraph(f"No cell can fill an index that names no series: {indices}.")
    show_problems(session, found)
