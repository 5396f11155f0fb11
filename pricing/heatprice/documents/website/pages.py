"""The site's pages: the list of tariffs, one for each tariff, and one for each of its periods."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Literal, NamedTuple
from urllib.parse import quote

from heatprice.core.blocks import (
    Block,
    Bullets,
    Column,
    Heading,
    Paragraph,
    Row,
    Span,
    TableBlock,
    Text,
    Title,
    plain_text,
)
from heatprice.core.formats import DocumentKind
from heatprice.documents import caveats, german, provenance
from heatprice.documents.calculation import working
from heatprice.documents.clause import NO_FORMULA, formulas, index_title, indices, legend
from heatprice.documents.clause_change import clause_section
from heatprice.documents.context import DocumentContext
from heatprice.documents.letterhead import Letterhead
from heatprice.documents.mathematics import symbol
from heatprice.documents.rendering import to_html
from heatprice.documents.sheet import sheet
from heatprice.documents.website.history import PriceHistory, price_history
from heatprice.documents.website.periods import PublicPeriod
from heatprice.settings.website import WebsiteSettings
from indexfeed.core.periods import ONE_DAY

PAGE = "index.html"
GENERATOR = "heatprice website"
"""Each page names it, and so is told from a user's own."""
PDF_NAMES = {
    DocumentKind.SHEET: "preisblatt.pdf",
    DocumentKind.CALCULATION: "preisberechnung.pdf",
    DocumentKind.LETTER: "anschreiben.pdf",
}


class Links(NamedTuple):
    label: str
    """What a screen reader calls them."""
    links: Sequence[Span]
    style: Literal["back", "menu", "buttons", "cards"]
    kind: str = "links"


SiteBlock = Block | Links | PriceHistory


class Listing(NamedTuple):
    """What the list of tariffs says of one."""

    name: str
    is_made_up: bool


@dataclass(frozen=True)
class Pages:
    letterhead: Letterhead
    settings: WebsiteSettings

    def overview(self, tariffs: Mapping[str, Listing]) -> bytes:
        uses = Counter(listing.name for listing in tariffs.values())
        links = [
            _link(name if uses[name] == 1 else f"{name} ({tariff})", f"{quote(tariff)}/{PAGE}")
            for tariff, (name, _) in tariffs.items()
        ]
        is_made_up = any(listing.is_made_up for listing in tariffs.values())
        blocks: list[SiteBlock] = [
            Title("Wärmepreise", "Preise, Preisklauseln und ihre Berechnung", ""),
            *([caveats.MADE_UP] if is_made_up else []),
            Paragraph(
                "Wählen Sie Ihren Tarif. Sie finden dort die geltenden und die angekündigten"
                " Preise, die Preisklausel mit den Quellen ihrer Indizes und die Preisblätter."
            ),
            Links("Tarife", sorted(links, key=lambda link: link.text.casefold()), "cards"),
        ]
        return self._page("Wärmepreise", blocks, is_made_up)

    def tariff(self, periods: Sequence[PublicPeriod], today: date, end: date) -> dict[str, bytes]:
        """Returns a tariff's files, by their paths in its folder. Its prices stop before `end`.

        They change only on the days on which prices start or end.
        """
        begun = [period for period in periods if period.context.start <= today]
        announced = periods[len(begun) :]
        contexts = [period.context for period in (*begun[-1:], *announced)]
        name, is_made_up = contexts[0].clauses.name, any(p.context.is_made_up for p in periods)
        body = [Heading("Geltende Preise", anchor="preise"), *_in_force(begun, today, end)]
        for period in announced:
            day = period.context.start
            body += [
                Heading(f"Angekündigt ab {german.day(day)}", anchor=f"ab-{day}"),
                *_prices(period),
            ]
        for _, (first, *_) in groupby(contexts, lambda context: context.clauses.valid_from):
            body += _clause(first, is_later=first is not contexts[0])
        body += price_history([period.context for period in periods])
        body += [*_archive(periods), *self._losses()]
        headings = (block for block in body if isinstance(block, Heading) and block.anchor)
        menu = [_link(plain_text(h.text), f"#{h.anchor}") for h in headings]
        head: list[SiteBlock] = [
            Links("Zurück", [_link("Alle Tarife", f"../{PAGE}")], "back"),
            Title(name, "Preise und Preisklausel", ""),
            *([caveats.MADE_UP] if is_made_up else []),
            Links("Inhalt", menu, "menu"),
        ]
        files = {PAGE: self._page(f"Preise: {name}", head + body, is_made_up)}
        for period in periods:
            day = period.context.start
            files[f"{day}/{PAGE}"] = self._period(period)
            files |= {f"{day}/{PDF_NAMES[kind]}": pdf for kind, pdf in period.pdfs.items()}
        return files

    def _losses(self) -> Iterator[SiteBlock]:
        if losses := sorted(self.settings.losses_mwh.items(), reverse=True):
            rows = [Row.of(str(year), german.number(mwh)) for year, mwh in losses]
            yield Heading("Netzverluste", anchor="netzverluste")
            yield Paragraph("Die eingespeiste Wärme abzüglich der nutzbar abgegebenen.")
            yield TableBlock([Column("Jahr", "text"), Column("Verluste in MWh")], rows)

    def _period(self, period: PublicPeriod) -> bytes:
        context = period.context
        title, *rest = sheet(context)
        pdfs = _pdf_links(period, ".")
        credit = provenance.credit_lines(context.run.inputs, context.catalogue)
        blocks: list[SiteBlock] = [
            Links("Zurück", [_link("Zum Tarif", f"../{PAGE}")], "back"),
            title,
            *([Links("Dokumente", pdfs, "buttons")] if pdfs else []),
            *rest,
            *clause_section(context),
            *working(context),
            *(Paragraph(line, "small") for line in credit),
        ]
        about = f"Preisblatt und Rechenweg: {context.clauses.name}, {_days(context)}"
        return self._page(about, blocks, context.is_made_up)

    def _page(self, title: str, blocks: Sequence[SiteBlock], is_made_up: bool) -> bytes:
        links = [_link(text, address) for text, address in self.settings.links.items()]
        document = {
            "title": " · ".join(filter(None, (title, self.letterhead.name))),
            "stamp": caveats.MADE_UP_STAMP if is_made_up else "",
            "footer": "Veröffentlichung nach §\xa01a AVBFernwärmeV",
            "blocks": [*blocks, *([Links("Weitere Seiten", links, "menu")] if links else [])],
        }
        return to_html(
            "website.html", document, self.letterhead, generator=GENERATOR, number=german.number
        )


