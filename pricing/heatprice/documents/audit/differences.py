"""The report's account of each difference, and of what could not be checked."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from heatprice.analysis.audit.findings import TODAY, Finding
from heatprice.analysis.audit.sheets import Audit, AuditedSheet
from heatprice.core.blocks import Block, Bullets, Cell, Column, Heading, Paragraph, Row, TableBlock
from heatprice.costs.yearly import STANDARD_CASES
from heatprice.documents import german
from heatprice.documents.audit import wording
from heatprice.documents.audit.wording import KINDS, band_of, number, unit_of, vintage_text
from heatprice.documents.german import NOTHING
from heatprice.documents.mathematics import symbol, with_names, with_values

_MOST_IN_WORDS = 3


def differences(audit: Audit, sheet: AuditedSheet) -> Iterator[Block]:
    if rate := sheet.implied_rate:
        yield Heading("Umsatzsteuer", 3)
        yield Paragraph(
            f"Die Bruttobeträge passen zu {number(rate.printed)}\xa0% Umsatzsteuer und sind damit"
            f" nachgerechnet. Am {german.day(rate.on)} galten {number(rate.computed)}\xa0%."
            " Mit welchem Satz abgerechnet wurde, zeigt erst die Rechnung."
        )
    notable = (figure for figure in sheet.figures if figure.is_notable)
    for _, findings in groupby(notable, key=lambda finding: finding.price):
        yield from _price(audit, list(findings))


def _price(audit: Audit, findings: Sequence[Finding]) -> Iterator[Block]:
    """Yields one price's remarks. Of many bands one is put into words, and a table has all."""
    version, name = audit.version, findings[0].price
    clause = None if findings[0].is_fee else version.clauses.price[name]
    source = f" ({clause.source})" if clause and clause.source else ""
    yield Heading(wording.name_of(audit, findings[0]) + source, 3)
    example = max(findings, key=_aptness)
    if clause and clause.formula and example.operands:
        if band := band_of(audit, example):
            yield Paragraph(f"Die Formel, darunter mit den Zahlen der Stufe {band}:", "lead-in")
        yield with_names(version, name, clause.formula.root)
        yield with_values(version, name, clause.formula.root, example.operands)
    is_long = len(findings) > _MOST_IN_WORDS
    for finding in [example] if is_long else findings:
        yield Paragraph(f"{_subject(audit, finding)}: {' '.join(_remarks(audit, finding))}")
    if is_long:
        yield from _bands(audit, findings)
        texts = {_subject(audit, each): " ".join(_explanations(audit, each)) for each in findings}
        said = ("", texts[_subject(audit, example)])
        if lines := [f"{subject}: {text}" for subject, text in texts.items() if text not in said]:
            yield Bullets(lines)


def _aptness(finding: Finding) -> tuple[bool, ...]:
    """Ranks a figure as its price's example: with a formula, then leading, then paid."""
    return bool(finding.operands), finding.is_leading, bool(finding.quantity)


def _subject(audit: Audit, finding: Finding) -> str:
    return ", ".join(filter(None, (KINDS[finding.kind].capitalize(), band_of(audit, finding))))


def _bands(audit: Audit, findings: Sequence[Finding]) -> Iterator[Block]:
    def cells(finding: Finding) -> Iterator[Cell | None]:
        result = finding.official if finding.is_leading else None
        for amount in (finding.difference, (result and finding.official_difference) or None):
            euros, case = finding.per_year(amount), finding.case
            yield None if amount is None else Cell(german.signed(amount))
            name = case.german if case and case in STANDARD_CASES else ""
            yield None if euros is None else Cell(german.signed(euros), name)
        yield Cell(number(result.with_printed)) if result and result.with_printed else None

    titles = ("zur Nachrechnung", "€ im Jahr", "zu amtlich", "€ im Jahr", "Preis, teils amtlich")
    figures = [list(cells(finding)) for finding in findings]
    shown = [column for column in range(len(titles)) if any(row[column] for row in figures)]
    rows = [
        Row.of(_subject(audit, finding), *(row[column] or NOTHING for column in shown))
        for finding, row in zip(findings, figures, strict=True)
    ]
    yield Paragraph(f"Die Unterschiede nach Stufen, in {unit_of(audit, findings[0])}:", "lead-in")
    yield TableBlock([Column("Stufe", "text"), *(Column(titles[column]) for column in shown)], rows)


