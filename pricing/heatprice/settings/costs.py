"""`[costs]`: the split of consumption, VAT, emission factors, and how customers' files read."""

import re
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainValidator

from heatprice.settings.columns import ContractFiles, ReadingFiles
from heatprice.settings.per_tariff import PerTariff
from indexfeed.tables.toml_files import Number, Section, Year, to_number

_SUMMER = Fraction(40, 3)
DEGREE_DAYS = (
    *map(Fraction, (170, 150, 130, 80, 40)),
    *(_SUMMER, _SUMMER, _SUMMER),
    *map(Fraction, (30, 80, 120, 160)),
)
"""Each month's share of a year's heat in per mille, January to December."""

_MAX_WHOLE_SHARES = 10**10  # so that three centuries of days add up within 64 bits


def _share(value: object) -> Fraction:
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,9}/[1-9][0-9]{0,3}", value):
        return Fraction(value)
    return Fraction(to_number(value))


def _shares(value: object) -> tuple[Fraction, ...]:
    shares = tuple(map(_share, value)) if isinstance(value, list) else ()
    if len(shares) != 12 or min(shares) < 0 or not any(shares):
        raise ValueError(
            'must be twelve shares, January to December, none negative, such as 170 or "40/3".'
        )
    if sum(shares) * lcm(*(each.denominator for each in shares)) > _MAX_WHOLE_SHARES:
        raise ValueError("has too many digits. Round the shares to four decimal places.")
    return shares


def _emission_factor(value: Decimal) -> Decimal:
    if not 0 <= value <= 2:
        raise ValueError("must be from 0 to 2 kg/kWh. 200 g/kWh are 0.2.")
    return value


class Emissions(Section):
    """A network's CO₂, by the year of delivery."""

    kg_per_kwh: dict[
        Year, Annotated[Number, Field(decimal_places=6), AfterValidator(_emission_factor)]
    ] = {}
    """The CO₂ of a delivered kWh, by year: `{ 2025 = 0.2 }`."""
    eu_percent: dict[Year, Annotated[Number, Field(ge=0, le=100, decimal_places=2)]] = {}
    """The share of it from plants in the EU's emissions trading, by year."""


class Co2Settings(PerTariff[Emissions], Emissions):
    pass


class CostSettings(Section):
    vat: Literal["each day", "last day"] = "each day"
    """Whether each day has its own VAT rate, or a contract's last day gives all of them theirs."""
    co2: Co2Settings = Co2Settings()
    split: Literal["degree days", "days"] = "degree days"
    """How a consumption is split over the days of its period."""
    degree_days: Annotated[tuple[Fraction, ...], PlainValidator(_shares)] = DEGREE_DAYS
    """Each month's share of a year's heat, January to December."""
    contracts: ContractFiles = ContractFiles()
    readings: ReadingFiles = ReadingFiles()

    @property
    def shares(self) -> tuple[Fraction, ...] | None:
        """The twelve months' shares of a year's heat; None where every day counts alike."""
        return self.degree_days if self.split == "degree days" else None
