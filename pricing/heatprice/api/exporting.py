"""`Workspace.export`, `compare` and `proof`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from heatprice.api.arguments import Day, optional_day
from heatprice.calculation.english import counted
from heatprice.documents.exports.approved import Days, ExportNote, approved_prices, tariffs_of
from heatprice.documents.exports.comparing import BillingCheck, BillingDifference
from heatprice.documents.exports.english import gap_text, note_texts
from heatprice.documents.exports.exporter import Exporter
from heatprice.jobs.publishing.exports import check_export_file
from heatprice.ledger.state import State
from indexfeed.core.caller import option, spelled
from indexfeed.core.errors import InputError, PipelineError, first_few
from indexfeed.core.files import read_bytes, replace_file

if TYPE_CHECKING:
    from heatprice.documents.exports.proof import ObjectionProof


@dataclass(frozen=True)
class Export:
    """What an export, a comparison or a proof has found."""

    prices: int
    """How many prices it holds, without those that a layout leaves out."""
    missing: list[str]
    """A sentence for each tariff's days without an approved price."""
    notes: list[str]
    details: BillingCheck | None = field(default=None, repr=False)
    file: Path | None = None
    """What was written. Where prices are missing, it is never the file that was asked for."""

    @classmethod
    def of(
        cls, prices: int, notes: Sequence[ExportNote], billing: BillingCheck | None = None
    ) -> "Export":
        missing = [gap_text(note) for note in notes if note.is_gap]
        if not (prices or missing):
            missing.append("there is no price to export for these days.")
        return cls(prices, missing, [*note_texts(n for n in notes if not n.is_gap)], billing)

    @property
    def differences(self) -> list[BillingDifference]:
        return self.details.differences if self.details else []


def days_of(
    today: date, on: Day | None, start: Day | None, end: Day | None, *, history: bool
) -> Days:
    """Returns the days that the options ask for; by default, today. Raises InputError."""
    on, start, end = optional_day(on, "on"), optional_day(start, "start"), optional_day(end, "end")
    first, last = spelled("--from", "start=", page="From"), spelled("--to", "end=", page="To")
    if sum(map(bool, (on, start or end, history))) > 1:
        raise InputError(f"Give only one of {option('on')}, {first} and {option('history')}.")
    if start and end and end < start:
        raise InputError(f"{last} {end} is before {first} {start}.")
    if history or start or end:
        return Days(start or date.min, end or date.max)
    return Days(on or today, on or today)


class ExportRequest(NamedTuple):
    """Which prices an export holds, those of every period that touches `days`, and its layout."""

    days: Days
    tariffs: Sequence[str] = ()
    """By default all."""
    layout: str | None = None
    per_contract: bool = False

    def exporter(self, state: State, *, to_compare: bool = False) -> Exporter:
        """Reads the prices. A comparison needs all that was ever approved."""
        ids, since = tariffs_of(state, self.tariffs), date.min if to_compare else self.days.first
        tariffs = approved_prices(state, ids, since, contracts=self.per_contract)
        return Exporter(state, tariffs, self.days, self.layout)


def export(state: State, request: ExportRequest, out: Path) -> Export:
    exporter = request.exporter(state)
    result = Export.of(len(exporter.lines), exporter.notes)
    return _write(state, result, exporter.content(out.name), out)


def compare(state: State, request: ExportRequest, file: Path) -> Export:
    exporter = request.exporter(state, to_compare=True)
    billing = exporter.compare(read_bytes(file.expanduser(), str(file)), str(file))
    return Export.of(len(exporter.lines), exporter.notes, billing)


def proof(
    state: State,
    tariff: str,
    days: Days,
    contract: str | None,
    out: Path,
    show_series: Sequence[str] = (),
) -> Export:
    from heatprice.documents.exports.proof import ObjectionProof

    if out.suffix.lower() != ".zip":
        raise InputError(f"{out}: a proof is a ZIP file. Name it .zip.")
    made = ObjectionProof(state, tariff, days, contract, show_series)
    return _write(state, proof_summary(state, made), made.content(), out)


def proof_summary(state: State, made: "ObjectionProof") -> Export:
    """Returns what a proof holds, and what it lacks or withholds."""
    result = Export.of(len(made.rows), made.notes)
    for file in (file for file in made.left_out if not file.series):
        result.notes.append(
            f"{file.name}: may hold data of others, so the proof has only its hash. The file is"
            f" {file.path}."
        )
    if closed := [file for file in made.left_out if file.series]:
        series = ", ".join(sorted({name for file in closed for name in file.series}))
        result.notes.append(
            f"the proof has only the hashes of {counted(len(closed), 'file')} with values of"
            f" {series}, which are your own or have no open licence. If you may hand them on, name"
            f" each series with {spelled('--show-series', 'show_series=')}."
        )
    return result


def checked(result: Export, check: bool) -> Export:
    """Returns the result. With `check`, raises PipelineError for a missing or differing price."""
    differences = (f"{found.key}: {found.kind}." for found in result.differences)
    if check and (faults := [*result.missing, *differences]):
        raise PipelineError(first_few(faults, 20, "\n"))
    return result


def file_name(result: Export, wanted: str) -> str:
    """Returns the name for a file, which says so where prices are missing."""
    return f"incomplete-{wanted}" if result.missing else wanted


def _write(state: State, result: Export, content: bytes, out: Path) -> Export:
    """Writes `out`. Where prices are missing it leaves that, and writes any others beside it."""
    check_export_file(state.workspace.home, out := out.expanduser())
    if result.missing:
        result.notes.append(f"{out} is not written. An earlier file of that name stays as it is.")
    out = out.with_name(file_name(result, out.name))
    if not result.prices:
        return result
    replace_file(out.resolve(), content)
    return replace(result, file=out)
