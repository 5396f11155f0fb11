"""Mistakes in a tariff file's `[[printed]]` sheets, and in the prices that are taken from them."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import takewhile

from heatprice.tariffs.clauses import UNTIL_NEXT_SHEET, PriceClause, Printed
from heatprice.tariffs.file_spelling import Slip
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.printed_sheets import gross_only_sheet, nets_behind, sheet_price
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.values import has_more_places
from heatprice.tariffs.windows import Months
from indexfeed.core.errors import did_you_mean, quoted

_ANY_DATE = f' For sheets without fixed months, write as_printed = "{UNTIL_NEXT_SHEET}".'
_LISTS = " With decimal commas, separate them by semicolons: [43,60; 38,15]."


def sheet_mistakes(version: Version) -> Iterator[Slip]:
    """Yields the sheets' wrong dates, unknown names and lists of the wrong length."""
    clauses, prices = version.clauses, version.clauses.price
    for number, sheet in enumerate(clauses.printed, 1):
        where = f"printed[{number}]"
        if sheet.on not in (clauses.runs_from, *takewhile(sheet.on.__ge__, version.run_dates())):
            is_regular = any(each.as_printed is True for each in prices.values())
            hint = _ANY_DATE if is_regular and sheet.on > clauses.valid_from else ""
            yield f"{where}.on", f"{sheet.on} is not valid_from or a later adjustment.{hint}"
        for key, figures in ((f"{where}.net", sheet.net), (f"{where}.gross", sheet.gross)):
            for name, bands in figures.items():
                if name not in prices:
                    yield key, f"unknown price {quoted(name)}.{did_you_mean(name, prices)}"
                else:
                    yield from (
                        (f"{key}.{name}", e) for e in band_count_faults(bands, prices[name])
                    )
        yield from _input_mistakes(version, f"{where}.inputs", sheet)


def band_count_faults(values: tuple[Decimal, ...], price: PriceClause) -> Iterator[str]:
    given, bands = len(values), len(price.band_limits)
    if given != bands:
        yield f"gives {given} value(s) for {bands} band(s).{_LISTS if given > bands else ''}"


def _input_mistakes(version: Version, where: str, sheet: Printed) -> Iterator[Slip]:
    known = {name: each.subject for name, each in version.names.items() if each.kind is Kind.INDEX}
    for name, values in sheet.inputs.items():
        if name not in known:
            yield where, f"unknown index {quoted(name)}.{did_you_mean(name, known)}"
        elif (base := version.index_bases.get(name)) is not None and values != (base,):
            yield f"{where}.{name}", f"differs from the index: {known[name]}'s base is {base}."
        elif len(values) not in (1, months := _month_count(version, name, sheet.on)):
            yield f"{where}.{name}", f"gives {len(values)} values for {months} month(s).{_LISTS}"


def _month_count(version: Version, name: str, on: date) -> int:
    """Returns how many months the input `name` of a day's sheet is the mean of."""
    _, subject, side = version.names[name]
    index = version.clauses.index[subject]
    if side is Side.BASE:
        return index.base.count if isinstance(index.base, Months) else 1
    if index.window is None:
        return 1
    for price, clause in version.clauses.price.items():
        if name in clause.names and (day := version.adjustment(price, on)):
            day = version.calendars[price].previous(day) if side is Side.PREVIOUS else day
            if index.window.covers(day.month):
                return index.window.at(day).count
    return index.window.count


def as_printed_mistakes(version: Version) -> Iterator[Slip]:
    """Yields the first mistake of each `as_printed` price, in sheets without a `sheet_mistake`."""
    for name, price in version.clauses.price.items():
        if price.as_printed is True and not version.calendars[name].months:
            cause = "is as_printed, so it needs adjust_months: when a sheet ends."
            yield f"price.{name}", cause + _ANY_DATE
        elif price.as_printed:
            faults = (_sheet_fault(version, name, sheet) for sheet in version.sheets_of(name))
            if fault := next(filter(None, faults), None):
                yield f"price.{name}", fault


def _sheet_fault(version: Version, name: str, sheet: Printed) -> str | None:
    price, on = version.clauses.price[name], sheet.on
    adjustment = version.adjustment(name, on)
    if name in sheet.net:
        if has_more_places(sheet.net[name], price.places):
            return f"is stated for {on} with more than {price.places} places. Set decimals."
        stated = set(version.all_printed(name, adjustment))
    elif version.charged(name, on) or not gross_only_sheet(version, name, adjustment):
        return None
    elif nets := nets_behind(sheet, name, price):
        stated = {nets, sheet_price(version, name, adjustment)}
    elif sheet.vat_of(price) is None:
        return (
            f"the sheet of {on} gives only its gross price. Add its net, or say in that block which"
            " VAT the gross price holds, such as vat = 19."
        )
    else:
        return (
            f"no net price with {price.places} places gives the gross price of {on} at"
            f" {sheet.vat_of(price)} % VAT. Check the figure and vat, set more decimals, or add"
            " its net."
        )
    if len(stated) < 2:
        return None
    cause = f"the sheet of {on} and another of the same adjustment state different prices."
    if sum(each.on == on for each in version.sheets_of(name)) > 1:
        return f"{cause} Check their dates."
    return f"{cause} Give it every month in which it changes as adjust_months."


def takeover_mistakes(version: Version) -> Iterator[Slip]:
    """Yields each chain for which no sheet gives the price to start from on `runs_from`."""
    day = version.clauses.runs_from
    for name, adjustment in version.taken_over.items():
        price, given = version.clauses.price[name], version.given(name, adjustment)
        if not given:
            gaps = "…" if len(price.band_limits) == 1 else "[…, …]"
            cause = (
                f"{name} follows from its previous price, so give its net price on that day: a"
                f" [[printed]] block with on = {day} and net = {{ {name} = {gaps} }}."
            )
            if day and version.charged(name, day):
                cause += " A waiver holds on that day: give the price without it."
            yield "runs_from", cause
        elif has_more_places(given, price.places):
            cause = f"the price given for {name} has more places than its {price.places} decimals."
            yield "runs_from", cause
