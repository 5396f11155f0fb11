"""Makes the text of a converted version from that of a file, and keeps its comments."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import tomlkit
from pydantic import BaseModel
from tomlkit.items import InlineTable

from heatprice.tariffs.conversions import Conversion, IndexConversion, PriceConversion
from heatprice.tariffs.converted import index_keys, with_copy
from heatprice.tariffs.formula import Formula
from heatprice.tariffs.names import Side
from heatprice.tariffs.printed_sheets import sheet_price
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months
from indexfeed.core.exact import show

_Table = Any
"""One of tomlkit's kinds of table."""


def version_text(
    version: Version,
    day: date,
    conversions: Sequence[Conversion],
    base_prices: Mapping[str, Sequence[Decimal]],
) -> str:
    """Returns a version's text with conversions and other base prices, to hold from `day`."""
    file: _Table = tomlkit.parse(version.toml.text)
    _start_on(file, version, day)
    for name, values in base_prices.items():
        if values != version.clauses.price[name].base_values:
            _set_base(file["price"][name], values)
    for each in reversed(conversions):  # a copy is made before its original changes
        if isinstance(each, IndexConversion):
            _convert_index(file, version, each)
    entries = []
    for each in conversions:
        key = "price_conversion" if isinstance(each, PriceConversion) else "index_conversion"
        entries.append(f"[[{key}]]\n{tomlkit.dumps(_keys_of(each))}")
    return "\n".join([tomlkit.dumps(file).rstrip() + "\n", *entries])


def _start_on(file: _Table, version: Version, day: date) -> None:
    """Moves a file's start to `day`, without the sheets and waivers that are over by then."""
    file["valid_from"] = day
    file.pop("runs_from", None)
    _keep(file, "printed", [sheet.on >= day for sheet in version.clauses.printed])
    for name, price in version.clauses.price.items():
        table = file["price"][name]
        for waiver, written in zip(price.charged, table.get("charged", ()), strict=True):
            if waiver.on < day and not waiver.until and version.adjustment(name, day) != waiver.on:
                written["on"] = day
        _keep(table, "charged", [version.last_day_of(name, e) >= day for e in price.charged])
        if price.base_is_from_sheet:  # that sheet may be gone
            _set_base(table, price.base_values)
        if price.as_printed:  # its base is the price of valid_from
            if nets := sheet_price(version, name, version.adjustment(name, day)):
                _set_base(table, nets)
            elif not price.has_bands:
                table.pop("base", None)


def _keep(table: _Table, key: str, kept: Sequence[bool]) -> None:
    if not any(kept):
        table.pop(key, None)
        return
    for position in reversed(range(len(kept))):
        if not kept[position]:
            del table[key][position]


def _set_base(price: _Table, values: Sequence[Decimal]) -> None:
    if isinstance(bands := price.get("base"), list):
        for band, value in zip(bands, values, strict=True):
            band["value"] = _written(value)
    elif values:
        price["base"] = _written(values[0])


def _convert_index(file: _Table, version: Version, conversion: IndexConversion) -> None:
    indices, name = file["index"], conversion.index
    clause = version.clauses.index[conversion.copy_of or name]
    if conversion.copy_of:
        file["index"][name] = _inline(dict(indices[conversion.copy_of]))
        for price in (file["price"][each] for each in conversion.prices):
            price["formula"] = with_copy(price["formula"], conversion)
    keys = index_keys(conversion, clause)
    for key, value in keys.items():
        if value and value != getattr(clause, key):
            file["index"][name][key] = _written(value)
        elif not value:
            if key in file.get("indices", ()):  # the other indices keep this default
                for other in list(file["index"]):
                    file["index"][other].setdefault(key, file["indices"][key])
                del file["indices"][key]
            file["index"][name].pop(key, None)
    for sheet in file.get("printed", ()) if "factors" not in keys or "series" in keys else ():
        for side in Side:  # these are on the old level
            sheet.get("inputs", {}).pop(name + side.value, None)


def _keys_of(record: BaseModel) -> dict[str, Any]:
    return {key: _written(value) for key, value in record if value}


def _inline(keys: dict[str, Any]) -> InlineTable:
    table = tomlkit.inline_table()
    table.update(keys)
    return table


def _written(value: object) -> Any:
    """Returns a value as the tariff language writes it. A number keeps its places."""
    match value:
        case Decimal():
            return tomlkit.value(show(value))
        case tuple([Decimal()]):
            return _written(value[0])
        case tuple():
            return list(map(_written, value))
        case dict():
            return _inline({str(key): _written(each) for key, each in value.items()})
        case BaseModel():
            return _inline(_keys_of(value))
        case Formula():
            return value.text
    return str(value) if isinstance(value, str | Months) else value
