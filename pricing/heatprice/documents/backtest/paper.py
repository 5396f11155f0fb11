"""The paper's blocks: the result, the weights, each year's cost, the clauses and the prices."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Self

from heatprice.analysis.backtest.calendar_years import CostPair
from heatprice.analysis.backtest.clause_weights import price_weights
from heatprice.analysis.backtest.replay import Backtest, Replay
from heatprice.calculation.flags import FlagKind
from heatprice.core.blocks import (
    Banner,
    Bar,
    Block,
    Bullets,
    Cell,
    Column,
    Document,
    Heading,
    Paragraph,
    Row,
    TableBlock,
    Title,
)
from heatprice.costs.yearly import Case
from heatprice.documents import german, provenance
from heatprice.documents.caveats import FLAGS, MADE_UP, MADE_UP_STAMP
from heatprice.documents.clause import NO_FORMULA, formulas, index_title, indices
from heatprice.documents.mathematics import symbol
from heatprice.tariffs.tariff import Version
from indexfeed.catalogue import Catalogue
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import ONE_DAY

COST_TITLES = ("bisher €", "neu €", "Unterschied €", "Änderung %")
_TITLE = "Rückrechnung einer Preisklausel"
_NOT_CHARGED = Banner(
    "Keine abgerechneten Preise.",
    "Die Rückrechnung zeigt, was die neue Klausel mit den Indexwerten der Vergangenheit ergeben"
    " hätte. Alle Beträge sind netto.",
    "caution",
)
_WEIGHTS = (
    "Ein Gewicht ist der Teil des Preises, der einem Index im Verhältnis folgt, wenn alle Indizes"
    " auf ihrem Ausgangswert stehen. Es ist exakt aus der Formel abgeleitet, für die erste Stufe"
    " und ohne Rundungen, Ober- und Untergrenzen. Was Brennstoff und was Markt ist, bestimmt der"
    " Tarif; jeder andere Index zählt zu den Kosten."
)


class FigureText(str):
    """A number's German text that keeps the number, for the workbook."""

    value: Decimal

    def __new__(cls, value: Decimal, *, sign: bool = False) -> Self:
        text = super().__new__(cls, (german.signed if sign else german.number)(value))
        text.value = value
        return text


def paper(backtest: Backtest) -> Document:
    workspace, made = backtest.state.workspace, f"Erstellt am {german.day(backtest.state.today)}"
    name = backtest.sides[-1].tariff.name
    is_made_up = workspace.made_up or FlagKind.MADE_UP in backtest.flags
    days = german.span(german.day(backtest.dates[0]), german.day(backtest.end))
    blocks = [
        Title(_TITLE, name, f"{days} · {made}"),
        *([MADE_UP] if is_made_up else []),
        _NOT_CHARGED,
        *_result(backtest),
        *_weights(backtest),
        *_years(backtest),
        *_clauses(backtest, workspace.catalogue),
        *_prices(backtest),
        Heading("Hinweise"),
        Bullets(list(_notes(backtest, workspace.catalogue))),
    ]
    stamp = MADE_UP_STAMP if is_made_up else "Rückrechnung"
    return Document(f"{_TITLE}: {name}", stamp, f"{name} · {made}", blocks)


def _sides(backtest: Backtest) -> Iterator[tuple[str, Replay]]:
    if backtest.current:
        yield "Bisherige Klausel", backtest.current
    yield "Neue Klausel", backtest.draft


def _versions(backtest: Backtest, side: Replay) -> Iterator[tuple[Version, date, str]]:
    """Yields each version that gave prices, with its last day. Of several, it words the days."""
    starts: dict[date, date] = {}
    for day in side.charges or [backtest.end]:
        starts.setdefault(side.tariff.version_on(day).clauses.valid_from, day)
    for first, following in pairwise([*starts.values(), backtest.end + ONE_DAY]):
        last = following - ONE_DAY
        days = german.days(first, last) if len(starts) > 1 else ""
        yield side.tariff.version_on(first), last, days


def _figure(value: Decimal | None, *, sign: bool = False) -> str:
    return german.NOTHING if value is None else FigureText(value, sign=sign)


def _percent(share: Fraction | None, *, sign: bool = False) -> str:
    return _figure(None if share is None else round_half_up(share * 100, 2), sign=sign)


