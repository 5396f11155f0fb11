"""TV-V pay tables: monthly pay by group and step, and the hourly rates from it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.caller import option, passing, spelled
from indexfeed.core.errors import quoted
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.bundles import BundledFile
from indexfeed.sources.reading import (
    PAY_TABLE,
    FileContents,
    Readers,
    ReadRequest,
    above,
    tables_in,
)
from indexfeed.sources.tvv import FAMILY, STEPS
from indexfeed.sources.tvv.bundling import facts_in
from indexfeed.tables import dates
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.numbers import NumberStyle, is_blank
from indexfeed.tables.sheets import Sheet, SheetLine, read_sheets

HOURS_A_MONTH = Fraction("4.348") * 39  # § 6 (4) TV-V, at 39 hours a week

_STEP = re.compile(r"(?:stufe|step)? ?([0-9])", re.IGNORECASE)
_GROUP = re.compile(r"(?:entgeltgruppe|gruppe|group|eg|e)? ?([1-9]|1[0-5])", re.IGNORECASE)
_ANOTHER_AGREEMENT = re.compile(r"TV[öÖ]D|TV-[LNH]\b")


def hourly_rate(monthly_pay: Decimal) -> Decimal:
    return round_half_up(Fraction(monthly_pay) / HOURS_A_MONTH, 2)


def read_pair(parts: Sequence[BundledFile], request: ReadRequest) -> FileContents:
    """Reads a Table.csv, and the Meta.csv that dates it."""
    if len(parts) != 2:
        raise request.fault("must hold a pay table and its Meta.csv.")
    table, meta = (read_sheets(part.content, request.origin) for part in parts)
    facts = facts_in(meta[0])
    names = " ".join(str(facts.get(key, "")) for key in ("name_de", "name_en")).strip()
    if names and not re.search("Versorgungsbetrieb|Public Utilities|TV-V", names):
        raise request.fault(f"is a pay table of {quoted(names)}, not of the TV-V.")
    with request.at(f"{parts[1].name}, valid_from"):
        valid_from = DateStyle().day(facts.get("valid_from", ""))
    reading = read(table, _dated(request, valid_from))
    if reading is None:
        raise request.fault("is not a pay table with the steps 1 to 6 across.")
    return reading


def _dated(request: ReadRequest, valid_from: date) -> ReadRequest:
    if request.options.valid_from not in (None, valid_from):
        raise request.fault(
            f"holds from {valid_from}, but {option('valid-from')} says"
            f" {request.options.valid_from}."
        )
    return replace(request, options=replace(request.options, valid_from=valid_from))


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    if facts := facts_in(sheets[0]):
        raise request.fault(
            f"only dates a pay table (from {quoted(facts['valid_from'])})."
            f" {spelled('Import', page='Choose')} it together with its Table.csv."
        )
    tables = [
        (sheet, header)
        for sheet, header in tables_in(sheets, _steps)
        if any(_GROUP.fullmatch(str(line.filled[0])) for line in sheet.below(header)[:1])
    ]
    if not tables:
        return None
    values = [value for table in tables for value in _values(*table, request)]
    is_open = not request.options.until
    return FileContents(PAY_TABLE, values, until_is_assumed=is_open, takes_dates=True)


def _steps(header: SheetLine) -> dict[int, int]:
    """Returns each step's column, or nothing unless the header has all steps."""
    headings = [(_STEP.fullmatch(str(cell)), n) for n, cell in enumerate(header.cells) if n]
    steps = [(int(step[1]), column) for step, column in headings if step]
    return dict(steps) if sorted(step for step, _ in steps) == list(STEPS) else {}


def _valid_from(title: str, request: ReadRequest) -> date:
    if other := _ANOTHER_AGREEMENT.search(title):
        raise request.fault(f"is a pay table of the {other[0]}, not of the TV-V.")
    # In "TV-V vom 05.10.2000, gültig ab 01.06.2025", the first is the agreement's own day.
    said = re.search(r"(?i)\b(?:ab|from)\b(.*\d{4}.*)", title) or re.search(r"\bvom\b(.*)", title)
    if said and (day := dates.day_in(said[1])):
        request = _dated(request, day)
    if request.options.valid_from is None:
        raise request.fault(
            "is a pay table that does not say from when it holds."
            f" {spelled('Keep its Meta.csv beside it', page='Choose it with its Meta.csv')},"
            f' {passing("valid-from DATE")}, or title it "TV-V ab 01.03.2024".'
        )
    return request.options.valid_from


def _values(sheet: Sheet, header: SheetLine, request: ReadRequest) -> Iterator[Candidate]:
    title, lines = " ".join(line.text for line in above(sheet, header)), sheet.below(header)
    valid_from = _valid_from(f"{sheet.name} {title}", request)
    # Known to hold no longer than this, so that a table that was missed shows as a gap.
    seen_on = max(valid_from, request.fetched_on or valid_from)
    until = request.options.until or Period.containing(seen_on, Frequency.MONTH).last_day
    period, steps = Period(valid_from, Frequency.STEP), _steps(header)
    cells = (line.cell(column) for line in lines for column in steps.values())
    numbers = request.numbers(cells, sheet.separator)
    name = request.options.source or f"TV-V, Entgelttabelle ab {valid_from:%d.%m.%Y}"
    for line in lines:
        place = sheet.place(line)
        if len(line.filled) == 1 and not _GROUP.fullmatch(str(line.filled[0])):
            request.pass_over(sheet, line)
            continue
        with request.at(place):
            group, pay = _row(line, header, steps, numbers)
        if sorted(pay.values()) != list(pay.values()):
            request.note("pay falls with a step. A typing error?", place)
        for step, amount in pay.items():
            working = f"{name}: " + f"{amount} € ÷ (4.348 × 39 h)".replace(".", ",")
            kinds = (("hourly", hourly_rate(amount), working), ("monthly", amount, name))
            for kind, value, source in kinds:
                series, at = f"{FAMILY}.{kind}_eg{group}_step{step}", f"{place}, step {step}"
                yield Candidate(series, period, None, value, Quality.PROVISIONAL, source, at, until)
    command = f": heatprice series confirm {FAMILY} {valid_from} --until DATE --by NAME"
    request.note(
        f"a pay table counts as unconfirmed and ends on {until}, unless you have"
        f" confirmed it{spelled(command, page='. That is the next step.')}"
    )


def _row(
    line: SheetLine, header: SheetLine, steps: dict[int, int], numbers: NumberStyle
) -> tuple[int, dict[int, Decimal]]:
    group = _GROUP.fullmatch(str(line.cell(min(steps.values()) - 1)))
    if group is None:
        raise ValueError(f"{quoted(line.filled[0])} is not a pay group from 1 to 15.")
    # Only group 1 has no steps. Elsewhere a lost cell would move the others to the wrong step.
    is_short = int(group[1]) > 1 and len(line.cells) <= max(steps.values())
    if is_short or any(cell != "" for cell in line.cells[len(header.cells) :]):
        raise ValueError(f"has {len(line.cells)} cells under a header of {len(header.cells)}.")
    cells = {step: line.cell(steps[step]) for step in STEPS}
    pay = {step: numbers.read(c, "EUR/month") for step, c in cells.items() if not is_blank(c)}
    return int(group[1]), pay


def readers() -> Readers:
    return Readers(bundles={PAY_TABLE: read_pair}, sheets=[read])
