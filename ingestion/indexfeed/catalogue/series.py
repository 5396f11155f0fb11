"""The keys of one catalogue entry. Their docstrings are the reference of series.toml."""

import re
from datetime import date, timedelta
from decimal import Decimal
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from indexfeed.catalogue.expectations import Expectation, pattern
from indexfeed.core.errors import did_you_mean, quoted
from indexfeed.core.futures import DeliveryPeriod
from indexfeed.core.periods import Frequency, Period
from indexfeed.core.units import unit_key
from indexfeed.tables.toml_files import Day, Number, Positive, Section, Whole, Year

PLACEHOLDER = "{token}"
_TABLE_PAGE = "https://genesis.destatis.de/datenbank/online/table"
_Pattern = Annotated[str, AfterValidator(pattern)]


def _table_code(text: str) -> str:
    if not re.fullmatch(r"\d{5}-\d{4}", text):
        raise ValueError("must be a table code such as 61241-0004.")
    return text


class GenesisCodes(Section):
    """Where GENESIS keeps a series."""

    table: Annotated[str, AfterValidator(_table_code)]
    """Such as `"61241-0004"`."""
    variable: str | None = None
    """The one that lists the item."""
    item: str | None = None
    """Today's code."""
    former_items: dict[Year, str] = {}
    """The codes on older base years: `{ 2015 = "GP09-35" }`."""
    same_items: tuple[str, ...] = ()
    """Other codes with the same values."""
    item_label: _Pattern | None = None
    """A regular expression over the item's label, if its code is unknown."""
    measure: str | None = None
    """Its code, if the table has several."""
    measure_label: _Pattern | None = None
    """Like `item_label`, for the measure."""
    where: dict[str, str] = {}
    """Further attributes: `{ DLAND = "05" }`."""
    labels: tuple[_Pattern, ...] = ()
    """Like `where`, by regular expressions."""
    is_price: bool = False
    """Its values have no base year."""
    evidence: Literal["seen", "reported", "inferred"] = "seen"
    """How sure the codes are."""

    @property
    def statistic(self) -> str:
        return self.table[:5]

    @property
    def items(self) -> tuple[str, ...]:
        """Every code that the series goes by, today's first."""
        return tuple(filter(None, (self.item, *self.same_items, *self.former_items.values())))


class DownloadPage(Section):
    """Where a person gets a series' values, with no login."""

    what: str
    """Completes "Download …"."""
    where: str
    """The page that offers it."""
    typed: bool = False
    """There is no file, so values are typed."""


def _address(url: str) -> str:
    """Checks a series' address. No message repeats it, since it may hold a secret."""
    if not is_address(url):
        raise ValueError("must be an address that starts with https:// or http://.")
    if "@" in urlsplit(url).netloc or PLACEHOLDER in urlsplit(url).netloc:
        raise ValueError("must hold no login before the path. Name one with fetch.login.")
    return url.strip()


def is_address(url: str) -> bool:
    try:
        parts = urlsplit(url.strip())
        return bool(parts.scheme in ("http", "https") and parts.hostname and parts.port != 0)
    except ValueError:
        return False


def _login_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", name):
        raise ValueError('must be a short name such as "broker". The login itself is a variable.')
    return name.lower()


class Address(Section):
    """Where a user's own series is fetched from, and what its file does not say."""

    url: Annotated[str, AfterValidator(_address)]
    """The file's address."""
    login: Annotated[str, AfterValidator(_login_name)] | None = None
    """The name in its login's variables."""
    column: str | None = None
    """As for `import`."""
    base_year: Year | None = None
    """As for `import`."""
    decimal: Literal["comma", "point"] | None = None
    """As for `import`."""

    @model_validator(mode="after")
    def _token_has_a_login(self) -> Self:
        if PLACEHOLDER in self.url and not self.login:
            raise ValueError(f'{PLACEHOLDER} needs a login, such as fetch.login = "broker".')
        return self


class LinkValues(Section):
    """The old base's values in the year of a new base, for stores that lack the old base."""

    old_base_year: Year
    """The base before YEAR, for a store that lacks its values."""
    january: Positive | None = None
    """Its value in January of YEAR."""
    annual_factor: Positive | None = None
    """Its mean of YEAR, over 100."""


class CrossCheck(Section):
    series: str
    """Another series that should agree."""
    percent: Annotated[Number, Field(ge=0)] = Decimal(0)
    """How far it may differ."""
    percent_by_month: dict[Annotated[Whole, Field(ge=1, le=12)], Positive] = {}
    """The same for single months: `{ 12 = 7 }`."""


class Distortion(Section):
    """Days whose values are published rightly, but do not measure what a clause means by them."""

    first: Day
    """Values from this day on give a run a doubt."""
    last: Day
    """Up to this day."""
    why: str
    """What the doubt says."""


