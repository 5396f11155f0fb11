"""Words one customer's cost and the standard cases, as blocks and as JSON."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatprice.calculation.english import amount_text, band_label, counted
from heatprice.core.blocks import Block, Gap, Heading, Paragraph, TableBlock
from heatprice.costs.contract import BillingYear, ContractCost, CostPeriod
from heatprice.costs.english import NOT_AN_INVOICE, choice_sentences, range_text, signed
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import Basis, Connection
from heatprice.costs.single import ComparedCost, CustomerCost, StandardCosts, left_out_notes
from heatprice.costs.timeline import Certainty, PriceList, certainty_of
from heatprice.costs.yearly import CostLine, YearlyCost, vat_amount
from heatprice.tariffs.clauses import PriceClause
from heatprice.tariffs.units import AREA, CONSUMED, LOAD
from indexfeed.core.exact import SHOWN_PLACES, show, to_text

_HEADER = ["Price", "Quantity × net price", "For", "EUR"]
_EXTENTS = {
    Basis.KWH: "kwh",
    Basis.M3: "m3",
    Basis.YEAR: "years",
    Basis.TWELFTHS: "years",
    Basis.MONTH: "months",
}


def cost_blocks(answer: CustomerCost) -> Iterator[Block]:
    """Yields a customer's cost line by line, with its notes."""
    compared, first, moved = answer.compared, answer.first, answer.instalment
    cost, prices = compared.own.cost, compared.own.used[-1]
    customer = connection_words(answer.request.connection, answer.request.kwh)
    notes = list(choice_sentences(compared.choice, compared.certainty, compared.figures))
    if isinstance(cost, YearlyCost):
        yield from _head(prices, f"A year at the prices and VAT of {first}: {customer}")
        header, rows = _HEADER, [_line_row(line, prices, None) for line in cost.lines]
        rows += _sum_rows(cost.net_by_rate, cost.net, cost.gross)
        if cost.mixed_net is not None:
            notes.insert(0, f"Mixed price: {cost.mixed_net} ct/kWh net, {cost.mixed_gross} gross.")
    else:
        yield from _head(prices, f"{first} to {answer.last}: {customer}")
        header, rows = ["Days", *_HEADER], list(_period_rows(cost))
    yield TableBlock.of(header, rows, right=["For", "EUR"], wrap=_HEADER[1:2])
    if moved:
        notes.append(
            f"The gross cost changes from {answer.gross_before:,} EUR by {signed(moved.percent)} %"
            f" on {first}, so a monthly instalment of {moved.old:,.2f} EUR becomes"
            f" {moved.unrounded:,}."
            + ("" if moved.new == moved.unrounded else f" By [instalments] it is {moved.new:,}.")
        )
    yield from _notes([*_bill_sentences(answer.bill), *notes, *answer.notes])


def _bill_sentences(bill: Mapping[str, Decimal | None]) -> Iterator[str]:
    if (balance := bill.get("balance")) is not None:
        yield f"Balance: {bill['paid']:,} EUR paid, {balance_words(balance)}."
    if (factor := bill.get("co2_kg_per_kwh")) is not None:
        yield f"{co2_words(bill)}, at an emission factor of {show(Fraction(factor))} kg/kWh."
    if bill.get("landlord_percent") is not None:
        step = f"{bill['co2_kg_per_m2']} kg/m² are step {bill['co2_step']} of 10. "
        share = f"The landlord bears {bill['landlord_percent']} %: {bill['landlord_gross']:,} EUR."
        yield step + share if bill["co2_step"] else share


def balance_words(balance: Decimal) -> str:
    return f"{abs(balance):,} EUR to {'refund' if balance < 0 else 'pay'}"


def co2_words(sums: Mapping[str, Decimal | None]) -> str:
    return f"CO₂: {sums['co2_kg']:,} kg, {sums['co2_net']:,} EUR net, {sums['co2_gross']:,} gross"


def cases_blocks(answer: StandardCosts) -> Iterator[Block]:
    """Yields the standard cases' sums, their effects and ranges, and the notes."""
    choice, on, used, cases = answer
    yield from _head(used[0], f"A year at the prices and VAT of {on}, for the standard cases")
    header = ["Case", "kW", "kWh", "Net EUR", "Gross EUR", "Net ct/kWh", "Gross ct/kWh"]
    rows = [
        [case.name, case.kw, f"{case.kwh:,}", *_case_sums(cost)] for (case, cost, _), _ in cases
    ]
    yield TableBlock.of(header, rows, right=header[1:])
    header = ["Case", "Effect net", "Effect gross", "Range, net", "Range of effect"]
    rows = [[cost.case.name, *_case_figures(compared)] for cost, compared in cases if compared]
    if any(any(row[1:]) for row in rows):
        yield from (Gap(), TableBlock.of(header, rows, right=header[1:], keys=1))
    refusals = [f"{cost.case.name}: {cost.refusal}" for cost, compared in cases if not compared]
    sentences = choice_sentences(choice, certainty_of(used), None)
    left_out = left_out_notes(used[0], (case.cost for case, _ in cases))
    yield from _notes([*refusals, *sentences, *left_out, *choice.notes(*([side] for side in used))])


def connection_words(connection: Connection, kwh: Decimal) -> str:
    attributes = [f"{name} {value}" for name, value in connection.attributes.items()]
    sizes = [f"{connection.kw:,} kW", f"{kwh:,} kWh", counted(connection.meters, "meter")]
    return ", ".join([*sizes, *attributes])


