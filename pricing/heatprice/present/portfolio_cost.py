"""Words what came of costing a portfolio, as blocks and as JSON."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

from heatprice.calculation.english import counted
from heatprice.core.blocks import Block, Gap, Paragraph, TableBlock
from heatprice.costs.english import amount_words, choice_sentences, range_text
from heatprice.costs.portfolio.totals import PortfolioTotals
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.timeline import Certainty
from heatprice.present.cost import balance_words, choice_json, co2_words

_SHOWN_MONTHS = 120
_Month = dict[str, Any]
"""A row of `--totals`, with its `kind`."""


def portfolio_blocks(
    totals: PortfolioTotals, out: Path, *, has_totals_file: bool
) -> Iterator[Block]:
    """Yields each tariff's months, or as much of them as a terminal can show, and the sums."""
    months, choice = _months(totals), totals.choice
    tariffs = {tariff: list(group) for tariff, group in groupby(months, lambda m: m["tariff"])}
    in_full = {month["tariff"] for month in months if not choice.against or _is_telling(month)}
    if len(tariffs) > _SHOWN_MONTHS:
        tariffs = {name: group for name, group in tariffs.items() if name in in_full}
    if sum(month["tariff"] in in_full for month in months) > _SHOWN_MONTHS:
        in_full = set()
    if 0 < len(tariffs) <= _SHOWN_MONTHS:
        header = ["Tariff", "Month", "Net EUR", "Gross EUR", "Effect net", "Effect gross"]
        header += ["Kind", "Range, net" if choice.prices.estimates else "Range of effect"]
        rows = []
        for tariff, its_months in tariffs.items():
            shown = its_months if tariff in in_full else []
            rows += [_row(month["month"], [month], choice) for month in shown]
            if len(shown) != 1:
                rows.append(_row("all", its_months, choice))
        yield from (TableBlock.of(header, rows, right=[*header[2:6], header[-1]], keys=2), Gap())
    if not has_totals_file and any(month["tariff"] not in in_full for month in months):
        yield Paragraph("--totals FILE writes the totals of each tariff and month.")
    yield from map(Paragraph, _sentences(totals, out))


def _months(totals: PortfolioTotals) -> list[_Month]:
    return [month | {"kind": month.get("kind", "known")} for month in totals.months.to_pylist()]


def _certainty(month: _Month) -> Certainty:
    return Certainty[month["kind"].upper()]


def _is_telling(month: _Month) -> bool:
    return bool(_certainty(month) or month["effect_net"] or month["effect_gross"])


def _row(label: str, months: Sequence[_Month], choice: PriceChoice) -> list[str]:
    sums = {n: _sum([month[n] for month in months]) for n in ("net", "gross", *choice.figures)}
    certainty = max(map(_certainty, months))
    names = ("net", "gross", "effect_net", "effect_gross")
    ends = range_text(sums, "net" if choice.prices.estimates else "effect_net")
    forecast = [certainty.word, ends or "none"] if certainty else ["", ""]
    return [months[0]["tariff"], label, *(amount_words(n, sums.get(n)) for n in names), *forecast]


def _sum(amounts: Sequence[Decimal | None]) -> Decimal | None:
    known = [amount for amount in amounts if amount is not None]
    return sum(known, Decimal()) if len(known) == len(amounts) else None


def _sentences(totals: PortfolioTotals, out: Path) -> Iterator[str]:
    year = f", for a year at the prices and VAT of {totals.on}" if totals.on else ""
    contracts, columns = counted(totals.contracts, "contract"), totals.columns
    net, vat, gross = totals.amounts.values()
    yield f"{out}: {contracts}, {net:,} EUR net, {vat:,} VAT, {gross:,} gross{year}."
    if totals.made_up:
        yield "MADE-UP DATA: these are no real amounts."
    yield from choice_sentences(totals.choice, totals.certainty, totals.figures)
    if effects := columns.get("effect_gross"):
        most = f"; most {effects.largest_contract}, by {effects.largest:+,} EUR gross"
        differing = f"{effects.not_zero:,} of {contracts}"
        yield f"The cost differs for {differing}{most if effects.not_zero else ''}."
    if new := columns.get("new_instalment"):
        without = totals.contracts - new.filled
        none = f" {counted(without, 'contract')} got none." if without else ""
        yield (
            f"{counted(new.filled, 'instalment')}: {columns['instalment'].total:,} EUR a month so"
            f" far, {new.total:,} from {totals.on}.{none}"
        )
    for kind, column in (("gross", "difference"), ("net", "difference_net")):
        if billed := columns.get(column):
            most = f"most {billed.largest_contract}, by {billed.largest:+,}"
            amount = f", by {billed.total:+,} EUR in all; {most}" if billed.not_zero else ""
            yield f"Billed {kind}: {billed.not_zero:,} of {billed.filled:,} differ{amount}."
    if (other_vat := columns.get("billed_vat")) and other_vat.filled:
        yield (
            f"{counted(other_vat.filled, 'contract')} billed with VAT by the other method, which"
            " counts as no difference. The column billed_vat names it, for `vat` in [costs]."
        )
    if balances := columns.get("balance"):
        yield (
            f"{counted(balances.filled, 'balance')}: {totals.sums['paid']:,} EUR paid,"
            f" {balance_words(balances.total)} in all."
        )
    if "co2_kg" in totals.sums:
        yield f"{co2_words(totals.sums)}."


def portfolio_json(totals: PortfolioTotals) -> dict[str, object]:
    instalments = filter(totals.columns.__contains__, ("instalment", "new_instalment"))
    return {
        **choice_json(totals.choice, totals.certainty),
        "on": totals.on,
        "made_up": totals.made_up,
        "contracts": totals.contracts,
        "left_out": totals.left_out,
        "ended": totals.ended,
        **totals.amounts,
        **totals.figures,
        **totals.sums,
        **{name: totals.columns[name].total for name in instalments},
        "totals": _months(totals),
        "notes": totals.notes,
    }
