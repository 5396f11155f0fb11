"""A layout: the columns, keys, units and formats in which a billing system takes prices."""

import re
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from heatprice.ledger.contents import LAYOUTS
from heatprice.tariffs.units import TO_CENTS, Unit
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.tables import toml_files
from indexfeed.tables.csv_writing import PLAIN_CSV, CsvStyle, csv_style
from indexfeed.tables.numbers import DecimalMark
from indexfeed.tables.toml_files import Section, Whole

ColumnField = Literal[
    "key", "tariff", "price", "band", "contract", "valid_from", "valid_until", "unit", "net",
    "gross", "formula_net", "vat_percent", "factor", "factor_base", "factor_of", "tariff_name",
    "name", "bands_by", "up_to", "bands", "prorate", "adjusted_on", "charged_why", "provisional",
    "flags", "made_up", "run_id",
]  # fmt: skip
AMOUNTS = ("net", "gross", "formula_net", "factor_base")
"""The fields that are in the price's unit."""
PRICES = ("net", "gross", "factor")
UNIT_SIZES: dict[str, tuple[str, Decimal]] = {
    **{unit: ("heat", Decimal(10) ** power) for unit, power in TO_CENTS.items()},
    "EUR/year": ("fixed", Decimal(1)),
    "EUR/month": ("fixed", Decimal(12)),
    "EUR/meter/year": ("meter", Decimal(1)),
    "EUR/meter/month": ("meter", Decimal(12)),
}
"""The units that can be converted: each one's kind, and its size within that kind."""

_SHIPPED = Path(__file__).with_name("layouts")


def _key(value: object) -> str | None:
    if value is not False and not (isinstance(value, str) and value.strip()):
        raise ValueError("must be a key in quotation marks, or false to leave the price out.")
    return value.strip() if isinstance(value, str) else None


def _constant(value: object) -> str | Decimal:
    return value if isinstance(value, str) else toml_files.to_number(value)


def _day_format(text: str) -> str:
    if sorted(re.findall(r"YYYY|MM|DD|[^-./]", text)) != ["DD", "MM", "YYYY"]:
        raise ValueError(f'{quoted(text)} is no form of dates, such as "DD.MM.YYYY" or "YYYYMMDD".')
    return text.replace("YYYY", "%Y").replace("MM", "%m").replace("DD", "%d")


def _column(value: object) -> object:
    return {"field": value, "name": value} if isinstance(value, str) else value


class LayoutColumn(Section):
    name: Annotated[str, Field(pattern=r"\S")]
    """The column's title."""
    field: ColumnField | None = None
    """What it holds."""
    value: Annotated[str | Decimal | None, PlainValidator(_constant)] = None
    """What every row has in a column without a field."""
    places: Annotated[Whole, Field(ge=0, le=8)] | None = None
    """The decimal places of a number, up to 8. A price that has more is refused."""
    words: dict[str, str] = {}
    """Billing's word for each of the field's values, as in `{ whole = "S" }`."""

    @model_validator(mode="after")
    def _has_one_content(self) -> Self:
        if (self.field is None) == (self.value is None):
            raise ValueError('needs either a field, such as field = "net", or a fixed value.')
        return self


class ExportLayout(Section):
    """`layouts/NAME.toml`. A text file's style that is not set goes by the file's name."""

    based_on: str | None = None
    """A shipped layout, which gives the keys that this file lacks."""
    columns: tuple[Annotated[LayoutColumn, BeforeValidator(_column)], ...]
    """The columns in their order, each a field's name or a table with the keys below."""
    keys: dict[str, dict[str, Annotated[str | None, PlainValidator(_key)]]] = {}
    """Billing's key for each price, under the name of a column with the field `key`."""
    units: dict[Unit, Unit] = {}
    """Billing's unit in place of a tariff's, among those per kWh or MWh, or per year or month."""
    open_end: Annotated[date, Field(strict=True)] | None = None
    """The last day of a price that has none."""
    dates: Annotated[str, AfterValidator(_day_format)] | None = None
    """The form of dates, such as `"DD.MM.YYYY"`."""
    decimal: DecimalMark | None = None
    """A text file's decimal mark."""
    separator: Literal[",", ";", "\t", "|"] | None = None
    """What stands between its cells. With it, the file's name may have any ending."""
    encoding: Literal["utf-8", "utf-8-sig", "utf-16", "cp1252"] | None = None
    """Its encoding."""
    line_end: Literal["\n", "\r\n"] | None = None
    """What ends its lines."""
    header: bool = True
    """Whether it starts with the columns' titles."""

    @model_validator(mode="after")
    def _can_be_billed_from(self) -> Self:
        if "valid_from" not in self.fields or self.fields.isdisjoint(PRICES):
            raise ValueError("columns needs the field valid_from, and one of net, gross or factor.")
        if len({column.name.casefold() for column in self.columns}) < len(self.columns):
            raise ValueError("two columns have the same name.")
        keyed = [column.name for column in self.columns if column.field == "key"]
        for name in self.keys.keys() - keyed:
            hint = did_you_mean(name, keyed)
            raise ValueError(f'keys.{name}: there is no such column with field = "key".{hint}')
        for old, new in self.units.items():
            if UNIT_SIZES.get(old, [old])[0] != UNIT_SIZES.get(new, [new])[0]:
                raise ValueError(f"units: a price in {old} cannot be given in {new}.")
        return self

    @cached_property
    def fields(self) -> set[str | None]:
        return {column.field for column in self.columns}

    @cached_property
    def naming(self) -> list[int]:
        """The positions of the columns that say which price a row is of."""
        band = "band" if "band" in self.fields else "up_to"
        fields = ("key", "tariff", "price", band, "contract")
        return [n for n, column in enumerate(self.columns) if column.field in fields]

    def style_for(self, name: str) -> CsvStyle | None:
        """Returns the style of a text file. A layout with a separator allows any ending."""
        is_text = self.separator and not name.lower().endswith((".xlsx", ".parquet"))
        if (style := csv_style(name) or (PLAIN_CSV if is_text else None)) is None:
            return None
        return replace(
            style,
            separator=self.separator or style.separator,
            decimal_mark={"point": ".", "comma": ",", None: style.decimal_mark}[self.decimal],
            line_end=self.line_end or style.line_end,
            encoding=self.encoding or style.encoding,
        )


def load_layout(home: Path, name: str | None) -> ExportLayout:
    """Returns the workspace's layout of that name, else the shipped one. Raises InputError."""
    name = name or "standard"
    given = _table(name, layout_paths(home))
    extends_shipped = "columns" not in given and (_SHIPPED / Path(layout_place(name)).name).exists()
    if base := given.get("based_on", name if extends_shipped else None):
        given = _table(str(base), layout_paths(None)) | given
    return ExportLayout.read(given, layout_place(name))


def layout_place(name: str | None) -> str:
    return f"{LAYOUTS}/{Path(name or 'standard').name.removesuffix('.toml')}.toml"


def layout_paths(home: Path | None) -> dict[str, Path]:
    """Returns the shipped layouts by name, and a workspace's own, which go first."""
    folders = [_SHIPPED, home / LAYOUTS] if home else [_SHIPPED]
    return {path.stem: path for folder in folders for path in folder.glob("*.toml")}


def _table(name: str, paths: dict[str, Path]) -> dict[str, Any]:
    place = layout_place(name)
    if (path := paths.get(Path(place).stem)) is None:
        hint = did_you_mean(name, paths) or f" There are: {', '.join(sorted(paths))}."
        raise InputError(f"{place}: there is no such layout.{hint}")
    return toml_files.parse(toml_files.read_text(path, place), place)
