"""The audit as a report to attach to an inquiry: figures and verdicts, and no legal finding."""

from collections.abc import Iterator
from datetime import date, datetime

from heatprice.analysis.audit.findings import Verdict
from heatprice.analysis.audit.sheets import Audit, AuditedSheet
from heatprice.calculation.inputs import Input
from heatprice.core.blocks import Block, Bullets, Document, Heading, Title
from heatprice.core.formats import Format
from heatprice.documents import german, provenance
from heatprice.documents.audit.differences import differences, open_points
from heatprice.documents.audit.summary import summary
from heatprice.documents.audit.tables import figures_table, inputs_table
from heatprice.documents.audit.wording import MEANINGS, VERDICTS
from heatprice.documents.audit.yearly_amounts import yearly_section
from heatprice.documents.letterhead import Letterhead
from heatprice.documents.rendering import typeset
from indexfeed.core.periods import Period, german_day, neighbours

_TITLE = "Nachrechnung eines Preisblatts"


def render_report(audit: Audit, now: datetime, *, as_pdf: bool) -> bytes:
    """Returns the PDF or HTML. It bears no letterhead, since a workspace's is the supplier's."""
    document = _document(audit, german_day(now))
    return typeset(document, Format.PDF if as_pdf else Format.HTML, Letterhead(), now)


def _document(audit: Audit, today: date) -> Document:
    name, made = audit.version.clauses.name, f"Nachgerechnet am {german.day(today)}"
    days = [german.day(sheet.on) for sheet in audit.sheets if not sheet.is_fees]
    dates = f"Preise ab {german.listed(dict.fromkeys(days))} · " if days else ""
    blocks: list[Block] = [Title(_TITLE, name, dates + made), *summary(audit)]
    for sheet in audit.sheets:
        blocks += _sheet(audit, sheet, is_dated=len(days) > 1)
    blocks += [*_method(audit), *_sources(audit)]
    return Document(f"{_TITLE}: {name}", "", f"{name} · {made}", blocks)


def _sheet(audit: Audit, sheet: AuditedSheet, *, is_dated: bool) -> Iterator[Block]:
    when = f" ab {german.day(sheet.on)}" if is_dated else ""
    if sheet.number:
        when += f", {sheet.number}.\xa0Blatt"
    if sheet.figures:
        yield Heading("Sonstige Entgelte" if sheet.is_fees else f"Preise{when}")
        yield from figures_table(audit, sheet)
        yield from differences(audit, sheet)
    if sheet.inputs:
        yield Heading(f"Indexwerte für die Preise{when}" if when else "Indexwerte")
        yield from inputs_table(audit, sheet)
    yield from open_points(audit, sheet)
    yield from yearly_section(audit, sheet, f"Beträge für ein Jahr{when}")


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
    clauses, catalogue = audit.version.clauses, audit.catalogue
    results = audit.official_results
    results += [result.earlier for result in results if result.earlier]
    inputs = [value for result in results for value in result.inputs]
    lines = [
        f"Formeln und gedruckte Zahlen: {clauses.source or clauses.name}. Sie wurden in eine"
        f" Tarifdatei übertragen (SHA-256 {audit.version.sha256[:16]}…); maßgeblich ist das"
        " Original."
    ]
    by_series: dict[tuple[str, int], list[Input]] = {}
    for value in inputs:
        by_series.setdefault((value.series or "", value.base_year or 0), []).append(value)
    for (series, _), own in by_series.items():
        vintages: dict[str, set[Period]] = {}
        for value in own:
            text = provenance.vintage(value, catalogue)
            vintages.setdefault(text, set()).update(filter(None, [value.period]))
        origins = "; ".join(f"{_spans(periods)} {text}" for text, periods in vintages.items())
        reference = provenance.reference(own[0], catalogue)
        name = provenance.series_name(series, catalogue)
        lines.append(f"{name}: {origins}." + (f" {reference}." if reference else ""))
    if publishers := provenance.credits_for(inputs, catalogue):
        lines.append(
            f"Daten: {'; '.join(publishers)}. Mittelwerte und Verkettung: eigene Berechnung."
        )
    yield from (Heading("Quellen"), Bullets(lines))


def _spans(periods: set[Period]) -> str:
    """Words periods as spans. Many become one, or each weekend would break a run of days."""
    ends = neighbours(periods)
    if len(ends) > 4:
        ends = [(ends[0][0], ends[-1][1])]
    return ", ".join(german.span(*map(german.period, span)) for span in ends)