def _link(text: str, address: str) -> Span:
    return Span(text, link=address)


def _days(context: DocumentContext) -> str:
    return german.days(context.start, context.last_day)


def _pdf_links(period: PublicPeriod, folder: object) -> list[Span]:
    names = (PDF_NAMES[kind] for kind in period.pdfs)
    return [_link(f"{n.removesuffix('.pdf').title()}\xa0(PDF)", f"{folder}/{n}") for n in names]


def _in_force(begun: Sequence[PublicPeriod], today: date, end: date) -> Iterator[SiteBlock]:
    """Yields today's prices, or why there are none. An earlier price never runs on."""
    last_day = begun[-1].context.last_day if begun else None
    if end <= today:
        yield Paragraph(f"Der Tarif endete am {german.day(end - ONE_DAY)}.")
    elif not begun:
        yield Paragraph("Für diesen Tarif sind bisher nur künftige Preise veröffentlicht.")
    elif last_day and last_day < today:
        yield Paragraph(
            f"Die zuletzt geltenden Preise endeten am {german.day(last_day)}. Die anschließenden"
            " sind noch nicht veröffentlicht."
        )
        last = _link("Letztes Preisblatt", f"{begun[-1].context.start}/{PAGE}")
        yield Links("Frühere Preise", [last], "buttons")
    else:
        yield from _prices(begun[-1])


def _prices(period: PublicPeriod) -> Iterator[SiteBlock]:
    """Yields the price sheet's first section with its warnings, and links to all the rest."""
    context, headings = period.context, 0
    for block in sheet(context):
        headings += isinstance(block, Heading)
        if isinstance(block, Title):
            yield Paragraph(block.detail)
        elif headings < 2 and block != caveats.MADE_UP and not isinstance(block, Heading):
            yield block
    yield from (Paragraph(line, "small") for line in caveats.flag_lines(context, in_words=True))
    whole = _link("Ganzes Preisblatt und Rechenweg", f"{context.start}/{PAGE}")
    yield Links(_days(context), [whole, *_pdf_links(period, context.start)], "buttons")


def _clause(context: DocumentContext, *, is_later: bool) -> Iterator[SiteBlock]:
    version, catalogue, day = context.run.version, context.catalogue, context.start
    if is_later:
        yield Heading(f"Preisklausel ab {german.day(day)}", anchor=f"klausel-{day}")
    else:
        yield Heading("Preisklausel", anchor="klausel")
    if equations := list(formulas(version)):
        yield from (*equations, legend(version))
    else:
        yield NO_FORMULA
    for name, facts in indices(version, day, catalogue):
        entry = catalogue.series.get(version.clauses.index[name].series or "")
        text = f"Zur Quelle von {symbol(version, name)}"
        link = [_link(text, entry.website)] if entry and entry.website else []
        yield Heading(f"Index {index_title(version, name, catalogue)}", 3)
        yield Paragraph([f"{facts} ", *link], "small")


def _archive(periods: Sequence[PublicPeriod]) -> Iterator[SiteBlock]:
    lines: list[Text] = []
    for period in reversed(periods):
        day = period.context.start
        pdfs = (piece for link in _pdf_links(period, day) for piece in (" · ", link))
        lines.append([_link(_days(period.context), f"{day}/{PAGE}"), *pdfs])
    yield from (Heading("Alle Preisblätter", anchor="preisblaetter"), Bullets(lines))