def cost_figures(pair: CostPair) -> list[str]:
    difference, change = _figure(pair.difference, sign=True), _percent(pair.change, sign=True)
    return [_figure(pair.current), _figure(pair.draft), difference, change]


def _size(case: Case) -> str:
    return f"{german.measured(case.kw, 'kW')}, {german.measured(case.kwh, 'kWh')} im Jahr"


def _result(backtest: Backtest) -> Iterator[Block]:
    yield Heading("Ergebnis")
    if not (compared := backtest.years.timelines):
        yield Paragraph("Für kein ganzes Kalenderjahr lassen sich Kosten berechnen.")
        return
    summed = [year for year, sides in compared.items() if sides[1:]] or list(compared)
    runs = ([n for _, n in same] for _, same in groupby(enumerate(summed), lambda e: e[1] - e[0]))
    spans = german.listed(german.span(str(years[0]), str(years[-1])) for years in runs)
    yield Paragraph(f"Summe der Kosten für {spans}:", "lead-in")
    rows = []
    for case, years in backtest.cases.items():
        figures = (
            cost_figures(CostPair.sum_of(years.values())) if years else ["kein Preis", "", "", ""]
        )
        rows.append(Row.of(Cell(case.german, _size(case)), *figures))
    yield TableBlock([Column("Fall", "text"), *map(Column, COST_TITLES)], rows)
    differing = (n for price, n in backtest.price_names.items() if any(backtest.differences(price)))
    if names := german.listed(differing):
        yield Paragraph(f"Verschiedene Preise ergeben die Klauseln für: {names}.")
    if partial := [str(n) for n in summed if backtest.years.left_out[n]]:
        yield Paragraph(
            f"Für {german.listed(partial)} fehlen Indexwerte. Die betroffenen Preise sind auf"
            " beiden Seiten weggelassen; die Tabellen je Kalenderjahr nennen sie."
        )
    if backtest.contracts:
        differences = [pair.difference or 0 for pair in backtest.contracts.values()]
        more, less = sum(d > 0 for d in differences), sum(d < 0 for d in differences)
        counts = (german.number(Decimal(count)) for count in (len(differences), more, less))
        low, high = (german.signed(Decimal(end(differences))) for end in (min, max))
        yield Paragraph(
            "Verglichene Verträge: {}. Mit höheren Kosten: {}, mit niedrigeren: {}.".format(*counts)
            + f" Je Vertrag beträgt der Unterschied in der Summe {german.span(low, high)}\xa0€."
        )


def _weights(backtest: Backtest) -> Iterator[Block]:
    rows = []
    versions = ((title, *e) for title, side in _sides(backtest) for e in _versions(backtest, side))
    for title, version, _, days in versions:
        rows.append(Row.of(Cell(title, days), strong=True, role="title"))
        for name, price in version.clauses.price.items():
            shares, unweighted, by_index = price_weights(version, name)
            note = " · ".join(
                f"{symbol(version, index)}\xa0{german.percent(weight, 2)}"
                for index, weight in by_index.items()
            )
            if unweighted:
                names = german.listed(symbol(version, index) for index in unweighted)
                note = f"{note and f'{note}. '}Dazu, ohne festes Gewicht: {names}."
            elif not shares:
                note = "Die Formel " + ("hat keine festen Gewichte." if price.formula else "fehlt.")
            figures = [*map(_percent, shares.values())] or [german.NOTHING] * 4
            label = Cell(german.price_name(version.clauses, name), note)
            rows.append(Row.of(label, *figures, role="part"))
    titles = ("fest %", "Kosten %", "Brennstoff %", "Markt %")
    yield Heading("Gewichte")
    yield Paragraph(_WEIGHTS, "lead-in")
    yield TableBlock([Column("Preis", "text"), *map(Column, titles)], rows)


