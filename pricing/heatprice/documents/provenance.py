"""Says in German what a series is and where a value came from."""

from collections.abc import Iterable

from heatprice.calculation.daily import QUOTED
from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.run import Run, RunPrice
from heatprice.documents import german
from heatprice.tariffs.clauses import IndexClause
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import Quality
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


def reference(each: Input, catalogue: Catalogue) -> str:
    """Where the publisher keeps the series, and what it is measured in."""
    entry, base_year = catalogue.series.get(each.series or ""), each.base_year
    parts = [entry.publisher] if entry else []
    if entry and (codes := entry.genesis):
        # A printed mean may be chained from a later base, so it says nothing of its code.
        on_base = 0 if each.use is Use.PRINTED_MEAN else base_year or 0
        item = codes.former_items.get(on_base, codes.item)
        parts += [f"Tabelle {codes.table}", item and f"Code {item}"]
    if delivery := delivery_of(each.series or ""):
        parts.append(f"Lieferung {delivery.german}")
    if base_year:
        parts.append(f"Basis {base_year}\xa0=\xa0100")
    elif entry and entry.unit.startswith(("EUR", "ct")):
        if not any(parts) and each.quality is not Quality.MADE_UP:
            return f"Einheit: {german.unit(entry.unit)}"
        parts.append(f"in {german.unit(entry.unit)}")
    text = ", ".join(filter(None, parts))
    return (
        text and f"{'Anstelle der Reihe' if each.quality is Quality.MADE_UP else 'Reihe'}: {text}"
    )


def when(each: Input, catalogue: Catalogue) -> str:
    """The month that a value fills, or the day that it is of."""
    entry = catalogue.series.get(each.series or "")
    if each.period and (each.month is None or (entry and entry.daily and each.use in QUOTED)):
        return german.period(each.period)
    return german.month(each.month) if each.month else "Mittelwert"


def vintage(each: Input, catalogue: Catalogue) -> str:
    """A value's quality, source and date."""
    parts = [_QUALITIES[each.quality]]
    if each.month and each.period and each.period.frequency in _COARSE:
        parts.insert(0, _COARSE[each.period.frequency])
    if each.use is Use.CARRIED and each.period:
        parts.insert(0, f"fortgeschrieben aus {german.period(each.period)}")
    if each.use is Use.STAND_IN and each.series:
        parts.insert(0, f"ersatzweise {series_name(each.series, catalogue)}")
    if each.quality is not Quality.MADE_UP:
        parts.append(f"Quelle: {catalogue.citations.get(each.source, each.source)}")
    if each.known_at:
        parts.append(f"Stand {german.day_of(each.known_at)}")
    return ", ".join(parts)


def waiver_period(run: Run, price: RunPrice) -> str:
    """Empty unless the price is a waiver's with dates of its own."""
    if (waiver := run.waiver_of(price)) is None:
        return ""
    if waiver.until is None:
        return f"ab {german.day(waiver.on)}"
    return f"vom {german.day(waiver.on)} bis {german.day(waiver.until)}"


def credits_for(inputs: Iterable[Input], catalogue: Catalogue) -> list[str]:
    """The publishers whose open licences ask to be named."""
    real = (each for each in inputs if each.quality is not Quality.MADE_UP)
    entries = (catalogue.series.get(each.series or "") for each in real)
    return sorted(
        {
            f"{entry.publisher}, {entry.licence}"
            for entry in entries
            if entry and entry.publisher and (entry.licence or "").startswith(("Datenliz", "CC"))
        }
    )
