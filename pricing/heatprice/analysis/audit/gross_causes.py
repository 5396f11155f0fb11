"""Tries the usual ways to a gross price other than VAT on the rounded net price."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import chain, combinations, count
from math import ceil, floor

from heatprice.analysis.audit.findings import Finding, PossibleCause
from heatprice.analysis.audit.messages import Slip
from heatprice.analysis.audit.net_causes import fitting
from heatprice.analysis.audit.printed_figures import NotPrintedError, PrintedFigures, with_rate
from heatprice.analysis.audit.rounding_search import result_of, rounding_to
from heatprice.calculation.vat import FEE_PLACES, with_vat
from heatprice.tariffs.clauses import Printed
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import Node, Operation
from heatprice.tariffs.names import Kind
from heatprice.tariffs.rewriting import rounded, substituted
from indexfeed.core.exact import Exact, cut, exact_sum, places_of, round_half_up

_MOST_SUMMANDS = 5
_Attempts = Iterator[tuple[PossibleCause, Exact | None]]
"""Slips, each with the gross figure that comes of it."""


def fee_causes(finding: Finding, figures: PrintedFigures) -> list[PossibleCause]:
    """Returns the possible causes of a fee that deviates."""
    net = Decimal(figures.version.clauses.fees[finding.price].net)
    causes = fitting(_other_roundings(finding, figures, net, FEE_PLACES), finding.printed)
    return causes + _from_gross(finding, net, FEE_PLACES)


def _other_roundings(
    finding: Finding, figures: PrintedFigures, net: Decimal, places: int
) -> _Attempts:
    exact = Fraction(net) * _factor(finding)
    yield PossibleCause(Slip.NO_VAT), round_half_up(net, places)
    for rate in sorted(figures.statutory_rates):
        yield PossibleCause(Slip.OTHER_VAT, figures=(rate,)), with_vat(net, rate, places)
    yield PossibleCause(Slip.GROSS_CUT), cut(exact, places)
    twice = round_half_up(round_half_up(exact, places + 1), places)
    yield PossibleCause(Slip.GROSS_ROUNDED_TWICE, (places + 1,)), twice
    for other in sorted({max(places - 1, 0), places_of(finding.printed)}):
        yield PossibleCause(Slip.GROSS_ROUNDED, (other,)), round_half_up(exact, other)


def _from_gross(finding: Finding, net: Decimal, net_places: int) -> list[PossibleCause]:
    fits = round_half_up(Fraction(finding.printed) / _factor(finding), net_places) == net
    return [PossibleCause(Slip.NET_FROM_GROSS)] if fits else []


def _factor(finding: Finding) -> Fraction:
    return 1 + Fraction(finding.vat_percent or 0) / 100


class GrossSearch:
    """The search for the causes of a sheet's gross price that deviates."""

    def __init__(self, finding: Finding, block: Printed, figures: PrintedFigures) -> None:
        self.finding, self.block, self.figures = finding, block, figures
        self.prices = figures.version.clauses.price
        self.clause = self.prices[finding.price]
        self.adjustment = figures.version.adjustment(finding.price, finding.on)
        self.net = self._net_of(finding.price)

    def causes(self) -> list[PossibleCause]:
        usual = _other_roundings(self.finding, self.figures, self.net, self.clause.gross_places)
        causes = fitting(chain(usual, self._parts(), self._sums()), self.finding.printed)
        with suppress(FormulaError):
            causes += self._other_nets()
        return causes

    def _net_of(self, price: str) -> Decimal:
        band = min(self.finding.band, len(self.prices[price].band_limits)) - 1
        return self.figures.value(self.figures.net_behind(price, band, self.block))

    def _gross(self, net: Exact, price: str | None = None) -> Decimal:
        places = self.prices[price or self.finding.price].gross_places
        return round_half_up(Fraction(net) * _factor(self.finding), places)

    def _taxed(self, net: Node) -> Node:
        rate = self.finding.vat_percent or Decimal()
        return rounded(with_rate(net, rate), self.clause.gross_places)

    def _parts(self) -> _Attempts:
        """Yields sums of gross parts: of months, of other prices or of the formula's terms."""
        formula, places = self.clause.formula, self.clause.gross_places
        if self.clause.unit.endswith("/year"):
            monthly = Fraction(self.net) / 12
            for month in (monthly, round_half_up(monthly, self.clause.places)):
                yield PossibleCause(Slip.GROSS_TWELVE_MONTHS), 12 * self._gross(month)
        if formula is None or self.adjustment is None:
            return
        root, cause = formula.root, PossibleCause(Slip.GROSS_OF_PARTS)
        with suppress(NotPrintedError, FormulaError):
            if formula.names and set(formula.names) <= self.prices.keys():
                parts = {name: self._gross(self._net_of(name), name) for name in formula.names}
                yield cause, result_of(rounded(root, places), parts)
            if isinstance(root, Operation) and root.rest[0][0] in "+-":
                rest = tuple((sign, self._taxed(term)) for sign, term in root.rest)
                terms = Operation(root.text, self._taxed(root.first), rest)
                band = self.finding.band - 1
                operands = self.figures.operands(self.finding.price, band, self.adjustment)
                yield cause, result_of(substituted(terms, operands), self.figures.means)

    def _sums(self) -> _Attempts:
        """Yields sums with other prices of its unit, such as a CO₂ price beside a working price."""
        name, own, nets = self.finding.price, self.clause, {}
        for other, clause in self.prices.items():
            has_its_bands = clause.band_limits in (own.band_limits, (None,))
            is_apart = other not in self.figures.version.uses(name, Kind.PRICE) and other != name
            if clause.unit == own.unit and has_its_bands and is_apart and name not in clause.names:
                with suppress(NotPrintedError, FormulaError):
                    nets[other] = self._net_of(other)
        names = tuple(nets)[:_MOST_SUMMANDS]
        for some in chain(*(combinations(names, size + 1) for size in range(len(names)))):
            total = self._gross(exact_sum([self.net, *(nets[other] for other in some)]))
            yield PossibleCause(Slip.VAT_ON_SUM, names=some), total
            if some == names:  # among many sums, one would explain any cent
                rest = total - sum(self._gross(nets[other], other) for other in some)
                rest = round_half_up(rest, own.gross_places)
                yield PossibleCause(Slip.REST_OF_SUM, names=some), rest

    def _other_nets(self) -> Iterator[PossibleCause]:
        """Yields the causes that put VAT on a net price that the sheet rounds or does not show.

        Where the formula gives the printed net price, only its own result may be that price.
        """
        figures, printed, nets = self.figures, self.finding.printed, self._nets_between()

        def gives(root: Node, figure: Decimal) -> bool:
            return figures.reach(root, figure).witness is not None

        if (exact := self._formula_result()) is not None:
            price = rounded(exact, self.clause.places)
            if gives(price, self.net):
                # The formula's results, those that round to the net price and those that give
                # the gross price are three ranges. If each two overlap, all three do.
                if nets and gives(self._taxed(exact), printed):
                    yield PossibleCause(Slip.VAT_ON_UNROUNDED_RESULT)
                return
            if self._gross(figures.value(price)) == printed:
                yield PossibleCause(Slip.VAT_ON_FORMULA_PRICE, figures=(figures.value(price),))
            elif gives(self._taxed(exact), printed):
                yield PossibleCause(Slip.VAT_ON_UNROUNDED_RESULT)
        if nets:
            yield PossibleCause(Slip.VAT_ON_UNROUNDED_NET, figures=nets)
        if printed.scaleb(self.clause.gross_places) % 5 == 0:  # only a round price is set first
            yield from _from_gross(self.finding, self.net, self.clause.places)

    def _nets_between(self) -> tuple[Decimal, ...]:
        """Returns the first and last value that gives both the net and the gross price, if any."""
        places, gross = max(self.clause.places, places_of(self.net)), self.finding.printed
        nets = rounding_to(round_half_up(self.net, places))
        grosses = rounding_to(round_half_up(gross, max(self.clause.gross_places, places_of(gross))))
        low = max(nets.low, grosses.low / _factor(self.finding))
        high = min(nets.high, grosses.high / _factor(self.finding))
        for shown in count(places + 2) if low < high else ():
            first, last = floor(low * 10**shown) + 1, ceil(high * 10**shown) - 1
            if first < last:
                return Decimal(first).scaleb(-shown), Decimal(last).scaleb(-shown)
        return ()

    def _formula_result(self) -> Node | None:
        """Returns the price before its rounding, if the sheet tells the places behind its net."""
        try:
            price = self.figures.price(self.finding.price, self.finding.band - 1, self.adjustment)
        except NotPrintedError:
            return None
        exact, is_computed = price.arguments[0], self.adjustment and self.clause.formula
        return exact if is_computed or evaluate(exact, self.figures.means) != self.net else None
