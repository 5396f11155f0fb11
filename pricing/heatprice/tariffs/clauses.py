"""The keys of a tariff file. `schema.json` describes them for users."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    WrapValidator,
    model_validator,
)

from heatprice.tariffs.bands import Attribute, Band, BandFromSheet, price_base
from heatprice.tariffs.conversions import Conversion, IndexConversion, PriceConversion
from heatprice.tariffs.formula import is_threshold
from heatprice.tariffs.units import (
    AREA,
    BUILT_IN_ATTRIBUTES,
    COUNTS,
    HEAT,
    LOAD,
    WATER,
    Prorate,
    Unit,
)
from heatprice.tariffs.values import (
    AdjustMonths,
    BaseYear,
    FormulaText,
    Identifier,
    Numbers,
    Percent,
    VatPercent,
    euros,
    index_base,
    twelve_weights,
    usual_unit,
)
from heatprice.tariffs.windows import DELIVERY, WINDOW, Months, Window, Windows
from indexfeed.catalogue.chaining import LinkMethod
from indexfeed.core.errors import quoted
from indexfeed.core.exact import MAX_PLACES, places_of
from indexfeed.core.futures import DeliveryPeriod
from indexfeed.tables.toml_files import Day, Number, Positive, Section, Whole, Year

PREVIOUS = "previous"
UNTIL_NEXT_SHEET = "until the next sheet"
MAX_PRICE_PLACES = 6
MAX_PRICES = 60
VAT = "VAT"
VAT_SERIES = "law.vat_heat"

PricePlaces = Annotated[Whole, Field(ge=0, le=MAX_PRICE_PLACES)]


class IndexClause(Section):
    """An entry of `[index]`, or the defaults in `[indices]`."""

    name: str | None = None
    source: str | None = None
    series: str | None = None
    window: Annotated[Windows | None, PlainValidator(WINDOW.read)] = None
    delivery: Annotated[Windows | None, PlainValidator(DELIVERY.read)] = None
    decimals: Annotated[Whole, Field(ge=0, le=MAX_PLACES)] | None = None
    base: Annotated[Decimal | Months | None, PlainValidator(index_base)] = None
    base_months: Annotated[Months | None, PlainValidator(lambda text: Months.parse(str(text)))] = (
        None
    )
    base_year: BaseYear | None = None
    rebase: Literal["values", "base"] = "values"
    factors: dict[Year, Positive] = {}
    link: LinkMethod = LinkMethod.JANUARY
    multiplier: Positive | None = None
    if_missing: Literal["wait", "last published"] = "wait"
    stand_in: str | None = None
    role: Literal["fuel", "market"] | None = None
    weights: Annotated[tuple[Number, ...], AfterValidator(twelve_weights)] | None = None

    @property
    def names_its_way(self) -> bool:
        """Whether the file says how it crosses every rebasing."""
        return not self.model_fields_set.isdisjoint(("rebase", "link"))

    def delivery_at(self, adjustment: date) -> DeliveryPeriod | None:
        """Returns the delivery period of the future that the index takes for an adjustment."""
        months = self.delivery.at(adjustment) if self.delivery else None
        return DeliveryPeriod(months.first, months.count) if months else None


class Charged(Section):
    """A price that is charged in place of the formula's: a waiver, for short."""

    on: Day
    until: Day | None = None
    """Its last day. Without one it ends with the price's next adjustment."""
    net: Numbers
    why: Annotated[str, Field(min_length=1)]


class Provisional(Section):
    on: Day
    net: Numbers


def _provisional(value: object) -> object:
    if not isinstance(value, dict) and value != PREVIOUS:
        raise ValueError(f'must be "{PREVIOUS}", or prices: [{{ on = 2026-01-01, net = 9.50 }}].')
    return value if value == PREVIOUS else Provisional.model_validate(value)


def _printed(value: object) -> object:
    if not isinstance(value, bool) and value != UNTIL_NEXT_SHEET:
        raise ValueError(f'must be true or "{UNTIL_NEXT_SHEET}", not {quoted(value)}.')
    return value


