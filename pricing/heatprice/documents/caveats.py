"""What every document must say: made up, draft or approved, flags and assumptions."""

import re
from collections.abc import Iterator

from heatprice.documents import german
from heatprice.documents.blocks import Banner, Block, Bullets, Heading
from heatprice.documents.context import Dossier
from heatprice.documents.mathematics import symbol
from heatprice.documents.provenance import series_name
from heatprice.runs.model import Flag
from indexfeed.periods import Period, german_day

_FLAGS = {
    "made up": "Erfundene Werte",
    "printed": "Aus einem Preisblatt übernommen, nicht vom Herausgeber bezogen",
    "provisional": "Vorläufige Werte, die sich noch ändern können",
    "carried": "Nicht veröffentlicht und mit dem letzten Wert fortgeschrieben",
    "stand-in": "Ersatzreihe anstelle der vereinbarten Reihe",
    "contracts waiting": "Für die Preise einzelner Verträge fehlen noch Werte",
    "base year": "Auf einem Basisjahr, das erst nach der Anpassung erschien, sodass der damals"
    " berechnete Preis abweichen kann",
}
_PERIOD = r"\d{4}(?:-Q\d|-\d\d(?:-\d\d)?)?"
_SPAN = re.compile(rf"({_PERIOD})(?:\.\.({_PERIOD}))?")
_SPANS = re.compile(rf"{_SPAN.pattern}(?:, {_SPAN.pattern})*")


def stamp(dossier: Dossier) -> str:
    words = (
        "Erfundene Beispieldaten" if dossier.is_made_up else "",
        "" if dossier.approval else "Entwurf",
    )
    return " · ".join(filter(None, words))


def status(dossier: Dossier) -> str:
    if dossier.approval is None:
        return "Entwurf, nicht freigegeben"
    return f"Freigegeben am {german.short_day(german_day(dossier.approval.at))}"


def validity(dossier: Dossier) -> str:
    if dossier.last_day is None:
        return f"Gültig ab {german.day(dossier.start)}"
    return f"Gültig vom {german.day(dossier.start)} bis {german.day(dossier.last_day)}"


def banners(dossier: Dossier) -> Iterator[Banner]:
    if dossier.is_made_up:
        text = "Diese Zahlen beruhen auf erfundenen Werten. Es sind keine echten Preise."
        yield Banner("Erfundene Beispieldaten.", text, "alarm")
    if dossier.approval is None:
        text = "Diese Preise sind nicht freigegeben und können sich noch ändern."
        yield Banner("Entwurf.", text, "caution")


def remarks(dossier: Dossier) -> Iterator[Block]:
    if lines := flag_lines(dossier):
        yield from (Heading("Hinweise zu den Werten"), Bullets(lines))
    if dossier.clauses.assumptions:
        yield from (Heading("Annahmen"), Bullets(dossier.clauses.assumptions))


def flag_lines(dossier: Dossier) -> list[str]:
    """One line for each kind of flag, with the indices and periods that it concerns."""
    lines = []
    for kind in dossier.run.flag_kinds:
        subjects: dict[str, set[tuple[Period, Period]]] = {}
        for flag in (each for each in dossier.run.flags if each.kind == kind):
            subjects.setdefault(_subject(dossier, flag), set()).update(_spans(flag))
        by_time: dict[str, list[str]] = {}
        for subject, spans in sorted(subjects.items()):
            by_time.setdefault(_joined(spans), []).append(subject)
        parts = (", ".join(names) + (when and f" ({when})") for when, names in by_time.items())
        lines.append(f"{_FLAGS.get(kind, f'Kennzeichen „{kind}“')}: {'; '.join(parts)}.")
    return lines


def _subject(dossier: Dossier, flag: Flag) -> str:
    """A flag's note starts with a series, or with a name where the index has none."""
    word = flag.note.partition(" ")[0]
    indices = dossier.clauses.index.items()
    if names := [name for name, index in indices if word in (index.series, index.stand_in)]:
        return ", ".join(symbol(dossier.run.version, name) for name in names)
    if word in dossier.run.version.names:
        return symbol(dossier.run.version, word)
    return series_name(word, dossier.catalogue)


def _spans(flag: Flag) -> set[tuple[Period, Period]]:
    found = _SPANS.match(flag.note.partition(" ")[2])
    pairs = _SPAN.findall(found[0]) if found else []
    return {(Period.parse(first), Period.parse(last or first)) for first, last in pairs}


def _joined(spans: set[tuple[Period, Period]]) -> str:
    merged: list[tuple[Period, Period]] = []
    for first, last in sorted(spans):
        if merged and first.start <= max(merged[-1][1], merged[-1][1].shifted(1)).start:
            merged[-1] = merged[-1][0], max(last, merged[-1][1])
        else:
            merged.append((first, last))
    return ", ".join(german.span(german.period(a), german.period(b)) for a, b in merged)
