"""Says in German what a series is and where a value came from."""

from collections.abc import Iterable, Iterator

from heatprice.calculation.daily import QUOTED
from heatprice.calculation.inputs import Input, Use
from heatprice.documents import german
from heatprice.documents.citations import Citations
from heatprice.documents.context import DocumentContext
from heatprice.tariffs.clauses import IndexClause
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import Quality
from indexfeed.catalogue.series import Series
from indexfeed.core.futures import delivery_of
from indexfeed.core.periods import Frequency

_QUALITIES = {
    Quality.FINAL: "endgültig",
    Quality.REVISED: "berichtigt",
    Quality.PROVISIONAL: "vorläufig",
    Quality.PRINTED: "aus einem Preisblatt",
    Quality.MADE_UP: "erfunden",
}
_COARSE = {Frequency.QUARTER: "Quartalswerte", Frequency.YEAR: "Jahreswert"}


def series_name(series: str, catalogue: Catalogue) -> str:
    entry = catalogue.series.get(series)
    return (entry.german_name or entry.name) if entry else series


def index_name(clause: IndexClause, catalogue: Catalogue) -> str:
    return clause.name or (series_name(clause.series, catalogue) if clause.series else "")


def where_published(entry: Series | None, base_year: int | None = None, cited: str = "") -> str:
    """Names a series' publisher, unless that is `cited`, and its table and code on `base_year`."""
    parts = [entry.publisher] if entry and entry.publisher and entry.publisher not in cited else []
    if entry and (codes := entry.genesis):
        item = codes.former_items.get(base_year or 0, codes.item)
        parts += [f"Tabelle {codes.table}", f"Code {item}" if item else ""]
    return ", ".join(filter(None, parts))


def reference(value: Input, citations: Citations) -> str:
    """Says where the publisher keeps a value's series, and what it is measured in."""
    entry, base_year = citations.catalogue.series.get(value.series or ""), value.base_year
    # A printed mean may be chained from a later base, so it says nothing of its code.
    on_base = None if value.use is Use.PRINTED_MEAN else base_year
    parts = [where_published(entry, on_base, citations.cite(value))]
    if delivery := delivery_of(value.series or ""):
        parts.append(f"Lieferung {delivery.german}")
    if base_year:
        parts.append(f"Basis {base_year}\xa0=\xa0100")
    elif entry and entry.unit.startswith(("EUR", "ct")):
        if not any(parts) and value.quality is not Quality.MADE_UP:
            return f"Einheit: {german.unit(entry.unit)}"
        parts.append(f"in {german.unit(entry.unit)}")
    text = ", ".join(filter(None, parts))
    lead = "Anstelle der Reihe" if value.quality is Quality.MADE_UP else "Reihe"
    return text and f"{lead}: {text}"


def when(value: Input, catalogue: Catalogue) -> str:
    """Names the month that a value fills, or the day that it is of."""
    entry = catalogue.series.get(value.series or "")
    if value.period and (value.month is None or (entry and entry.daily and value.use in QUOTED)):
        return german.period(value.period)
    return german.month(value.month) if value.month else "Mittelwert"


def vintage(value: Input, citations: Citations) -> str:
    """Words a value's quality, source and date."""
    parts = [_QUALITIES[value.quality]]
    if value.month and value.period and value.period.frequency in _COARSE:
        parts.insert(0, _COARSE[value.period.frequency])
    if value.use is Use.CARRIED and value.period:
        parts.insert(0, f"fortgeschrieben aus {german.period(value.period)}")
    if value.use is Use.LINKED:
        parts.insert(0, "mit dem Verkettungsfaktor umgerechnet")
    if value.use.stands_in and value.series:
        parts.insert(0, f"ersatzweise {series_name(value.series, citations.catalogue)}")
    if value.quality is not Quality.MADE_UP:
        parts.append(f"Quelle: {citations.cite(value)}")
    if value.known_at:
        parts.append(f"Stand {german.day_of(value.known_at)}")
    return ", ".join(parts)


def is_open(entry: Series | None) -> bool:
    """Tells whether a series' licence lets anybody hand it on."""
    return bool(entry and (entry.genesis or (entry.licence or "").startswith(("Datenliz", "CC"))))


def credit_lines(inputs: Iterable[Input], catalogue: Catalogue) -> Iterator[str]:
    """Yields the line that names the publishers whose open licences ask for it, if any do."""
    real = (value for value in inputs if value.quality is not Quality.MADE_UP)
    publishers = {
        f"{entry.publisher}, {entry.licence}"
        for entry in (catalogue.series.get(value.series or "") for value in real)
        if entry and entry.publisher and entry.licence and is_open(entry)
    }
    if names := "; ".join(sorted(publishers)):
        yield f"Daten: {names}. Mittelwerte und Verkettung: eigene Berechnung."


def origin(vintages: Iterable[str], first: Input, citations: Citations) -> str:
    """Words the vintages of one series' values, followed by the series' reference."""
    sentences = ("; ".join(vintages), reference(first, citations))
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def name_in_words(context: DocumentContext, name: str) -> str:
    """Returns what a name in one of the run's formulas stands for."""
    clauses, version = context.clauses, context.run.version
    subject = version.names[name].subject if name in version.names else name
    if subject in clauses.price:
        return german.price_name(clauses, subject)
    index = clauses.index.get(subject)
    return (index and index_name(index, context.catalogue)) or f"Index {subject}"
