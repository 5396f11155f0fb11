"""Shows one contract's cost, line by line."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from heatprice.cli.session import say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.costs.contract import BillingYear, ContractCost, CostPeriod
from heatprice.costs.english import NOT_AN_INVOICE
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import Basis, Connection
from heatprice.costs.timeline import Certainty, PriceList
from heatprice.costs.yearly import CaseCost, CostLine, YearlyCost, vat_amount
from heatprice.runs.english import amount_text, band_label, counted
from heatprice.tariffs.clauses import PriceClause
from heatprice.tariffs.units import AREA, CONSUMED, LOAD
from indexfeed.exact import SHOWN_PLACES, show, to_text

_HEADER = ["Price", "Quantity × net price", "For", "EUR"]
_EXTENTS = {
    Basis.KWH: "kwh",
    Basis.M3: "m3",
    Basis.YEAR: "years",
    Basis.TWELFTHS: "years",
    Basis.MONTH: "months",
}
_SUMS = ("net", "vat", "gross")


def show_head(prices: PriceList, subject: str) -> None:
    heading(f"{prices.run.tariff}: {prices.run.version.clauses.name}")
    paragraph(subject)
    say()


def connection_words(connection: Connection, kwh: Decimal) -> str:
    attributes = [f"{name} {value}" for name, value in connection.attributes.items()]
    sizes = [f"{connection.kw:,} kW", f"{kwh:,} kWh", counted(connection.meters, "meter")]
    return ", ".join([*sizes, *attributes])


def show_year(cost: YearlyCost, prices: PriceList) -> None:
    rows = [_line_row(each, prices, None) for each in cost.lines]
    sums = _sum_rows({cost.vat_percent: cost.net}, cost.net, cost.gross)
    table(_HEADER, [*rows, *sums], right=["For", "EUR"], wrap=_HEADER[1:2])
    say()
    if cost.mixed_net is not None:
        paragraph(f"Mixed price: {cost.mixed_net} ct/kWh net, {cost.mixed_gross} gross.")


def show_cases(cases: Sequence[CaseCost]) -> None:
    header = ["Case", "kW", "kWh", "Net EUR", "Gross EUR", "Net ct/kWh", "Gross ct/kWh"]
    rows = [
        [case.name, case.kw, f"{case.kwh:,}"]
        + (
            [f"{cost.net:,}", f"{cost.gross:,}", cost.mixed_net, cost.mixed_gross]
            if cost
            else ["none"] * 4
        )
        for case, cost, _ in cases
    ]
    table(header, rows, right=header[1:])
    say()


def show_period(cost: ContractCost) -> None:
    rows = [
        [f"{part.first} to {part.last}" if not number else "", *_line_row(line, part.prices, part)]
        for part in cost.parts
        for number, line in enumerate(part.lines)
    ]
    rows += [["", *row] for row in _sum_rows(cost.net_by_rate, cost.net, cost.gross)]
    table(["Days", *_HEADER], rows, right=["For", "EUR"], wrap=_HEADER[1:2])
    say()


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        paragraph(note)
    paragraph(NOT_AN_INVOICE)


def _line_row(line: CostLine, prices: PriceList, part: CostPeriod | None) -> list[str]:
    clause, label = prices.run.version.clauses.price[line.price], line.price
    if clause.bands == "whole" and clause.bands_by != LOAD:
        label += f", {band_label(clause, line.quantity.blocks[0].band)}"
    blocks = zip(line.quantity.blocks, line.nets, strict=True)
    working = " + ".join(f"{_times(clause, line, block.units)}{net}" for block, net in blocks)
    working += f" {line.unit}"
    if line.quantity.factor != 1:
        working = f"({working}) × {show(line.quantity.factor)}"
    return [label, working, _extent(line, part), f"{line.amount:,}"]


def _times(clause: PriceClause, line: CostLine, units: Fraction) -> str:
    """What comes before a block's price."""
    if clause.bands == "stepped" and clause.bands_by in CONSUMED:
        return f"{amount_text(units * line.extent)} {clause.bands_by} × "
    if clause.counts in (LOAD, AREA):
        return f"{show(units)} {clause.counts} × "
    return f"{show(units)} × " if units != 1 or clause.per_meter else ""