class Series(Section):
    name: str
    """What commands call it."""
    german_name: str | None = None
    """What documents call it. Default: `name`."""
    keywords: str = ""
    """Further words for the search."""
    fachserie: tuple[str, ...] = ()
    """Fachserie, Reihe and number, for the search: `["17 2 633"]`."""
    frequency: Frequency
    """`"day"`, `"month"`, `"quarter"`, `"year"` or `"step"`."""
    daily: Annotated[bool, Field(init=False)] = False
    """Set by `frequency = "day"`. Days are stored like steps, but hold for no other day."""
    futures: bool = False
    """Each daily quote has a delivery period."""
    max_gap_days: Annotated[Whole, Field(ge=0, le=31)] = 5
    """How many days in a row a daily series may lack."""
    unit: str
    """Such as `"index"` or `"EUR/MWh"`. A `"share"` is from 0 to 1."""
    publisher: str | None = None
    """Cited in documents."""
    website: Annotated[str, AfterValidator(_address)] | None = None
    """The page to which `public/` links."""
    licence: str | None = None
    """One that starts with `Datenliz` or `CC` counts as open, like any series with `genesis`."""
    base_years: tuple[Year, ...] | None = None
    """The known ones, or `[]` for none. Default: any."""
    base_published: dict[Year, Day] = {}
    """When each appeared: `{ 2021 = 2024-03-08 }`."""
    links: dict[Year, LinkValues] = {}
    open_ended: bool = False
    """The last step holds without an `until`."""
    expected_after_days: Annotated[Whole, Field(ge=0, le=1000)] | None = None
    """How long after its period a value appears."""
    known_ahead: bool = True
    """Allows periods that have not begun."""
    minimum: Number | None = None
    """A lower value is impossible."""
    maximum: Number | None = None
    """A higher value is impossible."""
    jump_percent: Positive = Decimal(50)
    """A larger change is unusual."""
    revision_percent: Positive = Decimal(2)
    """A larger revision is unusual."""
    slip_factor: Annotated[Number, Field(gt=1)] | None = None
    """A change by a larger factor is impossible. Default: 5 for your own series."""
    expectations: tuple[Expectation, ...] = ()
    mean_of_trading_days: bool = False
    """A file may give this monthly series by day, like ECarbix."""
    cross_check: CrossCheck | None = None
    distortions: tuple[Distortion, ...] = ()
    genesis: GenesisCodes | None = None
    fetch: Address | None = None
    download: DownloadPage | None = None

    @model_validator(mode="before")
    @classmethod
    def _add_implied_keys(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        if data.get("frequency") == "day":
            data = {**data, "frequency": Frequency.STEP, "daily": True}
        if data.get("unit") == "share":  # 25 for 25 % would pass for a share otherwise
            data = {"minimum": 0, "maximum": 1, **data}
        if isinstance(codes := data.get("genesis"), dict):
            table = codes.get("table")
            shown = f" with {codes['item']}" if codes.get("item") else ""
            what = f"the GENESIS table {table}{shown}, for all years needed, as a flat CSV"
            page = f"{_TABLE_PAGE}/{table}"
            data = {"download": {"what": what, "where": page}, "website": page, **data}
        return data

    @field_validator("frequency", mode="before")
    @classmethod
    def _name_every_frequency(cls, word: object) -> object:
        choices = ["day", *Frequency]
        if word not in choices:
            listed = ", ".join(f'"{choice}"' for choice in choices)
            raise ValueError(
                f"{quoted(word)} is not one of {listed}.{did_you_mean(str(word), choices)}"
            )
        return word

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.minimum is not None and self.maximum is not None and self.minimum > self.maximum:
            raise ValueError("minimum is above maximum.")
        if self.mean_of_trading_days and self.frequency is not Frequency.MONTH:
            raise ValueError('mean_of_trading_days needs frequency = "month".')
        if self.futures and not self.daily:
            raise ValueError('futures needs frequency = "day".')
        return self

    def product(self, delivery: DeliveryPeriod) -> "Series":
        """Returns the entry for the series' quotes of one delivery period."""
        names = {
            "name": f"{self.name}, delivery {delivery}",
            "german_name": f"{self.german_name or self.name}, Lieferung {delivery.german}",
        }
        return self.model_copy(update={**names, "futures": False, "base_years": ()})

    @property
    def goes_by(self) -> str:
        """The frequency as users write it."""
        return "day" if self.daily else self.frequency.value

    def is_in_range(self, value: Decimal) -> bool:
        too_low = self.minimum is not None and value < self.minimum
        return not too_low and (self.maximum is None or value <= self.maximum)

    def takes_unit(self, written: str | None) -> bool:
        """Tells whether a value's unit is the series' own. A value may name none."""
        return not written or unit_key(written) == unit_key(self.unit)

    def expected_on(self, period: Period) -> date | None:
        """Returns about when the publisher releases `period`, where that is known."""
        if self.expected_after_days is None:
            return None
        last_day = period.start if self.daily else period.last_day
        return last_day + timedelta(days=self.expected_after_days)
