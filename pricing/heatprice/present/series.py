"""Words the catalogue of series, and what is stored of one series."""

from collections.abc import Iterator, Sequence

from heatprice.analysis.series.changes import series_changes
from heatprice.analysis.series.coverage import Coverage
from heatprice.calculation.english import counted
from heatprice.core.blocks import Block, Gap, Heading, Paragraph, TableBlock
from heatprice.present.links import series_link
from heatprice.present.series_changes import change_card
from indexfeed.catalogue.observations import Observation
from indexfeed.catalogue.search import SearchResult
from indexfeed.core.errors import first_few
from indexfeed.core.periods import Frequency, Period, german_day, spans
from indexfeed.sources.tvv import FAMILY
from indexfeed.sources.tvv import SERIES as PAY_RATES

_NEWEST_SHOWN = 12
_RATES_SHOWN = 15


def catalogue_blocks(listed: Sequence[Coverage], *, searched: bool) -> Iterator[Block]:
    """Yields a table of series. The TV-V's many rates are listed only if they are used or few."""
    rates = [series.id for series in listed if series.id in PAY_RATES and not series.tariffs]
    hidden = set(rates[1:] if searched else rates) if len(rates) > _RATES_SHOWN else set()
    shown = [series for series in listed if series.id not in hidden]
    if searched:
        header = ["Series", "Name", "Unit", "Code", "Stored"]
        yield TableBlock.of(header, map(_search_row, shown), wrap=["Name", "Stored"])
    else:
        header = ["Series", "Source", "Stored", "Freshness", "Fetched"]
        yield TableBlock.of(header, map(_freshness_row, shown), wrap=["Stored", "Freshness"])
    yield Gap()
    if hidden:
        yield Paragraph(f"{len(hidden)} more TV-V rates: heatprice series {FAMILY} EG 5")
    yield Paragraph(
        "* used by a tariff. Search: heatprice series WORD. Details: heatprice series show ID"
    )


def search_warning(result: SearchResult) -> str:
    """Returns the warning for series that lack some words of a search, or have only its number."""
    warnings = []
    if result.by_number:
        warnings.append(
            f"That place in the Fachserie has stood for {' and '.join(result.by_number)}. Its"
            " numbers move between editions, so go by the sheet's words."
        )
    if result.series and result.unmatched:
        warnings.append(
            f"These may be other indices, since they lack: {', '.join(result.unmatched)}."
        )
    return " ".join(warnings)


def _search_row(series: Coverage) -> list[object]:
    entry = series.entry
    code = "".join(entry.genesis.items[:1]) if entry.genesis else ""
    return [_marked(series), entry.german_name or entry.name, entry.unit, code, _stored(series)]


def _freshness_row(series: Coverage) -> list[object]:
    freshness = series.freshness.text + ("; fetch failed" if series.failure else "")
    return [
        _marked(series),
        series.source or "by hand",
        _stored(series),
        freshness,
        series.fetched_on,
    ]


def _marked(series: Coverage) -> str:
    return f"{series.id} *" if series.tariffs else series.id


def _stored(series: Coverage) -> str:
    if series.products:
        return counted(len(series.products), "product")
    return "; ".join(_extent(values, year) for year, values in series.values.items())


def _extent(values: Sequence[Observation], base_year: int | None = None) -> str:
    """Returns the first and the last period, such as `2024-01..2024-03 (base 2021, gaps)`."""
    periods = [value.period for value in values]
    remarks = [f"base {base_year}"] if base_year else []
    if periods[0].frequency is not Frequency.STEP and "," in spans(periods):
        remarks.append("gaps")
    return first_to_last(periods) + (f" ({', '.join(remarks)})" if remarks else "")


def first_to_last(periods: Sequence[Period]) -> str:
    first, last = min(periods), max(periods)
    return str(first) if first == last else f"{first}..{last}"


def series_blocks(series: Coverage, *, every_value: bool) -> Iterator[Block]:
    """Yields one series' facts, its futures and its newest values."""
    yield Heading(f"{series.id}: {series.entry.name}")
    yield from (Paragraph(f"{name}: {text}") for name, text in _facts(series) if text)
    for change in series_changes(series.state):
        if change.series == series.id:
            yield from (Gap(), change_card(change, in_full=True))
    yield from product_blocks(series)
    values = [value for same_base in series.values.values() for value in same_base]
    shown = values if every_value else values[-_NEWEST_SHOWN:]
    if shown:
        header = ["Period", "Until", "Base", "Value", "Quality", "Known", "Source"]
        rows = (
            [v.period, v.until, v.base_year, v.value, v.quality, german_day(v.known_at), v.source]
            for v in shown
        )
        yield Gap()
        yield TableBlock.of(header, rows, right=["Value"], wrap=["Source"], notes=header[-3:])
    if len(shown) < len(values):
        yield Paragraph(f"The last {len(shown)} of {len(values):,} values; --all shows every one.")


def product_blocks(series: Coverage) -> Iterator[Block]:
    """Yields the table of a series' futures, the latest delivery first."""
    rows = []
    for product in reversed(series.products):
        quotes, link = product.values[None], series_link(product.id, series.state.listed)
        rows.append([link, _extent(quotes), len(quotes), quotes[-1].value])
    if rows:
        yield Heading("Products")
        yield TableBlock.of(["Product", "Traded", "Quotes", "Last"], rows, right=["Quotes", "Last"])


def _facts(series: Coverage) -> Iterator[tuple[str, object]]:
    entry, codes = series.entry, series.entry.genesis
    yield "In German", entry.german_name
    yield "Unit", f"{entry.unit}, by {entry.goes_by}"
    yield "Publisher", entry.publisher
    yield "Licence", entry.licence
    yield "Source", series.source or "by hand"
    if codes:
        listed = (codes.table, codes.variable, *codes.items[:1], codes.measure)
        yield "Codes", f"{', '.join(filter(None, listed))} ({codes.evidence})"
    if page := entry.download:
        yield "By hand", f"{page.what}, {page.where}"
    yield "Base years", ", ".join(map(str, entry.base_years or ()))
    for each in entry.distortions:
        yield f"Values from {each.first} to {each.last}", each.why
    yield "Used by", first_few(series.tariffs, 10)
    for year, values in series.values.items():
        unbroken = spans([value.period for value in values]).split(", ")
        text = _extent(values) if entry.frequency is Frequency.STEP else first_few(unbroken, 10)
        yield f"Stored on base {year}" if year else "Stored", text
    yield "Freshness", series.freshness.text
    yield "Fetched", series.fetched_on
    yield "Failed fetch", series.failure
