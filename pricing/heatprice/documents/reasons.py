"""Tells customers on what the prices rest, and why they were corrected or set off the calendar."""

from collections.abc import Iterator

from heatprice.calculation.comparison import Comparison
from heatprice.calculation.inputs import Input, Use
from heatprice.documents import german
from heatprice.documents.context import DocumentContext
from heatprice.documents.provenance import name_in_words
from heatprice.tariffs.handover import shows_the_same

_VALUES_SHOWN = 3


def contract_basis(context: DocumentContext) -> str:
    """Cites the contract's terms, and each price's clause, by their keys `source`."""
    clauses = context.clauses
    adjusts = any(p.adjustment and clauses.price[p.price].formula for p in context.run.all_prices)
    text = "Grundlage ist Ihr Vertrag"
    if adjusts and not context.is_vat_change:
        law = "§\xa024 Abs.\xa04 AVBFernwärmeV"
        text = f"Grundlage ist die Preisänderungsklausel Ihres Vertrags ({law})"
    places = "; ".join(
        f"{german.price_name(clauses, name)}: {clause.source}"
        for name, clause in clauses.price.items()
        if clause.source
    )
    text = german.sentence(f"{text}: {clauses.source}" if clauses.source else text)
    return f"{text} {german.sentence(places)}" if places else text


def reason(context: DocumentContext) -> str:
    """Returns `Grund: …` after a space: the given reason, else what a correction changes."""
    text = _given(context) or " ".join(_differences(context))
    return text and f" Grund: {text}"


def occasion(context: DocumentContext) -> str:
    """Words why prices that correct none were set. A run's own `reason` is a note for staff."""
    if context.is_vat_change:
        return ""
    if context.run.reason is None:
        return "" if context.replaces else _given(context)
    text = "Diese Preise sind zwischen zwei Anpassungen neu berechnet."
    return text if context.replaces else text + reason(context)


def _given(context: DocumentContext) -> str:
    """Returns what the approver tells customers, unless that was meant for another issue."""
    approval, issue = context.approval, context.replaces
    if not approval or (issue.approved_at == approval.at if issue else context.is_vat_change):
        return ""
    given = context.reworded_reason or approval.customer_reason
    return german.sentence(given) if given else ""


def _differences(context: DocumentContext) -> Iterator[str]:
    """Yields a sentence for each kind of difference from the run that is corrected."""
    old, issue = context.replaced_run, context.replaces
    if old is None or issue is None or context.settles:
        return
    compared = Comparison(old, context.run)
    inputs = [change for change in compared.inputs if change.either.use is not Use.VAT]
    revised = [
        (was, now)
        for was, now in inputs
        if was and now and was.value != now.value
        if (was.series, was.base_year) == (now.series, now.base_year)
    ]
    pairs = [(c.old, c.new) for c in compared.prices if c.old and c.new and c.old.net != c.new.net]
    starts = ((p.values.get(f"{p.price}_prev") for p in pair) for pair in pairs)
    found = {
        f"Indexwerte lauten inzwischen anders. {_revisions(context, revised)}.": revised,
        "Die Angaben zum Tarif wurden berichtigt.": not shows_the_same(
            old.version, context.run.version
        ),
        "Der vorige Preis, von dem die Formel ausgeht, wurde berichtigt.": any(
            was != now for was, now in starts
        ),
        "Ein abweichend verlangter Preis wurde geändert.": any(
            was.charged_why or now.charged_why for was, now in pairs
        ),
        "Der Satz der Umsatzsteuer wurde berichtigt.": issue.vat_percent != context.vat_percent,
    }
    if any(found.values()):
        yield from (sentence for sentence, applies in found.items() if applies)
    elif inputs:
        yield "Die Indexwerte liegen inzwischen in einem neueren Stand vor."
    elif any(change.moved for change in compared.prices):
        is_shared = any(change.moved and not change.contract for change in compared.prices)
        yield f"{'Die Preise' if is_shared else 'Preise einzelner Verträge'} wurden berichtigt."


def _revisions(context: DocumentContext, revised: list[tuple[Input, Input]]) -> str:
    """Names the indices whose values differ: a few values with their figures, many by period."""
    by_index: dict[str, list[tuple[Input, Input]]] = {}
    for was, now in revised:
        by_index.setdefault(name_in_words(context, now.name), []).append((was, now))
    parts = []
    for name, values in by_index.items():
        details = german.spans((now.period for _, now in values if now.period), most=2)
        if len(revised) <= _VALUES_SHOWN:
            details = "; ".join(
                (f"{german.period(now.period)}: " if now.period else "")
                + f"{german.number(now.value)} statt {german.number(was.value)}"
                for was, now in values
            )
        parts.append(f"{name}, {details}" if details else name)
    return "; ".join(parts)
