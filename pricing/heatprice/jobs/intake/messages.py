"""What became of each file, in words for the terminal, the page and Airflow's log."""

from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from heatprice.calculation.english import counted
from indexfeed.core.caller import option, passing
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.periods import spans
from indexfeed.intake.arrivals import Arrival, FileOutcome, SeriesOutcome
from indexfeed.intake.cautions import CUT, EARLY
from indexfeed.intake.networks import NetworksOutcome
from indexfeed.store.vintages import Effect
from indexfeed.validation.rules import BASE_YEAR, CROSS_CHECK

_FINDINGS_SHOWN = 3
_NOTES_SHOWN = 10
_WARNINGS_SHOWN = 30


class Level(IntEnum):
    NOTE = 0
    WARNING = 1
    FAILED = 2
    """A validation or a fetch."""
    UNUSABLE = 3


class Message(NamedTuple):
    level: Level
    text: str


Result = FileOutcome | Message | PipelineError
"""What became of one file. Errors are returned, since one file never stops the others."""


def summary(outcome: FileOutcome) -> str:
    accepted = outcome.accepted
    counts = {effect: sum(each.count(effect) for each in accepted) for effect in Effect}
    parts = [f"{n:,} {effect.replace('_', ' ')}" for effect, n in counts.items() if n]
    text = "nothing accepted"
    if parts:
        text = f"{', '.join(parts)} in {counted(len(accepted), 'series')}"
    if refused := len(outcome.series) - len(accepted):
        text += f"; {counted(refused, 'series')} quarantined"
    if market := outcome.market:
        priced = counted(sum(each.has_price for each in market.networks), "network")
        text = f"{priced} with prices, as of {market.day}"
        text += "" if market.is_new else ", already stored"
    dry_run = "" if outcome.stored else " Dry run: nothing was written."
    return f"{outcome.arrival.origin} ({outcome.reading.layout}): {text}.{dry_run}"


def messages(result: Result, used: Collection[str] | None = None) -> Iterator[Message]:
    """Yields what to say of a file. Given the series in use, warnings of others may be counted."""
    if isinstance(result, Message):
        yield result
    elif isinstance(result, PipelineError):
        yield Message(
            Level.UNUSABLE if isinstance(result, InputError) else Level.FAILED, str(result)
        )
    else:
        file, view = result.arrival, "market_networks" if result.market else "validations"
        notes, warnings = [*result.reading.notes, *_notes(result)], [*_warnings(result, used)]
        for level, texts, count, rest in (
            (Level.NOTE, notes, _NOTES_SHOWN, "such notes."),
            (Level.WARNING, warnings, _WARNINGS_SHOWN, f"in the view {view}."),
        ):
            yield from (Message(level, text) for text in texts[:count])
            if more := len(texts[count:]):
                yield Message(level, _in(file, f"{more} more {rest}"))
        yield from (quarantine_message(file, e.errors) for e in result.series if e.quarantined)


def errors_of(result: Result) -> list[PipelineError]:
    if isinstance(result, PipelineError):
        return [result]
    return [PipelineError(text) for level, text in messages(result) if level >= Level.FAILED]


def quarantine_message(file: Arrival, findings: Sequence[str]) -> Message:
    lines = [_in(file, finding, ",") for finding in findings[:_FINDINGS_SHOWN]]
    if more := len(findings[_FINDINGS_SHOWN:]):
        lines.append(f"{more} more in the view validations.")
    lines.append("Quarantined: this file's values for the series were not stored.")
    return Message(Level.FAILED, "\n  ".join(lines))


def _in(file: Arrival, text: str, mark: str = ":") -> str:
    """Returns a sentence with its file's name before it. A typed value has none."""
    return text if file.is_typed else f"{file.origin}{mark} {text}"


def _notes(outcome: FileOutcome) -> Iterator[str]:
    if (market := outcome.market) and market.is_day_guessed:
        advice = f"To give the day of the download, import it with {option('valid-from')}."
        yield _in(outcome.arrival, f"names no day, so it counts as of {market.day}. {advice}")
    for series in outcome.series:
        breaches = (e for rule in series.verdicts if rule.rule == BASE_YEAR for e in rule.breaches)
        if any(breach.fact.row.base_year is None for breach in breaches):
            advice = f"Fill a column base_year, or {passing('base-year YEAR')}."
            yield _in(outcome.arrival, f"{series.series} needs a base year. {advice}")


def _warnings(outcome: FileOutcome, used: Collection[str] | None) -> Iterator[str]:
    file = outcome.arrival
    for cut in outcome.cut_short[-_FINDINGS_SHOWN:]:
        yield (
            f"{file.origin}: an earlier copy was cut short, and gave {cut.value:f} ({cut.quality})"
            f" for {cut.series} {cut.period}. Storing this file withdraws that copy."
        )
    for caution in outcome.cautions:  # validation reports the other kinds
        if caution.finding and caution.rule == EARLY:
            yield _in(file, caution.finding)
        elif caution.finding and caution.rule == CUT:
            yield (
                f"{file.origin}: stops without a line break, so {caution.series} {caution.period}"
                f" may be cut at {caution.value}. If it is whole, end the line and bring it again."
            )
    if outcome.market:
        yield from _about_networks(file.origin, outcome.market)
    warned = {e.series for e in outcome.accepted if any(rule.breaches for rule in e.verdicts)}
    unused = set() if used is None else warned.difference(used)
    if is_brief := len(unused) > _FINDINGS_SHOWN:
        yield (
            f"{file.origin}: {len(unused)} series that no tariff uses have unusual values,"
            " such as jumps. The view validations lists them."
        )
    for series in outcome.accepted:
        if not (is_brief and series.series in unused):
            yield from (_in(file, finding, ",") for finding in _findings(series))
        yield from (_in(file, text) for text in _passed_over(series))


def _about_networks(origin: str, market: NetworksOutcome) -> Iterator[str]:
    if larger := market.larger:
        yield (
            f"{origin}: has {counted(len(market.networks), 'row')}, and now counts as the market in"
            f" place of the {larger.rows:,} of {larger.origin}. If it is only a part, withdraw it."
        )
    yield from (f"{origin}, {e.place} ({e.label}): {e.note}" for e in market.networks if e.note)


def _findings(series: SeriesOutcome) -> Iterator[str]:
    for verdict in (verdict for verdict in series.verdicts if verdict.findings):
        # Each difference from a published index matters; one gap or jump stands for the rest.
        *first, last = verdict.findings[: 5 if verdict.rule == CROSS_CHECK else 1]
        more = len(verdict.findings) - len(first) - 1
        yield from (*first, last + (f" ({more} more in the view validations)" if more else ""))


def _passed_over(series: SeriesOutcome) -> Iterator[str]:
    changes = [change for change in series.changes if change.effect is Effect.PASSED_OVER]
    if repeats := [change.candidate.period for change in changes if change.is_repeat]:
        yield (
            f"{series.series} {spans(repeats)} is as in the file's earlier version, and stays"
            " corrected or withdrawn. `heatprice import` takes every row of a file."
        )
    if others := [change.candidate.period for change in changes if not change.is_repeat]:
        yield (
            f"{series.series} {spans(others)} differs from the store, whose values stand: they are"
            " of a higher quality, or were published later."
        )
