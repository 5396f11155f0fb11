"""The audit as a report to attach to an inquiry: figures and verdicts, and no legal finding."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from enum import StrEnum

from heatprice.analysis.audit.findings import Agreement, Verdict
from heatprice.analysis.audit.sheets import Audit, AuditedSheet
from heatprice.calculation.inputs import Input
from heatprice.core.blocks import Block, Bullets, Document, Heading, Paragraph, Title
from heatprice.core.formats import Format
from heatprice.documents import german, provenance
from heatprice.documents.audit.differences import differences, open_points
from heatprice.documents.audit.tables import figures_table, inputs_table
from heatprice.documents.audit.wording import MEANINGS, VERDICTS
from heatprice.documents.audit.yearly_amounts import YearlyAmounts
from heatprice.documents.citations import Citations
from heatprice.documents.letterhead import Letterhead
from heatprice.documents.rendering import typeset
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.periods import Period, german_day

_TITLE = "Nachrechnung eines Preisblatts"

_Verbs = Mapping[StrEnum, tuple[str, str, str]]
"""Each verdict's verb in the singular and the plural, and the words after it."""
_VERDICT_VERBS: _Verbs = {
    Verdict.MATCHES: ("stimmt", "stimmen", ""),
    Verdict.WITHIN_INPUT_ROUNDING: ("liegt", "liegen", " im Rundungsrahmen"),
    Verdict.DEVIATES: ("weicht", "weichen", " ab"),
    Verdict.UNVERIFIED: ("ist", "sind", " nicht prüfbar"),
}
_AGREEMENT_VERBS: _Verbs = {
    Agreement.MATCHES: ("ist", "sind", " bestätigt"),
    Agreement.DIFFERS: ("lautet", "lauten", " anders"),
    Agreement.UNKNOWN: ("bleibt", "bleiben", " offen"),
}


def render_report(audit: Audit, now: datetime, form: Format) -> bytes:
    """Returns the PDF or HTML. It bears no letterhead, since a workspace's is the supplier's."""
    name, made = audit.version.clauses.name, f"Nachgerechnet am {german.day(german_day(now))}"
    days = [german.day(sheet.on) for sheet in audit.sheets if not sheet.is_fees]
    dates = f"Preise ab {german.listed(dict.fromkeys(days))} · " if days else ""
    blocks: list[Block] = [Title(_TITLE, name, dates + made), *_summary(audit)]
    for sheet in audit.sheets:
        blocks += _sheet(audit, sheet, is_dated=len(days) > 1)
    blocks += [*_method(audit), *_sources(audit)]
    document = Document(f"{_TITLE}: {name}", "", f"{name} · {made}", blocks)
    return typeset(document, form, Letterhead(), now)


