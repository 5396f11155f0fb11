"""What became of each file, in words for the terminal and for Airflow's log."""

from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from heatprice.calculation.english import counted
from heatprice.jobs.intake.importing import NothingNew, Result, StillQuarantined
from indexfeed.core.caller import option, passing
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.periods import spans
from indexfeed.intake.arrivals import FileOutcome, SeriesOutcome
from indexfeed.intake.cautions import CUT, EARLY
from indexfeed.intake.networks import NetworksOutcome
from indexfeed.store.vintages import Effect
from indexfeed.validation.rules import BASE_YEAR, CROSS_CHECK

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
    return f"{outcome.origin} ({outcome.reading.layout}): {text}.{dry_run}"


def messages(result: Result, used: Collection[str] | None = None) -> Iterator[Message]:
    """Yields what to say of a file. Given the series in use, warnings of others may be counted."""
    if isinstance(result, InputError):
        yield Message(Level.UNUSABLE, str(result))
    elif isinstance(result, PipelineError):
        yield Message(Level.FAILED, str(result))
    elif isinstance(result, StillQuarantined):
        yield _quarantined(result.origin, result.findings)
    elif isinstance(result, NothingNew):
        yield Message(Level.NOTE, result.note)
    else:
        yield from _about_file(result, used)


def _about_file(outcome: FileOutcome, used: Collection[str] | None) -> Iterator[Message]:
    origin, notes = outcome.origin, outcome.reading.notes
    for cut in outcome.cut_short[-_FINDINGS_SHOWN:]:
        yield Message(
            Level.WARNING,
            f"{origin}: an earlier copy was cut short, and gave {cut.value:f}"
            f" ({cut.quality}) for {cut.series} {cut.period}. That copy is"
            f" {'' if outcome.stored else 'to be '}withdrawn.",
        )
    yield from (Message(Level.NOTE, note) for note in notes[:10])
    if len(notes) > 10:
        yield Message(Level.NOTE, f"{origin}: {len(notes) - 10} more such notes.")
    yield from _about_cautions(outcome)
    if outcome.market:
        yield from _about_networks(origin, outcome.market)
    aside = {s.series for s in outcome.series if used is not None and _is_aside(s, used)}
    if len(aside) <= _FINDINGS_SHOWN:
        aside = set()
    warnings: list[str] = []
    for series in outcome.series:
        if series.quarantined:
            errors = [verdict for verdict in series.verdicts if verdict.quarantines]
            yield _quarantined(origin, [text for error in errors for text in error.findings])
            if _lacks_base_year(series):
                advice = f"Fill a column base_year, or {passing('base-year YEAR')}."
                yield Message(Level.NOTE, f"{origin}: {series.series} needs a base year. {advice}")
        elif series.series not in aside:
            warnings += _warnings_of(origin, series)
    if more := len(warnings[_WARNINGS_SHOWN:]):
        warnings[_WARNINGS_SHOWN:] = [f"{origin}: {counted(more, 'more warning')}."]
    if aside:
        warnings.append(
            f"{origin}: {len(aside)} series that no tariff uses have unusual values,"
            " such as jumps. The view validations lists them."
        )
    yield from (Message(Level.WARNING, text) for text in warnings)


def _about_cautions(outcome: FileOutcome) -> Iterator[Message]:
    """Yields the cautions that no rule of validation reports."""
    for caution in (caution for caution in outcome.cautions if caution.finding):
        if caution.rule == EARLY:
            yield Message(Level.WARNING, f"{outcome.origin}: {caution.finding}")
        elif caution.rule == CUT:
            yield Message(
                Level.WARNING,
                f"{outcome.origin}: stops without a line break, so {caution.series}"
                f" {caution.period} may be cut at {caution.value}. If it is whole, end the line and"
                " bring it again.",
            )


def _lacks_base_year(series: SeriesOutcome) -> bool:
    breaches = (e for rule in series.verdicts if rule.rule == BASE_YEAR for e in rule.breaches)
    return any(breach.fact.row.base_year is None for breach in breaches)


def _about_networks(origin: str, market: NetworksOutcome) -> Iterator[Message]:
    if market.is_day_guessed:
        yield Message(
            Level.NOTE,
            f"{origin}: names no day, so it counts as of {market.day}. To give the day of the"
            f" download, import it with {option('valid-from')}.",
        )
    if larger := market.larger:
        yield Message(
            Level.WARNING,
            f"{origin}: has {counted(len(market.networks), 'row')}, and now counts as the market in"
            f" place of the {larger.rows:,} of {larger.origin}. If it is only a part, withdraw it.",
        )
    noted = [network for network in market.networks if network.note]
    for network in noted[:_WARNINGS_SHOWN]:
        yield Message(Level.WARNING, f"{origin}, {network.place} ({network.label}): {network.note}")
    if more := len(noted[_WARNINGS_SHOWN:]):
        rest = f"{counted(more, 'more row')} with a note in the view market_networks."
        yield Message(Level.WARNING, f"{origin}: {rest}")


def _is_aside(series: SeriesOutcome, used: Collection[str]) -> bool:
    """Tells whether a series is unused, and has warnings but nothing else to report."""
    is_quiet = not (series.quarantined or series.count(Effect.PASSED_OVER))
    return is_quiet and series.series not in used and any(v.findings for v in series.verdicts)


def errors_of(result: Result) -> list[PipelineError]:
    if isinstance(result, PipelineError):
        return [result]
    return [PipelineError(text) for level, text in messages(result) if level >= Level.FAILED]


def _warnings_of(origin: str, series: SeriesOutcome) -> Iterator[str]:
    for verdict in series.verdicts:
        if verdict.findings:
            # Each difference from a published index matters; one gap or jump stands for the rest.
            *first, last = verdict.findings[: 5 if verdict.rule == CROSS_CHECK else 1]
            more = len(verdict.findings) - len(first) - 1
            last += f" ({more} more in the view validations)" if more else ""
            yield from (f"{origin}, {text}" for text in (*first, last))
    others = [change for change in series.changes if change.effect is Effect.PASSED_OVER]
    if repeats := [change.candidate.period for change in others if change.is_repeat]:
        yield (
            f"{origin}: {series.series} {spans(repeats)} is as in the file's earlier version, and"
            " stays corrected or withdrawn. `heatprice import` takes every row of a file."
        )
    if passed_over := [change.candidate.period for change in others if not change.is_repeat]:
        yield (
            f"{origin}: {series.series} {spans(passed_over)} differs from the store, whose values"
            " stand: they are of a higher quality, or were published later."
        )


def _quarantined(origin: str, findings: Sequence[str]) -> Message:
    lines = [f"{origin}, {finding}" for finding in findings[:_FINDINGS_SHOWN]]
    if more := len(findings[_FINDINGS_SHOWN:]):
        lines.append(f"{more} more in the view validations.")
    lines.append("Quarantined: this file's values for the series were not stored.")
    return Message(Level.FAILED, "\n  ".join(lines))
