"""Tariffs' own figures as rows of the platform's table, in CSV or a workbook."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from heatprice.analysis.market.figures import OwnFigures
from heatprice.costs.price_book import PriceBook
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError
from indexfeed.core.files import read_bytes
from indexfeed.tables.cells import Cell
from indexfeed.tables.csv_writing import GERMAN_CSV, Verbatim
from indexfeed.tables.sheets import read_sheets

HEADINGS = (
    "Bundesland", "Stadt", "Unternehmen", "Teilnetz",
    "EFH in ct/kWh (brutto)", "MFH in ct/kWh (brutto)", "Industrie in ct/kWh (brutto)",
    "Anpassungszyklus", "Preisstand", "Lieferumfang des Anschlusses (nicht im Preis enthalten)",
    "Netzgröße in MW", "Netzverluste in MWh/a", "Netzverluste", "Energieträger", "Anteil EE & KE",
    "Anteil KWK", "PEF", "Internetseite",
)  # fmt: skip
_CASES = HEADINGS[4:7]
_FOR_THE_USER = (*HEADINGS[9:13], *HEADINGS[14:17])
_SETTINGS = {
    "Bundesland": "state",
    "Stadt": "town",
    "Unternehmen": "company",
    "Energieträger": "fuel",
}
_LOOKS = {
    **{name: {"num_format": "0.00"} for name in _CASES},
    "Preisstand": {"num_format": r"dd\.mm\.yyyy"},
}
_FORM_BYTES = 2**24
_CYCLES = {1: "jährlich", 2: "halbjährlich", 4: "vierteljährlich", 12: "monatlich"}

Rows = Sequence[Sequence[Cell]]


def figures_to_report(state: State, name: str, day: date) -> OwnFigures:
    """Returns the figures of that very day. Raises InputError if no case has one."""
    own = OwnFigures(PriceBook(state), name, day)
    if not own.has_figure:
        raise InputError(f"{own.tariff} has no figure to report: {own.cases[0].lack}")
    return own


def form_rows(state: State, figures: Sequence[OwnFigures], *, as_draft: bool) -> Rows:
    """Returns the header and rows. Raises InputError for unfit prices, unless `as_draft`."""
    verdicts = [(own, *_unfit(state, own)) for own in figures]
    unfit = [f"{own.tariff}, {own.price_date}: {why}." for own, why, _ in verdicts if why]
    if unfit and not as_draft:
        advice = (
            "Nothing was written. --draft writes it all the same, marked as not to be reported."
        )
        raise InputError("\n  ".join([*unfit, advice]))
    rows = [HEADINGS, *(tuple(_cells(state, own).values()) for own in figures)]
    if not unfit:
        return rows
    marks = (mark and f"NICHT MELDEN: {mark}" for _, _, mark in verdicts)
    return [[mark, *row] for mark, row in zip(["Hinweis", *marks], rows, strict=True)]


def _unfit(state: State, own: OwnFigures) -> tuple[str, str]:
    """Returns why prices must not be reported, in English and in German; else two empty texts."""
    if own.is_made_up:
        return "the prices are made up", "erfundene Werte"
    if own.prices.status is not Status.APPROVED:
        rejected = "rejected " if own.prices.status is Status.REJECTED else ""
        return f"the prices are a {rejected}draft, not approved", "Entwurf, nicht freigegeben"
    if doubts := state.schedule(own.tariff).open_doubts(own.prices.run):
        names = ", ".join(dict.fromkeys(doubt.name for doubt in doubts))
        return f"the prices have open doubts: {names}", "offene Zweifel"
    return "", ""


def _cells(state: State, own: OwnFigures) -> dict[str, Cell]:
    """Returns a tariff's cells by heading. Those for the user to fill in are empty."""
    network, version = own.network, own.prices.run.version
    times = len(version.calendar.months)
    prices = (Verbatim("-") if case.gross is None else case.gross for case in own.cases)
    return {
        **dict.fromkeys(HEADINGS, ""),
        **dict(zip(_CASES, prices, strict=True)),
        "Bundesland": network.state or "",
        "Stadt": network.town or "",
        "Unternehmen": network.company or state.workspace.settings.documents.name,
        "Teilnetz": network.network or version.clauses.name,
        "Anpassungszyklus": _CYCLES.get(times, f"{times}-mal jährlich" if times else ""),
        "Preisstand": own.adjusted_on,
        "Energieträger": ", ".join(network.fuel),
        "Internetseite": network.website or "",
    }


def unset_keys(state: State, own: OwnFigures) -> Iterator[str]:
    """Returns the unset keys of `[market]` without which the row does not say whose it is."""
    row = _cells(state, own)
    return (key for heading, key in _SETTINGS.items() if not row[heading])


def writer_for(path: Path) -> Callable[[Rows], bytes]:
    """Returns the writer for a file's format. Raises InputError if the file must be kept."""
    writers = {".csv": GERMAN_CSV.content, ".xlsx": _to_workbook}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: ends in neither .csv nor .xlsx. Rename it.")
    if path.is_file() and path.stat().st_size and not _is_untouched_form(path):
        raise InputError(f"{path}: has other content, which would be lost. Give --form a new name.")
    return writers[path.suffix.lower()]


def _is_untouched_form(path: Path) -> bool:
    with suppress(InputError, ValueError):
        [sheet] = read_sheets(read_bytes(path, str(path), _FORM_BYTES), path.name)
        header, *lines = sheet.lines
        columns = [header.cells.index(heading) for heading in _FOR_THE_USER]
        return all(line.cell(column) == "" for line in lines for column in columns)
    return False


def _to_workbook(rows: Rows) -> bytes:
    from indexfeed.tables.workbook_writing import TableSheet, new_workbook

    looks = {name: _LOOKS.get(name, {}) for name in map(str, rows[0])}
    with new_workbook(content := io.BytesIO()) as book:
        table = TableSheet(book, "Preisübersicht", looks, {"text_wrap": True, "valign": "top"})
        table.append(list(zip(*rows[1:], strict=True)))
        table.sheet.set_row(0, 62)
    return content.getvalue()
