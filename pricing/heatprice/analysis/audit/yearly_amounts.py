"""One customer's yearly amounts at a sheet's prices, and those of its differences."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from heatprice.analysis.audit.findings import Finding
from heatprice.costs.quantities import CENTS, Connection, UncostableError
from heatprice.costs.yearly import STANDARD_CASES, Case, total, yearly_quantity
from heatprice.tariffs.clauses import Clauses
from indexfeed.core.exact import round_half_up


class AuditCustomer(NamedTuple):
    case: Case
    connection: Connection

    def quantity(self, clauses: Clauses, finding: Finding) -> Fraction:
        """Returns the EUR a year that one unit of the figure makes. Raises UncostableError."""
        return yearly_quantity(clauses, finding.price, finding.band, self.connection, self.case.kwh)


STANDARD_CUSTOMERS = tuple(AuditCustomer(case, Connection(case.kw)) for case in STANDARD_CASES)


class Year(NamedTuple):
    """A year at one sheet's prices in EUR, by price. What cannot be told is left out."""

    customer: AuditCustomer
    kind: str
    """The kind of all amounts: `net` if the sheet prints any net price, else `gross`."""
    printed: dict[str, Decimal]
    differences: dict[str, Decimal]
    official_differences: dict[str, Decimal] | None
    """The differences from the official prices; None if none is known."""


def with_euros(finding: Finding, clauses: Clauses, contract: AuditCustomer | None) -> Finding:
    """Adds a year's differences for the contract, else for the first standard case in the band."""
    difference, official = finding.difference, finding.official_difference
    if not (finding.is_price and (difference or official)):
        return finding
    for customer in [contract] if contract else STANDARD_CUSTOMERS:
        with suppress(UncostableError):
            if (quantity := customer.quantity(clauses, finding)) or contract:
                return replace(
                    finding,
                    case=customer.case,
                    euros=_euros(quantity, difference or None),
                    official_euros=_euros(quantity, official or None),
                )
    return finding


def year_of(findings: Sequence[Finding], clauses: Clauses, contract: AuditCustomer | None) -> Year:
    """Returns a year at one sheet's prices for the contract, else for the standard house."""
    customer = contract or STANDARD_CUSTOMERS[0]
    kind = "net" if any(finding.kind == "net" for finding in findings) else "gross"
    prices = [finding for finding in findings if finding.is_price and finding.kind == kind]
    printed, differences, official_differences = {}, {}, {}
    for name, bands in groupby(prices, key=lambda finding: finding.price):
        with suppress(UncostableError):
            quantities = [(band, customer.quantity(clauses, band)) for band in bands]
            paid = [(band, quantity) for band, quantity in quantities if quantity]
            exact = sum((quantity * Fraction(band.printed) for band, quantity in paid), Fraction())
            printed[name] = round_half_up(exact, CENTS)
            by_sheet, official = [], []
            for band, quantity in paid:
                difference = None if band.reason else band.difference
                by_sheet.append(_euros(quantity, difference))
                # What no index moves is the same with the official values.
                difference = band.official_difference if band.official else difference
                official.append(_euros(quantity, difference))
            if None not in by_sheet:
                differences[name] = total(filter(None, by_sheet))
            if None not in official:
                official_differences[name] = total(filter(None, official))
    is_known = any(price.official_difference is not None for price in prices)
    return Year(customer, kind, printed, differences, official_differences if is_known else None)


def _euros(quantity: Fraction, amount: Decimal | None) -> Decimal | None:
    return None if amount is None else round_half_up(quantity * Fraction(amount), CENTS)
