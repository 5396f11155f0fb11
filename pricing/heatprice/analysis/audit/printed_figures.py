"""Writes a price as arithmetic on the figures that its sheet prints, and on nothing else."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import takewhile
from operator import mul

from heatprice.analysis.audit.findings import Reason
from heatprice.analysis.audit.messages import Obstacle
from heatprice.analysis.audit.rounding_search import Reach, reach
from heatprice.calculation.vat import rate_on
from heatprice.tariffs.clauses import PREVIOUS, VAT, VAT_SERIES, IndexClause, Printed
from heatprice.tariffs.evaluation import ZeroDivisorError, evaluate
from heatprice.tariffs.formula import Call, Name, Node, names_in
from heatprice.tariffs.names import Kind, Meaning, Side
from heatprice.tariffs.rewriting import combined, constant, is_large, rounded, substituted
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months
from indexfeed.catalogue.observations import History
from indexfeed.core.exact import exact_sum


class NotPrintedError(LookupError):
    def __init__(self, *names: str, obstacle: Obstacle = Obstacle.NOT_PRINTED) -> None:
        super().__init__(*names)
        self.reason = Reason(obstacle, tuple(dict.fromkeys(names)))


class PrintedFigures:
    """One tariff file's prices as expressions. Bands count from 0 here.

    With `continues_chains`, the first `X_prev` comes from an earlier version, not from `base`.
    """

    def __init__(self, version: Version, rates: History, *, continues_chains: bool) -> None:
        self.version, self.rates, self.continues_chains = version, rates, continues_chains
        self.means: dict[str, Decimal] = {}
        """The printed means that are rounded for show. Only these stay names in an expression."""
        self.names: dict[str, str] = {}
        """The formula's name for each key of `means`."""
        self._prices: dict[tuple[str, int, date | None], Node | NotPrintedError] = {}

    @property
    def statutory_rates(self) -> set[Decimal]:
        """Every VAT rate that heat has had."""
        return {rate.value for rate in self.rates.values(VAT_SERIES, None).values()}

    def value(self, root: Node) -> Decimal:
        """Evaluates an expression that ends in a rounding. Raises FormulaError."""
        return Decimal(str(evaluate(root, self.means)))

    def reach(self, root: Node, figure: Decimal) -> Reach:
        """Searches for means that round to the printed ones and give the figure."""
        return reach(root, {name: self.means[name] for name in names_in(root)}, figure)

    def price(self, name: str, band: int, adjustment: date | None) -> Call:
        """Returns the rounded formula price. Raises NotPrintedError."""
        clause = self.version.clauses.price[name]
        if clause.as_printed:
            if nets := self.version.as_printed(name, adjustment):
                return rounded(constant(nets[band]), clause.places)
            raise NotPrintedError(name)
        if clause.formula is None or adjustment is None:
            return rounded(self._base(name, band), clause.places)
        operands = self.operands(name, band, adjustment)
        return rounded(substituted(clause.formula.root, operands), clause.places)

    def net_behind(self, name: str, band: int, sheet: Printed) -> Node:
        """Returns the net price as printed, else as charged or computed. Raises NotPrintedError."""
        for block in (sheet, *reversed(self.version.clauses.printed)):
            if block.on == sheet.on and name in block.net:
                return constant(block.net[name][band])
        if waiver := self.version.charged(name, sheet.on):
            return constant(waiver.net[band])
        return self.price(name, band, self.version.adjustment(name, sheet.on))

    def provisional(self, name: str, band: int, block: Printed) -> set[Decimal]:
        """Returns the net prices that `block` may print in place of the final one."""
        version, clause = self.version, self.version.clauses.price[name]
        adjustment = version.adjustment(name, block.on)
        if stated := clause.provisional_on(adjustment):
            return {stated[band]}
        if PREVIOUS not in clause.provisional or adjustment is None:
            return set()
        means = version.uses(name, Kind.INDEX).keys() - {VAT}
        is_final = bool(means) and means <= block.inputs.keys()
        if is_final or adjustment <= version.clauses.valid_from:
            return set()
        eve = adjustment - timedelta(days=1)
        if waiver := version.charged(name, eve):
            return {waiver.net[band]}
        before = version.adjustment(name, eve)
        candidates = {nets[band] for nets in version.all_printed(name, before)}
        with suppress(NotPrintedError):
            candidates.add(self.value(self._operand(name, band, before)))
        return candidates

    def operands(self, price: str, band: int, adjustment: date) -> Mapping[str, Node]:
        operands: dict[str, Node] = {}
        lacking: dict[Obstacle, list[str]] = {}
        for name in self.version.clauses.price[price].names:
            meaning = self.version.names[name]
            try:
                if meaning.kind is Kind.INDEX:
                    operands[name] = self._index(name, meaning, price, adjustment)
                else:
                    operands[name] = self._other_price(meaning, band, adjustment)
            except NotPrintedError as error:
                lacking.setdefault(error.reason.obstacle, []).extend(error.reason.names)
        for obstacle, names in lacking.items():
            raise NotPrintedError(*names, obstacle=obstacle)
        return operands

    def _base(self, name: str, band: int) -> Node:
        bands = self.version.clauses.price[name].base
        if not bands:
            raise NotPrintedError(f"{name}0")
        return constant(bands[min(band, len(bands) - 1)].value)

    def _other_price(self, meaning: Meaning, band: int, adjustment: date) -> Node:
        name = meaning.subject
        band = min(band, len(self.version.clauses.price[name].band_limits) - 1)
        if meaning.side is Side.BASE:
            return self._base(name, band)
        if meaning.side is Side.CURRENT:
            return self._operand(name, band, self.version.adjustment(name, adjustment))
        return self._previous(name, band, adjustment)

    def _operand(self, name: str, band: int, adjustment: date | None) -> Node:
        """Returns a price for another formula: a number, unless rounded means leave it open."""
        key = (name, band, adjustment)
        if key not in self._prices:
            try:
                root = self.price(*key)
                exact = root if names_in(root) else constant(self.value(root))
                if is_large(exact):
                    raise NotPrintedError(name, obstacle=Obstacle.NEEDS_MONTHS)
                self._prices[key] = exact
            except NotPrintedError as error:
                self._prices[key] = error
        operand = self._prices[key]
        if isinstance(operand, NotPrintedError):
            raise operand.with_traceback(None)
        return operand

    def _previous(self, name: str, band: int, adjustment: date) -> Node:
        """Returns the previous price as printed, so that a wrong one condemns no later ones."""
        clauses, calendar = self.version.clauses, self.version.calendars[name]
        start = calendar.latest(clauses.valid_from) or clauses.valid_from
        if calendar.first and not self.continues_chains:
            start = calendar.first
        links = list(takewhile(adjustment.__gt__, calendar.after(start - timedelta(days=1))))
        at = max(links, default=None)
        if at is None and self.continues_chains:
            raise NotPrintedError(f"{name}_prev")
        charged = self.version.charged_before(name, adjustment)
        if charged and clauses.price[name].chain_from == "charged":
            return constant(charged.net[band])
        if given := self.version.given(name, at):
            return constant(given[band])
        for block in clauses.printed if at else ():
            is_its = name in block.net and self.version.adjustment(name, block.on) == at
            if is_its and not self.version.charged(name, block.on):
                net = block.net[name][band]
                if net not in self.provisional(name, band, block):
                    return constant(net)
        for link in links:  # in order, so that a long chain does not recurse
            if (name, band, link) not in self._prices:
                with suppress(NotPrintedError):
                    self._operand(name, band, link)
        try:
            return self._operand(name, band, at)
        except NotPrintedError:
            raise NotPrintedError(f"{name}_prev") from None

    def _first_since_change(self, price: str, adjustment: date) -> date:
        """Returns the adjustment after the last one that a threshold, if any, let through."""
        calendar = self.version.calendars[price]
        start = self.version.adjustment(price, self.version.clauses.valid_from) or calendar.first
        while self.version.clauses.price[price].has_threshold and adjustment > (start or date.max):
            earlier = calendar.previous(adjustment)
            if len({self.value(self._previous(price, 0, at)) for at in (adjustment, earlier)}) > 1:
                break
            adjustment = earlier
        return adjustment

    def _index(self, name: str, meaning: Meaning, price: str, adjustment: date) -> Node:
        clause = self.version.clauses.index[meaning.subject]
        day, printed = adjustment, self._printed(name, adjustment)
        if meaning.side is Side.PREVIOUS:
            first = adjustment if printed else self._first_since_change(price, adjustment)
            day = self.version.calendars[price].previous(first)
            printed = self._printed(name, first) or self._printed(meaning.subject, day)
        months = clause.window.at(day) if clause.window else None
        key = f"{name} of {adjustment}"
        if meaning.side is Side.BASE:
            if not isinstance(clause.base, Months):
                # After a rebasing, a sheet prints the converted base value.
                return constant(printed[0] if printed else clause.base or 0)
            months, key, printed = clause.base, name, printed or self._printed(name, None)
        if not printed and meaning.subject == VAT and (rate := rate_on(self.rates, day)):
            return constant(rate)
        if not printed:
            raise NotPrintedError(name)
        if months and len(printed) == months.count:
            return _mean(printed, months, clause)
        if clause.decimals is not None:
            return constant(printed[0])
        self.means[key], self.names[key] = printed[0], name
        return Name(key)

    def _printed(self, name: str, adjustment: date | None) -> tuple[Decimal, ...]:
        """Returns the values printed for a name. They belong to its prices' latest adjustments."""
        version = self.version
        users = [price for price, clause in version.clauses.price.items() if name in clause.names]
        for block in reversed(version.clauses.printed):
            days = {None, *(version.adjustment(price, block.on) for price in users)}
            if name in block.inputs and adjustment in days:
                return block.inputs[name]
        return ()


def _mean(values: tuple[Decimal, ...], months: Months, clause: IndexClause) -> Node:
    mean: Node = constant(values[0])
    if len(values) > 1:
        weights = [
            Fraction(clause.weights[m.month - 1] if clause.weights else 1) for m in months.each()
        ]
        if not sum(weights):
            raise ZeroDivisorError("the sum of the weights")
        exact = exact_sum(map(mul, weights, map(Fraction, values))) / sum(weights)
        mean = combined(constant(exact.numerator), "/", constant(exact.denominator))
    return mean if clause.decimals is None else rounded(mean, clause.decimals)


def with_rate(net: Node, percent: Decimal) -> Node:
    """Returns the gross price before it is rounded."""
    return combined(net, "*", constant(1 + percent.scaleb(-2)))
