"""The report's account of each difference, and of what could not be checked."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from heatprice.audit.model import (
    TODAY,
    Agreement,
    Finding,
    PrintedInput,
    Verdict,
    leading,
    merged,
    unexplained,
)
from heatprice.audit.sheets import Audit
from heatprice.blocks import (
    Block,
    Bullets,
    Cell,
    Column,
    Heading,
    Paragraph,
    Row,
    TableBlock,
)
from heatprice.documents import german
from heatprice.documents.audit.euros import whose
from heatprice.documents.audit.tables import KINDS, NOTHING, band_of, figure, name_of, unit
from heatprice.documents.audit.wording import cause_text, reason_text, vintage_text
from heatprice.documents.mathematics import symbol, with_names, with_values

_MOST_IN_WORDS = 3


def differences(audit: Audit, findings: Sequence[Finding]) -> Iterator[Block]:
    """`findings` are those of one sheet, or the fees."""
    for found in (each for each in findings if each.kind == "vat"):
        yield Heading("Umsatzsteuer", 3)
        yield Paragraph(
            f"Die Bruttobeträge passen zu {figure(found.printed)}\xa0% Umsatzsteuer und sind damit"
            f" nachgerechnet. Am {german.day(found.on)} galten {figure(found.computed)}\xa0%."
            " Mit welchem Satz abgerechnet wurde, zeigt erst die Rechnung."
        )
    first = leading(findings)
    notable = [
        each
        for each in findings
        if each.kind != "vat" and (each.difference or (each in first and _is_notable(each)))
    ]
    for _, group in groupby(notable, key=lambda each: each.price):
        yield from _price(audit, list(group), first)


def _is_notable(found: Finding) -> bool:
    result = found.official
    return bool(result and (result.is_notable or result.with_printed is not None))


def _price(audit: Audit, findings: Sequence[Finding], first: Sequence[Finding]) -> Iterator[Block]:
    """Of many bands one is put into words, and a table has the figures of all."""
    version, name = audit.version, findings[0].price
    clause = None if findings[0].is_fee else version.clauses.price[name]
    source = f" ({clause.source})" if clause and clause.source else ""
    yield Heading(name_of(audit, findings[0]) + source, 3)
    paid = [each for each in findings if each.euros_a_year or each.official_euros]
    example = max(findings, key=lambda each: (bool(each.operands), each in first, each in paid))
    if clause and clause.formula and example.operands:
        if band := band_of(audit, example):
            yield Paragraph(f"Die Formel, darunter mit den Zahlen der Stufe {band}:", "lead-in")
        yield with_names(version, name, clause.formula.root)
        yield with_values(version, name, clause.formula.root, example.operands)
    is_long = len(findings) > _MOST_IN_WORDS
    for found in [example] if is_long else findings:
        official = _official(audit, found) if found in first else ()
        sentences = (*_own(audit, found), *_explained(audit, found), *official)
        yield Paragraph(f"{_subject(audit, found)}: {' '.join(sentences)}")
    if is_long:
        yield from _bands(audit, findings, first)
        said = ("", " ".join(_explained(audit, example)))
        others = ((each, " ".join(_explained(audit, each))) for each in findings)
        lines = [f"{_subject(audit, each)}: {text}" for each, text in others if text not in said]
        yield from [Bullets(lines)] if lines else ()


def _subject(audit: Audit, found: Finding) -> str:
    return ", ".join(filter(None, (KINDS[found.kind].capitalize(), band_of(audit, found))))


def _bands(audit: Audit, findings: Sequence[Finding], first: Sequence[Finding]) -> Iterator[Block]:
    def euros(found: Finding, amount: Decimal | None) -> Cell | None:
        if found.case is None or amount is None:
            return None
        return Cell(german.signed(amount), "" if audit.contract else found.case.german)

    def cells(found: Finding) -> list[Cell | None]:
        result = found.official if found in first else None
        own, official = found.difference, found.official_difference if result else None
        partly = result.with_printed if result else None
        return [
            *(None if own is None else Cell(german.signed(own)), euros(found, found.euros_a_year)),
            Cell(german.signed(official)) if official else None,
            euros(found, found.official_euros) if official else None,
            None if partly is None else Cell(figure(partly)),
        ]

    titles = ("zur Nachrechnung", "€ im Jahr", "zu amtlich", "€ im Jahr", "Preis, teils amtlich")
    figures = [cells(each) for each in findings]
    shown = [n for n in range(len(titles)) if any(own[n] for own in figures)]
    rows = [
        Row.of(_subject(audit, found), *(own[n] or NOTHING for n in shown))
        for found, own in zip(findings, figures, strict=True)
    ]
    yield Paragraph(f"Die Unterschiede nach Stufen, in {unit(audit, findings[0])}:", "lead-in")
    yield TableBlock([Column("Stufe", "text"), *(Column(titles[n]) for n in shown)], rows)


def _gap(audit: Audit, found: Finding, difference: Decimal, euros: Decimal | None) -> str:
    side = "höher" if difference > 0 else "niedriger"
    text = f"{figure(abs(difference))}\xa0{unit(audit, found)} {side}"
    if not (found.case and euros):
        return text
    return f"{text}; das sind für {whose(audit, found.case)} {german.euros(abs(euros))} im Jahr"


def _is_fixed(found: Finding) -> bool:
    """A net price that no formula has moved."""
    return found.kind == "net" and not found.operands


def _own(audit: Audit, found: Finding) -> Iterator[str]:
    if not found.difference:
        return
    computed = figure(found.computed)
    if _is_fixed(found):
        yield f"Die Preisregelung nennt {computed}, ohne Anpassung bis zu diesem Tag."
    elif found.kind == "gross":
        yield f"Der Nettopreis ergibt mit {figure(found.vat_percent)}\xa0% Umsatzsteuer {computed}."
    else:
        yield f"Die Formel ergibt mit den gedruckten Werten {computed}."
    gap = _gap(audit, found, found.difference, found.euros_a_year)
    yield f"Der gedruckte Preis {figure(found.printed)} ist um {gap}."


def _explained(audit: Audit, found: Finding) -> Iterator[str]:
    if not found.difference:
        return
    if found.witness:
        means = (f"{symbol(audit.version, n)}\xa0=\xa0{german.number(v)}" for n, v in found.witness)
        yield (
            "Die Rundung der gedruckten Mittelwerte kann das erklären, zum Beispiel mit"
            f" {german.listed(means)}."
        )
    if found.recorded:
        yield f"Anmerkung in der Tarifdatei: „{found.recorded}“"
    causes = [cause_text(each, audit) for each in found.causes]
    if causes:
        yield f"Mögliche Ursache: {' Oder: '.join(causes)}"
    elif found.verdict is Verdict.DEVIATES and not (found.recorded or _is_fixed(found)):
        yield "Die geprüften Rundungs- und Rechenvarianten erklären den Unterschied nicht."


def _official(audit: Audit, found: Finding) -> Iterator[str]:
    result, difference = found.official, found.official_difference
    if result and result.with_printed is not None:
        yield (
            "Die amtlichen Werte liegen nur zum Teil vor. Ergänzt man sie um die gedruckten, ergibt"
            f" sich {figure(result.with_printed)} statt {figure(found.printed)}. Amtliche Werte"
            " können seit dem Erscheinen des Preisblatts berichtigt worden sein."
        )
    if result is None or result.agreement is Agreement.UNKNOWN:
        return
    values = f"Die amtlichen Werte {vintage_text(TODAY)}"
    if not difference:
        yield f"{values} ergeben den gedruckten Preis."
    elif difference == found.difference:
        yield f"{values} ergeben ebenfalls {figure(result.computed)}."
    else:
        gap = _gap(audit, found, difference, found.official_euros)
        yield f"{values} ergeben {figure(result.computed)}. Der gedruckte Preis ist um {gap}."
    if earlier := result.earlier:
        fits = ", wie gedruckt" if earlier.agreement is Agreement.MATCHES else ""
        yield f"Die Werte {vintage_text(earlier.vintage)} ergeben {figure(earlier.computed)}{fits}."
    elif result.is_as_then:
        yield f"Der Stand vom {german.short_day(found.on)} ergibt dasselbe."
    elif result.may_be_revised and difference != found.difference:
        yield "Die Werte können seither berichtigt worden sein; der damalige Stand lag nicht vor."


def open_points(
    audit: Audit, findings: Sequence[Finding], inputs: Sequence[PrintedInput]
) -> Iterator[Block]:
    own = merged((name_of(audit, each), each.reason) for each in findings if each.reason)
    prices = merged(
        (name_of(audit, each), each.official.reason) for each in leading(findings) if each.official
    )
    values = merged(
        (symbol(audit.version, each.name), each.official.reason)
        for each in unexplained(inputs, prices)
    )
    groups = {
        "Was sich nicht nachrechnen ließ": [*own.items()],
        "Was im Vergleich mit amtlichen Werten offen bleibt": [
            *prices.items(),
            *values.items(),
        ],
    }
    for title, reasons in groups.items():
        if lines := [f"{german.listed(names)}: {reason_text(e, audit)}" for e, names in reasons]:
            yield from (Heading(title, 3), Bullets(lines))
