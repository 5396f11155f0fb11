"""One customer's yearly amounts at a sheet's prices, and those of its differences."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from heatprice.analysis.audit.findings import Finding
from heatprice.costs.quantities import CENTS, Connection, UncostableError
from heatprice.costs.yearly import STANDARD_CASES, Case, total, yearly_quantity
from heatprice.tariffs.tariff import Version
from indexfeed.core.errors import InputError
from indexfeed.core.exact import exact_sum, round_half_up


class AuditCustomer(NamedTuple):
    case: Case
    connection: Connection


STANDARD_CUSTOMERS = tuple(AuditCustomer(case, Connection(case.kw)) for case in STANDARD_CASES)


class YearLine(NamedTuple):
    """A year at one price in EUR. A difference that cannot be told is None."""

    printed: Decimal
    difference: Decimal | None
    official_difference: Decimal | None


def with_quantity(finding: Finding, version: Version, contract: AuditCustomer | None) -> Finding:
    """Adds what the contract pays of a price's band, else the first standard case that pays any.

    Raises InputError if the price cannot be costed for the contract.
    """
    if finding.kind == "vat":
        return finding
    for case, connection in [contract] if contract else STANDARD_CUSTOMERS:
        try:
            quantity = yearly_quantity(
                version.clauses, finding.price, finding.band, connection, case.kwh
            )
        except UncostableError as error:
            if contract:
                raise InputError(f"{version.place}: {error}") from None
            break
        finding = replace(finding, quantity=quantity)
        if quantity or contract:
            return replace(finding, case=case)
    return finding


def year_lines(findings: Iterable[Finding], case: Case) -> dict[str, YearLine]:
    """Returns a year at each of these prices that can be costed for the case."""
    lines = {}
    costed = (finding for finding in findings if finding.quantity is not None)
    for name, bands in groupby(costed, key=lambda finding: finding.price):
        paid = [(band, band.quantity) for band in bands if band.quantity and band.case == case]
        printed = exact_sum(quantity * Fraction(band.printed) for band, quantity in paid)
        own = [(band, None if band.reason else band.difference) for band, _ in paid]
        # What no index moves is the same with the official values.
        official = [(band, band.official_difference if band.official else d) for band, d in own]
        lines[name] = YearLine(round_half_up(printed, CENTS), _sum(own), _sum(official))
    return lines


def _sum(differences: Sequence[tuple[Finding, Decimal | None]]) -> Decimal | None:
    if any(amount is None for _, amount in differences):
        return None
    return total(band.per_year(amount) or Decimal() for band, amount in differences)
