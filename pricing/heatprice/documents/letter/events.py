"""The letter's paragraphs on a correction, a changed clause, a VAT change and a waiver."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from heatprice.calculation.run import RunPrice
from heatprice.documents import german
from heatprice.documents.clause_change import clause_summary
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.figures import LetterPrice
from heatprice.documents.reasons import occasion, reason
from heatprice.documents.sheet import vat_change
from heatprice.documents.waivers import next_adjustment, waiver_days
from indexfeed.core.periods import ONE_DAY


def events(context: DocumentContext, prices: Sequence[LetterPrice]) -> Iterator[str]:
    """Yields a paragraph for a correction, a changed clause, a VAT change and each waiver."""
    if correction := _correction(context, prices):
        yield correction + reason(context)
    yield from filter(None, [occasion(context), clause_summary(context)])
    if context.before and context.vat_percent != context.vat_percent_before:
        yield vat_change(context)
    for _, bands in groupby(prices, lambda price: price.new.price):
        if waiver := _waiver(context, list(bands)):
            yield waiver


def _correction(context: DocumentContext, prices: Sequence[LetterPrice]) -> str:
    """Words a correction. The table has the prices before, not those that customers were told."""
    if (issue := context.replaces) is None:
        return ""
    what = "unser früheres Preisblatt" if issue.letter_owed is False else "unser früheres Schreiben"
    which = f"(Stand {german.day_of(issue.at)}, Berechnung {issue.run_id})"
    text, verdict = f"Wir berichtigen {what} zu diesen Preisen {which}.", "Richtig ist"
    if context.settles:
        verdict = "Endgültig gilt"
        text = (
            f"Die Indexwerte liegen jetzt vor. Diese Preise ersetzen die vorläufigen {which}; ein"
            " Unterschied wird erstattet oder nachberechnet."
        )
    if issue.vat_percent != context.vat_percent:
        right, wrong = german.rate(context.vat_percent), german.rate(issue.vat_percent)
        text += f" Die Umsatzsteuer beträgt {right} statt {wrong}."
    corrected = [
        f"{_label(context, new)} {german.number(new.net)} statt"
        f" {german.measured(old.net, german.unit(context.clauses.price[new.price].unit))}"
        for new, _, old, _ in prices
        if old and old.net != new.net
    ]
    if corrected:
        return f"{text} {verdict} netto: {'; '.join(corrected)}."
    if all(price.replaced for price in prices):
        return f"{text} Ihre Nettopreise ändern sich dadurch nicht."
    return f"{text} Es gelten die Preise in diesem Schreiben."


def _label(context: DocumentContext, price: RunPrice) -> str:
    """Names a price with its band in brackets, since a figure follows."""
    band = german.band(context.clauses, price.price, price.band)
    return german.price_name(context.clauses, price.price) + (band and f" ({band})")


def _waiver(context: DocumentContext, bands: Sequence[LetterPrice]) -> str:
    """Words the start or end of one price's waiver. The price charged can also be the higher."""
    price = bands[0].new.price
    name, clause = german.price_name(context.clauses, price), context.clauses.price[price]
    regular, of_it, from_it = "der reguläre Preis", "des regulären Preises", "vom regulären Preis"
    if clause.formula:
        regular = "der Preis, den die Preisformel ergibt"
        of_it, from_it = "des Preises, den die Preisformel ergibt", "von der Preisformel"
    now = [band.new for band in bands if band.new.is_waived]
    before = [band.old for band in bands if band.old and band.old.is_waived]
    if not now:
        eve = context.start - ONE_DAY
        has_ended = any(waiver.until == eve for waiver in clause.charged)
        if not (before or (has_ended and context.before is None)):
            return ""
        what = f"Der {from_it} abweichende Preis"
        if before and _are_lower(before):
            what = "Unser Verzicht auf einen Teil des Preises"
        if bands[0].new.given_as == "provisional":
            regular += ", sobald er feststeht"
        return f"{name}: {what} endet mit dem {german.day(eve)}. Danach gilt wieder {regular}."
    version, days = context.run.version, waiver_days(context.run, now[0])
    when, after = "weiterhin" if before else f"vom {german.day(context.start)}", ""
    if days and days[1] < date.max:
        when, end = f"{when} bis zum {german.day(days[1])}", days[1] + ONE_DAY
        if not version.charged(price, end) and version.adjustment(price, end) != end:
            after = f" Ab dem {german.day(end)} gilt wieder {regular}."
    else:
        when += ("" if before else " an") + (" bis auf Weiteres" if days else "")
    lead = f"Wir berechnen {when} einen Preis, der {from_it} abweicht"
    if _are_lower(now):
        lead = f"Wir verzichten {when} auf einen Teil {of_it}"
    figures = "Die Tabelle nennt beide Preise."
    if len(bands) == 1:
        instead = german.measured(now[0].formula_net, german.unit(clause.unit))
        figures = f"Sie zahlen netto {german.number(now[0].net)} statt {instead}."
    why = f" Grund: {german.sentence(now[0].charged_why)}" if now[0].charged_why else ""
    return f"{name}: {lead}. {figures}{why}{after}{next_adjustment(context.run, now[0])}"


def _are_lower(prices: Sequence[RunPrice]) -> bool:
    return all(price.net < price.formula_net for price in prices)
