"""Tries the usual ways to a gross price other than VAT on the rounded net price."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import chain, combinations, count
from math import ceil, floor

from heatprice.analysis.audit.findings import Finding, PossibleCause
from heatprice.analysis.audit.messages import Slip
from heatprice.analysis.audit.net_causes import Attempt, fitting
from heatprice.analysis.audit.printed_figures import NotPrintedError, PrintedFigures, with_rate
from heatprice.analysis.audit.rounding_search import rounding_to
from heatprice.calculation.vat import FEE_PLACES
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import Call, Node, Operation
from heatprice.tariffs.names import Kind
from heatprice.tariffs.rewriting import combined, constant, rounded, substituted
from indexfeed.core.exact import places_of, round_half_up

_MOST_SUMMANDS = 5


def gross_causes(finding: Finding, figures: PrintedFigures) -> list[PossibleCause]:
    """Returns the possible causes of a gross price or fee that deviates."""
    search = _GrossSearch(finding, figures)
    causes = fitting(search.attempts(), finding, figures)
    with suppress(FormulaError):
        causes += search.other_nets()
    return causes


class _GrossSearch:
    def __init__(self, finding: Finding, figures: PrintedFigures) -> None:
        self.finding = finding
        self.figures = figures
        self.rate = finding.vat_percent or Decimal()
        self.factor = 1 + Fraction(self.rate) / 100
        self.clauses = clauses = figures.version.clauses
        if finding.is_fee:
            self.net: Node = constant(Decimal(clauses.fees[finding.price].net))
            self.places = self.net_places = FEE_PLACES
        else:
            clause = clauses.price[finding.price]
            self.net = self._net_of(finding.price)
            self.places, self.net_places = clause.gross_places, clause.places

    def _net_of(self, price: str) -> Node:
        band = min(self.finding.band, len(self.clauses.price[price].band_limits)) - 1
        return self.figures.net_behind(price, band, self.finding.sheet)

    def _gross(self, net: Node, places: int | None = None) -> Node:
        return rounded(with_rate(net, self.rate), self.places if places is None else places)

    def _gives(self, root: Node, figure: Decimal) -> bool:
        return self.figures.reach(root, figure).witness is not None

    def attempts(self) -> Iterator[Attempt]:
        net, places = self.net, self.places
        yield Attempt(Slip.NO_VAT, rounded(net, places))
        for other in sorted(self.figures.statutory_rates):
            yield Attempt(Slip.OTHER_VAT, rounded(with_rate(net, other), places), figures=(other,))
        yield Attempt(Slip.GROSS_CUT, rounded(with_rate(net, self.rate), places, "cut"))
        twice = rounded(self._gross(net, places + 1), places)
        yield Attempt(Slip.GROSS_ROUNDED_TWICE, twice, places + 1)
        for other_places in sorted({max(places - 1, 0), places_of(self.finding.printed)}):
            yield Attempt(Slip.GROSS_ROUNDED, self._gross(net, other_places), other_places)
        if self.finding.is_fee:
            return
        if self.clauses.price[self.finding.price].unit.endswith("/year"):
            monthly = combined(net, "/", constant(12))
            for month in (monthly, rounded(monthly, self.net_places)):
                yearly = rounded(combined(self._gross(month), "*", constant(12)), places)
                yield Attempt(Slip.GROSS_TWELVE_MONTHS, yearly)
        with suppress(NotPrintedError):
            yield from self._parts()
        yield from self._sums()

    def _parts(self) -> Iterator[Attempt]:
        """Yields sums of gross parts, for a price that is made of other prices or of terms."""
        version, name = self.figures.version, self.finding.price
        formula = self.clauses.price[name].formula
        adjustment = version.adjustment(name, self.finding.on)
        if formula is None or adjustment is None:
            return
        root = formula.root
        if formula.names and set(formula.names) <= self.clauses.price.keys():
            prices = self.clauses.price
            parts = {n: self._gross(self._net_of(n), prices[n].gross_places) for n in formula.names}
            yield Attempt(Slip.GROSS_OF_PARTS, rounded(substituted(root, parts), self.places))
        if isinstance(root, Operation) and root.rest[0][0] in "+-":
            rest = tuple((sign, self._gross(term)) for sign, term in root.rest)
            terms = Operation(root.text, self._gross(root.first), rest)
            operands = self.figures.operands(name, self.finding.band - 1, adjustment)
            yield Attempt(Slip.GROSS_OF_PARTS, rounded(substituted(terms, operands), self.places))

    def _sums(self) -> Iterator[Attempt]:
        """Yields sums with other prices of its unit, such as a CO₂ price beside a working price."""
        name, prices = self.finding.price, self.clauses.price
        own, others = prices[name], {}
        for other, clause in prices.items():
            has_its_bands = clause.band_limits in (own.band_limits, (None,))
            is_apart = other not in self.figures.version.uses(name, Kind.PRICE) and other != name
            if clause.unit == own.unit and has_its_bands and is_apart and name not in clause.names:
                with suppress(NotPrintedError):
                    others[other] = self._net_of(other)
        names = tuple(others)[:_MOST_SUMMANDS]
        for some in chain(*(combinations(names, size + 1) for size in range(len(names)))):
            total = self._gross(_row(self.net, "+", [others[other] for other in some]))
            yield Attempt(Slip.VAT_ON_SUM, total, names=some)
            if some == names:  # among many sums, one would explain any cent
                parts = [self._gross(others[other], prices[other].gross_places) for other in some]
                rest = rounded(_row(total, "-", parts), self.places)
                yield Attempt(Slip.REST_OF_SUM, rest, names=some)

    def other_nets(self) -> Iterator[PossibleCause]:
        """Yields the causes that put VAT on a net price that the sheet rounds or does not show.

        Where the formula gives the printed net price, only its own result may be that price.
        """
        printed, net = self.finding.printed, self.figures.value(self.net)
        nets = self._nets_between(net, printed)
        if (price := self._formula_price()) is not None:
            if self._gives(price, net):
                # The formula's results, those that round to the net price and those that give
                # the gross price are three ranges. If each two overlap, all three do.
                if nets and self._gives(self._gross(price.arguments[0]), printed):
                    yield PossibleCause(Slip.VAT_ON_UNROUNDED_RESULT)
                return
            if self.figures.value(self._gross(price)) == printed:
                yield PossibleCause(Slip.VAT_ON_FORMULA_PRICE, figures=(self.figures.value(price),))
            elif self._gives(self._gross(price.arguments[0]), printed):
                yield PossibleCause(Slip.VAT_ON_UNROUNDED_RESULT)
        if nets and not self.finding.is_fee:
            yield PossibleCause(Slip.VAT_ON_UNROUNDED_NET, figures=nets)
        derived = round_half_up(Fraction(printed) / self.factor, self.net_places)
        is_round = self.finding.is_fee or printed.scaleb(self.places) % 5 == 0
        if is_round and derived == net:
            yield PossibleCause(Slip.NET_FROM_GROSS)

    def _nets_between(self, net: Decimal, gross: Decimal) -> tuple[Decimal, ...]:
        """Returns the first and last value that rounds to `net` and gives `gross`, if any does."""
        places = max(self.net_places, places_of(net))
        nets = rounding_to(round_half_up(net, places))
        grosses = rounding_to(round_half_up(gross, max(self.places, places_of(gross))))
        low = max(nets.low, grosses.low / self.factor)
        high = min(nets.high, grosses.high / self.factor)
        for shown in count(places + 2) if low < high else ():
            first, last = floor(low * 10**shown) + 1, ceil(high * 10**shown) - 1
            if first < last:
                return Decimal(first).scaleb(-shown), Decimal(last).scaleb(-shown)
        return ()

    def _formula_price(self) -> Call | None:
        """Returns the formula's price, if the sheet tells the places behind its net price."""
        if self.finding.is_fee:
            return None
        name, figures = self.finding.price, self.figures
        adjustment = figures.version.adjustment(name, self.finding.on)
        try:
            price = figures.price(name, self.finding.band - 1, adjustment)
        except NotPrintedError:
            return None
        is_computed = adjustment and self.clauses.price[name].formula
        is_copied = evaluate(price.arguments[0], figures.means) == figures.value(self.net)
        return None if is_copied and not is_computed else price


def _row(first: Node, sign: str, rest: list[Node]) -> Node:
    return reduce(lambda left, right: combined(left, sign, right), rest, first)
