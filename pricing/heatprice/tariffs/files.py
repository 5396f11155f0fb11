"""Reads `tariffs/ID.toml` and `tariffs/ID/*.toml`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from heatprice.tariffs.checks import check_series, check_version
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.handover import check_handover
from heatprice.tariffs.names import meanings
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.warnings import warnings_of
from indexfeed import tomlfile
from indexfeed.catalogue import Catalogue
from indexfeed.errors import InputError, did_you_mean, quoted

TARIFF_ID = re.compile(r"\w[\w.-]{0,79}")


@dataclass(frozen=True)
class Tariffs:
    usable: Sequence[Tariff]
    broken: Mapping[str, InputError]


def parse_version(text: str, place: str) -> Version:
    """Raises InputError."""
    clauses = Clauses.read(tomlfile.parse(text, place), place)
    try:
        version = Version(place, text, clauses, meanings(clauses))
    except ValueError as error:
        raise InputError(f"{place}: {error} Rename one.") from None
    check_version(version)
    return version


def tariff_files(folder: Path) -> dict[str, list[Path]]:
    """The files of each tariff id. Editors' hidden and lock files are passed over."""
    found: dict[str, list[Path]] = {}
    for path in sorted([*folder.glob("*"), *folder.glob("*/*")]):
        parts = path.relative_to(folder).parts
        if path.suffix.lower() == ".toml" and not any(
            part.startswith((".", "~")) for part in parts
        ):
            found.setdefault(parts[0] if len(parts) > 1 else path.stem, []).append(path)
    return dict(sorted(found.items()))


def contracts_file(home: Path, tariff: str) -> Path:
    return home / "contracts" / f"{tariff}.csv"


def load_tariffs(folder: Path, catalogue: Catalogue, only: Sequence[str] = ()) -> Tariffs:
    """A broken tariff never stops the others. An unknown id in `only` raises InputError."""
    files = tariff_files(folder)
    for wanted in only:
        if wanted not in files:
            hint = did_you_mean(wanted, files) or f" It holds: {', '.join(files) or 'none'}."
            raise InputError(f"{folder}: there is no tariff {quoted(wanted)}.{hint}")
    return load_files({each: files[each] for each in only or files}, folder.parent, catalogue)


def load_files(files: Mapping[str, Sequence[Path]], home: Path, catalogue: Catalogue) -> Tariffs:
    usable, broken = [], {}
    for tariff_id, paths in files.items():
        try:
            usable.append(_load(tariff_id, paths, home, catalogue))
        except InputError as error:
            broken[tariff_id] = error
    return Tariffs(usable, broken)


def _load(tariff_id: str, paths: Sequence[Path], home: Path, catalogue: Catalogue) -> Tariff:
    places = {path.relative_to(home).as_posix(): path for path in paths}
    if not TARIFF_ID.fullmatch(tariff_id):
        raise InputError(
            f"{quoted(next(iter(places)), 200)}: a tariff's file name is its id, and may hold only"
            " letters, digits and ._- Rename it."
        )
    versions = [parse_version(tomlfile.read_text(path, at), at) for at, path in places.items()]
    versions.sort(key=lambda version: version.clauses.valid_from)
    handovers = tuple(text for pair in pairwise(versions) for text in check_handover(*pair))
    for version in versions:
        check_series(version, catalogue)
    warnings = tuple(text for version in versions for text in warnings_of(version, catalogue))
    warnings += handovers
    path = contracts_file(home, tariff_id)
    if not path.exists():
        return Tariff(tariff_id, tuple(versions), warnings)
    from heatprice.tariffs.contracts import read_contracts

    clauses = (item for each in versions for item in each.clauses.price.items())
    prices = {name: price for name, price in clauses if price.per_contract}
    contracts = read_contracts(path, f"contracts/{path.name}", prices)
    return Tariff(tariff_id, tuple(versions), warnings, contracts)
