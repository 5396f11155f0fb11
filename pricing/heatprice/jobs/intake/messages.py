"""What became of each file, in words for the terminal and for Airflow's log."""

from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from heatprice.calculation.english import counted
from heatprice.jobs.intake.importing import NothingNew, Result, StillQuarantined
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.periods import spans
from indexfeed.intake.arrivals import FileOutcome, SeriesOutcome
from indexfeed.intake.networks import NetworksOutcome
from indexfeed.store.vintages import Effect
from indexfeed.validation.rules import CROSS_CHECK

_FINDINGS_SHOWN = 3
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


def summary(outcome: FileOutcome) -> str:
    accepted = [each for each in outcome.series if not each.quarantined]
    counts = {effect: sum(each.count(effect) for each in accepted) for effect in Effect}
    parts = [f"{n:,} {effect.replace('_', ' ')}" for effect, n in counts.items() if n]
    text = (
        f"{', '.join(parts)} in {counted(len(accepted), 'series')}" if parts else "nothing accepted"
    )
    if refused := len(outcome.series) - len(accepted):
        text += f"; {counted(refused, 'series')} quarantined"
    if market := outcome.market:
        priced = counted(sum(each.has_price for each in market.networks), "network")
        text = f"{priced} with prices, as of {market.day}"
        text += "" if market.is_new else ", already stored"
    dry_run = "" if outcome.stored else " Dry run: nothing was written."
    return f"{outcome.origin} ({outcome.reading.layout}): {text}.{dry_run}"


def messages(result: Result, used: Collection[str] | None = None) -> Iterator[Message]:
    """With the series in use, many warnings about others are only counted."""
    if isinstance(result, PipelineError):
        yield Message(
            Level.UNUSABLE if isinstance(result, InputError) else Level.FAILED, str(result)
        )
    elif isinstance(result, StillQuarantined):
        yield Message(Level.FAILED, _quarantined(result.origin, result.findings))
    elif isinstance(result, NothingNew):
        yield Message(Level.NOTE, result.note)
    else:
        for cut in result.cut_short[-_FINDINGS_SHOWN:]:
            yield Message(
                Level.WARNING,
                f"{result.origin}: an earlier copy was cut short, and gave {cut.value:f}"
                f" ({cut.quality}) for {cut.series} {cut.period}. That copy is"
                f" {'' if result.stored else 'to be '}withdrawn.",
            )
        notes = result.reading.notes
        yield from (Message(Level.NOTE, note) for note in notes[:10])
        if len(notes) > 10:
            yield Message(Level.NOTE, f"{result.origin}: {len(notes) - 10} more such notes.")
        if result.market:
            yield from _about_networks(result.origin, result.market)
        aside = [] if used is None else [e for e in result.series if _is_aside(e, used)]
        aside = aside if len(aside) > _FINDINGS_SHOWN else []
        shown = (series for series in result.series if all(series is not each for each in aside))
        found = [each for series in shown for each in _about_series(result.origin, series)]
        yield from (each for each in found if each.level >= Level.FAILED)
        warnings = [each for each in found if each.level < Level.FAILED]
        yield from warnings[:_WARNINGS_SHOWN]
        if more := len(warnings[_WARNINGS_SHOWN:]):
            yield Message(Level.WARNING, f"{result.origin}: {counted(more, 'more warning')}.")
        if aside:
            yield Message(
                Level.WARNING,
                f"{result.origin}: {len(aside)} series that no tariff uses have unusual values,"
                " such as jumps. The view validations lists them.",
            )


def _about_networks(origin: str, market: NetworksOutcome) -> Iterator[Message]:
    if market.is_day_guessed:
        yield Message(
            Level.NOTE,
            f"{origin}: names no day, so it counts as of {market.day}. To give the day of the"
            " download, import it with --valid-from.",
        )
    if larger := market.larger:
        yield Message(
            Level.WARNING,
            f"{origin}: has {counted(len(market.networks), 'row')}, and now counts as the market in"
            f" place of the {larger.rows:,} of {larger.origin}. If it is only a part, withdraw it.",
        )
    noted = [each for each in market.networks if each.note]
    for each in noted[:_WARNINGS_SHOWN]:
        yield Message(Level.WARNING, f"{origin}, {each.place} ({each.label}): {each.note}")
    if more := len(noted[_WARNINGS_SHOWN:]):
        rest = f"{counted(more, 'more row')} with a note in the view market_networks."
        yield Message(Level.WARNING, f"{origin}: {rest}")


def _is_aside(series: SeriesOutcome, used: Collection[str]) -> bool:
    """Whether it is unused, and has warnings of its validation but nothing else to report."""
    is_quiet = not (series.quarantined or series.count(Effect.PASSED_OVER))
    return is_quiet and series.series not in used and any(v.findings for v in series.verdicts)


def errors_of(result: Result) -> list[PipelineError]:
    if isinstance(result, PipelineError):
        return [result]
    return [PipelineError(text) for level, text in messages(result) if level >= Level.FAILED]


def _about_series(origin: str, series: SeriesOutcome) -> Iterator[Message]:
    if series.quarantined:
        findings = [text for each in series.verdicts if each.quarantines for text in each.findings]
        yield Message(Level.FAILED, _quarantined(origin, findings))
        return
    for verdict in series.verdicts:
        if verdict.findings:
            # Each difference from a published index matters; one gap or jump stands for the rest.
            *first, last = verdict.findings[: 5 if verdict.rule == CROSS_CHECK else 1]
            more = len(verdict.findings) - len(first) - 1
            last += f" ({more} more in the view validations)" if more else ""
            yield from (Message(Level.WARNING, f"{origin}, {text}") for text in (*first, last))
    passed_over = [c.candidate.period for c in series.changes if c.effect is Effect.PASSED_OVER]
    if passed_over:
        yield Message(
            Level.WARNING,
            f"{origin}: {series.series} {spans(passed_over)} differs from the store, whose values"
            " stand: they are of a higher quality, or were published later.",
        )


def _quarantined(origin: str, findings: Sequence[str]) -> str:
    lines = [f"{origin}, {finding}" for finding in findings[:_FINDINGS_SHOWN]]
    more = len(findings) - _FINDINGS_SHOWN
    lines += [f"{more} more in the view validations."] if more > 0 else []
    return "\n  ".join([*lines, "Quarantined: this file's values for the series were not stored."])
