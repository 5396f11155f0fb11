"""Tariffs' own figures as rows of the platform's table, in CSV or a workbook."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from heatprice.costs.price_book import PriceBook
from heatprice.market.figures import OwnFigures, figures_on
from heatprice.tariffs.calendar import Calendar
from heatprice.workspace.state import State
from indexfeed.errors import InputError
from indexfeed.files import read_bytes
from indexfeed.tabular.cells import Cell
from indexfeed.tabular.csv_writing import GERMAN_CSV, Verbatim
from indexfeed.tabular.sheets import read_sheets

HEADINGS = (
    "Bundesland", "Stadt", "Unternehmen", "Teilnetz",
    "EFH in ct/kWh (brutto)", "MFH in ct/kWh (brutto)", "Industrie in ct/kWh (brutto)",
    "Anpassungszyklus", "Preisstand", "Lieferumfang des Anschlusses (nicht im Preis enthalten)",
    "Netzgröße in MW", "Netzverluste in MWh/a", "Netzverluste", "Energieträger", "Anteil EE & KE",
    "Anteil KWK", "PEF", "Internetseite",
)  # fmt: skip
_FOR_THE_USER = (*HEADINGS[9:13], *HEADINGS[14:17])
_SETTINGS = {
    "Bundesland": "state",
    "Stadt": "town",
    "Unternehmen": "company",
    "Energieträger": "fuel",
}
_LOOKS = {
    **{name: {"num_format": "0.00"} for name in HEADINGS[4:7]},
    "Preisstand": {"num_format": r"dd\.mm\.yyyy"},
}
_FORM_BYTES = 2**24
_CYCLES = {1: "jährlich", 2: "halbjährlich", 4: "vierteljährlich", 12: "monatlich"}

Rows = Sequence[Sequence[Cell]]


def figures_to_report(state: State, name: str, day: date) -> OwnFigures:
    """Only those of `day` itself. Raises InputError if it has none for any case."""
    own = figures_on(PriceBook(state), name, day)
    if not own.has_figure:
        raise InputError(f"{own.tariff} has no figure to report: {own.cases[0].lack}")
    return own


def form_rows(state: State, figures: Sequence[OwnFigures], *, as_draft: bool) -> Rows:
    """With the header. Raises InputError for what must not be reported, unless `as_draft`."""
    unfit = [f"{e.tariff}, {e.price_date}: {why}." for e in figures if (why := _unfit(e))]
    if unfit and not as_draft:
        advice = (
            "Nothing was written. --draft writes it all the same, marked as not to be reported."
        )
        raise InputError("\n  ".join([*unfit, advice]))
    rows = [HEADINGS, *(_row(state, each) for each in figures)]
    if not unfit:
        return rows
    return [[mark, *row] for mark, row in zip(["Hinweis", *map(_mark, figures)], rows, strict=True)]


def _unfit(own: OwnFigures) -> str:
    if own.is_made_up:
        return "the prices are made up"
    return "" if own.prices.status == "approved" else "the prices are a draft, not approved"


def _mark(own: OwnFigures) -> str:
    if not _unfit(own):
        return ""
    return f"NICHT MELDEN: {'erfundene Werte' if own.is_made_up else 'Entwurf, nicht freigegeben'}"


def _row(state: State, own: OwnFigures) -> list[Cell]:
    network, clauses = own.network, own.prices.run.version.clauses
    times = len(Calendar.of_tariff(clauses).months)
    return [
        network.state or "",
        network.town or "",
        network.company or state.workspace.settings.documents.name,
        network.network or clauses.name,
        *(Verbatim("-") if each.gross is None else each.gross for each in own.cases),
        _CYCLES.get(times, f"{times}-mal jährlich" if times else ""),
        own.adjusted_on,
        *[""] * 4,
        ", ".join(network.fuel),
        *[""] * 3,
        network.website or "",
    ]


def unset_keys(state: State, own: OwnFigures) -> Iterator[str]:
    """Those of `[market]` without which the row does not say whose it is."""
    row = dict(zip(HEADINGS, _row(state, own), strict=True))
    return (key for heading, key in _SETTINGS.items() if not row[heading])


def check_replaceable(path: Path) -> None:
    """Raises InputError for a file that is not a form as it was written, such as a download."""
    if not (path.is_file() and path.stat().st_size):
        return
    with suppress(InputError, ValueError):
        [sheet] = read_sheets(read_bytes(path, str(path), _FORM_BYTES), path.name)
        header, *lines = sheet.lines
        columns = [header.cells.index(each) for each in _FOR_THE_USER]
        if all(line.cell(column) == "" for line in lines for column in columns):
            return
    raise InputError(f"{path}: has other content, which would be lost. Give --form a new name.")


def to_csv(rows: Rows) -> bytes:
    """As a German spreadsheet opens it: semicolons, decimal commas, and UTF-8 with its mark."""
    return GERMAN_CSV.content(rows)


def to_workbook(rows: Rows) -> bytes:
    from indexfeed.tabular.workbook_writing import TableSheet, new_workbook

    looks = {name: _LOOKS.get(name, {}) for name in map(str, rows[0])}
    with new_workbook(content := io.BytesIO()) as book:
        table = TableSheet(book, "Preisübersicht", looks, {"text_wrap": True, "valign": "top"})
        table.append(list(zip(*rows[1:], strict=True)))
        table.sheet.set_row(0, 62)
    return content.getvalue()
