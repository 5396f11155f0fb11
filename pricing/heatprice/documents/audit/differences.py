"""The report's account of each difference, and of what could not be checked."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from heatprice.analysis.audit.findings import TODAY, Agreement, Finding
from heatprice.analysis.audit.messages import Comment
from heatprice.analysis.audit.sheets import Audit, AuditedSheet
from heatprice.core.blocks import Block, Bullets, Cell, Column, Heading, Paragraph, Row, TableBlock
from heatprice.costs.yearly import STANDARD_CASES
from heatprice.documents import german
from heatprice.documents.audit import wording
from heatprice.documents.audit.wording import KINDS, band_of, number, unit_of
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
    for _, findings in groupby(sheet.remarked, key=lambda finding: finding.price):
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
        yield Paragraph(f"{_subject(audit, finding)}: {_worded(audit, finding, finding.remarks)}")
    if is_long:
        yield from _bands(audit, findings)
        said = ("", _worded(audit, example, example.explanations))
        lines = [
            f"{_subject(audit, finding)}: {text}"
            for finding in findings
            if (text := _worded(audit, finding, finding.explanations)) not in said
        ]
        if lines:
            yield Bullets(lines)


def _aptness(finding: Finding) -> tuple[bool, ...]:
    """Ranks a figure as its price's example: with a formula, then leading, then paid."""
    return bool(finding.operands), finding.is_leading, bool(finding.euros or finding.official_euros)


def _subject(audit: Audit, finding: Finding) -> str:
    return ", ".join(filter(None, (KINDS[finding.kind].capitalize(), band_of(audit, finding))))


def _bands(audit: Audit, findings: Sequence[Finding]) -> Iterator[Block]:
    def euros(finding: Finding, amount: Decimal | None) -> Cell | None:
        if (case := finding.case) is None or amount is None:
            return None
        return Cell(german.signed(amount), case.german if case in STANDARD_CASES else "")

    def cells(finding: Finding) -> list[Cell | None]:
        result = finding.official if finding.is_leading else None
        own, official = finding.difference, finding.official_difference if result else None
        partly = result.with_printed if result else None
        return [
            None if own is None else Cell(german.signed(own)),
            euros(finding, finding.euros),
            Cell(german.signed(official)) if official else None,
            euros(finding, finding.official_euros) if official else None,
            None if partly is None else Cell(number(partly)),
        ]

    titles = ("zur Nachrechnung", "€ im Jahr", "zu amtlich", "€ im Jahr", "Preis, teils amtlich")
    figures = list(map(cells, findings))
    shown = [column for column in range(len(titles)) if any(row[column] for row in figures)]
    rows = [
        Row.of(_subject(audit, finding), *(row[column] or NOTHING for column in shown))
        for finding, row in zip(findings, figures, strict=True)
    ]
    yield Paragraph(f"Die Unterschiede nach Stufen, in {unit_of(audit, findings[0])}:", "lead-in")
    yield TableBlock([Column("Stufe", "text"), *(Column(titles[column]) for column in shown)], rows)


def _worded(audit: Audit, finding: Finding, remarks: Iterable[Comment]) -> str:
    def difference(amount: Decimal | None, euros: Decimal | None) -> str:
        if not amount:
            return ""
        side = "höher" if amount > 0 else "niedriger"
        text = f"{number(abs(amount))}\xa0{unit_of(audit, finding)} {side}"
        if not (finding.case and euros):
            return text
        customer = wording.customer(finding.case)
        return f"{text}; das sind für {customer} {german.euros(abs(euros))} im Jahr"

    means = [
        f"{symbol(audit.version, name)}\xa0=\xa0{number(mean)}" for name, mean in finding.witness
    ]
    facts = {
        "on": german.short_day(finding.on),
        "printed": number(finding.printed),
        "origin": _origin(finding),
        "difference": difference(finding.difference, finding.euros),
        "means": german.listed(means),
        "recorded": finding.recorded,
        "causes": " Oder: ".join(wording.cause_text(cause, audit) for cause in finding.causes),
    }
    if official := finding.official:
        facts["values"] = f"Die amtlichen Werte {wording.vintage_text(TODAY)}"
        facts["official"] = number(official.computed)
        facts["partly"] = number(official.with_printed)
        facts["official_difference"] = difference(
            finding.official_difference, finding.official_euros
        )
        if earlier := official.earlier:
            fits = ", wie gedruckt" if earlier.agreement is Agreement.MATCHES else ""
            vintage = wording.vintage_text(earlier.vintage)
            facts["earlier"] = f"{vintage} ergeben {number(earlier.computed)}{fits}"
    return " ".join(wording.REMARKS[remark].format_map(facts) for remark in remarks)


def _origin(finding: Finding) -> str:
    computed = number(finding.computed)
    if finding.is_fixed:
        return f"Die Preisregelung nennt {computed}, ohne Anpassung bis zu diesem Tag."
    if finding.kind == "net":
        return f"Die Formel ergibt mit den gedruckten Werten {computed}."
    return f"Der Nettopreis ergibt mit {number(finding.vat_percent)}\xa0% Umsatzsteuer {computed}."


def open_points(audit: Audit, sheet: AuditedSheet) -> Iterator[Block]:
    groups = {
        "Was sich nicht nachrechnen ließ": [*sheet.unverified.items()],
        "Was im Vergleich mit amtlichen Werten offen bleibt": sheet.officially_unknown,
    }
    for title, reasons in groups.items():
        lines = []
        for reason, names in reasons:
            subjects = german.listed(names) if sheet.is_fees else wording.listed(names, audit)
            lines.append(f"{subjects}: {wording.reason_text(reason, audit)}")
        if lines:
            yield from (Heading(title, 3), Bullets(lines))
