"""Shows what `check` found. Its table is padded by hand, since rich is slow to import."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from shutil import get_terminal_size
from textwrap import fill

from heatprice.audit.findings import Finding, Verdict
from heatprice.audit.sheets import Audit
from heatprice.cli.json_output import say_json
from heatprice.cli.session import complain, say
from heatprice.runs.english import band_label
from heatprice.tariffs.files import tariff_files
from indexfeed.errors import InputError
from indexfeed.exact import show

_HEADER = ("on", "price", "kind", "printed", "computed", "verdict")


def tariff_paths(path: Path) -> list[Path]:
    """A folder stands for the tariff files in it, or in its `tariffs/`."""
    if not path.is_dir():
        return [path]
    folder = path / "tariffs" if (path / "tariffs").is_dir() else path
    found = [folder / each for paths in tariff_files(folder).values() for each in paths]
    if not found:
        raise InputError(f"{folder}: holds no tariff file. Name a .toml file.")
    return found


def show_json(audits: Sequence[Audit]) -> None:
    """Questions go to standard error, so that the list holds figures alone."""
    for audit in audits:
        for question in audit.questions:
            complain(f"question: {audit.version.place}: {question}")
    say_json([_record(audit, found) for audit in audits for found in audit.findings])


def _record(audit: Audit, found: Finding) -> dict[str, object]:
    return {
        "tariff": audit.tariff,
        "on": found.on,
        "price": found.price,
        "band": found.band,
        "kind": found.kind,
        "printed": found.printed,
        "computed": found.computed,
        "verdict": found.verdict,
        "fee": found.is_fee,
        "difference": found.difference,
        "favours": found.favours,
        "eur_per_year": found.euros_a_year,
        "case": found.case and found.case.name,
        "recorded": found.recorded,
        "reason": found.reason,
        "possible_causes": found.causes,
    }


def show_audit(audit: Audit) -> None:
    say(f"{audit.tariff}: {audit.version.clauses.name}")
    if audit.findings:
        _table(audit)
    for line in _remarks(audit):
        _wrapped(line)
    counts = Counter(each.verdict for each in audit.findings)
    summary = ", ".join(f"{counts[each]} {each}" for each in Verdict if counts[each])
    _wrapped(f"Result: {summary or 'nothing was audited, since the file has no printed prices'}.")


def _wrapped(text: str) -> None:
    width = min(get_terminal_size().columns, 100) if sys.stdout.isatty() else sys.maxsize
    indent = "    " if text.startswith("  ") else "  "
    say(fill(text, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False))


def _label(audit: Audit, found: Finding) -> str:
    if found.is_fee:
        return f"fee: {' '.join(found.price.split())}"
    band = band_label(audit.version.clauses.price[found.price], found.band)
    return f"{found.price}, {band}" if band else found.price


def _table(audit: Audit) -> None:
    rows = [_HEADER] + [
        (
            str(found.on),
            _label(audit, found),
            found.kind,
            show(found.printed),
            "" if found.computed is None else show(found.computed),
            found.verdict + (" (recorded)" if found.recorded and found.difference else ""),
        )
        for found in audit.findings
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, "<<<>><", widths, strict=True)
        say("  " + "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())


def _remarks(audit: Audit) -> Iterator[str]:
    unverified: dict[str, list[str]] = {}
    for found in audit.findings:
        if found.reason:
            unverified.setdefault(found.reason, []).append(found.price)
        if found.difference:
            yield from _difference(audit, found, found.difference)
    for reason, prices in unverified.items():
        yield f"{', '.join(dict.fromkeys(prices))}: unverified, because {reason}."
    yield from (f"Note: {index} is {series}." for index, series in audit.codes.items())
    yield from (f"Question: {each}" for each in audit.questions)
    if audit.undeclared:
        yield f"Note: a run needs these declared in series.toml: {', '.join(audit.undeclared)}."


def _difference(audit: Audit, found: Finding, difference: Decimal) -> Iterator[str]:
    unit = "EUR" if found.is_fee else audit.version.clauses.price[found.price].unit
    text = (
        f"{_label(audit, found)}, {found.kind}, {found.on}: printed {show(abs(difference))} {unit}"
        f" {'above' if difference > 0 else 'below'} the computed figure, in the {found.favours}'s"
        " favour"
    )
    if (case := found.case) and found.euros_a_year is not None:
        text += f": {abs(found.euros_a_year)} EUR a year for a {case.name}"
        text += f" ({case.kw} kW, {case.kwh:,} kWh)"
    yield f"{text}."
    if found.witness:
        means = (f"{name} = {show(mean)}" for name, mean in found.witness)
        yield f"  Means that round to the printed ones give it: {', '.join(means)}."
    if found.recorded:
        yield f"  Recorded as charged: {found.recorded}"
    yield from (f"  Possible cause: {cause}." for cause in found.causes)
    if found.verdict is Verdict.DEVIATES and not found.causes:
        yield "  None of the causes tried gives the printed figure."
    if found.verdict is Verdict.DEVIATES and found.kind == "net" and not audit.has_store:
        yield "  With --home, other windows, link methods and vintages are tried too."
