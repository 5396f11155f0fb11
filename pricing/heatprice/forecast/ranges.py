"""Turns past misses into a range, and measures how often such a range held."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from heatprice.forecast.trials import Trial
from indexfeed.exact import places_of, round_half_up

AIM_PERCENT = 80
MIN_TRIALS = 24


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


def range_around(central: Decimal, trials: Sequence[Trial]) -> tuple[Decimal, Decimal] | None:
    """The central value divided and multiplied by the miss that 80 % of the trials kept within."""
    return _range(central, [_miss(each) for each in trials])


def track_record(trials: Sequence[Trial]) -> TrackRecord:
    """Each trial's range comes only from the trials whose outcome was published by then."""
    misses = [(each, _miss(each)) for each in trials]
    verdicts = []
    for trial in trials:
        finished = [miss for earlier, miss in misses if trial.knew_outcome_of(earlier)]
        if ends := _range(trial.forecast, finished):
            verdicts.append(ends[0] <= trial.outcome <= ends[1])
    return TrackRecord(
        trials=len(trials),
        first=trials[0].on,
        last=trials[-1].on,
        error_percent=_mean_error((each.forecast, each.outcome) for each in trials),
        keeping_error_percent=_mean_error((each.kept, each.outcome) for each in trials),
        tested=len(verdicts),
        held=sum(verdicts),
    )


def _miss(trial: Trial) -> Fraction | None:
    """The larger of forecast and outcome over the smaller; None where no factor relates them."""
    if trial.forecast == trial.outcome:
        return Fraction(1)
    if trial.forecast * trial.outcome <= 0:
        return None
    ratio = Fraction(trial.outcome) / Fraction(trial.forecast)
    return max(ratio, 1 / ratio)


def _range(central: Decimal, misses: Sequence[Fraction | None]) -> tuple[Decimal, Decimal] | None:
    # The next miss is one more among them, hence the + 1.
    rank = ceil(Fraction(AIM_PERCENT, 100) * (len(misses) + 1))
    finite = sorted(filter(None, misses))
    if len(misses) < MIN_TRIALS or rank > len(finite) or not central:
        return None
    low, high = sorted((Fraction(central) / finite[rank - 1], Fraction(central) * finite[rank - 1]))
    places = places_of(central)
    unit = Fraction(1, 10**places)
    low, high = floor(low / unit) * unit, ceil(high / unit) * unit
    return round_half_up(low, places), round_half_up(high, places)


def _mean_error(pairs: Iterable[tuple[Decimal, Decimal]]) -> Decimal | None:
    errors = [abs(Fraction(guess) / Fraction(outcome) - 1) for guess, outcome in pairs if outcome]
    return round_half_up(100 * sum(errors, Fraction()) / len(errors), 2) if errors else None
