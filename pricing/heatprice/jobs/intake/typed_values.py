"""Values that a person types or confirms. Each goes into the archive as a small plain table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.caller import spelled
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.intake.arrivals import TYPED, Arrival, Channel
from indexfeed.sources import tvv
from indexfeed.sources.reading import ReadOptions
from indexfeed.store.tables import CONFIRMATION, read_deliveries
from indexfeed.tables.csv_writing import CsvStyle, Verbatim
from indexfeed.tables.numbers import DecimalMark, is_blank
from indexfeed.tables.spreadsheet_text import cell_text


class TypedValue(NamedTuple):
    """As typed: it is read like a row of any other table."""

    series: str
    period: str
    value: str
    base_year: int | None
    until: date | None
    quality: str
    source: str


@dataclass(frozen=True)
class Confirmable:
    """What `confirmation` can be given: a pay table, or one series' provisional step."""

    name: str
    start: date
    steps: Sequence[Observation]

    @property
    def key(self) -> str:
        return f"{self.name} {self.start}"

    @property
    def is_pay_table(self) -> bool:
        return self.name == tvv.FAMILY

    @property
    def series(self) -> list[str]:
        return [each.series for each in self.steps]

    @property
    def provisional(self) -> bool:
        return any(each.quality is Quality.PROVISIONAL for each in self.steps)


def is_of_pay_table(value: Observation) -> bool:
    """Tells whether a value is a rate of the TV-V, other than one that a price sheet prints."""
    return value.series in tvv.SERIES and value.quality not in (Quality.MADE_UP, Quality.PRINTED)


def confirmables(history: History, catalogue: Catalogue) -> list[Confirmable]:
    """Returns what can be confirmed, latest first. A pay table stays, so that its end can move."""
    steps: dict[tuple[date, str], list[Observation]] = {}
    for value in history:
        if value.period.frequency is Frequency.STEP and value.raw_sha256:
            entry = catalogue.series.get(value.series)
            if is_of_pay_table(value):
                steps.setdefault((value.period.start, tvv.FAMILY), []).append(value)
            elif entry and not entry.daily and value.quality is Quality.PROVISIONAL:
                steps.setdefault((value.period.start, value.series), []).append(value)
    return [Confirmable(name, start, steps[start, name]) for start, name in sorted(steps)[::-1]]


def typed_arrival(
    workspace: WorkspaceFolder, typed: TypedValue, decimal_mark: DecimalMark | None, by: str | None
) -> Arrival:
    """Returns a typed value as a file to take."""
    workspace.catalogue.id_of(typed.series, "series add")
    if not typed.source.strip():
        raise InputError("--source is empty. Say where the value comes from.")
    if is_blank(typed.value.strip()):
        raise InputError(f"series add: {quoted(typed.value)} is not a number.")
    options = ReadOptions(decimal_mark=decimal_mark)
    return Arrival(_plain_table([typed]), TYPED, Channel.IMPORT, options, sender=by)


def confirmation(state: State, name: str, start: date, until: date, by: str) -> Arrival:
    """Returns the file that makes a series' steps, or a family's, final up to `until`."""
    if not by.strip():
        raise InputError("--by is empty. Say who has checked the values.")
    if until < start:
        field = spelled("--until", page="Until:")
        raise InputError(f"{field} {until} lies before {start}, the first day.")
    # Each step is taken as before any confirmation, so that its source gains only the last name.
    deliveries = read_deliveries(state.snapshot)
    earlier = {row["raw_sha256"] for row in deliveries if row["origin"].startswith(CONFIRMATION)}
    sources = {e.figure: e.source for e in state.observations if e.raw_sha256 not in earlier}
    rows = [
        TypedValue(
            step.series,
            str(step.period),
            f"{step.value:f}",
            step.base_year,
            until,
            Quality.FINAL.value,
            f"{sources.get(step.figure, step.source)}; bestätigt von {by.strip()}",
        )
        for step in _steps(state, name, start)
    ]
    options, origin = ReadOptions(decimal_mark="point"), f"{CONFIRMATION} {name} {start}"
    return Arrival(_plain_table(rows), origin, Channel.IMPORT, options, sender=by)


def _steps(state: State, name: str, start: date) -> list[Observation]:
    catalogue = state.workspace.catalogue
    family = {series for series in catalogue.series if series.startswith(f"{name}.")}
    if not family:
        name = catalogue.id_of(name, "series confirm")
    steps = [
        each
        for each in state.history
        if each.series in (family or {name})
        and catalogue[each.series].goes_by == Frequency.STEP
        and each.quality is not Quality.MADE_UP
    ]
    starting = [each for each in steps if each.period == Period(start, Frequency.STEP)]
    if not starting:
        days = ", ".join(sorted({str(each.period) for each in steps}))
        hint = f"Its steps start on {days}." if days else "Fetch or import one first."
        raise InputError(f"{name}: has no real step that starts on {start}. {hint}")
    return starting


def _plain_table(rows: Iterable[TypedValue]) -> bytes:
    """Returns a table with tabs, which unlike commas and semicolons imply no decimal mark."""
    cells = ([Verbatim(cell_text(value)) for value in row] for row in rows)
    lines = map(CsvStyle(separator="\t").line, [TypedValue._fields, *cells])
    return "".join(["sep=\t\n", *lines]).encode(errors="replace")
