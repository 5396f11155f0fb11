"""`cost --contracts`: runs the job, and says what came of it."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

from heatprice.cli.cost.bad_rows import show_bad_rows
from heatprice.cli.cost.output import choice_json
from heatprice.cli.session import Exit, Session, complain, progress, say
from heatprice.cli.tables import paragraph, table
from heatprice.costs.english import amount_words, choice_sentences, range_text
from heatprice.costs.portfolio.job import Files, cost_portfolio
from heatprice.costs.portfolio.months import MonthTotal
from heatprice.costs.portfolio.totals import PortfolioTotals, euros
from heatprice.costs.price_book import PriceChoice
from heatprice.present.json import print_json
from heatprice.runs.english import counted
from indexfeed.tabular.numbers import DecimalMark

_SHOWN_NOTES = 30
_SHOWN_MONTHS = 120


def cost_contracts(
    session: Session,
    choose: Callable[..., PriceChoice],
    files: Files,
    mark: DecimalMark | None,
    on: date | None,
    as_json: bool,
) -> None:
    with progress() as doing:
        choice = choose(progress=doing)
        outcome = cost_portfolio(choice, files, mark, doing, on, by_month=as_json)
    show_bad_rows(outcome.faults, outcome.bad_rows)
    bad = counted(outcome.bad_rows, "bad row")
    if not outcome.written:
        advice = "--rejects FILE lists them all and costs the other contracts."
        advice = f"See {files.rejects}." if files.rejects else advice
        session.fail(Exit.UNUSABLE, f"{bad}, so {files.out} was not written. {advice}")
        return
    for note in outcome.notes[:_SHOWN_NOTES]:
        complain(f"note: {note}")
    if len(outcome.notes) > _SHOWN_NOTES:
        more = counted(len(outcome.notes) - _SHOWN_NOTES, "more note")
        complain(f"note: and {more}; --lines gives each line's status and flags.")
    if as_json:
        print_json(_json(outcome, choice, on))
    else:
        _show_months(outcome.months, choice, files)
        _show_sums(outcome, choice, files, on)
    if outcome.bad_rows:
        left_out = counted(outcome.left_out, "contract")
        session.fail(Exit.FAILED, f"{left_out} left out for {bad}. See {files.rejects}.")


def _show_months(months: Sequence[MonthTotal], choice: PriceChoice, files: Files) -> None:
    """Each tariff's months and their sum, or only as much of that as a terminal can show."""
    tariffs = [list(own) for _, own in groupby(months, lambda each: each.tariff)]
    telling = {e.tariff for e in months if not choice.against or e.certainty or _has_effect(e)}
    if len(tariffs) > _SHOWN_MONTHS:
        tariffs = [own for own in tariffs if own[0].tariff in telling]
    if sum(each.tariff in telling for each in months) > _SHOWN_MONTHS:
        telling = set()
    rows = []
    for own in tariffs if len(tariffs) <= _SHOWN_MONTHS else ():
        shown = own if own[0].tariff in telling else []
        rows += [_row(each.month, [each], choice) for each in shown]
        rows += [_row("all", own, choice)] * (len(shown) != 1)
    if rows:
        header = ["Tariff", "Month", "Net EUR", "Gross EUR", "Effect net", "Effect gross"]
        header += ["Kind", "Range, net" if choice.prices.estimates else "Range of effect"]
        table(header, rows, right=[*header[2:6], header[-1]], keys=2)
        say()
    if not files.totals and any(each.tariff not in telling for each in months):
        paragraph("--totals FILE writes the totals of each tariff and month.")


def _has_effect(month: MonthTotal) -> bool:
    return bool(month.cents["effect_net"] or month.cents["effect_gross"])


def _row(label: str, months: Sequence[MonthTotal], choice: PriceChoice) -> list[str]:
    sums, certainty = _sums(months, choice), max(each.certainty for each in months)
    names = ("net", "gross", "effect_net", "effect_gross")
    ends = range_text(sums, "net" if choice.prices.estimates else "effect_net")
    forecast = [certainty.word, ends or "none"] if certainty else ["", ""]
    return [months[0].tariff, label, *(amount_words(n, sums.get(n)) for n in names), *forecast]


def _sums(months: Sequence[MonthTotal], choice: PriceChoice) -> dict[str, Decimal | None]:
    """None where one of the months has no such figure."""
    cents = {n: [e.cents[n] for e in months] for n in ("net", "vat", "gross", *choice.figures)}
    return {n: None if None in own else euros(sum(filter(None, own))) for n, own in cents.items()}


def _json(outcome: PortfolioTotals, choice: PriceChoice, on: date | None) -> dict[str, object]:
    net, vat = outcome.net_cents, outcome.vat_cents
    found = {
        **choice_json(choice, outcome.certainty),
        "on": on,
        "made_up": outcome.made_up,
        "contracts": outcome.contracts,
        "left_out": outcome.left_out,
        "net": euros(net),
        "vat": euros(vat),
        "gross": euros(net + vat),
        **outcome.figures,
    }
    if moved := outcome.instalments:
        found |= {"instalment": euros(moved.old), "new_instalment": euros(moved.new)}
    totals = [
        {"tariff": e.tariff, "month": e.month, **_sums([e], choice), "kind": e.certainty.word}
        for e in outcome.months
    ]
    return found | {"totals": totals, "notes": outcome.notes}


def _show_sums(
    outcome: PortfolioTotals, choice: PriceChoice, files: Files, on: date | None
) -> None:
    net, vat = outcome.net_cents, outcome.vat_cents
    paragraph(
        f"{files.out}: {counted(outcome.contracts, 'contract')}, {euros(net):,} EUR net,"
        f" {euros(vat):,} VAT, {euros(net + vat):,} gross"
        + (f", for a year at the prices and VAT of {on}." if on else ".")
    )
    if outcome.made_up:
        say("MADE-UP DATA: these are no real amounts.")
    for sentence in choice_sentences(choice, outcome.certainty, outcome.figures):
        paragraph(sentence)
    if effects := outcome.effects:
        most = f"; most {effects.largest_contract}, by {euros(effects.largest):+,} EUR gross"
        paragraph(
            f"The cost differs for {effects.differing:,} of {counted(effects.compared, 'contract')}"
            f"{most if effects.differing else ''}."
        )
    if moved := outcome.instalments:
        none = f" {counted(moved.without, 'contract')} got none." if moved.without else ""
        paragraph(
            f"{counted(moved.contracts, 'instalment')}: {euros(moved.old):,} EUR a month so far,"
            f" {euros(moved.new):,} from {on}.{none}"
        )
    for kind, each in outcome.comparisons.items():
        text = f"Billed {kind}: {each.differing:,} of {each.compared:,} differ"
        if each.differing:
            text += (
                f", by {euros(each.total):+,} EUR in all; most {each.largest_contract},"
                f" by {euros(each.largest):+,}"
            )
        say(f"{text}.")
