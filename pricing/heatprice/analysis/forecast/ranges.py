"""Turns past misses into a range, and measures how often such a range held."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from heatprice.analysis.forecast.trials import Trial
from indexfeed.core.exact import places_of, round_half_up

AIM_PERCENT = 80
MIN_TRIALS = 24
RECENT_TRIALS = 12
MIN_TESTS = 12
"""A range is shown only beside how often it held, which takes so many tested trials."""


@dataclass(frozen=True)
class TrackRecord:
    """How one price's trials went. Errors are mean absolute ones, in per cent of the outcome."""

    trials: int
    first: date
    last: date
    error_percent: Decimal | None
    keeping_error_percent: Decimal | None
    tested: int
    """The trials that had enough finished trials before them for a range of their own."""
    held: int

    @property
    def held_percent(self) -> int | None:
        """How often the range held, rounded down; None with too few tests to tell."""
        return 100 * self.held // self.tested if self.tested >= MIN_TESTS else None

    @property
    def held_text(self) -> str:
        return f"{self.held} of {self.tested} trials ({self.held_percent} %)"


def range_around(central: Decimal, trials: Sequence[Trial]) -> tuple[Decimal, Decimal] | None:
    """Divides and multiplies the central value by the miss that 80 % of the trials kept within.

    That is of all trials or of the last twelve, whichever gives the wider range.
    """
    return _range(central, list(map(_miss, trials)))


def track_record(trials: Sequence[Trial]) -> TrackRecord:
    """Scores the trials. Each one's range comes from those whose outcome was published by then."""
    misses = [(trial, _miss(trial)) for trial in trials]
    verdicts = []
    for trial in trials:
        finished = [miss for earlier, miss in misses if trial.knew_outcome_of(earlier)]
        if ends := _range(trial.forecast, finished):
            verdicts.append(ends[0] <= trial.outcome <= ends[1])
    return TrackRecord(
        trials=len(trials),
        first=trials[0].on,
        last=trials[-1].on,
        error_percent=_mean_error((trial.forecast, trial.outcome) for trial in trials),
        keeping_error_percent=_mean_error((trial.kept, trial.outcome) for trial in trials),
        tested=len(verdicts),
        held=sum(verdicts),
    )


def _miss(trial: Trial) -> Fraction | None:
    """Returns the larger of forecast and outcome over the smaller, if a factor relates them."""
    if trial.forecast == trial.outcome:
        return Fraction(1)
    if trial.forecast * trial.outcome <= 0:
        return None
    ratio = Fraction(trial.outcome) / Fraction(trial.forecast)
    return max(ratio, 1 / ratio)


def _range(central: Decimal, misses: Sequence[Fraction | None]) -> tuple[Decimal, Decimal] | None:
    if len(misses) < MIN_TRIALS or not central:
        return None
    # Large misses come in spells, so a calm decade must not narrow the range in a rough year.
    usual, recent = _usual_miss(misses), _usual_miss(misses[-RECENT_TRIALS:])
    if usual is None or recent is None:
        return None
    miss = max(usual, recent)
    low, high = sorted((Fraction(central) / miss, Fraction(central) * miss))
    places = places_of(central)
    unit = Fraction(1, 10**places)
    low, high = floor(low / unit) * unit, ceil(high / unit) * unit
    return round_half_up(low, places), round_half_up(high, places)


def _usual_miss(misses: Sequence[Fraction | None]) -> Fraction | None:
    rank = ceil(Fraction(AIM_PERCENT, 100) * (len(misses) + 1))  # the next miss is one more
    finite = sorted(filter(None, misses))
    return finite[rank - 1] if rank <= len(finite) else None


def _mean_error(pairs: Iterable[tuple[Decimal, Decimal]]) -> Decimal | None:
    errors = [abs(Fraction(guess) / Fraction(outcome) - 1) for guess, outcome in pairs if outcome]
    return round_half_up(100 * sum(errors, Fraction()) / len(errors), 2) if errors else None