def _years(backtest: Backtest) -> Iterator[Block]:
    if not any(backtest.cases.values()):
        return
    yield Heading("Kosten je Kalenderjahr")
    names = {
        name: german.price_name(version.clauses, name)
        for _, side in _sides(backtest)
        for version in side.tariff.versions
        for name in version.clauses.price
    }
    for case, years in backtest.cases.items():
        if not years:
            continue
        rows, changes = [], [pair.change or Fraction() for pair in years.values()]
        for (year, pair), change in zip(years.items(), changes, strict=True):
            bar = Bar.of(Fraction(), change, changes, "total")
            left_out = german.listed(names.get(n, n) for n in backtest.years.left_out[year])
            label = Cell(str(year), left_out and f"ohne {left_out}")
            rows.append(Row.of(label, *cost_figures(pair), Cell("", bar=bar)))
        rows.append(
            Row.of("Summe", *cost_figures(CostPair.sum_of(years.values())), "", strong=True)
        )
        yield Heading(f"{case.german}: {_size(case)}", 3)
        yield TableBlock(
            [Column("Jahr", "text"), *map(Column, COST_TITLES), Column("Verlauf", "plot")], rows
        )


def _clauses(backtest: Backtest, catalogue: Catalogue) -> Iterator[Block]:
    for title, side in _sides(backtest):
        yield Heading(title)
        for version, last, days in _versions(backtest, side):
            if days:
                yield Heading(days, 3)
            yield from list(formulas(version)) or [NO_FORMULA]
            if lines := [
                f"{german.sentence(index_title(version, name, catalogue))} {facts}"
                for name, facts in indices(version, last, catalogue)
            ]:
                yield Bullets(lines)


def _prices(backtest: Backtest) -> Iterator[Block]:
    same = []
    yield Heading("Preise")
    if any(price.band > 1 for run in backtest.runs for price in run.prices):
        load = german.measured(backtest.customer.kw, "kW")
        yield Paragraph(f"Preise mit Stufen stehen hier für {load}.", "lead-in")
    for price, name in backtest.price_names.items():
        pairs = backtest.figures(price)
        if all(old == new for old, new in pairs.values()):
            same.append(name)
            continue
        changes = groupby(pairs, pairs.__getitem__)
        rows = [Row.of(german.short_day(next(days)), *cost_figures(e)) for e, days in changes]
        yield Heading(f"{name} in {german.unit(price[1])}", 3)
        titles = ("bisher", "neu", "Unterschied", "Änderung %")
        yield TableBlock([Column("ab", "text"), *map(Column, titles)], rows)
    if same:
        yield Paragraph(f"Nach beiden Klauseln gleich, soweit berechenbar: {german.listed(same)}.")


def _notes(backtest: Backtest, catalogue: Catalogue) -> Iterator[str]:
    yield (
        "Jeder Fall hat in jedem Jahr dieselbe Leistung und denselben Verbrauch, der auf die"
        " Preiszeiträume des Jahres verteilt wird. Summen umfassen nur Jahre, in denen beide"
        " Klauseln Preise ergeben, falls es solche gibt."
    )
    if backtest.chain_is_moved:
        yield (
            f"Neue Klausel: Ihre Kette beginnt am {german.day(backtest.start)} mit den"
            " Basispreisen. Ein anderer Beginn ergäbe ein anderes Preisniveau."
        )
    for solved in backtest.other_bases:
        yield (
            f"Neue Klausel, {german.price_name(backtest.version.clauses, solved.price)}: Gerechnet"
            " ist mit dem Basispreis des Entwurfs. Eine preisneutrale Umstellung zum"
            f" {german.day(solved.on)} ergäbe {' / '.join(map(german.number, solved.new.base))}."
        )
    if start := backtest.carried_back_from:
        yield f"Bisherige Klausel: Sie gilt ab {german.day(start)}; davor ist sie zurückgerechnet."
    for title, side in _sides(backtest):
        clauses = side.tariff.versions[0].clauses
        if agreed := german.listed(german.price_name(clauses, name) for name in side.agreed):
            yield f"{title}: Nicht enthalten, weil je Vertrag vereinbart: {agreed}."
    if names := "; ".join(provenance.series_name(series, catalogue) for series in backtest.lacking):
        yield f"Von diesen Reihen fehlen Werte, und keiner wurde geschätzt: {names}."
    for series, old, new in backtest.rechained:
        name = provenance.series_name(series, catalogue)
        yield f"{name}: Werte, die nur auf Basis {old} vorliegen, sind auf Basis {new} verkettet."
    for kind in backtest.flags:
        if kind != FlagKind.MADE_UP:
            yield f"Für einen Teil der Werte gilt: {FLAGS[kind]}."
    inputs = (value for run in backtest.runs for value in run.inputs)
    yield from provenance.credit_lines(inputs, catalogue)
