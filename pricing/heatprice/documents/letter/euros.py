"""The letter's amounts in euros: the yearly effect, the instalment and a customer's own sum."""

from collections.abc import Iterator, Sequence

from heatprice.core.blocks import Block, Cell, Column, Heading, Paragraph, Row, TableBlock
from heatprice.costs.quantities import Basis
from heatprice.costs.yearly import CostLine, YearlyCost
from heatprice.documents import german
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.figures import LetterFigures, Recipient
from heatprice.documents.sheet import left_out
from heatprice.tariffs.clauses import Clauses

NONE = "–"


def effect(context: DocumentContext, figures: LetterFigures) -> Iterator[Block]:
    new, customer = figures.new, figures.customer
    if new is None:
        return
    kw = customer.connection.kw if customer else context.house.kw
    sizes = [german.measured(n, unit) for n, unit in ((kw, "kW"), (new.kwh, "kWh")) if n]
    lead = "Ein Jahr kostet"
    if sizes:
        lead = f"Bei {'Ihren ' * bool(customer)}{german.listed(sizes)} kostet ein Jahr"
    text = f"{lead} zu diesen Preisen {german.euros(new.gross)} brutto"
    if context.settles and figures.replaced:
        text += f", also {_compared(new, figures.replaced)} zu den vorläufigen Preisen."
    else:
        text += f", also {_compared(new, figures.old)} bisher." if figures.old else "."
        if figures.replaced and figures.replaced.gross != new.gross:
            text += f" Das sind {_compared(new, figures.replaced)} vor der Berichtigung."
    yield Paragraph(text + _instalment(figures), "strong")
    if lacking := left_out(context.clauses, new.left_out):
        yield Paragraph(lacking.strip(), "small")


def _compared(cost: YearlyCost, other: YearlyCost) -> str:
    if not (difference := cost.gross - other.gross):
        return "so viel wie"
    return f"{german.euros(abs(difference))} {'mehr' if difference > 0 else 'weniger'} als"


def _instalment(figures: LetterFigures) -> str:
    if (moved := figures.instalment) and moved.new != moved.old:
        return (
            f"\nIhr monatlicher Abschlag {'steigt' if moved.new > moved.old else 'sinkt'} um"
            f" {german.measured(abs(moved.percent), '%')}, von {german.euros(moved.old)} auf"
            f" {german.euros(moved.new)}."
        )
    if figures.customer and (amount := figures.customer.instalment):
        return f"\nIhr monatlicher Abschlag bleibt bei {german.euros(amount)}."
    return ""


def yearly_costs(context: DocumentContext, figures: LetterFigures) -> Iterator[Block]:
    """Line by line, so that a customer can check the sum."""
    if figures.customer is None or figures.new is None:
        return
    earlier, run, titles = figures.old, context.before, ["bisher €", "neu €"]
    if context.settles and figures.replaced:
        earlier, run = figures.replaced, context.replaced_run
        titles = ["vorläufig €", "endgültig €"]
    sides = [(run.version.clauses, earlier)] if run and earlier else []
    sides.append((context.clauses, figures.new))
    costs = [cost for _, cost in sides]
    amounts = [{line.price: german.number(line.amount) for line in e.lines} for e in costs]
    labels = {
        line.price: Cell(german.price_name(own, line.price), _quantity(own, line))
        for own, cost in sides
        for line in cost.lines
        if line.amount
    }
    rows = [Row.of(cell, *(e.get(name, NONE) for e in amounts)) for name, cell in labels.items()]
    columns = [Column("Preis", "text"), *map(Column, titles if len(sides) > 1 else ["€"])]
    yield Heading("Ihre Kosten für ein Jahr")
    yield TableBlock(columns, [*rows, *_sums(costs)])
    yield Paragraph(_basis(context.clauses, figures.customer, figures), "small")


def _sums(sides: Sequence[YearlyCost]) -> Iterator[Row]:
    rates = dict.fromkeys(german.rate(each.vat_percent) for each in sides)
    rate = ", neu ".join(rates)
    yield Row.of("Summe netto", *(german.number(each.net) for each in sides))
    yield Row.of(
        f"Umsatzsteuer, {'bisher ' * (len(rates) > 1)}{rate}",
        *(german.number(each.vat) for each in sides),
    )
    yield Row.of("Summe brutto", *(german.number(each.gross) for each in sides), strong=True)


def _quantity(clauses: Clauses, line: CostLine) -> str:
    """What the net price is multiplied by, as `50.000 kWh zu 8,90 + 20.000 kWh zu 8,55 ct/kWh`."""
    clause = clauses.price[line.price]
    counted = german.unit(clause.counts) if clause.counts else ""
    extent = line.extent if line.basis in (Basis.KWH, Basis.M3) else 1
    if clause.per_meter and not clause.quantity:
        counted = "Zähler"
    if clause.unit == "EUR/year" and not (clause.quantity or line.quantity.blocks[1:]):
        return f"mit Faktor {german.number(line.quantity.factor)}" * (line.quantity.factor != 1)
    parts = []
    for block, net in zip(line.quantity.blocks, line.nets, strict=True):
        amount = german.measured(block.units * extent, counted)
        lead = f"{amount} zu " if counted else f"{amount} × " * (block.units != 1)
        parts += [lead + german.number(net)] * bool(block.units)
    text = f"{' + '.join(parts)}\xa0{german.unit(clause.unit)}"
    if line.basis is Basis.MONTH:
        text += " für 12 Monate"
    if line.quantity.factor != 1:
        text += (
            f", {'zusammen ' * (len(parts) > 1)}mal Faktor {german.number(line.quantity.factor)}"
        )
    return text


def _basis(clauses: Clauses, customer: Recipient, figures: LetterFigures) -> str:
    connection = customer.connection
    facts = [f"Zähler: {connection.meters}"] * (connection.meters != 1)
    facts += map(": ".join, german.attribute_values(clauses, connection.attributes))
    sentences = [
        f"Gerechnet ist mit {german.measured(customer.kwh, 'kWh')} im Jahr"
        + ", hochgerechnet aus Ihrem Verbrauch in einem anderen Zeitraum" * customer.is_projected,
        *facts,
        "Abgerechnet wird Ihr tatsächlicher Verbrauch",
    ]
    if figures.instalment:
        sentences.append(
            "Der Abschlag folgt der Summe brutto in Prozent (§\xa025 Abs.\xa02 AVBFernwärmeV)"
        )
    return " ".join(f"{each}." for each in sentences)
