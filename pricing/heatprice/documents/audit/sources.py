"""The report's sources: the sheet, and where each official value came from."""

from collections.abc import Iterator

from heatprice.audit.sheets import Audit
from heatprice.blocks import Block, Bullets, Heading
from heatprice.documents import german, provenance
from heatprice.runs.inputs import Input
from indexfeed.periods import Period, neighbours


def sources(audit: Audit) -> Iterator[Block]:
    clauses, catalogue = audit.version.clauses, audit.catalogue
    results = audit.official_results
    results += [each.earlier for each in results if each.earlier]
    inputs = [each for result in results for each in result.inputs]
    lines = [
        f"Formeln und gedruckte Zahlen: {clauses.source or clauses.name}. Sie wurden in eine"
        f" Tarifdatei übertragen (SHA-256 {audit.version.sha256[:16]}…); maßgeblich ist das"
        " Original."
    ]
    by_series: dict[tuple[str, int], list[Input]] = {}
    for each in inputs:
        by_series.setdefault((each.series or "", each.base_year or 0), []).append(each)
    for (series, _), own in by_series.items():
        vintages: dict[str, set[Period]] = {}
        for each in own:
            text = provenance.vintage(each, catalogue)
            vintages.setdefault(text, set()).update(filter(None, [each.period]))
        origins = "; ".join(f"{_spans(periods)} {text}" for text, periods in vintages.items())
        reference = provenance.reference(own[0], catalogue)
        name = provenance.series_name(series, catalogue)
        lines.append(f"{name}: {origins}." + (f" {reference}." if reference else ""))
    if publishers := provenance.credits_for(inputs, catalogue):
        lines.append(
            f"Daten: {'; '.join(publishers)}. Mittelwerte und Verkettung: eigene Berechnung."
        )
    yield from (Heading("Quellen"), Bullets(lines))


def _spans(periods: set[Period]) -> str:
    """Days as one span, or each weekend would break it."""
    ends = neighbours(periods)
    if len(ends) > 4:
        ends = [(ends[0][0], ends[-1][1])]
    return ", ".join(german.span(*map(german.period, each)) for each in ends)
