"""Words what a file has brought, or would bring: by series, and value by value."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from heatprice.core.blocks import Block, Cell, Gap, Paragraph, Span, TableBlock, Tone
from heatprice.present.series import first_to_last
from indexfeed.catalogue.observations import Candidate, Observation
from indexfeed.intake.arrivals import FileOutcome, SeriesOutcome
from indexfeed.sources import tvv
from indexfeed.store.vintages import Effect, ValueChange

_NEW_SHOWN = 6
_COUNTS = [effect.replace("_", " ").capitalize() for effect in Effect]
_TONES: dict[Effect, Tone] = {Effect.NEW: "good", Effect.REVISED: "open"}


def outcome_blocks(outcome: FileOutcome, *, each_value: bool) -> Iterator[Block]:
    """Yields a file's series; with `each_value`, also every revision and the newest values."""
    if outcome.series and not (each_value and len(outcome.reading.candidates) == 1):
        yield _series_table(outcome.series)
    shown: list[ValueChange] = []
    hidden = 0
    for series in outcome.series if each_value else ():
        changes = sorted(
            series.changes, key=lambda c: (c.candidate.base_year or 0, c.candidate.period)
        )
        new = [change for change in changes if change.effect is Effect.NEW]
        shown += (c for c in changes if c.effect in (Effect.REVISED, Effect.PASSED_OVER))
        shown += new[-_NEW_SHOWN:]
        hidden += len(new[:-_NEW_SHOWN])
    if shown:
        refused = {series.series for series in outcome.series if series.quarantined}
        yield from (Gap(), change_table(shown, refused))
    if hidden:
        yield Paragraph(f"And {hidden:,} earlier new values.")


def _series_table(outcomes: Sequence[SeriesOutcome]) -> TableBlock:
    """Returns a row for each series. The many rates of a pay table share one if they fare alike."""
    alike: dict[tuple[object, ...], list[str]] = {}
    for outcome in outcomes:
        family = tvv.FAMILY if outcome.series in tvv.SERIES else outcome.series
        alike.setdefault((family, *_series_cells(outcome)), []).append(outcome.series)
    rows = (
        [names[0] if len(names) == 1 else f"{family}.* (each of {len(names)})", *cells]
        for (family, *cells), names in alike.items()
    )
    return TableBlock.of(["Series", "Base", "Periods", *_COUNTS, "Result"], rows, right=_COUNTS)


def _series_cells(series: SeriesOutcome) -> list[object]:
    years = sorted({change.candidate.base_year or 0 for change in series.changes} - {0})
    warns = any(verdict.findings for verdict in series.verdicts)
    return [
        ", ".join(map(str, years)),
        first_to_last([change.candidate.period for change in series.changes]),
        *(series.count(effect) or "" for effect in Effect),
        "quarantined" if series.quarantined else "warning" if warns else "ok",
    ]


def change_table(changes: Iterable[ValueChange], refused: Collection[str] = ()) -> TableBlock:
    """Returns each given value beside the stored one. `refused` names the quarantined series."""
    rows = []
    for change in changes:
        given = change.candidate
        base = Span(f" base {given.base_year}" if given.base_year else "", "soft")
        effect = Span(change.effect.replace("_", " "), _TONES.get(change.effect, "quiet"))
        if given.series in refused and change.writes:
            effect = Span("quarantined", "bad")
        subject = [f"{given.series} {given.period}", base]
        rows.append([subject, _value(change.stored), _value(given), effect, given.source])
    header = ["Series and period", "Stored", "Given", "Effect", "Source"]
    return TableBlock.of(header, rows, right=["Stored", "Given"], wrap=["Source"])


def _value(value: Candidate | Observation | None) -> Cell:
    if value is None:
        return Cell("")
    until = f", until {value.until}" if value.until else ""
    figure = "none" if value.value is None else f"{value.value:f}"
    return Cell(Span(figure, "strong"), f"{value.quality}{until}")
