"""Gives a verdict on each price and fee that a sheet prints."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial

from heatprice.analysis.audit.findings import Finding, PossibleCause, Reason, Verdict
from heatprice.analysis.audit.messages import Obstacle, Slip
from heatprice.analysis.audit.printed_figures import NotPrintedError, PrintedFigures, with_rate
from heatprice.calculation.vat import FEE_PLACES, STANDARD_VAT_SERIES, rate_on, with_vat
from heatprice.tariffs.clauses import VAT, Printed
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import Node
from heatprice.tariffs.rewriting import rounded
from heatprice.tariffs.sheet_bases import base_sheet
from heatprice.tariffs.tariff import Version
from indexfeed.core.exact import places_of

_AtRate = Callable[[Decimal | None], Iterable[Finding]]
_REPRODUCED = (Verdict.MATCHES, Verdict.WITHIN_INPUT_ROUNDING)


def judge_prices(figures: PrintedFigures, block: Printed) -> list[Finding]:
    """Returns a finding for each price of a sheet. Raises InputError if a formula fails."""
    judge = partial(_prices, figures, block)
    if block.vat is not None:
        return list(judge(block.vat))
    return _at_fitting_rate(judge, rate_on(figures.rates, block.on), figures)


def judge_fees(figures: PrintedFigures, prices: Iterable[Finding]) -> list[Finding]:
    """Returns a finding for each fee with a gross amount."""
    day = figures.version.clauses.valid_from
    standard = rate_on(figures.rates, day, STANDARD_VAT_SERIES)
    fees = _at_fitting_rate(partial(_fees, figures.version), standard, figures)
    # Where the sheet's prices have that rate too, it is stated or has its finding.
    rates = {price.vat_percent for price in prices if price.on == day}
    known = rates - {rate_on(figures.rates, day)}
    return [fee for fee in fees if fee.kind != "vat" or fee.printed not in known]


def _at_fitting_rate(
    judge: _AtRate, statutory: Decimal | None, figures: PrintedFigures
) -> list[Finding]:
    """Judges at the statutory rate, or at the one other rate that all gross figures fit.

    That rate gets a finding. A last place is never put down to it, since roundings move that too.
    """
    findings = list(judge(statutory))
    off = [finding for finding in findings if _is_far_off(finding)]
    if statutory is None or not off:
        return findings
    fitting = {}
    for rate in figures.statutory_rates - {statutory}:
        at_rate = list(judge(rate))
        pairs = zip(findings, at_rate, strict=True)
        mends_one = any(old in off and new.verdict in _REPRODUCED for old, new in pairs)
        if mends_one and not any(map(_is_far_off, at_rate)):
            fitting[rate] = at_rate
    if len(fitting) != 1:
        return findings
    [(rate, findings)] = fitting.items()
    causes = (PossibleCause(Slip.OTHER_VAT, figures=(rate,)),)
    implied = Finding(off[0].on, VAT, 1, "vat", rate, off[0].is_fee, computed=statutory)
    return [*findings, replace(implied, causes=causes)]


def _is_far_off(finding: Finding) -> bool:
    """Tells whether a figure with VAT deviates by more than one in its last place."""
    if not (finding.vat_percent and finding.difference and finding.verdict is Verdict.DEVIATES):
        return False
    return abs(finding.difference) > Decimal(1).scaleb(-places_of(finding.printed))


def _prices(figures: PrintedFigures, block: Printed, rate: Decimal | None) -> Iterator[Finding]:
    for name, clause in figures.version.clauses.price.items():
        nets, grosses = block.net.get(name, ()), block.gross.get(name, ())
        vat, figure = rate if clause.vat is None else clause.vat, partial(Finding, block.on, name)
        claims = [figure(band, "net", net, is_leading=True) for band, net in enumerate(nets, 1)]
        for band, gross in enumerate(grosses, 1):
            claims.append(figure(band, "gross", gross, is_leading=not nets, vat_percent=vat))
        try:
            for claim in sorted(claims, key=lambda claim: claim.band):
                yield _price(claim, block, figures)
        except FormulaError as error:
            cause = f"with the inputs of the sheet for {block.on} it {error}"
            raise figures.version.error(f"price.{name}", cause) from None


def _price(claim: Finding, block: Printed, figures: PrintedFigures) -> Finding:
    """Judges a printed price, unless the file takes it from the sheet or it is not final."""
    version, name, is_net = figures.version, claim.price, claim.kind == "net"
    waiver = version.charged(name, block.on)
    if waiver and is_net and waiver.net[claim.band - 1] == claim.printed:
        claim = replace(claim, recorded=waiver.why)
    try:
        finding = _net(claim, figures) if is_net else _gross(claim, block, figures)
    except NotPrintedError as error:
        is_given = is_net and version.given(name, version.adjustment(name, block.on))
        finding = replace(claim, reason=Reason(Obstacle.TAKEN_OVER) if is_given else error.reason)
    lacks_net = finding.reason is not None and finding.reason.obstacle is Obstacle.NOT_PRINTED
    if version.clauses.price[name].as_printed and (is_net or lacks_net):
        finding = replace(claim, reason=Reason(Obstacle.AS_PRINTED))
    if claim.is_leading and block is base_sheet(version, name):
        finding = replace(claim, reason=Reason(Obstacle.GIVES_BASE))
    if is_printed_as(claim, figures.provisional(name, claim.band - 1, block), version):
        if finding.verdict is not Verdict.MATCHES:
            finding = replace(claim, reason=Reason(Obstacle.PROVISIONAL))
        return replace(finding, is_provisional=True)
    return finding


def is_printed_as(claim: Finding, nets: Iterable[Decimal], version: Version) -> bool:
    """Tells whether the figure is one of these net prices, or the gross price of one."""
    if claim.kind == "net":
        return claim.printed in nets
    rate, places = claim.vat_percent, version.clauses.price[claim.price].gross_places
    return rate is not None and any(with_vat(net, rate, places) == claim.printed for net in nets)


def _net(claim: Finding, figures: PrintedFigures) -> Finding:
    name, band = claim.price, claim.band - 1
    adjustment = figures.version.adjustment(name, claim.on)
    finding = _judged(claim, figures.price(name, band, adjustment), figures)
    if not (finding.difference and adjustment):
        return finding
    operands = figures.operands(name, band, adjustment).items()
    return replace(finding, operands={key: evaluate(node, figures.means) for key, node in operands})


def _gross(claim: Finding, block: Printed, figures: PrintedFigures) -> Finding:
    if claim.vat_percent is None:
        return replace(claim, reason=Reason(Obstacle.NO_VAT_RATE))
    places = figures.version.clauses.price[claim.price].gross_places
    net = figures.net_behind(claim.price, claim.band - 1, block)
    return _judged(claim, rounded(with_rate(net, claim.vat_percent), places), figures)


def _judged(claim: Finding, root: Node, figures: PrintedFigures) -> Finding:
    claim = replace(claim, computed=figures.value(root))
    if claim.computed == claim.printed:
        return claim
    is_decided, witness = figures.reach(root, claim.printed)
    if not is_decided:
        return replace(claim, reason=Reason(Obstacle.UNDECIDED))
    means = tuple((figures.names[key], mean) for key, mean in (witness or {}).items())
    return replace(claim, witness=means)


def _fees(version: Version, standard: Decimal | None) -> Iterator[Finding]:
    """Judges the fees. Where the sheet does not say whether VAT is added, either may match."""
    for name, fee in version.clauses.fees.items():
        if fee.gross is None:
            continue
        claim = Finding(version.clauses.valid_from, name, 1, "gross", fee.gross, is_fee=True)
        is_free = fee.vat == "none" or (fee.vat == "unstated" and fee.net == fee.gross)
        rate = Decimal(0) if is_free else standard
        if not isinstance(fee.net, Decimal):
            yield replace(claim, reason=Reason(Obstacle.NO_NET_AMOUNT))
        elif rate is None:
            yield replace(claim, reason=Reason(Obstacle.NO_VAT_RATE))
        else:
            yield replace(claim, vat_percent=rate, computed=with_vat(fee.net, rate, FEE_PLACES))