def _summary(audit: Audit) -> Iterator[Block]:
    """Yields how many figures got each verdict, and what that makes in a year."""
    priced = [YearlyAmounts(audit, e) for e in audit.sheets if e.figures and not e.is_fees]
    own_euros, official_euros = priced[0].sentences() if len(priced) == 1 else ("", "")
    verdicts = [figure.verdict for sheet in audit.sheets for figure in sheet.figures]
    own = [_tally("gedruckte", "Preis", verdicts, _VERDICT_VERBS), own_euros]
    own += dict.fromkeys(
        f"Die Bruttobeträge{' der sonstigen Entgelte' if rate.is_fee else ''} passen zu"
        f" {german.rate(rate.printed)} Umsatzsteuer, nicht zum Satz des Stichtags."
        for sheet in audit.sheets
        if (rate := sheet.implied_rate)
    )
    moved = [figure.official.agreement for figure in audit.findings if figure.official]
    values = [value.official.agreement for value in audit.inputs]
    official = [
        _tally("indexabhängige", "Preis", moved, _AGREEMENT_VERBS),
        _tally("gedruckte", "Indexwert", values, _AGREEMENT_VERBS),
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


def _tally(adjective: str, noun: str, verdicts: Sequence[StrEnum], verbs: _Verbs) -> str:
    """Counts verdicts in a sentence: `Von 12 gedruckten Preisen stimmen 11; 1 weicht ab.`"""
    parts = [
        (count, many if count > 1 else one, rest)
        for verdict, (one, many, rest) in verbs.items()
        if (count := verdicts.count(verdict))
    ]
    if not parts:
        return ""
    (count, verb, rest), *others = parts
    plural = f"{adjective}n {noun}e"
    if not others:
        few = {1: f"Der {adjective} {noun}", 2: f"Beide {plural}"}
        return f"{few.get(count, f'Alle {count} {plural}')} {verb}{rest}."
    further = "".join(f"; {n}\xa0{verb}{rest}" for n, verb, rest in others)
    return f"Von {len(verdicts)} {plural}n {verb} {count}{rest}{further}."


def _sheet(audit: Audit, sheet: AuditedSheet, *, is_dated: bool) -> Iterator[Block]:
    when = f" ab {german.day(sheet.on)}" if is_dated else ""
    if number := audit.number_of(sheet):
        when += f", {number}.\xa0Blatt"
    if sheet.figures:
        yield Heading("Sonstige Entgelte" if sheet.is_fees else f"Preise{when}")
        yield from figures_table(audit, sheet)
        yield from differences(audit, sheet)
    if sheet.inputs:
        yield Heading(f"Indexwerte für die Preise{when}" if when else "Indexwerte")
        yield from inputs_table(audit, sheet)
    yield from open_points(audit, sheet)
    yield from YearlyAmounts(audit, sheet).section(f"Beträge für ein Jahr{when}")


def _method(audit: Audit) -> Iterator[Block]:
    figures = [figure for sheet in audit.sheets for figure in sheet.figures]
    verdicts = {figure.verdict for figure in figures}
    lines = [
        "Nettopreise sind aus der Formel und den gedruckten Indexwerten berechnet, Bruttopreise"
        " aus dem Nettopreis; beide zählen als je ein Preis. Gerundet wird kaufmännisch und nur"
        " dort, wo die Klausel es vorsieht; eine Toleranz gibt es nicht.",
        *(f"„{VERDICTS[known]}“: {MEANINGS[known]}" for known in Verdict if known in verdicts),
    ]
    if results := audit.official_results:
        lines.append(
            "„amtlich“ ist die Zahl, die sich mit den Indexwerten der unten genannten Quellen"
            " ergibt; Indexwerte aus Preisblättern zählen dabei nicht. „bestätigt“ heißt, dass sie"
            " der gedruckten gleicht, „anders“, dass sie ihr nicht gleicht, und „offen“, dass sich"
            " das nicht sagen lässt. Ausgangspreise und als Zahl vereinbarte Basiswerte sind"
            " übernommen, nicht geprüft."
        )
        if any(result.is_provisional for result in results):
            lines[-1] += " „vorläufig“ heißt, dass ein amtlicher Wert noch nicht endgültig ist."
    if any(figure.causes for figure in figures):
        lines.append(
            "Eine mögliche Ursache ergibt genau die gedruckte Zahl. Das kann Zufall sein und"
            " belegt nicht, dass so gerechnet wurde."
        )
    yield from (Heading("So wurde gerechnet"), Bullets(lines))
    if assumptions := audit.version.clauses.assumptions:
        yield from (Heading("Annahmen"), Bullets(assumptions))


def _sources(audit: Audit) -> Iterator[Block]:
    clauses, catalogue = audit.version.clauses, audit.file.catalogue
    results = audit.official_results
    results += [result.earlier for result in results if result.earlier]
    inputs = [value for result in results for value in result.inputs]
    store = WorkspaceFolder(audit.store_home).store if inputs and audit.store_home else None
    citations = Citations(catalogue, store.snapshot() if store else None)
    lines = [
        f"Formeln und gedruckte Zahlen: {clauses.source or clauses.name}. Sie wurden in eine"
        f" Tarifdatei übertragen (SHA-256 {audit.version.sha256[:16]}…); maßgeblich ist das"
        " Original."
    ]
    by_series: dict[tuple[str, int], list[Input]] = {}
    for value in inputs:
        by_series.setdefault((value.series or "", value.base_year or 0), []).append(value)
    for (series, _), values in by_series.items():
        vintages: dict[str, set[Period]] = {}
        for value in values:
            text = provenance.vintage(value, citations)
            vintages.setdefault(text, set()).update(filter(None, [value.period]))
        # Many spans become one, or each weekend would break a run of days.
        dated = (f"{german.spans(periods, most=4)} {text}" for text, periods in vintages.items())
        name = provenance.series_name(series, catalogue)
        lines.append(f"{name}: {provenance.origin(dated, values[0], citations)}")
    lines += provenance.credit_lines(inputs, catalogue)
    yield from (Heading("Quellen"), Bullets(lines))