def _head(prices: PriceList, subject: str) -> list[Block]:
    title = f"{prices.run.tariff}: {prices.run.version.clauses.name}"
    return [Heading(title), Paragraph(subject), Gap()]


def _notes(notes: Iterable[str]) -> list[Block]:
    return [Gap(), *map(Paragraph, notes), Paragraph(NOT_AN_INVOICE)]


def _case_sums(cost: YearlyCost | None) -> list[object]:
    if cost is None:
        return ["none"] * 4
    return [f"{cost.net:,}", f"{cost.gross:,}", cost.mixed_net, cost.mixed_gross]


def _case_figures(compared: ComparedCost) -> list[str]:
    figures = compared.figures
    effects = (signed(figures.get(name)) for name in ("effect_net", "effect_gross"))
    return [*effects, range_text(figures, "net"), range_text(figures, "effect_net")]


def _period_rows(cost: ContractCost) -> Iterator[list[str]]:
    for part in cost.parts:
        for number, line in enumerate(part.lines):
            days = "" if number else f"{part.first} to {part.last}"
            yield [days, *_line_row(line, part.prices, part)]
    yield from (["", *row] for row in _sum_rows(cost.net_by_rate, cost.net, cost.gross))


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
    """Returns what comes before a block's price."""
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
        ["VAT", f"{show(Fraction(rate))} % of {taxed:,}", "", f"{vat_amount(taxed, rate):,}"]
        for rate, taxed in by_rate.items()
    ]
    return [["Net", "", "", f"{net:,}"], *vat, ["Gross", "", "", f"{gross:,}"]]


def cost_json(answer: CustomerCost) -> dict[str, object]:
    compared, request, moved = answer.compared, answer.request, answer.instalment
    cost, prices, kw = compared.own.cost, compared.own.used[-1], request.connection.kw
    if isinstance(cost, YearlyCost):
        fields = {**_day_json(prices, answer.first), "kw": kw, **_year_json(cost)}
    else:
        fields = {"tariff": prices.run.tariff, "from": answer.first, "to": answer.last, "kw": kw}
        fields |= {"kwh": request.kwh, "parts": list(map(_part_json, cost.parts)), **_sums(cost)}
    fields |= _compared_json(compared)
    if answer.bill:
        fields |= {**answer.bill, "notes": answer.notes}
    if moved:
        fields |= {
            "gross_before": answer.gross_before,
            "instalment": f"{moved.old:.2f}",
            "change_percent": moved.percent,
            "new_instalment": moved.new,
            "notes": answer.notes,
        }
    return fields


def cases_json(answer: StandardCosts) -> dict[str, object]:
    cases = [
        {"case": case.name, "kw": case.kw, "kwh": case.kwh}
        | (_year_json(cost) if cost else {"refusal": refusal})
        | _compared_json(compared)
        for (case, cost, refusal), compared in answer.cases
    ]
    return {**_day_json(answer.used[0], answer.on), "cases": cases}


def choice_json(choice: PriceChoice, certainty: Certainty) -> dict[str, object]:
    against = choice.against.name if choice.against else None
    return {"prices": choice.prices.name, "against": against, "kind": certainty.word}


def _compared_json(compared: ComparedCost | None) -> dict[str, object]:
    if compared is None or compared.choice.is_plain:
        return {}
    choice = choice_json(compared.choice, compared.certainty)
    return {**choice, **compared.figures, "notes": compared.notes}


def _day_json(prices: PriceList, on: date) -> dict[str, object]:
    return {"tariff": prices.run.tariff, "on": on, **_prices_json(prices)}


def _prices_json(prices: PriceList) -> dict[str, object]:
    return {
        "prices_from": prices.run.on,
        "run_id": prices.run_id,
        "status": prices.status,
        "flags": prices.run.flag_kinds,
    }


def _sums(cost: YearlyCost | ContractCost) -> dict[str, object]:
    return {"net": cost.net, "vat": cost.vat, "gross": cost.gross}


def _year_json(cost: YearlyCost) -> dict[str, object]:
    return {
        "kwh": cost.kwh,
        "lines": list(map(_line_json, cost.lines)),
        "left_out": cost.left_out,
        "vat_percent": cost.vat_percent,
        **_sums(cost),
        "mixed_net_ct_per_kwh": cost.mixed_net,
        "mixed_gross_ct_per_kwh": cost.mixed_gross,
    }


def _part_json(part: CostPeriod) -> dict[str, object]:
    return {
        "from": part.first,
        "to": part.last,
        "kwh": part.kwh,
        "vat_percent": part.vat_percent,
        **_prices_json(part.prices),
        "lines": list(map(_line_json, part.lines)),
        **_billing_year_json(part.billing_year),
    }


def _billing_year_json(year: BillingYear | None) -> dict[str, object]:
    if year is None:
        return {}
    consumed = {name.lower(): _exact(amount) for name, amount in year.consumed.items()}
    return {"billing_year": {"from": year.first, "to": year.last, **consumed}}


def _line_json(line: CostLine) -> dict[str, object]:
    return {
        "price": line.price,
        **({} if line.own_vat is None else {"vat_percent": line.own_vat}),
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
    """Returns a decimal where the value has one, else its lowest terms."""
    return to_text(value) if 10**SHOWN_PLACES % value.denominator else show(value)