def _extent(line: CostLine, part: CostPeriod | None) -> str:
    if line.basis in (Basis.KWH, Basis.M3):
        return f"{Decimal(show(line.extent)):,} {'kWh' if line.basis is Basis.KWH else 'm3'}"
    if line.basis is Basis.TWELFTHS and part:
        return f"{amount_text(12 * line.extent)} of 12 months"
    if line.basis is Basis.MONTH:
        return f"{show(line.extent)} month" + ("" if line.extent == 1 else "s")
    if part is None:
        return "1 year"
    days = (part.last - part.first).days + 1
    return f"{days} of {days / line.extent} days"


def _sum_rows(by_rate: dict[Decimal, Decimal], net: Decimal, gross: Decimal) -> list[list[str]]:
    vat = [
        ["VAT", f"{show(Fraction(rate))} % of {own:,}", "", f"{vat_amount(own, rate):,}"]
        for rate, own in by_rate.items()
    ]
    return [["Net", "", "", f"{net:,}"], *vat, ["Gross", "", "", f"{gross:,}"]]


def choice_json(choice: PriceChoice, certainty: Certainty) -> dict[str, object]:
    against = choice.against and choice.against.name
    return {"prices": choice.prices.name, "against": against, "kind": certainty.word}


def prices_json(prices: PriceList) -> dict[str, object]:
    run = prices.run
    return {
        "prices_from": run.on,
        "run_id": prices.run_id,
        "status": prices.status,
        "flags": run.flag_kinds,
    }


def year_json(cost: YearlyCost) -> dict[str, object]:
    return {
        "kwh": cost.kwh,
        "lines": [_line_json(each) for each in cost.lines],
        "left_out": cost.left_out,
        "vat_percent": cost.vat_percent,
        **{name: getattr(cost, name) for name in _SUMS},
        "mixed_net_ct_per_kwh": cost.mixed_net,
        "mixed_gross_ct_per_kwh": cost.mixed_gross,
    }


def case_json(each: CaseCost) -> dict[str, object]:
    case = {"case": each.case.name, "kw": each.case.kw, "kwh": each.case.kwh}
    return case | (year_json(each.cost) if each.cost else {"refusal": each.refusal})


def period_json(cost: ContractCost) -> dict[str, object]:
    parts = [
        {
            "from": part.first,
            "to": part.last,
            "kwh": part.kwh,
            "vat_percent": part.vat_percent,
            **prices_json(part.prices),
            "lines": [_line_json(each) for each in part.lines],
            **_billing_year_json(part.billing_year),
        }
        for part in cost.parts
    ]
    return {"parts": parts, **{name: getattr(cost, name) for name in _SUMS}}


def _billing_year_json(year: BillingYear | None) -> dict[str, object]:
    if year is None:
        return {}
    consumed = {name.lower(): _exact(amount) for name, amount in year.consumed.items()}
    return {"billing_year": {"from": year.first, "to": year.last, **consumed}}


def _line_json(line: CostLine) -> dict[str, object]:
    return {
        "price": line.price,
        "unit": line.unit,
        "blocks": [
            {"band": block.band, "quantity": _exact(block.units), "net_price": net}
            for block, net in zip(line.quantity.blocks, line.nets, strict=True)
        ],
        "factor": _exact(line.quantity.factor),
        _EXTENTS[line.basis]: _exact(line.extent),
        "net": line.amount,
    }


def _exact(value: Fraction) -> str:
    """A decimal where it has one, else `90/365`'s lowest terms."""
    return to_text(value) if 10**SHOWN_PLACES % value.denominator else show(value)
