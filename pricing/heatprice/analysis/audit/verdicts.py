"""A verdict for each figure that a sheet prints."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial

from heatprice.analysis.audit.findings import Finding, PossibleCause, Reason, Verdict
from heatprice.analysis.audit.messages import Obstacle, Slip
from heatprice.analysis.audit.printed_figures import NotPrintedError, PrintedFigures, with_rate
from heatprice.calculation.vat import STANDARD_VAT_SERIES, fee_gross, rate_on, with_vat
from heatprice.tariffs.clauses import VAT, Fee, Printed
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import Node
from heatprice.tariffs.rewriting import rounded
from heatprice.tariffs.sheet_bases import base_sheet
from heatprice.tariffs.tariff import Version
from indexfeed.core.exact import places_of

_AtRate = Callable[[Decimal | None], list[Finding]]
_REPRODUCED = (Verdict.MATCHES, Verdict.WITHIN_INPUT_ROUNDING)


def judge_figures(figures: PrintedFigures) -> list[Finding]:
    """Returns a finding for each printed price and fee. Raises InputError if a formula fails."""
    clauses, findings = figures.version.clauses, []
    for sheet, block in enumerate(clauses.printed):
        if block.vat is None:
            statutory = rate_on(figures.rates, block.on)
            findings += _at_fitting_rate(partial(_prices, figures, sheet), statutory, figures)
        else:
            findings += _prices(figures, sheet, block.vat)
    day = clauses.valid_from
    standard = rate_on(figures.rates, day, STANDARD_VAT_SERIES)
    fees = _at_fitting_rate(partial(_fees, figures), standard, figures)
    # Where the sheet's prices have that rate too, it is stated or has its finding.
    rates = {finding.vat_percent for finding in findings if finding.on == day}
    known = rates - {rate_on(figures.rates, day)}
    return findings + [fee for fee in fees if fee.kind != "vat" or fee.printed not in known]


def _at_fitting_rate(
    judge: _AtRate, statutory: Decimal | None, figures: PrintedFigures
) -> list[Finding]:
    """Judges at the statutory rate, or at the one other rate that all gross figures fit.

    That rate gets a finding. A last place is never put down to it, since roundings move that too.
    """
    findings = judge(statutory)
    off = [finding for finding in findings if finding.vat_percent and _is_far_off(finding)]
    if statutory is None or not off:
        return findings
    fitting = {}
    for rate in figures.statutory_rates - {statutory}:
        at_rate = judge(rate)
        grosses = [finding for finding in at_rate if finding.vat_percent]
        exact = {(gross.price, gross.band) for gross in grosses if gross.verdict in _REPRODUCED}
        mends_one = any((gross.price, gross.band) in exact for gross in off)
        if mends_one and not any(map(_is_far_off, grosses)):
            fitting[rate] = at_rate
    if len(fitting) != 1:
        return findings
    [(rate, findings)] = fitting.items()
    claim = Finding(off[0].on, VAT, 1, "vat", rate, off[0].sheet, off[0].is_fee, computed=statutory)
    cause = PossibleCause(Slip.OTHER_VAT, figures=(rate,))
    return [*findings, replace(claim, verdict=Verdict.DEVIATES, causes=(cause,))]


def _is_far_off(finding: Finding) -> bool:
    if finding.verdict is not Verdict.DEVIATES or finding.difference is None:
        return False
    return abs(finding.difference) > Decimal(1).scaleb(-places_of(finding.printed))


def _prices(figures: PrintedFigures, sheet: int, rate: Decimal | None) -> list[Finding]:
    block = figures.version.clauses.printed[sheet]
    findings: list[Finding] = []
    for name in figures.version.clauses.price:
        try:
            findings += _price(figures, sheet, name, rate)
        except FormulaError as error:
            cause = f"with the inputs of the sheet for {block.on} it {error}"
            raise figures.version.error(f"price.{name}", cause) from None
    return findings


def _price(
    figures: PrintedFigures, sheet: int, name: str, rate: Decimal | None
) -> Iterator[Finding]:
    block = figures.version.clauses.printed[sheet]
    adjustment = figures.version.adjustment(name, block.on)
    own_rate = figures.version.clauses.price[name].vat
    for claim in _claims(block, sheet, name, rate if own_rate is None else own_rate):
        try:
            finding = (_net if claim.kind == "net" else _gross)(claim, figures)
        except NotPrintedError as error:
            finding = replace(claim, reason=error.reason)
            if claim.kind == "net" and figures.version.given(name, adjustment):
                finding = replace(claim, reason=Reason(Obstacle.TAKEN_OVER))
        lacks_net = finding.reason is not None and finding.reason.obstacle is Obstacle.NOT_PRINTED
        if figures.version.clauses.price[name].as_printed and (claim.kind == "net" or lacks_net):
            finding = replace(claim, reason=Reason(Obstacle.AS_PRINTED))
        if claim.is_leading and block is base_sheet(figures.version, name):
            finding = replace(claim, reason=Reason(Obstacle.GIVES_BASE))
        if is_printed_as(claim, figures.provisional(name, claim.band - 1, block), figures.version):
            if finding.verdict is not Verdict.MATCHES:
                finding = replace(claim, reason=Reason(Obstacle.PROVISIONAL))
            finding = replace(finding, is_provisional=True)
        waiver = figures.version.charged(name, block.on)
        if waiver and claim.kind == "net" and waiver.net[claim.band - 1] == claim.printed:
            finding = replace(finding, recorded=waiver.why)
        yield finding


def _claims(block: Printed, sheet: int, name: str, rate: Decimal | None) -> list[Finding]:
    """Returns a price's printed figures by band, not yet judged."""
    nets, grosses = block.net.get(name, ()), block.gross.get(name, ())
    figure = partial(Finding, block.on, name, sheet=sheet)
    claims = [figure(band, "net", net, is_leading=True) for band, net in enumerate(nets, 1)]
    for band, gross in enumerate(grosses, 1):
        claims.append(figure(band, "gross", gross, is_leading=not nets, vat_percent=rate))
    return sorted(claims, key=lambda claim: claim.band)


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


