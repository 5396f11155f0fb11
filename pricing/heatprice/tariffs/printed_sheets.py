"""The net prices that a tariff file's `[[printed]]` sheets give for a run date."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatprice.tariffs.clauses import MAX_PRICE_PLACES, PriceClause, Printed
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.values import has_more_places
from indexfeed.core.exact import places_of, round_half_up

Bands = tuple[Decimal, ...]


class NotOnSheetError(Exception):
    """Its text follows the tariff's id."""


def sheet_price(version: Version, name: str, adjustment: date | None) -> Bands:
    """Returns the net of an `as_printed` price, by band; empty where no sheet gives it."""
    if block := gross_only_sheet(version, name, adjustment):
        return nets_behind(block, name, version.clauses.price[name])
    return version.as_printed(name, adjustment)


def gross_only_sheet(version: Version, name: str, adjustment: date | None) -> Printed | None:
    """Returns the sheet with an `as_printed` price's gross, where no sheet gives its net."""
    if not version.clauses.price[name].as_printed or version.as_printed(name, adjustment):
        return None
    blocks = (
        each
        for each in version.clauses.printed
        if name in each.gross and name not in each.net and not version.charged(name, each.on)
    )
    return next((each for each in blocks if version.adjustment(name, each.on) == adjustment), None)


def nets_behind(block: Printed, name: str, price: PriceClause) -> Bands:
    """Returns the net prices behind a sheet's gross ones; empty unless every band has one."""
    if (percent := block.vat_of(price)) is None:
        return ()
    factor, grosses, places = 1 + Fraction(percent) / 100, block.gross[name], price.places
    nets = tuple(round_half_up(Fraction(each) / factor, places) for each in grosses)
    again = (
        round_half_up(Fraction(net) * factor, max(places_of(gross), min(places, 2)))
        for net, gross in zip(nets, grosses, strict=True)
    )
    return nets if tuple(again) == grosses else ()


def printed_nets(version: Version, on: date) -> dict[str, Bands]:
    """Returns a date's net prices, but for those per contract. Raises NotOnSheetError at a gap."""
    names = [name for name, each in version.clauses.price.items() if not each.per_contract]
    printed = {name: own for name in names if (own := _on_a_sheet(version, name, on))}
    nets = {name: printed.get(name) or _in_the_file(version, name, on) for name in names}
    lacking = [name for name in names if not nets[name]]
    has_some = printed or any(nets[n] for n in names if version.clauses.price[n].as_printed)
    if any(each.on == on and each.gross.keys() & lacking for each in version.clauses.printed):
        raise NotOnSheetError(
            f"has no sheet with a net price of {', '.join(lacking)} for {on}. A gross price alone"
            f" is costed only where it is as_printed. Add net to that sheet in {version.place}."
        )
    if lacking or not has_some:
        what = f"prices of {', '.join(lacking)}" if has_some else "prices"
        raise NotOnSheetError(
            f"has no sheet with net {what} for {on}, and an earlier one does not hold beyond an"
            f" adjustment. Copy the sheet into {version.place}, as [[printed]] with on = {on}."
        )
    for name, own in nets.items():
        if has_more_places(own, MAX_PRICE_PLACES):
            raise NotOnSheetError(f"states {name} for {on} with over {MAX_PRICE_PLACES} places.")
    return nets


def stated_nets(version: Version, name: str, on: date) -> Bands:
    """Returns a date's net price as a sheet or the file states it; empty if neither does."""
    stated = _on_a_sheet(version, name, on) or _in_the_file(version, name, on)
    return stated or version.as_printed(name, version.adjustment(name, on))


def has_sheet(version: Version, on: date) -> bool:
    try:
        return bool(printed_nets(version, on))
    except NotOnSheetError:
        return False


def _on_a_sheet(version: Version, name: str, on: date) -> Bands:
    """Returns a price by that day's sheet, else by a waiver or its adjustment's other sheet."""
    for block in version.clauses.printed:
        if block.on == on and name in block.net:
            return block.net[name]
    nets, waiver = version.printed(name, version.adjustment(name, on)), version.charged(name, on)
    return waiver.net if waiver and (nets or version.has_own_dates(name, waiver)) else nets


def _in_the_file(version: Version, name: str, on: date) -> Bands:
    """Returns a price that needs no calculation: a waiver, a base in force, or a fixed price."""
    clause, adjustment = version.clauses.price[name], version.adjustment(name, on)
    if waiver := version.charged(name, on):
        return waiver.net
    if clause.as_printed:
        return sheet_price(version, name, adjustment)
    is_fixed = clause.formula is None and not version.contradicts_base(name)
    return clause.base_values if is_fixed or adjustment is None else ()
