"""Mistakes in the sheets of a price that is `as_printed`. Each raises InputError."""

from heatprice.tariffs.clauses import UNTIL_NEXT_SHEET, Printed
from heatprice.tariffs.printed_sheets import gross_only_sheet, nets_behind, sheet_price
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.values import has_more_places

ANY_DATE_HINT = f' For sheets without fixed months, write as_printed = "{UNTIL_NEXT_SHEET}".'


def check_as_printed(version: Version, name: str) -> None:
    price = version.clauses.price[name]
    if not (version.calendars[name].months or price.follows_sheets):
        cause = "is as_printed, so it needs adjust_months: when a sheet ends."
        raise version.error(f"price.{name}", cause + ANY_DATE_HINT)
    for block in version.clauses.printed:
        check = _net_fault if name in block.net else _gross_fault if name in block.gross else None
        if check and (fault := check(version, name, block)):
            raise version.error(f"price.{name}", fault)


def _net_fault(version: Version, name: str, block: Printed) -> str | None:
    places = version.clauses.price[name].places
    if has_more_places(block.net[name], places):
        return f"is stated for {block.on} with more than {places} places. Set decimals."
    if len(set(version.all_printed(name, version.adjustment(name, block.on)))) > 1:
        return _two_prices(version, name, block)
    return None


def _gross_fault(version: Version, name: str, block: Printed) -> str | None:
    adjustment, price = version.adjustment(name, block.on), version.clauses.price[name]
    if version.charged(name, block.on) or not gross_only_sheet(version, name, adjustment):
        return None
    if block.vat_of(price) is None:
        return (
            f"the sheet of {block.on} gives only its gross price. Add its net, or say in that"
            " block which VAT the gross price holds, such as vat = 19."
        )
    if not (nets := nets_behind(block, name, price)):
        return (
            f"no net price with {price.places} places gives the gross price of {block.on} at"
            f" {block.vat_of(price)} % VAT. Check the figure and vat, set more decimals, or add"
            " its net."
        )
    is_same = nets == sheet_price(version, name, adjustment)
    return None if is_same else _two_prices(version, name, block)


def _two_prices(version: Version, name: str, block: Printed) -> str:
    cause = f"the sheet of {block.on} and another of the same adjustment state different prices."
    if sum(each.on == block.on for each in version.sheets_of(name)) > 1:
        return f"{cause} Check their dates."
    return f"{cause} Give it every month in which it changes as adjust_months."
