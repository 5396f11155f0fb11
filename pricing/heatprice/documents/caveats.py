"""Words what every document must say: its status, made-up data, flags and assumptions."""

from collections.abc import Iterator

from heatprice.calculation.flags import Flag, FlagKind
from heatprice.core.blocks import Banner, Block, Bullets, Heading
from heatprice.documents import german
from heatprice.documents.context import DocumentContext
from heatprice.documents.mathematics import symbol
from heatprice.documents.provenance import name_in_words, series_name
from heatprice.documents.reasons import reason
from heatprice.ledger.schedule import Status
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Period

FLAGS = {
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
MADE_UP = Banner(
    "Erfundene Beispieldaten.",
    "Diese Zahlen beruhen auf erfundenen Werten. Es sind keine echten Preise.",
    "alarm",
)
MADE_UP_STAMP = MADE_UP.title.removesuffix(".")
_NOT_IN_FORCE = {
    Status.DRAFT: Banner(
        "Entwurf.", "Diese Preise sind nicht freigegeben und können sich noch ändern.", "caution"
    ),
    Status.REJECTED: Banner(
        "Abgelehnt.", "Dieser Entwurf wurde abgelehnt. Seine Preise gelten nicht.", "alarm"
    ),
    Status.REPLACED: Banner(
        "Ersetzt.",
        "Eine andere Berechnung ist an die Stelle dieser getreten. Diese Preise gelten nicht.",
        "alarm",
    ),
    Status.LAPSED: Banner(
        "Hinfällig.", "Diese Berechnung ist hinfällig. Ihre Preise gelten nicht.", "alarm"
    ),
}
_PREVIEW = Banner("Vorschau.", "Diese Neuausgabe ist noch nicht freigegeben.", "caution")
DRAFT_BEFORE = (
    "Die bisherigen Preise sind ein Entwurf. Solange das so ist, entfällt der Vergleich mit der"
    " Freigabe."
)
_SINCE = {
    Status.DRAFT: ", nicht freigegeben",
    Status.REJECTED: ", abgelehnt",
    Status.REPLACED: ", inzwischen ersetzt",
    Status.LAPSED: ", inzwischen hinfällig",
}


def stamp(context: DocumentContext) -> str:
    """Returns the warning for every page; nothing for approved prices from real values."""
    warnings = (
        MADE_UP if context.is_made_up else None,
        _NOT_IN_FORCE.get(context.status),
        _PREVIEW if context.is_preview else None,
    )
    return " · ".join(banner.title.removesuffix(".") for banner in warnings if banner)


def status(context: DocumentContext) -> str:
    """Returns whether and when the run was approved, and what has become of it since."""
    approval = context.approval
    origin = f"Freigegeben am {german.day_of(approval.at)}" if approval else "Entwurf"
    return origin + _SINCE.get(context.status, "")


def validity(context: DocumentContext) -> str:
    """Returns the days that the prices are for, followed by the run's status."""
    days = f"ab {german.day(context.start)}"
    if context.last_day:
        days = f"vom {german.day(context.start)} bis {german.day(context.last_day)}"
    return f"Gültig {days} · {status(context)}"


def banners(context: DocumentContext, *, names_replaced_issue: bool = True) -> Iterator[Banner]:
    """Yields the warnings that stand above a document's prices."""
    if context.is_made_up:
        yield MADE_UP
    if context.run.is_provisional:
        keys = (price.price for price in context.run.all_prices if price.given_as == "provisional")
        names = ", ".join(german.price_name(context.clauses, key) for key in dict.fromkeys(keys))
        text = (
            f"Vorläufig abgerechnet wird: {names}. Die Indexwerte dafür"
            " liegen noch nicht vor. Sobald der endgültige Preis feststeht, wird der Unterschied"
            " erstattet oder nachberechnet."
        )
        yield Banner("Vorläufige Preise.", text, "caution")
    if names_replaced_issue and (issue := context.replaces):
        title, lead = "Berichtigung.", "Diese Preise ersetzen die der Fassung"
        if context.settles:
            title, lead = "Endgültige Preise.", "Sie ersetzen die vorläufigen der Fassung"
        text = f"{lead} vom {german.day_of(issue.at)} (Berechnung {issue.run_id})."
        yield Banner(title, text + reason(context), "caution")
    if new := context.new_issue:
        then = f" vom {german.day_of(new.replaces.at)}"
        now = f" vom {german.day_of(new.at)}" if new.at else ""
        earlier = "eine frühere vom selben Tag" if now == then else f"die{then}"
        text = f"Diese Fassung{now} ersetzt {earlier} und nennt dieselben Preise wie jene."
        why = f" Grund: {german.sentence(new.reason)}" if new.reason else ""
        yield Banner("Neuausgabe.", text + why, "caution")
    if context.is_preview:
        yield _PREVIEW
    if context.status is not Status.APPROVED:
        yield _NOT_IN_FORCE[context.status]


def remarks(context: DocumentContext, *, in_words: bool = False) -> Iterator[Block]:
    """Yields the sections on the run's flags and the tariff's assumptions."""
    if lines := flag_lines(context, in_words=in_words):
        yield from (Heading("Hinweise zu den Werten"), Bullets(lines))
    if context.clauses.assumptions:
        yield from (Heading("Annahmen"), Bullets(context.clauses.assumptions))


def flag_lines(context: DocumentContext, *, in_words: bool = False) -> list[str]:
    """Returns a line for each kind of flag, with the indices and periods that it concerns.

    `in_words` is for a document without formulas, which names the indices in full, and leaves
    provisional prices to its banner.
    """
    lines = []
    for kind in context.run.flag_kinds:
        if in_words and kind == FlagKind.PROVISIONAL_PRICE:
            continue
        subjects: dict[str, set[Period]] = {}
        for flag in (flag for flag in context.run.flags if flag.kind == kind):
            for subject in _subjects(context, flag, in_words=in_words):
                subjects.setdefault(subject, set()).update(flag.periods)
        by_time: dict[str, list[str]] = {}
        for subject, periods in sorted(subjects.items()):
            by_time.setdefault(german.spans(periods), []).append(subject)
        between = " · " if in_words else ", "  # names have commas of their own
        parts = (between.join(names) + (when and f" ({when})") for when, names in by_time.items())
        lines.append(f"{FLAGS[kind]}: {'; '.join(parts)}.")
    return lines


def _subjects(context: DocumentContext, flag: Flag, *, in_words: bool) -> list[str]:
    word, version = flag.series, context.run.version
    if word in context.clauses.price:
        return [german.price_name(context.clauses, word)]
    indices = context.clauses.index.items()
    series = {word, parent_of(word)}
    names = [name for name, index in indices if series & {index.series, index.stand_in}]
    if not names and word in version.names:
        names = [word]
    spelt = (name_in_words(context, n) if in_words else symbol(version, n) for n in names)
    return list(spelt) or [series_name(word, context.catalogue)]
