"""Checks one tariff file: its keys, its printed figures, and what is worth asking about it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from heatprice.audit.figures import PrintedFigures
from heatprice.audit.findings import Finding, Verdict, findings_of
from heatprice.tariffs.checks import check_series, with_ids
from heatprice.tariffs.clauses import VAT
from heatprice.tariffs.files import parse_version, tariff_files
from heatprice.tariffs.handover import restarts_chains
from heatprice.tariffs.names import Kind
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.warnings import warnings_of
from indexfeed import tomlfile
from indexfeed.catalogue import Catalogue, Series, load_catalogue
from indexfeed.catalogue.codes import parse_code
from indexfeed.errors import InputError, did_you_mean
from indexfeed.observations import History
from indexfeed.periods import Frequency


@dataclass(frozen=True)
class Audit:
    tariff: str
    version: Version
    findings: Sequence[Finding]
    questions: Sequence[str]
    undeclared: Sequence[str]
    """Series of the user's own that no series.toml at hand declares."""
    error: InputError | None
    """What would stop a run, though not the audit."""
    has_store: bool
    codes: Mapping[str, str]
    """For each index whose series is written as a code, that series' id and name."""
    home: Path | None
    """The workspace that the file lies in."""


def home_of(path: Path) -> Path | None:
    """The workspace in whose `tariffs/` the file lies."""
    for folder in path.resolve().parents[:2]:
        marks = (folder.parent / name for name in ("heatprice.toml", "series.toml", "store"))
        if folder.name == "tariffs" and any(mark.exists() for mark in marks):
            return folder.parent
    return None


def audit_file(path: Path, other_home: Path | None) -> Audit:
    """`other_home` is the workspace to draw on instead of the file's own. Raises InputError."""
    version = parse_version(tomlfile.read_text(path, str(path)), str(path))
    own_home = home_of(path)
    home = other_home or own_home
    declaring = own_home or home
    declared = load_catalogue(declaring / "series.toml" if declaring else None)
    written, version = version.clauses.index, with_ids(version, declared)
    codes = {
        name: f"{series} ({declared[series].german_name or declared[series].name})"
        for name, each in written.items()
        if parse_code(each.series or "") and (series := declared.find(each.series or ""))
    }
    declared = declared.naming(_series(version))
    undeclared = [] if own_home else _undeclared(version, declared)
    error = None
    try:
        check_series(version, _assuming(declared, undeclared))
    except InputError as problem:
        error = problem
    catalogue = _assuming(declared, _series(version))
    folder = path.resolve().parent
    is_dated = folder.parent.name == "tariffs"
    continues = is_dated and not restarts_chains(version) and _has_earlier(version, folder)
    figures = PrintedFigures(version, History(catalogue.statutory), continues)
    findings = list(findings_of(figures))
    if home and not (home / "store" / "batches").is_dir():
        home = None
    if any(each.verdict is Verdict.DEVIATES for each in findings):
        findings = _with_causes(findings, figures, catalogue, home)
    tariff = folder.name if is_dated else path.stem
    questions = list(_questions(version, catalogue))
    return Audit(
        tariff, version, findings, questions, undeclared, error, home is not None, codes, own_home
    )


def _has_earlier(version: Version, folder: Path) -> bool:
    for paths in tariff_files(folder).values():
        with suppress(InputError):  # it is reported when it is checked itself
            other = parse_version(tomlfile.read_text(folder / paths[0], ""), "")
            if other.clauses.valid_from < version.clauses.valid_from:
                return True
    return False


def _series(version: Version) -> list[str]:
    indices = version.clauses.index.values()
    return sorted({name for each in indices for name in (each.series, each.stand_in) if name})


def _undeclared(version: Version, catalogue: Catalogue) -> list[str]:
    """An unknown id that resembles a built-in one is a misspelling instead."""
    families = {name.partition(".")[0] for name in catalogue.series}
    return [
        name
        for name in _series(version)
        if name not in catalogue.series
        and not parse_code(name)
        and name.partition(".")[0] not in families
        and not did_you_mean(name.partition(".")[0], families)
    ]


def _assuming(catalogue: Catalogue, series: Sequence[str]) -> Catalogue:
    unknown = Series.model_construct(name="", frequency=Frequency.MONTH, unit="")
    return replace(catalogue, series={**dict.fromkeys(series, unknown), **catalogue.series})


def _with_causes(
    findings: Sequence[Finding], figures: PrintedFigures, catalogue: Catalogue, home: Path | None
) -> list[Finding]:
    from heatprice.audit.causes import sheet_causes

    stored = None
    if home and any(each.verdict is Verdict.DEVIATES and each.kind == "net" for each in findings):
        from heatprice.audit.stored_causes import StoredValues  # slow: it reads Parquet
        from heatprice.workspace.folder import WorkspaceFolder

        stored = StoredValues.of(WorkspaceFolder(home), catalogue)
    explained = list(findings)
    for position, found in enumerate(findings):
        if found.verdict is Verdict.DEVIATES:
            causes = sheet_causes(found, figures)
            if stored and found.kind == "net":
                causes += stored.causes(found, figures.version)
            explained[position] = replace(found, causes=tuple(causes))
    return explained


def _questions(version: Version, catalogue: Catalogue) -> Iterator[str]:
    yield from warnings_of(version, catalogue)
    clauses = version.clauses
    used = {index for price in clauses.price for index in version.uses(price, Kind.INDEX)} - {VAT}
    roles = {clauses.index[index].role for index in used}
    if used and "market" not in roles:
        yield (
            'No index has role = "market". Which one stands for the heat market, which § 24 (4)'
            " AVBFernwärmeV names beside the supplier's costs?"
        )
    if used and "fuel" not in roles:
        yield (
            'No index has role = "fuel". Which one covers the fuel? Without it, documents cannot'
            " show the fuel's share of a change."
        )
