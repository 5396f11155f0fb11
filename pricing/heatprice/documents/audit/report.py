"""The audit as a report to attach to an inquiry: figures and verdicts, and no legal finding."""

from collections.abc import Iterator
from datetime import date, datetime

from heatprice.audit.model import Verdict
from heatprice.audit.sheets import Audit
from heatprice.blocks import Block, Bullets, Document, Heading, Title
from heatprice.documents import german
from heatprice.documents.audit.differences import differences, open_points
from heatprice.documents.audit.euros import euros_section
from heatprice.documents.audit.sources import sources
from heatprice.documents.audit.summary import summary
from heatprice.documents.audit.tables import figures_table, inputs_table
from heatprice.documents.audit.wording import MEANINGS, VERDICTS
from heatprice.documents.letterhead import Letterhead
from heatprice.formats import Format
from indexfeed.periods import german_day

_TITLE = "Nachrechnung eines Preisblatts"


def render_report(audit: Audit, form: Format, now: datetime) -> bytes:
    """As PDF or HTML. It bears no letterhead, since a workspace's is the supplier's."""
    document = compose_report(audit, german_day(now))
    if form is Format.PDF:
        from heatprice.documents.pdf import to_pdf

        return to_pdf(document, Letterhead(), now)
    from heatprice.documents.html import to_html

    return to_html(document, Letterhead())


def compose_report(audit: Audit, today: date) -> Document:
    name, printed = audit.version.clauses.name, audit.version.clauses.printed
    used = {each.sheet for each in audit.findings if not each.is_fee}
    sheets = sorted(used | {e.sheet for e in audit.inputs}, key=lambda n: (printed[n].on, n))
    days = [printed[each].on for each in sheets]
    dates = f"Preise ab {german.listed(map(german.day, dict.fromkeys(days)))} · " if days else ""
    made = f"Nachgerechnet am {german.day(today)}"
    blocks: list[Block] = [Title(_TITLE, name, dates + made), *summary(audit)]
    for position, (sheet, day) in enumerate(zip(sheets, days, strict=True), 1):
        suffix = f" ab {german.day(day)}" if days[1:] else ""
        if days.count(day) > 1:
            suffix += f", {days[:position].count(day)}.\xa0Blatt"
        blocks += _sheet(audit, sheet, suffix)
    if fees := [each for each in audit.findings if each.is_fee]:
        blocks += [Heading("Sonstige Entgelte"), *figures_table(audit, fees)]
        blocks += [*differences(audit, fees), *open_points(audit, fees, ())]
    blocks += [*_method(audit), *sources(audit)]
    return Document(f"{_TITLE}: {name}", "", f"{name} · {made}", blocks)


def _sheet(audit: Audit, sheet: int, suffix: str) -> Iterator[Block]:
    findings = [each for each in audit.findings if each.sheet == sheet and not each.is_fee]
    inputs = [each for each in audit.inputs if each.sheet == sheet]
    if findings:
        yield Heading(f"Preise{suffix}")
        yield from figures_table(audit, findings)
        yield from differences(audit, findings)
    if inputs:
        yield Heading(f"Indexwerte{suffix and ' für die Preise'}{suffix}")
        yield from inputs_table(audit, inputs)
    yield from open_points(audit, findings, inputs)
    yield from euros_section(audit, findings, f"Beträge für ein Jahr{suffix}")


def _method(audit: Audit) -> Iterator[Block]:
    findings = [each for each in audit.findings if each.kind != "vat"]
    verdicts = {each.verdict for each in findings}
    lines = [
        "Nettopreise sind aus der Formel und den gedruckten Indexwerten berechnet, Bruttopreise"
        " aus dem Nettopreis; beide zählen als je ein Preis. Gerundet wird kaufmännisch und nur"
        " dort, wo die Klausel es vorsieht; eine Toleranz gibt es nicht.",
        *(f"„{VERDICTS[each]}“: {MEANINGS[each]}" for each in Verdict if each in verdicts),
    ]
    if results := audit.official_results:
        lines.append(
            "„amtlich“ ist die Zahl, die sich mit den Indexwerten der unten genannten Quellen"
            " ergibt; Indexwerte aus Preisblättern zählen dabei nicht. „bestätigt“ heißt, dass sie"
            " der gedruckten gleicht, „anders“, dass sie ihr nicht gleicht, und „offen“, dass sich"
            " das nicht sagen lässt. Ausgangspreise und als Zahl vereinbarte Basiswerte sind"
            " übernommen, nicht geprüft."
            + " „vorläufig“ heißt, dass ein amtlicher Wert noch nicht endgültig ist."
            * any(each.is_provisional for each in results)
        )
    if any(each.causes for each in findings):
        lines.append(
            "Eine mögliche Ursache ergibt genau die gedruckte Zahl. Das kann Zufall sein und"
            " belegt nicht, dass so gerechnet wurde."
        )
    yield from (Heading("So wurde gerechnet"), Bullets(lines))
    if assumptions := audit.version.clauses.assumptions:
        yield from (Heading("Annahmen"), Bullets(assumptions))
