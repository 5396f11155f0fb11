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


def effect(context: DocumentContext, figures: LetterFigures) -> Iterator[Block]:
    new, customer = figures.new, figures.customer
    if new is None:
        return
    kw = customer.connection.kw if customer else context.house.kw
    sizes = [german.measured(n, unit) for n, unit in ((kw, "kW"), (new.kwh, "kWh")) if n]
    lead = "Ein Jahr kostet"
    if sizes:
        lead = f"{'Bei Ihren' if customer else 'Bei'} {german.listed(sizes)} kostet ein Jahr"
    text = f"{lead} zu diesen Preisen {german.euros(new.gross)} brutto"
    differences = [f"{_compared(new, figures.old)} bisher"] if figures.old else []
    if context.settles and figures.replaced:
        differences = [f"{_compared(new, figures.replaced)} zu den vorläufigen Preisen"]
    elif figures.replaced and figures.replaced.gross != new.gross:
        differences.append(f"{_compared(new, figures.replaced)} vor der Berichtigung")
    text += f", also {' und '.join(differences)}." if differences else "."
    yield Paragraph(text + _instalment(figures), "strong")
    if lacking := left_out(context.clauses, new.left_out):
        yield Paragraph(lacking.strip(), "small")


def _compared(cost: YearlyCost, other: YearlyCost) -> str:
    if not (difference := cost.gross - other.gross):
        return "so viel wie"
    return f"{german.euros(abs(difference))} {'mehr' if difference > 0 else 'weniger'} als"


def _instalment(figures: LetterFigures) -> str:
    if (moved := figures.instalment) and moved.new != moved.old:
        is_exact = moved.new == moved.unrounded
        by = f" um {german.measured(abs(moved.percent), '%')}," if is_exact else ""
        return (
            f"\nIhr monatlicher Abschlag {'steigt' if moved.new > moved.old else 'sinkt'}{by} von"
            f" {german.euros(moved.old)} auf {german.euros(moved.new)}."
        )
    if figures.customer and (amount := figures.customer.instalment):
        return f"\nIhr monatlicher Abschlag bleibt bei {german.euros(amount)}."
    return ""


def yearly_costs(context: DocumentContext, figures: LetterFigures) -> Iterator[Block]:
    """Yields a customer's yearly cost line by line, so that they can check the sum."""
    if figures.customer is None or figures.new is None:
        return
    earlier, run, titles = figures.old, context.before, ["bisher €", "neu €"]
    if context.settles and figures.replaced:
        earlier, run = figures.replaced, context.replaced_run
        titles = ["vorläufig €", "endgültig €"]
    sides = [(run.version.clauses, earlier)] if run and earlier else []
    sides.append((context.clauses, figures.new))
    costs = [cost for _, cost in sides]
    amounts = [{line.price: german.number(line.amount) for line in cost.lines} for cost in costs]
    labels = {
        line.price: Cell(german.price_name(clauses, line.price), _quantity(clauses, line))
        for clauses, cost in sides
        for line in cost.lines
        if line.amount
    }
    rows = [
        Row.of(label, *(side.get(name, german.NOTHING) for side in amounts))
        for name, label in labels.items()
    ]
    columns = [Column("Preis", "text"), *map(Column, titles if len(sides) > 1 else ["€"])]
    yield Heading("Ihre Kosten für ein Jahr")
    yield TableBlock(columns, [*rows, *_sums(costs)])
    yield Paragraph(_basis(context.clauses, figures.customer, figures), "small")


def _sums(costs: Sequence[YearlyCost]) -> Iterator[Row]:
    rates_of = (filter(None, cost.net_by_rate) for cost in (costs[0], costs[-1]))
    old, new = (german.listed(map(german.rate, own)) or "keine" for own in rates_of)
    rates = new if old == new else f"bisher {old}, neu {new}"
    yield Row.of("Summe netto", *(german.number(cost.net) for cost in costs))
    yield Row.of(f"Umsatzsteuer, {rates}", *(german.number(cost.vat) for cost in costs))
    yield Row.of("Summe brutto", *(german.number(cost.gross) for cost in costs), strong=True)


def _quantity(clauses: Clauses, line: CostLine) -> str:
    """Words a line's quantity, as `50.000 kWh zu 8,90 + 20.000 kWh zu 8,55 ct/kWh`."""
    clause = clauses.price[line.price]
    counted = german.unit(clause.counts) if clause.counts else ""
    extent = line.extent if line.basis in (Basis.KWH, Basis.M3) else 1
    if clause.per_meter and not clause.quantity:
        counted = "Zähler"
    factor = "" if line.quantity.factor == 1 else f"Faktor {german.number(line.quantity.factor)}"
    if clause.unit == "EUR/year" and not (clause.quantity or line.quantity.blocks[1:]):
        return f"mit {factor}" if factor else ""
    parts = []
    for block, net in zip(line.quantity.blocks, line.nets, strict=True):
        amount, price = german.measured(block.units * extent, counted), german.number(net)
        if block.units and counted:
            parts.append(f"{amount} zu {price}")
        elif block.units:
            parts.append(price if block.units == 1 else f"{amount} × {price}")
    text = f"{' + '.join(parts)}\xa0{german.unit(clause.unit)}"
    if line.basis is Basis.MONTH:
        text += " für 12 Monate"
    if factor:
        text += f", zusammen mal {factor}" if len(parts) > 1 else f", mal {factor}"
    return text


def _basis(clauses: Clauses, customer: Recipient, figures: LetterFigures) -> str:
    connection = customer.connection
    sentences = [f"Gerechnet ist mit {german.measured(customer.kwh, 'kWh')} im Jahr"]
    if customer.is_projected:
        sentences[0] += ", hochgerechnet aus Ihrem Verbrauch in einem anderen Zeitraum"
    if connection.meters != 1:
        sentences.append(f"Zähler: {connection.meters}")
    sentences += map(": ".join, german.attribute_values(clauses, connection.attributes))
    sentences.append("Abgerechnet wird Ihr tatsächlicher Verbrauch")
    if moved := figures.instalment:
        sentences.append(
            "Der Abschlag folgt der Summe brutto in Prozent (§\xa025 Abs.\xa02 AVBFernwärmeV)"
        )
        if moved.new != moved.unrounded:
            then = "Wir runden diesen Betrag"
            if moved.new == moved.old:
                then = "Wegen dieses geringen Unterschieds ändern wir ihn nicht"
            exact = f"{german.signed(moved.percent)}\xa0% ergeben {german.euros(moved.unrounded)}"
            sentences[-1] += f": {exact}. {then}"
    return " ".join(f"{sentence}." for sentence in sentences)