def _remarks(audit: Audit, finding: Finding) -> Iterator[str]:
    printed = number(finding.printed)
    if finding.difference:
        difference = _difference(audit, finding, finding.difference)
        yield f"{_origin(finding)} Der gedruckte Preis {printed} ist um {difference}."
    yield from _explanations(audit, finding)
    if not (finding.is_leading and (official := finding.official)):
        return
    if official.with_printed is not None:
        yield (
            "Die amtlichen Werte liegen nur zum Teil vor. Ergänzt man sie um die gedruckten, ergibt"
            f" sich {number(official.with_printed)} statt {printed}. Amtliche Werte können seit dem"
            " Erscheinen des Preisblatts berichtigt worden sein."
        )
    if (amount := finding.official_difference) is None:
        return
    lead, figure = f"Die amtlichen Werte {vintage_text(TODAY)} ergeben", number(official.computed)
    if not amount:
        yield f"{lead} den gedruckten Preis."
    elif official.computed == finding.computed:
        yield f"{lead} ebenfalls {figure}."
    else:
        yield f"{lead} {figure}. Der gedruckte Preis ist um {_difference(audit, finding, amount)}."
    if then := official.earlier:
        fits = ", wie gedruckt" if then.agrees else ""
        yield f"Die Werte {vintage_text(then.vintage)} ergeben {number(then.computed)}{fits}."
    elif official.is_same_on_date:
        yield f"Der Stand vom {german.short_day(finding.on)} ergibt dasselbe."
    elif amount and official.computed != finding.computed:
        yield "Die Werte können seither berichtigt worden sein; der damalige Stand lag nicht vor."


def _explanations(audit: Audit, finding: Finding) -> Iterator[str]:
    """Yields what accounts for a difference from the computed figure."""
    values = (f"{symbol(audit.version, name)}\xa0=\xa0{number(e)}" for name, e in finding.witness)
    if means := german.listed(values):
        yield f"Die Rundung der gedruckten Mittelwerte kann das erklären, zum Beispiel mit {means}."
    if finding.is_recorded:
        yield f"Anmerkung in der Tarifdatei: „{finding.recorded}“"
    if causes := " Oder: ".join(wording.cause_text(cause, audit) for cause in finding.causes):
        yield f"Mögliche Ursache: {causes}"
    if finding.is_unexplained:
        yield "Die geprüften Rundungs- und Rechenvarianten erklären den Unterschied nicht."


def _difference(audit: Audit, finding: Finding, amount: Decimal) -> str:
    side = "höher" if amount > 0 else "niedriger"
    text = f"{number(abs(amount))}\xa0{unit_of(audit, finding)} {side}"
    if (euros := finding.per_year(amount)) and (case := finding.case):
        text += f"; das sind für {wording.customer(case)} {german.euros(abs(euros))} im Jahr"
    return text


def _origin(finding: Finding) -> str:
    computed = number(finding.computed)
    if finding.is_fixed:
        return f"Die Preisregelung nennt {computed}, ohne Anpassung bis zu diesem Tag."
    if finding.kind == "net":
        return f"Die Formel ergibt mit den gedruckten Werten {computed}."
    return f"Der Nettopreis ergibt mit {number(finding.vat_percent)}\xa0% Umsatzsteuer {computed}."


def open_points(audit: Audit, sheet: AuditedSheet) -> Iterator[Block]:
    groups = {
        "Was sich nicht nachrechnen ließ": sheet.unverified,
        "Was im Vergleich mit amtlichen Werten offen bleibt": sheet.officially_unknown,
    }
    for title, reasons in groups.items():
        lines = []
        for reason, names in reasons:
            subjects = german.listed(names) if sheet.is_fees else wording.listed(names, audit)
            lines.append(f"{subjects}: {wording.reason_text(reason, audit)}")
        if lines:
            yield from (Heading(title, 3), Bullets(lines))
