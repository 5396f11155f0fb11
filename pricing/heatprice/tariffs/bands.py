"""The bands of a base price, and contracts' attributes with the grades of their scales."""

from decimal import Decimal
from itertools import pairwise
from typing import Self

from pydantic import ValidatorFunctionWrapHandler, model_validator

from heatprice.tariffs.units import AREA, HEAT, METER_SIZE, WATER
from indexfeed.core.errors import did_you_mean
from indexfeed.tables.toml_files import Number, Positive, Section, to_number

PER_CONTRACT = "per contract"
FROM_THE_SHEET = "from the sheet"


class Band(Section):
    up_to_kw: Positive | None = None
    up_to: Number | None = None
    value: Number

    @property
    def limit(self) -> Decimal | None:
        return self.up_to_kw or self.up_to


class BandFromSheet(Band):
    """A band whose value is worked back from a printed price, once the file has been read."""

    def __eq__(self, other: object) -> bool:
        """A later version that has the same value as a number has the same band."""
        return isinstance(other, Band) and dict(self) == dict(other)

    __hash__ = Band.__hash__


_LIMIT_KEYS = {f"up_to_{each.lower()}": each for each in (HEAT, WATER, AREA, METER_SIZE)}
"""Likely guesses, for which up_to_kw would be the wrong advice."""


def price_base(value: object, read_bands: ValidatorFunctionWrapHandler) -> tuple[Band, ...]:
    """Returns a base's bands: one without a limit for a number, and none for "per contract"."""
    if value == PER_CONTRACT:
        return ()
    if value == FROM_THE_SHEET:
        return (BandFromSheet(value=Decimal(1)),)
    if not isinstance(value, list):
        try:
            return (Band(value=to_number(value)),)
        except ValueError as error:
            hint = did_you_mean(str(value), [PER_CONTRACT, FROM_THE_SHEET])
            others = f' A base can also be "{PER_CONTRACT}" or "{FROM_THE_SHEET}".'
            raise ValueError(f"{error}{hint or others}") from None
    for key in (key for band in value if isinstance(band, dict) for key in band):
        if by := _LIMIT_KEYS.get(key.lower()):
            raise ValueError(
                f'in place of {key}, write up_to, and give the price bands_by = "{by}".'
            )
        if key == "unit":
            raise ValueError(
                "all bands of a price share its unit. Write a price for each unit, with value = 0"
                " in the bands of the other."
            )
    if all(isinstance(band, dict) and band.get("value") == FROM_THE_SHEET for band in value):
        value = [BandFromSheet.model_validate(band | {"value": 1}) for band in value]
    bands: tuple[Band, ...] = read_bands(value)
    if not bands:
        raise ValueError("lists no band.")
    keys = {key for band in bands for key in band.model_fields_set} - {"value"}
    if len(keys) > 1:
        raise ValueError("has both up_to and up_to_kw. Use one of them for all bands.")
    _check_limits([band.limit for band in bands], "band", keys.pop() if keys else "up_to_kw")
    return bands


def _check_limits(limits: list[Decimal | None], noun: str, key: str) -> None:
    if None in limits[:-1]:
        raise ValueError(f"every {noun} but the last needs {key}.")
    for lower, upper in pairwise(limit for limit in limits if limit is not None):
        if lower >= upper:
            raise ValueError(f"the {noun}s are not sorted: {key} {upper} follows {lower}.")


class Grade(Section):
    up_to: Number | None = None
    value: Number


class Attribute(Section):
    """Something that differs by contract, such as its return temperature."""

    name: str | None = None
    unit: str | None = None
    default: Number | None = None
    scale: tuple[Grade, ...] = ()
    """With a scale, formulas see the value of the first grade that the attribute is within."""

    @model_validator(mode="after")
    def _scale_is_sorted(self) -> Self:
        _check_limits([grade.up_to for grade in self.scale], "grade", "up_to")
        return self