def _gross(claim: Finding, figures: PrintedFigures) -> Finding:
    if claim.vat_percent is None:
        return replace(claim, reason=Reason(Obstacle.NO_VAT_RATE))
    places = figures.version.clauses.price[claim.price].gross_places
    net = figures.net_behind(claim.price, claim.band - 1, claim.sheet)
    return _judged(claim, rounded(with_rate(net, claim.vat_percent), places), figures)


def _judged(claim: Finding, root: Node, figures: PrintedFigures) -> Finding:
    claim = replace(claim, computed=figures.value(root))
    if claim.computed == claim.printed:
        return replace(claim, verdict=Verdict.MATCHES)
    reach = figures.reach(root, claim.printed)
    if reach.witness is not None:
        means = tuple((figures.names[key], mean) for key, mean in reach.witness.items())
        return replace(claim, verdict=Verdict.WITHIN_INPUT_ROUNDING, witness=means)
    if reach.is_decided:
        return replace(claim, verdict=Verdict.DEVIATES)
    return replace(claim, reason=Reason(Obstacle.UNDECIDED))


def _fees(figures: PrintedFigures, rate: Decimal | None) -> list[Finding]:
    clauses = figures.version.clauses
    return [
        _fee(Finding(clauses.valid_from, name, 1, "gross", fee.gross, is_fee=True), fee, rate)
        for name, fee in clauses.fees.items()
        if fee.gross is not None
    ]


def _fee(claim: Finding, fee: Fee, rate: Decimal | None) -> Finding:
    """Judges a fee. Where the sheet does not say whether VAT is added, either reading may match."""
    if not isinstance(fee.net, Decimal):
        return replace(claim, reason=Reason(Obstacle.NO_NET_AMOUNT))
    if fee.vat == "none" or (fee.vat == "unstated" and fee.net == claim.printed):
        rate = Decimal(0)
    computed = fee_gross(fee.model_copy(update={"vat": "standard"}), rate)
    if computed is None:
        return replace(claim, reason=Reason(Obstacle.NO_VAT_RATE))
    verdict = Verdict.MATCHES if computed == claim.printed else Verdict.DEVIATES
    return replace(claim, vat_percent=rate, computed=computed, verdict=verdict)
