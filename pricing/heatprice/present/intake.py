"""Words what a file has brought, or would bring: by series, and value by value."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from heatprice.calculation.comparison import PriceChange
from heatprice.calculation.english import counted, lacking_briefly, price_label
from heatprice.core.blocks import Block, Cell, Gap, Heading, Paragraph, Span, TableBlock, Tone
from heatprice.jobs.intake.preview import PriceEffect, PriceEffects
from heatprice.jobs.intake.withdrawing import Withdrawal
from heatprice.ledger.schedule import Status
from heatprice.present.prices import net_prices
from heatprice.present.series import first_to_last
from indexfeed.catalogue.observations import Candidate, History, Observation
from indexfeed.core.errors import first_few
from indexfeed.intake.arrivals import FileOutcome, SeriesOutcome
from indexfeed.sources import tvv
from indexfeed.store.vintages import Effect, ValueChange

_NEW_SHOWN = 6
_ROWS_SHOWN = 50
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
    header = ["Series", "Base", "Periods", *_COUNTS, "Result"]
    return TableBlock.of(header, rows, right=_COUNTS, keys=1)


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
    return TableBlock.of(header, rows, right=header[1:3], wrap=["Source"], keys=1, notes=["Source"])


def _value(value: Candidate | Observation | None) -> Cell:
    if value is None:
        return Cell("")
    until = f", until {value.until}" if value.until else ""
    figure = "none" if value.value is None else f"{value.value:f}"
    return Cell(Span(figure, "strong"), f"{value.quality}{until}")


def withdrawal_blocks(withdrawal: Withdrawal) -> Iterator[Block]:
    """Yields the values that would stop counting, each with the one that would count instead."""
    state, taken = withdrawal.state, set(withdrawal.values)
    left = History(value for value in state.observations if value not in taken)
    last = {(value.series, value.base_year, value.period): value for value in withdrawal.values}
    values = sorted(last.values(), key=lambda value: not state.users_of(value.series))
    rows = []
    for value in values[:10]:
        base = Span(f" base {value.base_year}" if value.base_year else "", "soft")
        instead = left.values(value.series, value.base_year).get(value.period)
        subject = [f"{value.series} {value.period}", base]
        rows.append([subject, _value(value), _value(instead) if instead else "none", value.source])
    if rows:
        header = ["Series and period", "Withdrawn", "Then counts", "Source"]
        yield TableBlock.of(header, rows, right=header[1:3], wrap=["Source"])
    if more := len(values) - len(rows):
        yield Paragraph(f"And {counted(more, 'more value')}.", "small")
    if valueless := sorted(withdrawal.counts.keys() - {value.series for value in values}):
        yield Paragraph(f"The file would no longer count for {first_few(valueless, 4)}.")
    for origin, sha256 in withdrawal.to_import_again.items():
        later = Span(origin, link=f"files/{sha256}")
        advice = " came later, and repeated such values. If it is right, bring it again afterwards."
        yield Paragraph([later, advice], "warning")


def effect_blocks(
    found: PriceEffects, with_contracts: Callable[[str], bool] = lambda tariff: True
) -> Iterator[Block]:
    """Yields what a change of the values would do to prices, the dates that it loses first."""
    yield Heading("What it would do to prices")
    yield from (Paragraph(error, "warning") for error in found.errors[:5])
    if lost := sum(bool(effect.run.lacks) for effect in found.effects):
        yield Paragraph(f"{counted(lost, 'date')} could no longer be priced.", "warning")
    rows = [
        [f"{e.run.tariff} {e.run.on}", _effect(e), _figures(e, with_contracts(e.run.tariff))]
        for e in found.effects[:_ROWS_SHOWN]
    ]
    if rows:
        yield TableBlock.of(
            ["Tariff and date", "Effect", "Net prices"], rows, wrap=["Effect", "Net prices"]
        )
    elif found.users:
        yield Paragraph("No price would move or be lost, and no waiting run be complete.", "small")
    else:
        yield Paragraph("No tariff uses these values.", "small")
    if len(rows) < len(found.effects):
        yield Paragraph(f"The first {len(rows)} of {len(found.effects)} dates.", "small")
    if found.tried < found.users:
        text = f"{found.users} tariffs use these values. Only the first {found.tried} were tried."
        yield Paragraph(text, "warning")


def _effect(effect: PriceEffect) -> str:
    if effect.status is Status.APPROVED:
        if effect.run.lacks:
            return "The approved prices stand, but could not be computed again"
        rest = "; a draft would differ" if effect.moved else ", and would be matched again"
        return f"The approved prices stand{rest}"
    if effect.run.lacks:
        return "The draft would be lost" if effect.status is Status.DRAFT else "It would wait again"
    return "Can be priced" if effect.completed else "The draft would move"


def _figures(effect: PriceEffect, with_contracts: bool) -> str:
    run = effect.run
    if run.lacks:
        return f"Would lack {lacking_briefly(run.lacks)}"
    if effect.completed:
        return net_prices(run, run.prices)
    moves = [_move(change) for change in effect.moved if with_contracts or not change.contract]
    return first_few(moves, 8, "; ") or ("Only by contract" if effect.moved else "")


def _move(change: PriceChange) -> str:
    label, sides = price_label(change.run, change.either), (change.old, change.new)
    label += f", {change.contract}" if change.contract else ""
    is_gross = change.difference == 0
    figures = (f"{e.gross if is_gross else e.net:f}" if e else "not priced" for e in sides)
    return f"{label}{', gross' if is_gross else ''}: {' → '.join(figures)}"
