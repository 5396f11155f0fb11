"""What every document must say: made up, draft or approved, flags and assumptions."""

from collections.abc import Iterator

from heatprice.blocks import Banner, Block, Bullets, Heading
from heatprice.documents import german
from heatprice.documents.context import DocumentContext
from heatprice.documents.mathematics import symbol
from heatprice.documents.provenance import index_name, series_name
from heatprice.runs.flags import Flag, FlagKind
from indexfeed.futures import parent_of
from indexfeed.periods import Period, german_day, neighbours

_FLAGS = {
    "made up": "Erfundene Werte",
    "printed": "Aus einem Preisblatt übernommen, nicht vom Herausgeber bezogen",
    "provisional": "Vorläufige Werte, die sich noch ändern können",
    "carried": "Nicht veröffentlicht und mit dem letzten Wert fortgeschrieben",
    "stand-in": "Ersatzreihe anstelle der vereinbarten Reihe",
    "withdrawn": "Der vorige, freigegebene Preis beruht auf Werten, die zurückgezogen wurden",
    "contracts waiting": "Für die Preise einzelner Verträge fehlen noch Werte",
    "provisional price": "Vorläufig abgerechnet, bis der endgültige Preis feststeht",
    "printed price": "Wie im Preisblatt des Versorgers gedruckt und nicht nachgerechnet",
    "base year": "Auf einem Basisjahr, das erst nach der Anpassung erschien, sodass der damals"
    " berechnete Preis abweichen kann",
}


def stamp(context: DocumentContext) -> str:
    words = (
        "Erfundene Beispieldaten" if context.is_made_up else "",
        "" if context.approval else "Entwurf",
    )
    return " · ".join(filter(None, words))


def status(context: DocumentContext) -> str:
    if context.approval is None:
        return "Entwurf, nicht freigegeben"
    return f"Freigegeben am {german.short_day(german_day(context.approval.at))}"


def validity(context: DocumentContext) -> str:
    if context.last_day is None:
        return f"Gültig ab {german.day(context.start)}"
    return f"Gültig vom {german.day(context.start)} bis {german.day(context.last_day)}"


def banners(context: DocumentContext, *, replacing: bool = True) -> Iterator[Banner]:
    """`replacing` is whether they also name the issue that this one replaces."""
    if context.is_made_up:
        text = "Diese Zahlen beruhen auf erfundenen Werten. Es sind keine echten Preise."
        yield Banner("Erfundene Beispieldaten.", text, "alarm")
    if context.run.is_provisional:
        text = (
            f"Vorläufig abgerechnet wird: {_provisional_prices(context)}. Die Indexwerte dafür"
            " liegen noch nicht vor. Sobald der endgültige Preis feststeht, wird der Unterschied"
            " erstattet oder nachberechnet."
        )
        yield Banner("Vorläufige Preise.", text, "caution")
    old = context.replaces if replacing else None
    if old and context.settles:
        text = (
            f"Sie treten an die Stelle der vorläufigen vom {german.short_day(german_day(old.at))}"
            f" (Berechnung {old.run_id})."
        )
        yield Banner("Endgültige Preise.", text, "caution")
    elif old:
        text = (
            f"Diese Fassung ersetzt die vom {german.short_day(german_day(old.at))}"
            f" (Berechnung {old.run_id})."
        )
        yield Banner("Berichtigung.", text, "caution")
    if context.approval is None:
        text = "Diese Preise sind nicht freigegeben und können sich noch ändern."
        yield Banner("Entwurf.", text, "caution")


def _provisional_prices(context: DocumentContext) -> str:
    own = (each.price for each in context.run.all_prices if each.given_as == "provisional")
    return ", ".join(german.price_name(context.clauses, name) for name in dict.fromkeys(own))


def remarks(context: DocumentContext, *, in_words: bool = False) -> Iterator[Block]:
    if lines := flag_lines(context, in_words=in_words):
        yield from (Heading("Hinweise zu den Werten"), Bullets(lines))
    if context.clauses.assumptions:
        yield from (Heading("Annahmen"), Bullets(context.clauses.assumptions))


def flag_lines(context: DocumentContext, *, in_words: bool = False) -> list[str]:
    """One line for each kind of flag, with the indices and periods that it concerns.

    `in_words` is for a document without formulas, which names the indices in full, and leaves
    provisional prices to its banner.
    """
    lines = []
    for kind in context.run.flag_kinds:
        if in_words and kind == FlagKind.PROVISIONAL_PRICE:
            continue
        subjects: dict[str, set[Period]] = {}
        for flag in (each for each in context.run.flags if each.kind == kind):
            for subject in _subjects(context, flag, in_words=in_words):
                subjects.setdefault(subject, set()).update(flag.periods)
        by_time: dict[str, list[str]] = {}
        for subject, periods in sorted(subjects.items()):
            by_time.setdefault(_joined(periods), []).append(subject)
        between = " · " if in_words else ", "  # names have commas of their own
        parts = (between.join(names) + (when and f" ({when})") for when, names in by_time.items())
        lines.append(f"{_FLAGS[kind]}: {'; '.join(parts)}.")
    return lines


def name_in_words(context: DocumentContext, name: str) -> str:
    """What a name in one of the run's formulas stands for."""
    clauses, version = context.clauses, context.run.version
    subject = version.names[name].subject if name in version.names else name
    if subject in clauses.price:
        return german.price_name(clauses, subject)
    index = clauses.index.get(subject)
    return (index and index_name(index, context.catalogue)) or f"Index {subject}"


def _subjects(context: DocumentContext, flag: Flag, *, in_words: bool) -> list[str]:
    word, version = flag.series, context.run.version
    if word in context.clauses.price:
        return [german.price_name(context.clauses, word)]
    indices = context.clauses.index.items()
    own = {word, parent_of(word)}
    names = [name for name, index in indices if own & {index.series, index.stand_in}]
    names = names or [word] * (word in version.names)
    spelt = (name_in_words(context, n) if in_words else symbol(version, n) for n in names)
    return list(spelt) or [series_name(word, context.catalogue)]


def _joined(periods: set[Period]) -> str:
    ends = (map(german.period, each) for each in neighbours(periods))
    return ", ".join(german.span(*each) for each in ends)
