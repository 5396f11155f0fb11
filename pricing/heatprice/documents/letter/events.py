"""The letter's paragraphs on a correction, a VAT change and a waiver."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from heatprice.calculation.run import RunPrice
from heatprice.documents import german
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.figures import LetterPrice
from heatprice.documents.sheet import vat_change
from indexfeed.core.periods import ONE_DAY


class _RegularPrice(NamedTuple):
    """The price without a waiver, as a sentence needs it."""

    it: str
    of_it: str
    from_it: str


_BY_FORMULA = _RegularPrice(
    "der Preis, den die Preisformel ergibt",
    "des Preises, den die Preisformel ergibt",
    "von der Preisformel",
)
_FIXED = _RegularPrice("der reguläre Preis", "des regulären Preises", "vom regulären Preis")


def events(context: DocumentContext, prices: Sequence[LetterPrice]) -> Iterator[str]:
    """A paragraph for each."""
    if correction := _correction(context, prices):
        yield correction
    if context.before and context.vat_percent != context.vat_percent_before:
        yield vat_change(context)
    for _, bands in groupby(prices, lambda each: each.new.price):
        if waiver := _waiver(context, list(bands)):
            yield waiver


def _correction(context: DocumentContext, prices: Sequence[LetterPrice]) -> str:
    """The table compares with the prices before, not with those that customers were told."""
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
        rates = (german.rate(each) for each in (context.vat_percent, issue.vat_percent))
        text += " Die Umsatzsteuer beträgt {} statt {}.".format(*rates)
    corrected = [
        f"{_label(context, new)} {german.number(new.net)} statt"
        f" {german.measured(old.net, german.unit(context.clauses.price[new.price].unit))}"
        for new, _, old, _ in prices
        if old and old.net != new.net
    ]
    if corrected:
        return f"{text} {verdict} netto: {'; '.join(corrected)}."
    if all(each.replaced for each in prices):
        return f"{text} Ihre Nettopreise ändern sich dadurch nicht."
    return f"{text} Es gelten die Preise in diesem Schreiben."


def _label(context: DocumentContext, price: RunPrice) -> str:
    """With the band in brackets, since a figure follows."""
    band = german.band(context.clauses, price.price, price.band)
    return german.price_name(context.clauses, price.price) + (band and f" ({band})")


def _waiver(context: DocumentContext, bands: Sequence[LetterPrice]) -> str:
    """For the bands of one price. A price that is charged instead can also be the higher one."""
    price = bands[0].new.price
    name, clause = german.price_name(context.clauses, price), context.clauses.price[price]
    words = _BY_FORMULA if clause.formula else _FIXED
    now = [each.new for each in bands if each.new.is_waived]
    before = [each.old for each in bands if each.old and each.old.is_waived]
    if not now:
        eve = context.start - ONE_DAY
        ends_unseen = context.before is None and any(e.until == eve for e in clause.charged)
        if not (before or ends_unseen):
            return ""
        what = f"Der {words.from_it} abweichende Preis"
        if before and _are_lower(before):
            what = "Unser Verzicht auf einen Teil des Preises"
        return f"{name}: {what} endet mit dem {german.day(eve)}. Danach gilt wieder {words.it}."
    waiver = context.run.waiver_of(now[0])
    until = f" bis zum {german.day(waiver.until)}" if waiver and waiver.until else ""
    when = f"weiterhin{until}" if before else f"vom {german.day(context.start)}{until or ' an'}"
    lead = f"Wir berechnen {when} einen Preis, der {words.from_it} abweicht"
    if _are_lower(now):
        lead = f"Wir verzichten {when} auf einen Teil {words.of_it}"
    figures = "Die Tabelle nennt beide Preise."
    if len(bands) == 1:
        instead = german.measured(now[0].formula_net, german.unit(clause.unit))
        figures = f"Sie zahlen netto {german.number(now[0].net)} statt {instead}."
    why = now[0].charged_why
    return f"{name}: {lead}. {figures}" + (f" Grund: {german.sentence(why)}" if why else "")


def _are_lower(prices: Sequence[RunPrice]) -> bool:
    return all(each.net < each.formula_net for each in prices)