class PriceClause(Section):
    name: str | None = None
    source: str | None = None
    unit: Annotated[Unit, BeforeValidator(usual_unit)]
    base: Annotated[tuple[Band, ...] | None, WrapValidator(price_base)] = None
    formula: FormulaText | None = None
    as_printed: Annotated[bool | Literal["until the next sheet"], PlainValidator(_printed)] = False
    decimals: PricePlaces | None = None
    gross_decimals: PricePlaces | None = None
    vat: VatPercent | None = None
    """Its own rate, in place of heat's."""
    adjust_months: AdjustMonths | None = None
    quantity: FormulaText | None = None
    factor: FormulaText | None = None
    bands: Literal["whole", "stepped"] = "whole"
    bands_by: str = LOAD
    prorate: Prorate = "days"
    charged: tuple[Charged, ...] = ()
    provisional: Annotated[
        tuple[Annotated[Provisional | Literal["previous"], PlainValidator(_provisional)], ...],
        BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    ] = ()
    chain_from: Literal["formula", "charged"] = "formula"
    chain_means: Literal["approved", "revised"] = "approved"

    def provisional_on(self, adjustment: date | None) -> tuple[Decimal, ...]:
        """Returns the provisional price stated for an adjustment, by band; empty if none is."""
        stated = (each for each in self.provisional if isinstance(each, Provisional))
        return next((each.net for each in stated if each.on == adjustment), ())

    @property
    def follows_sheets(self) -> bool:
        """Whether it changes on the day of each sheet that prints it, and in no fixed month."""
        return self.as_printed == UNTIL_NEXT_SHEET

    @property
    def base_values(self) -> tuple[Decimal, ...]:
        return tuple(band.value for band in self.base or ())

    @property
    def base_is_from_sheet(self) -> bool:
        return any(isinstance(band, BandFromSheet) for band in self.base or ())

    @property
    def has_threshold(self) -> bool:
        return is_threshold(self.formula.root if self.formula else None)

    def vat_at(self, on_heat: Decimal) -> Decimal:
        """Returns its VAT in percent, on a day with that rate on heat."""
        return on_heat if self.vat is None else self.vat

    @property
    def per_contract(self) -> bool:
        return self.base == ()

    @property
    def band_limits(self) -> tuple[Decimal | None, ...]:
        """The bands' upper limits, in what `bands_by` names."""
        return tuple(band.limit for band in self.base or ()) or (None,)

    @property
    def banding(self) -> tuple[str, tuple[Decimal | None, ...]]:
        """A key that is equal for two prices with the same bands."""
        return self.bands_by, self.band_limits

    @property
    def has_bands(self) -> bool:
        return self.band_limits != (None,)

    def bound(self, band: int) -> tuple[str | None, Decimal | None]:
        """Returns what the bands go by, and one band's limit. Both are None without bands."""
        return self.bands_by if self.has_bands else None, self.band_limits[band - 1]

    def up_to_kw(self, band: int) -> Decimal | None:
        """Returns the limit of a band, counted from 1, if it is a load."""
        return self.band_limits[band - 1] if self.bands_by == LOAD else None

    @property
    def counts(self) -> str | None:
        """What its unit is per, besides time and meters: kWh, kW, m3 or m2."""
        return COUNTS.get(self.unit)

    @property
    def per_meter(self) -> bool:
        return self.unit in ("EUR/meter/year", "EUR/meter/month")

    @property
    def needs(self) -> tuple[str, ...]:
        """The attributes that its unit and its bands go by."""
        counted = None if self.quantity and self.counts == AREA else self.counts
        names = dict.fromkeys((counted, self.bands_by))
        return tuple(name for name in names if name and name not in (LOAD, HEAT))

    @property
    def names(self) -> tuple[str, ...]:
        return self.formula.names if self.formula else ()

    @property
    def places(self) -> int:
        """The price's decimal places: `decimals`, else those that its base is written with."""
        if self.decimals is not None:
            return self.decimals
        return min(max([2, *(places_of(band.value) for band in self.base or ())]), MAX_PRICE_PLACES)

    @property
    def gross_places(self) -> int:
        return self.places if self.gross_decimals is None else self.gross_decimals


class Fee(Section):
    net: Annotated[
        Decimal | Literal["at cost"],
        PlainValidator(lambda value: value if value == "at cost" else euros(value)),
    ]
    gross: Annotated[Decimal | None, PlainValidator(euros)] = None
    vat: Literal["standard", "none", "unstated"] = "standard"


class Notice(Section):
    kw: Positive
    kwh: Positive
    letter_from_percent: Annotated[Percent, Field(ge=0)]


class Printed(Section):
    on: Day
    inputs: dict[str, Numbers] = {}
    net: dict[str, Numbers] = {}
    gross: dict[str, Numbers] = {}
    vat: VatPercent | None = None

    def vat_of(self, price: PriceClause) -> Decimal | None:
        """Returns the VAT in a price's gross figure, where the file states it."""
        return self.vat if price.vat is None else price.vat


class Clauses(Section):
    name: Annotated[str, Field(min_length=1)]
    source: str | None = None
    valid_from: Day
    valid_until: Day | None = None
    first_adjustment: Day | None = None
    runs_from: Day | None = None
    adjust_months: AdjustMonths | None = None
    prorate: Prorate = "days"
    assumptions: tuple[str, ...] = ()
    indices: IndexClause = IndexClause()
    index: dict[Identifier, IndexClause] = {}
    price: Annotated[dict[Identifier, PriceClause], Field(min_length=1, max_length=MAX_PRICES)]
    attribute: dict[Identifier, Attribute] = {}
    fees: dict[str, Fee] = {}
    notice: Notice | None = None
    printed: tuple[Printed, ...] = ()
    index_conversion: tuple[IndexConversion, ...] = ()
    price_conversion: tuple[PriceConversion, ...] = ()

    @property
    def conversions(self) -> tuple[Conversion, ...]:
        return (*self.index_conversion, *self.price_conversion)

    @model_validator(mode="after")
    def _apply_defaults(self) -> Self:
        defaults = {key: getattr(self.indices, key) for key in self.indices.model_fields_set}
        for name, own in self.index.items():
            unset = {
                key: value for key, value in defaults.items() if key not in own.model_fields_set
            }
            self.index[name] = own.model_copy(update=unset)
        used = any(VAT in price.names for price in self.price.values())
        if used and VAT not in self.index and VAT not in self.price:
            key_date = Windows((Window(offset=0, count=1),))
            self.index[VAT] = IndexClause.model_construct(series=VAT_SERIES, window=key_date)
        return self

    @model_validator(mode="after")
    def _complete_prices(self) -> Self:
        for name, price in self.price.items():
            if price.prorate != self.prorate and "prorate" not in price.model_fields_set:
                self.price[name] = price.model_copy(update={"prorate": self.prorate})
            named = (each for rule in (price.quantity, price.factor) if rule for each in rule.names)
            undeclared = (each for each in named if each != WATER and each not in self.attribute)
            for needed in filter(BUILT_IN_ATTRIBUTES.__contains__, (*price.needs, *undeclared)):
                own = self.attribute.get(needed, Attribute())
                if own.name is None:
                    words = BUILT_IN_ATTRIBUTES[needed] | ({"unit": own.unit} if own.unit else {})
                    self.attribute[needed] = own.model_copy(update=words)
        return self
