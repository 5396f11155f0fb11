"""A forecast of one run date: its prices, and how much of their windows is known."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from heatprice.analysis.forecast.assumptions import Assumption
from heatprice.analysis.forecast.ranges import MIN_TESTS, MIN_TRIALS, TrackRecord
from indexfeed.catalogue.observations import Observation


@dataclass(frozen=True)
class WindowShare:
    """How many of a window's months are published, and what stands in for the others."""

    index: str
    series: str
    months: tuple[date, ...]
    known: int
    last: Observation | None = None
    taken_as: Decimal | None = None
    overdue: bool = False
    """Whether some of the other months should have been published by now."""


@dataclass(frozen=True)
class PriceForecast:
    """The net figures of one price's band."""

    price: str
    band: int
    label: str
    unit: str
    current: Decimal | None
    central: Decimal | None
    """The forecast; None where a series has nothing to go on, as the notes say."""
    certain: bool
    """Whether all its values are published."""
    scenario: Decimal | None = None
    range: tuple[Decimal, Decimal] | None = None
    record: TrackRecord | None = None

    @property
    def range_held(self) -> str:
        """How often its range held in the past, to be shown wherever that is. Empty without one."""
        return self.record.held_text if self.range and self.record else ""


@dataclass(frozen=True)
class Forecast:
    tariff: str
    name: str
    on: date
    since: date | None
    """The run date of the current prices."""
    prices: tuple[PriceForecast, ...]
    windows: tuple[WindowShare, ...]
    assumptions: tuple[Assumption, ...]
    acting: frozenset[Assumption]
    """The assumptions that change something for this date."""
    flags: tuple[str, ...]
    """The kinds of flag on the published values that it rests on, such as `made up`."""
    notes: tuple[str, ...]
    is_tried: bool = False
    """Whether it has been repeated for past months, to find its ranges."""

    @property
    def certain(self) -> bool:
        """Whether it is no guess, but the prices that `run` computes."""
        return all(price.certain for price in self.prices)

    @property
    def open_prices(self) -> list[PriceForecast]:
        """The prices that are not yet known, but can be forecast."""
        return [price for price in self.prices if not price.certain and price.central is not None]

    @property
    def known_percent(self) -> int:
        """The published share of all windows' months, rounded down so that 100 means all."""
        months = sum(len(share.months) for share in self.windows)
        return 100 * sum(share.known for share in self.windows) // months if months else 100

    @property
    def cautions(self) -> Iterator[str]:
        """The warnings about values that are old and, once it is tried, about its ranges."""
        if self.is_tried:
            yield from self._range_cautions()
        if overdue := sorted({share.series for share in self.windows if share.overdue}):
            yield f"Newer values should be out; fetch or import them: {', '.join(overdue)}."

    def _range_cautions(self) -> Iterator[str]:
        rangeless = {price.price: price.record for price in self.open_prices if not price.range}
        for name, record in rangeless.items():
            trials, tested = (record.trials, record.tested) if record else (0, 0)
            if trials < MIN_TRIALS:
                yield (
                    f"{name}: the stored history is too short for a range: it allows"
                    f" {trials} of the {MIN_TRIALS} trials needed. Import earlier years."
                )
            elif tested < MIN_TESTS:
                yield (
                    f"{name}: has no range, since the stored history allows {tested} of the"
                    f" {MIN_TESTS} tests that measure how often one holds. Import earlier years."
                )
            else:
                yield f"{name}: has no range, since it is or has often been at or across zero."
