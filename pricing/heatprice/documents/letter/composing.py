"""Puts a letter together: head, prices, effect and signature, and then the explanations."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import groupby

from heatprice.calculation.run import RunPrice
from heatprice.core.blocks import (
    AddressField,
    Block,
    Bullets,
    Document,
    Heading,
    Paragraph,
    Row,
    Signature,
    Title,
)
from heatprice.documents import caveats, german
from heatprice.documents.clause import own_vat
from heatprice.documents.clause_change import clause_section
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.addresses import Addressee
from heatprice.documents.letter.causes import causes
from heatprice.documents.letter.euros import effect, yearly_costs
from heatprice.documents.letter.events import events
from heatprice.documents.letter.figures import LetterFigures, LetterPrice
from heatprice.documents.reasons import contract_basis
from heatprice.documents.sheet import left_out, price_rows, price_table
from indexfeed.core.periods import ONE_DAY, german_day

_TO_ALL = Addressee("", "", ())
_CLOSING = (
    "Die Preisberechnung zeigt die Formeln, jeden Indexwert und jede Rundung, sodass Sie die Preise"
    " selbst nachrechnen können."
)


def letter(context: DocumentContext, figures: LetterFigures, dated: date | None = None) -> Document:
    """Composes a letter. By default it bears the issue's date, so it always reads the same."""
    to = figures.customer.addressee if figures.customer else _TO_ALL
    issued = context.new_issue or context.approval
    dated = dated or (german_day(issued.at) if issued and issued.at else None)
    prices = [price for price in figures.prices if _applies(context, price)]
    figures = replace(figures, prices=prices)
    subject = _subject(context)
    values = placeholders(context, to)
    blocks = [
        _head(context, to, values, dated),
        Title(subject, context.clauses.name, ""),
        *caveats.banners(context, names_replaced_issue=False),
        *_body(context, figures, to, values),
        *clause_section(context),
        *yearly_costs(context, figures),
        *causes(context, figures.prices),
        *_remarks(context),
    ]
    about = (
        f"Vertrag {to.contract}" if to.contract else context.clauses.name,
        f"Berechnung {context.run.id}",
        caveats.status(context),
    )
    title = f"{subject}, {about[0]}"
    return Document(title, caveats.stamp(context), " · ".join(about), blocks)


def _applies(context: DocumentContext, price: LetterPrice) -> bool:
    """Tells whether a band applies now, or in the prices that it is compared with."""
    earlier = filter(None, (price.old, price.replaced))
    return not context.is_void(price.new) or any(old.net for old in earlier)


def _subject(context: DocumentContext) -> str:
    kind = "endgültigen " if context.settles else ""
    if context.run.is_provisional:
        kind = "vorläufigen "
    lead = "Berichtigung: " if context.replaces and not context.settles else ""
    clause = " und Ihre neue Preisklausel" if context.clause_change else ""
    return f"{lead}Ihre {kind}Wärmepreise{clause} ab {german.day(context.start)}"


def placeholders(context: DocumentContext, to: Addressee) -> dict[str, str]:
    return {
        "name": to.name,
        "contract": to.contract,
        "customer": to.customer,
        "site": to.site,
        "tariff": context.clauses.name,
        "valid_from": german.day(context.start),
        "supplier": context.letterhead.name,
    }


def _head(
    context: DocumentContext, to: Addressee, values: Mapping[str, str], dated: date | None
) -> AddressField:
    facts = (
        ("Unser Zeichen", " ".join(context.letterhead.words("reference", values))),
        ("Kundennummer", to.customer),
        ("Vertrag", to.contract),
        ("Lieferstelle", to.site),
        ("Datum", german.day(dated) if dated else ""),
    )
    return AddressField(to.lines, [(label, fact) for label, fact in facts if fact])


def _body(
    context: DocumentContext, figures: LetterFigures, to: Addressee, values: Mapping[str, str]
) -> Iterator[Block]:
    words = context.letterhead.words
    salutation = words("salutation", values, to.usual_salutation)
    yield from map(Paragraph, [to.salutation] if to.salutation else salutation)
    opening = f"ab dem {german.day(context.start)} gelten für Ihre Wärme die folgenden Preise."
    yield from map(Paragraph, words("opening", values, opening))
    yield from _prices(context, figures)
    yield from map(Paragraph, events(context, figures.prices))
    yield from effect(context, figures)
    usual = _CLOSING
    if context.is_vat_change or any(price.given_as for price in context.run.all_prices):
        usual = "Das Preisblatt nennt die Preise Ihres Tarifs."  # no calculation has every price
    if closing := words("closing", values, usual):
        yield from map(Paragraph, closing[:-1])
        yield Paragraph(closing[-1], "lead-in")  # a signature never stands alone
    greeting = words("greeting", values, "Mit freundlichen Grüßen", context.letterhead.name)
    usual = "Preisblatt" if context.is_vat_change else "Preisblatt, Preisberechnung"
    enclosures = ", ".join(words("enclosures", values, usual))
    yield Signature(greeting, words("signer", values), enclosures and f"Anlagen: {enclosures}")


def _prices(context: DocumentContext, figures: LetterFigures) -> Iterator[Block]:
    clauses, before = context.clauses, context.before
    compares = bool(figures.ended) or any(price.old for price in figures.prices)

    def earlier(price: RunPrice | None) -> list[str]:
        if price is None or before is None:
            return [german.NOTHING, german.NOTHING] if compares else []
        gross = before.taxed(price, context.vat_percent_before).gross
        return [german.number(price.net), german.number(gross)]

    rows: list[Row] = []
    for name, group in groupby(figures.prices, lambda price: price.new.price):
        bands = [
            (new, [*earlier(old), german.number(new.net), german.number(context.gross(new))])
            for new, old, *_ in group
        ]
        rows += price_rows(clauses, name, bands)
    for old in figures.ended:
        former = (before or context.run).version.clauses
        unit = german.unit(former.price[old.price].unit)
        name = german.price_label(former, old.price, old.band)
        rows.append(Row.of(name, *earlier(old), "entfällt", "entfällt", unit))
    titles = ["netto", "brutto"]
    if compares:
        titles = [f"{when}\n{title}" for when in ("bisher", "neu") for title in titles]
    yield price_table(titles, rows)
    which = "neuen Bruttopreise" if compares else "Bruttopreise"
    text = f"Die {which} enthalten {german.rate(context.vat_percent)} Umsatzsteuer."
    text += own_vat(context.clauses, context.vat_percent)
    if compares and context.replaces:
        text += f" „Bisher“ meint die Preise bis zum {german.day(context.start - ONE_DAY)}."
    if compares and before and before.is_provisional and not context.is_vat_change:
        text += " Die bisherigen Preise sind noch vorläufig."
    if compares and context.previous_is_draft and not context.is_vat_change:
        text += f" {caveats.DRAFT_BEFORE}"
    if figures.new is None:  # or the costs say it
        agreed = tuple(name for name, clause in clauses.price.items() if clause.per_contract)
        text += left_out(clauses, agreed)
    yield Paragraph(f"{text}\n{contract_basis(context)}", "small")


def _remarks(context: DocumentContext) -> Iterator[Block]:
    lines = caveats.flag_lines(context, in_words=True)
    if context.clauses.assumptions:
        lines.append("Die Preisberechnung nennt die Annahmen, auf denen die Preise beruhen.")
    if lines:
        yield from (Heading("Hinweise"), Bullets(lines))
