"""Shows what became of imported and fetched files."""

from collections.abc import Iterable, Sequence

from heatprice.cli.session import Exit, Session, complain, say
from heatprice.cli.tables import table
from heatprice.jobs.intake import Result
from heatprice.reports.intake import Level, messages, summary
from indexfeed.ingest import Outcome, SeriesOutcome
from indexfeed.vintages import Effect

_STATUS = {Level.FAILED: Exit.FAILED, Level.UNUSABLE: Exit.UNUSABLE}
_COUNTS = [effect.replace("_", " ").capitalize() for effect in Effect]


def show_results(session: Session, results: Iterable[Result], *, tables: bool) -> bool:
    """Returns whether any file was read."""
    read = False
    for result in results:
        if isinstance(result, Outcome):
            read = True
            say(summary(result))
            if tables:
                header = ["Series", "Base", "Periods", *_COUNTS, "Result"]
                table(header, map(_row, result.series), right=_COUNTS)
        for level, text in messages(result):
            if level in _STATUS:
                session.fail(_STATUS[level], text)
            else:
                complain(f"{level.name.lower()}: {text}")
    return read


def _row(series: SeriesOutcome) -> Sequence[object]:
    periods = sorted(change.candidate.period for change in series.changes)
    years = sorted({change.candidate.base_year or 0 for change in series.changes} - {0})
    warns = any(verdict.findings for verdict in series.verdicts)
    return [
        series.series,
        ", ".join(map(str, years)),
        "..".join(map(str, dict.fromkeys((periods[0], periods[-1])))),
        *(series.count(effect) or "" for effect in Effect),
        "quarantined" if series.quarantined else "warning" if warns else "ok",
    ]
