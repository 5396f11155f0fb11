"""Writes a run as a workbook with live formulas: change an index value, and the prices follow."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

from xlsxwriter import Workbook

from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.run import IndexWorking, RunPrice
from heatprice.calculation.steps import Linked, Step, StepKind
from heatprice.documents import caveats, german, provenance
from heatprice.documents.context import DocumentContext
from heatprice.documents.mathematics import symbol, with_names
from heatprice.documents.spreadsheet import (
    Computed,
    Content,
    Given,
    Worksheet,
    rounding,
    spreadsheet_formula,
)
from heatprice.documents.waivers import waiver_note
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.names import Kind, Side
from indexfeed.core.exact import Exact, show
from indexfeed.core.files import writing_to
from indexfeed.tables.workbook_writing import new_workbook, printable

_PRICE_TITLES = (
    "Preis", "Kürzel", "Stufe", "Einheit", "Formelpreis", "abweichend verlangt", "netto", "brutto",
    "netto laut Berechnung", "Differenz",
)  # fmt: skip


def to_workbook(context: DocumentContext) -> bytes:
    """Returns the workbook. It is written to a file, since only that streams its rows."""
    title = printable(context.clauses.name)
    with writing_to(Path(gettempdir())), TemporaryDirectory() as folder:
        path = Path(folder, "calculation.xlsx")
        with new_workbook(path) as book:
            book.set_properties(
                {"title": title, "author": "heatprice", "created": context.computed_at}
            )
            if context.run.contract_prices:  # `Documents` tells older workbooks by its absence
                book.set_custom_property("Vertrag", printable(context.contract or "keiner"))
            _Calculation(book, context).write()
            _write_remarks(book, context)
        return path.read_bytes()


def _add_sheet(
    book: Workbook, context: DocumentContext, title: str, widths: Sequence[int]
) -> Worksheet:
    """Adds a sheet that starts with the tariff's name, the run's days and its banners."""
    sheet = Worksheet(book, title, widths, ("Wert", "Gewicht", *_PRICE_TITLES[4:]))
    sheet.add(context.clauses.name, style="title")
    sheet.add(" · ".join(filter(None, (context.letterhead.name, caveats.validity(context)))))
    for banner in caveats.banners(context):
        sheet.add_prose(f"{banner.title} {banner.text}", "warning")
    sheet.add()
    return sheet


def _write_remarks(book: Workbook, context: DocumentContext) -> None:
    sheet, clauses = _add_sheet(book, context, "Hinweise", [130]), context.clauses
    usage = (
        "Blaue Zahlen auf gelbem Grund sind Eingaben; alles andere folgt aus ihnen. Ein abweichend"
        " verlangter Preis gilt, bis seine Zelle geleert wird.",
        "Vor jeder Rundung wird auf zehn Stellen gerundet, damit die binäre Rechnung der Tabelle"
        " eine genaue Hälfte nicht verfehlt.",
        f"Maßgeblich ist die Berechnung {context.run.id}.",
    )
    waived = ((name, waiver_note(context.run, context.bands_of(name))) for name in clauses.price)
    sections = {
        "Abweichend verlangte Preise": [
            f"{german.price_name(clauses, name)}: {note}" for name, note in waived if note
        ],
        "Hinweise zu den Werten": caveats.flag_lines(context),
        "Annahmen": clauses.assumptions,
        "Gebrauch": usage,
    }
    for title, lines in sections.items():
        if lines:
            sheet.add(title, style="header")
            for line in lines:
                sheet.add_prose(line)
            sheet.add()


class _Calculation:
    """The sheets of prices, formulas and indices, which refer to each other's cells."""

    def __init__(self, book: Workbook, context: DocumentContext) -> None:
        self.context, self.version = context, context.run.version
        self.bands = [german.band(context.clauses, p.price, p.band) for p in context.run.prices]
        longest = max(map(len, self.bands), default=0)
        widths = [40, 10, max(20, longest), 16, 15, 24, 12, 12, 26, 12]
        self.prices = _add_sheet(book, context, "Preise", widths)
        self.formulas = _add_sheet(book, context, "Formeln", [24, max(16, longest), 110])
        self.indices = _add_sheet(book, context, "Indizes", [34, 16, 10, 120])
        self.vat = f"$B${self.prices.add('Umsatzsteuer in %', Given(context.vat_percent))}"
        self.prices.add()
        first = self.prices.add(*_PRICE_TITLES, style="header") + 1
        self.price_rows = list(enumerate(context.run.prices, first))
        self.index_cells: dict[tuple[str, date | None, Exact], str] = {}
        self.base_cells: dict[str, str] = {}
        self.spoken = {
            name: with_names(self.version, name, clause.formula.root).spoken
            for name, clause in context.clauses.price.items()
            if clause.formula
        }

    def write(self) -> None:
        run, clauses = self.context.run, self.context.clauses
        for index in run.indices:
            self._index(index)
        for price, band in zip(run.prices, self.bands, strict=True):
            self._price(price, band)
        own = [agreed for agreed in run.contract_prices if agreed.contract == self.context.contract]
        for contract, _, price in own:
            self._price(price, f"Vertrag {contract}")
        listed = {agreed.price.price for agreed in own}
        for name, clause in clauses.price.items():
            if clause.per_contract and name not in listed:
                label = german.price_name(clauses, name)
                self.prices.add(label, name, "je Vertrag", german.unit(clause.unit))

    def _index(self, index: IndexWorking) -> None:
        clause = self.context.clauses.index[index.subject]
        name = provenance.index_name(clause, self.context.catalogue)
        about = f"{name}, zum {german.day(index.adjustment)}".removeprefix(", ")
        weights = "Gewicht" if clause.weights else ""
        self.indices.add(
            symbol(self.version, index.subject), "Wert", weights, about, style="header"
        )
        for side in Side:
            label = index.subject + side.value
            inputs = [i for i in index.inputs if i.name == label and i.use is not Use.LINK]
            steps = [s for s in index.steps if s.label == label and s.kind is not StepKind.PREVIOUS]
            if inputs or steps:
                cell, value = self._side(label, clause, inputs, steps)
                self.index_cells[label, index.adjustment, value] = f"Indizes!{cell}"
        self.indices.add()

    def _side(
        self, label: str, clause: IndexClause, inputs: Sequence[Input], steps: Sequence[Step]
    ) -> tuple[str, Exact]:
        """Returns the cell that holds the finished value, and that value."""
        sheet, name = self.indices, symbol(self.version, label)
        rows = [sheet.add(*self._input(name, clause, given)) for given in inputs]
        value: Exact = inputs[0].value if inputs else Decimal()
        if isinstance(clause.base, Decimal) and not inputs:
            value, rows = clause.base, [sheet.add(f"{name} laut Tarif", Given(clause.base))]
        values, weights = (f"{column}{rows[0]}:{column}{rows[-1]}" for column in "BC")
        cell = f"B{rows[-1]}"
        factors: dict[Exact, str] = {}
        if not steps and clause.decimals is not None and inputs[0].use is not Use.PRINTED_MEAN:
            steps = [Step(StepKind.ROUNDED, "", value)]  # a key date's value needs it once changed
        for step in steps:
            if isinstance(step.note, Linked):
                title = f"Verkettungsfaktor {step.note.new} auf {step.note.old}"
                factors[step.value] = f"B{sheet.add(title, Given(step.value))}"
                continue
            if step.kind is StepKind.MEAN:
                weighted = f"SUMPRODUCT({values},{weights})/SUM({weights})"
                title, formula = "Mittelwert", weighted if clause.weights else f"AVERAGE({values})"
            elif step.kind is StepKind.CHAINED:
                links = zip(step.signs, step.arguments[1:], strict=True)
                terms = (sign + factors.get(factor, show(factor)) for sign, factor in links)
                title, formula = "umbasiert", cell + "".join(terms)
            elif step.kind is StepKind.ROUNDED:
                title, formula = "gerundet", rounding(cell, clause.decimals or 0)
            else:
                continue
            value = step.value
            cell = f"B{sheet.add(f'{name} {title}', Computed(formula, value), style='bold')}"
        return cell, value

    def _input(self, name: str, clause: IndexClause, given: Input) -> list[Content]:
        catalogue, weights, month = self.context.catalogue, clause.weights, given.month
        citations = self.context.citations
        origin = (provenance.vintage(given, citations), provenance.reference(given, citations))
        return [
            f"{name} {provenance.when(given, catalogue)}",
            Given(given.value),
            Given(weights[month.month - 1]) if weights and month else None,
            ". ".join(filter(None, origin)),
        ]

    def _price(self, price: RunPrice, band: str) -> None:
        clause = self.context.clauses.price[price.price]
        row = self.prices.rows + 1
        vat = self.vat if clause.vat is None else clause.vat
        gross = rounding(f"G{row}*(1+{vat}/100)", clause.gross_places)
        self.prices.add(
            german.price_name(self.context.clauses, price.price),
            price.price,
            band,
            german.unit(clause.unit),
            self._formula_price(price, band),
            Given(price.net) if price.charged_why else None,
            Computed(f"IF(ISNUMBER(F{row}),F{row},E{row})", price.net),
            Computed(gross, self.context.gross(price), "bold"),
            price.net,
            Computed(f"ROUND(G{row}-I{row},{clause.places})", price.net - price.net),
        )

    def _formula_price(self, price: RunPrice, band: str) -> Given | Computed:
        """Writes a price's formula and returns the link to its result; an input if it has none."""
        clause, sheet = self.context.clauses.price[price.price], self.formulas
        is_computed = price.adjustment and not (price.taken_from or price.is_given)
        if not (clause.formula and is_computed):
            return Given(price.formula_net)
        sheet.add(price.price, band, self.spoken[price.price], style="header")
        cells = {
            name: f"B{sheet.add(symbol(self.version, name), self._operand(price, name))}"
            for name in clause.names
        }
        formula = rounding(spreadsheet_formula(clause.formula.root, cells), clause.places)
        row = sheet.add("Formelpreis", Computed(formula, price.formula_net), style="bold")
        sheet.add()
        return Computed(f"Formeln!B{row}", price.formula_net)

    def _operand(self, price: RunPrice, name: str) -> Given | Computed:
        """Returns a link to the cell that yields an operand, or else an input of its own."""
        value, meaning = price.values[name], self.version.names[name]
        cell = self.index_cells.get((name, price.adjustment, value))
        if cell is None and meaning.kind is Kind.INDEX and meaning.side is Side.BASE:
            if name not in self.base_cells:
                row = self.indices.add(f"{symbol(self.version, name)} laut Tarif", Given(value))
                self.base_cells[name] = f"Indizes!B{row}"
            cell = self.base_cells[name]
        if meaning.kind is Kind.PRICE and meaning.side is Side.CURRENT and price.adjustment:
            in_force = self.version.adjustment(name, price.adjustment)
            for row, other in self.price_rows:
                same = (other.price, other.adjustment, other.formula_net) == (name, in_force, value)
                if same and other.band in (1, price.band):
                    cell = f"Preise!E{row}"
        return Computed(cell, value) if cell else Given(value)
