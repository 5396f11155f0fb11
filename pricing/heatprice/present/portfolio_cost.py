"""Words what came of costing a portfolio, as blocks and as JSON."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from pathlib import Path

from heatprice.calculation.english import counted
from heatprice.core.blocks import Block, Gap, Paragraph, TableBlock
from heatprice.costs.english import amount_words, choice_sentences, range_text
from heatprice.costs.portfolio.months import MonthTotal
from heatprice.costs.portfolio.totals import PortfolioTotals
from heatprice.costs.price_book import PriceChoice
from heatprice.present.cost import balance_words, choice_json, co2_words

_SHOWN_MONTHS = 120


def portfolio_blocks(
    totals: PortfolioTotals, out: Path, *, has_totals_file: bool
) -> Iterator[Block]:
    """Yields each tariff's months, or as much of them as a terminal can show, and the sums."""
    months, choice = totals.months, totals.choice
    tariffs = {tariff: list(group) for tariff, group in groupby(months, lambda m: m.tariff)}
    in_full = {month.tariff for month in months if not choice.against or _is_telling(month)}
    if len(tariffs) > _SHOWN_MONTHS:
        tariffs = {name: group for name, group in tariffs.items() if name in in_full}
    if sum(month.tariff in in_full for month in months) > _SHOWN_MONTHS:
        in_full = set()
    if 0 < len(tariffs) <= _SHOWN_MONTHS:
        header = ["Tariff", "Month", "Net EUR", "Gross EUR", "Effect net", "Effect gross"]
        header += ["Kind", "Range, net" if choice.prices.estimates else "Range of effect"]
        rows = []
        for tariff, its_months in tariffs.items():
            shown = its_months if tariff in in_full else []
            rows += [_row(month.month, [month], choice) for month in shown]
            if len(shown) != 1:
                rows.append(_row("all", its_months, choice))
        yield from (TableBlock.of(header, rows, right=[*header[2:6], header[-1]], keys=2), Gap())
    if not has_totals_file and any(month.tariff not in in_full for month in months):
        yield Paragraph("--totals FILE writes the totals of each tariff and month.")
    yield from map(Paragraph, _sentences(totals, out))


def _is_telling(month: MonthTotal) -> bool:
    return bool(month.certainty or month.amounts["effect_net"] or month.amounts["effect_gross"])


def _row(label: str, months: Sequence[MonthTotal], choice: PriceChoice) -> list[str]:
    sums = {name: _sum([month.amounts[name] for month in months]) for name in months[0].amounts}
    certainty = max(month.certainty for month in months)
    names = ("net", "gross", "effect_net", "effect_gross")
    ends = range_text(sums, "net" if choice.prices.estimates else "effect_net")
    forecast = [certainty.word, ends or "none"] if certainty else ["", ""]
    return [months[0].tariff, label, *(amount_words(n, sums.get(n)) for n in names), *forecast]


def _sum(amounts: Sequence[Decimal | None]) -> Decimal | None:
    known = [amount for amount in amounts if amount is not None]
    return sum(known, Decimal()) if len(known) == len(amounts) else None


def _sentences(totals: PortfolioTotals, out: Path) -> Iterator[str]:
    year = f", for a year at the prices and VAT of {totals.on}" if totals.on else ""
    contracts = counted(totals.contracts, "contract")
    yield (
        f"{out}: {contracts}, {totals.net:,} EUR net, {totals.vat:,} VAT,"
        f" {totals.gross:,} gross{year}."
    )
    if totals.made_up:
        yield "MADE-UP DATA: these are no real amounts."
    yield from choice_sentences(totals.choice, totals.certainty, totals.figures)
    if effects := totals.differences.get("effect_gross"):
        most = f"; most {effects.largest_contract}, by {effects.largest:+,} EUR gross"
        differing = f"{effects.differing:,} of {contracts}"
        yield f"The cost differs for {differing}{most if effects.differing else ''}."
    if moved := totals.instalments:
        without = totals.contracts - moved.contracts
        none = f" {counted(without, 'contract')} got none." if without else ""
        yield (
            f"{counted(moved.contracts, 'instalment')}: {moved.old:,} EUR a month so far,"
            f" {moved.new:,} from {totals.on}.{none}"
        )
    for kind, column in (("gross", "difference"), ("net", "difference_net")):
        if billed := totals.differences.get(column):
            most = f"most {billed.largest_contract}, by {billed.largest:+,}"
            amount = f", by {billed.total:+,} EUR in all; {most}" if billed.differing else ""
            yield f"Billed {kind}: {billed.differing:,} of {billed.compared:,} differ{amount}."
    if totals.other_vat:
        yield (
            f"{counted(totals.other_vat, 'contract')} billed with VAT by the other method, which"
            " counts as no difference. The column billed_vat names it, for `vat` in [costs]."
        )
    if balances := totals.differences.get("balance"):
        yield (
            f"{counted(balances.compared, 'balance')}: {totals.sums['paid']:,} EUR paid,"
            f" {balance_words(balances.total)} in all."
        )
    if "co2_kg" in totals.sums:
        yield f"{co2_words(totals.sums)}."


def portfolio_json(totals: PortfolioTotals) -> dict[str, object]:
    fields = {
        **choice_json(totals.choice, totals.certainty),
        "on": totals.on,
        "made_up": totals.made_up,
        "contracts": totals.contracts,
        "left_out": totals.left_out,
        "ended": totals.ended,
        "net": totals.net,
        "vat": totals.vat,
        "gross": totals.gross,
        **totals.figures,
        **totals.sums,
    }
    if moved := totals.instalments:
        fields |= {"instalment": moved.old, "new_instalment": moved.new}
    months = [
        {"tariff": tariff, "month": month, **amounts, "kind": certainty.word, **marks}
        for tariff, month, certainty, amounts, marks in totals.months
    ]
    return fields | {"totals": months, "notes": totals.notes}
