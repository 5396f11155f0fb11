"""The one reader of format 1's runs, which stored flags and steps as English sentences."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

from heatprice.calculation.flags import Flag, FlagKind
from heatprice.calculation.inputs import Remedy, Use
from heatprice.calculation.run import Operand
from heatprice.calculation.steps import (
    ClosedDays,
    Linked,
    Note,
    OnBase,
    PriceOrigin,
    Step,
    StepKind,
)
from heatprice.tariffs.clauses import PriceClause
from indexfeed.catalogue.chaining import LinkBasis
from indexfeed.core.exact import Exact, from_text, places_of, show
from indexfeed.core.periods import Period
from indexfeed.store import Row

_DAY = r"\d{4}-\d\d-\d\d"
_SPANS = r"(?P<spans>\d[\dQ.-]*(?:, \d[\dQ.-]*)*)"
_BASE_YEAR = re.compile(
    rf"(?P<series>\S+) is on base (?P<year>\d+), which appeared only on (?P<day>{_DAY})\."
    rf" .* import {_SPANS} on base (?P<older>\d+)\."
)
_FLAG = re.compile(
    rf"(?P<series>\S+)(?: {_SPANS})?(?: on base (?P<year>\d+))?"
    r"(?: for (?P<name>\S+)| from (?P<source>\S+)| \((?P<remedy>.*)\)| (?P<use>.*))?"
)
_USES = {"as a mean": Use.PRINTED_MEAN, "in a chaining factor": Use.LINK}
_REMEDIES = {
    "names": Remedy.NAME_SERIES,
    "its": Remedy.FILL_MONTH,
    "if": Remedy.CARRY,
    "to": Remedy.LINK,
}
_BASES = {
    ("as", False): LinkBasis.CONTRACT,
    ("old", False): LinkBasis.JANUARY,
    ("old", True): LinkBasis.JANUARY_FROM_CATALOGUE,
    ("mean", False): LinkBasis.ANNUAL_MEAN,
    ("mean", True): LinkBasis.ANNUAL_MEAN_FROM_CATALOGUE,
}


@lru_cache(maxsize=4096)
def read_flag(sentence: str) -> Flag:
    kind, _, note = sentence.partition(": ")
    found = (_BASE_YEAR if kind == FlagKind.BASE_YEAR else _FLAG).fullmatch(note)
    if found is None:
        raise LookupError(f"the flag {sentence!r} is unknown")
    part = found.groupdict("").get
    remedy = part("remedy", "")
    return Flag(
        kind=FlagKind(kind),
        series=found["series"],
        periods=tuple(_periods(found["spans"] or "")),
        use=_USES.get(part("use", "")),
        stands_for=part("name") or None,
        carried_from=Period.parse(found["source"]) if part("source") else None,
        base_year=int(found["year"] or 0) or None,
        appeared_on=_day_in(part("day", "")),
        older_base_year=int(part("older", 0)) or None,
        remedy=_REMEDIES.get(remedy.partition(" ")[0], Remedy.NONE),
        figures=tuple(_wholes(remedy)[:2]),
    )


def _periods(spans: str) -> Iterator[Period]:
    for span in filter(None, spans.split(", ")):
        ends = [Period.parse(each) for each in span.split("..")]
        period = ends[0]
        while period <= ends[-1]:
            yield period
            period = period.shifted(1)


def _wholes(text: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d+", text)]


def _day_in(text: str) -> date | None:
    return next(map(date.fromisoformat, re.findall(_DAY, text)), None)


def read_index_steps(rows: Iterable[Row]) -> Iterator[Step]:
    """Yields an index's steps. A figure that was cut short is the result of an earlier step."""
    results: dict[str, Exact] = {}
    for row in rows:
        kind, working, value = StepKind(row["kind"]), row["working"], from_text(row["exact"])
        figures = re.findall(r"-?[\d.]+…?", working)
        arguments = tuple(results[each] if "…" in each else Decimal(each) for each in figures)
        signs = "".join(re.findall("[+×/,]", working)).replace("×", "*")
        function = "round" if working.startswith("round") else ""
        yield Step(kind, row["label"], value, function, signs, arguments, _note(kind, row["note"]))
        results[show(value)] = value


def _note(kind: StepKind, text: str) -> Note | None:
    if kind is StepKind.FACTOR:
        new, old = _wholes(text)[:2]
        return Linked(old, new, _BASES[text.split()[4], text.endswith("catalogue")])
    if kind is StepKind.CHAINED:
        return OnBase(_wholes(text)[0])
    return ClosedDays(tuple(map(date.fromisoformat, re.findall(_DAY, text)))) if text else None


def read_price_columns(row: Row, steps: Sequence[Row], clause: PriceClause) -> Row:
    """Returns the columns that format 2 added to a price's row, worked out from its steps."""
    last = {step["kind"]: step for step in steps}
    net, gross = last[StepKind.NET], last[StepKind.GROSS]
    operands = (_operand(step) for step in steps if step["kind"] == StepKind.OPERAND)
    has_formula = row["adjustment"] and not row["taken_from"]
    return {
        "formula": clause.formula.text if clause.formula and has_formula else None,
        "operands": " ".join(each.text for each in operands),
        "charged_why": last.get(StepKind.CHARGED, {}).get("note"),
        "approved_for": _day_in(net["note"]),
        "vat_percent": gross["note"].split()[0],
        "places": places_of(Decimal(net["exact"])),
        "gross_places": places_of(Decimal(gross["exact"])),
    }


def _operand(step: Row) -> Operand:
    note = step["note"]
    origin = PriceOrigin(note.split()[0], _day_in(note)) if note else None
    return Operand.of(step["label"], from_text(step["exact"]), origin)
