"""The report's opening: how many figures got each verdict, and what that makes in a year."""

from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

from heatprice.analysis.audit.findings import Agreement, Verdict
from heatprice.analysis.audit.sheets import Audit
from heatprice.core.blocks import Block, Paragraph
from heatprice.documents import german
from heatprice.documents.audit.yearly_amounts import yearly_sentences


class _Verb(NamedTuple):
    one: str
    many: str
    rest: str = ""


class _Noun(NamedTuple):
    one: str
    many: str
    dative: str


_VERDICTS: Mapping[StrEnum, _Verb] = {
    Verdict.MATCHES: _Verb("stimmt", "stimmen"),
    Verdict.WITHIN_INPUT_ROUNDING: _Verb("liegt", "liegen", " im Rundungsrahmen"),
    Verdict.DEVIATES: _Verb("weicht", "weichen", " ab"),
    Verdict.UNVERIFIED: _Verb("ist", "sind", " nicht prüfbar"),
}
_AGREEMENTS: Mapping[StrEnum, _Verb] = {
    Agreement.MATCHES: _Verb("ist", "sind", " bestätigt"),
    Agreement.DIFFERS: _Verb("lautet", "lauten", " anders"),
    Agreement.UNKNOWN: _Verb("bleibt", "bleiben", " offen"),
}
_PRINTED = _Noun("Der gedruckte Preis", "gedruckten Preise", "gedruckten Preisen")
_MOVED = _Noun("Der indexabhängige Preis", "indexabhängigen Preise", "indexabhängigen Preisen")
_VALUES = _Noun("Der gedruckte Indexwert", "gedruckten Indexwerte", "gedruckten Indexwerten")


def summary(audit: Audit) -> Iterator[Block]:
    figures = [figure for sheet in audit.sheets for figure in sheet.figures]
    own_euros, official_euros = yearly_sentences(audit)
    own = [_tally(_PRINTED, [figure.verdict for figure in figures], _VERDICTS), own_euros]
    own += dict.fromkeys(
        f"Die Bruttobeträge{' der sonstigen Entgelte' if rate.is_fee else ''} passen zu"
        f" {german.rate(rate.printed)} Umsatzsteuer, nicht zum Satz des Stichtags."
        for sheet in audit.sheets
        if (rate := sheet.implied_rate)
    )
    moved = [figure.official.agreement for figure in figures if figure.official]
    official = [
        _tally(_MOVED, moved, _AGREEMENTS),
        _tally(_VALUES, [value.official.agreement for value in audit.inputs], _AGREEMENTS),
        official_euros,
    ]
    if any(result.may_be_revised for result in audit.official_results):
        official.append("Die Werte können seit dem Stichtag berichtigt worden sein.")
    for basis, parts in (("den Angaben des Preisblatts", own), ("den amtlichen Werten", official)):
        if any(parts):
            yield Paragraph(f"Nach {basis}: {' '.join(filter(None, parts))}", "strong")
    yield Paragraph(
        "Dieser Bericht rechnet nach. Er bewertet weder die Preisklausel noch die Preise rechtlich"
        " und stellt keine Ansprüche fest."
        + ("" if any(official) else " Mit amtlichen Indexwerten wurde nicht verglichen.")
    )


def _tally(noun: _Noun, verdicts: Sequence[StrEnum], verbs: Mapping[StrEnum, _Verb]) -> str:
    """Counts verdicts in a sentence: `Von 12 gedruckten Preisen stimmen 11; 1 weicht ab.`"""
    parts = [
        (n, verb.many if n > 1 else verb.one, verb.rest)
        for verdict, verb in verbs.items()
        if (n := verdicts.count(verdict))
    ]
    if not parts:
        return ""
    (count, verb, rest), *others = parts
    if not others:
        subject = {1: noun.one, 2: f"Beide {noun.many}"}.get(count, f"Alle {count} {noun.many}")
        return f"{subject} {verb}{rest}."
    further = "".join(f"; {n}\xa0{verb}{rest}" for n, verb, rest in others)
    return f"Von {len(verdicts)} {noun.dative} {verb} {count}{rest}{further}."
