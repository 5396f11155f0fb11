"""Reads `tariffs/ID.toml` or `tariffs/ID/*.toml`, and `contracts/ID.csv`."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from hashlib import sha256
from itertools import pairwise
from pathlib import Path

from heatprice.tariffs.checks import check_series
from heatprice.tariffs.handover import check_handover
from heatprice.tariffs.reading import parse_version as parse_version
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.warnings import warnings_of
from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import InputError, check_text, did_you_mean, quoted
from indexfeed.core.files import MAX_FILE_BYTES, decode, read_bytes
from indexfeed.core.hashing import digest_of
from indexfeed.tables import toml_files as tomlfile

TARIFF_ID = re.compile(r"\w[\w.-]{0,79}")
MAX_BANDS = 100
"""Of one price, and the most grades of one scale."""
_COPY = re.compile(
    r"(.+?)(?: (?:- )?(?i:kopie|copy)\b| \((?:[0-9]\)|.*(?i:onfli[ck]t|kopie|copy))| [0-9]$"
    r"|\.sync-conflict-|_conflict-[0-9]|-(?:DESKTOP|LAPTOP)-|-.*MacBook)"
)
"""How file managers and sync tools go on from the name of the file that they copy."""
_COMPUTER = re.compile(r"-[A-Z][A-Z0-9-]*")
_NAME_KEY = re.compile(rb"(?m)^\s*name\s*=[^\r\n]*")
_SERIES_KEY = re.compile(
    r"""(?m)^[ \t]*#.*|(?:series|stand_in)["']?\s*=\s*["'„“”‚‘]*([^"'„“”‘’,;}#\n]+)"""
)


def tariff_files(folder: Path) -> dict[str, list[str]]:
    """Returns each tariff id's files below `folder`, without editors' hidden and lock files."""
    found: dict[str, list[str]] = {}
    for entry in _entries(folder):
        if entry.is_dir():
            for inner in filter(_is_toml, _entries(entry.path)):
                found.setdefault(entry.name, []).append(f"{entry.name}/{inner.name}")
        elif _is_toml(entry):
            found.setdefault(entry.name[: -len(".toml")], []).append(entry.name)
    return {name.encode(errors="replace").decode(): found[name] for name in sorted(found)}


def _take_out_copies(files: dict[str, list[str]], folder: Path) -> dict[str, list[str]]:
    """Removes the ids that are conflict copies, and returns their files by the original's id."""
    copies: dict[str, list[str]] = {}
    for name in reversed(list(files)):
        if original := _original_of(name, files) or _same_tariff(name, files, folder):
            copies.setdefault(original, []).extend([*files.pop(name), *copies.pop(name, ())])
    return copies


def _original_of(name: str, others: Collection[str]) -> str | None:
    copy = _COPY.match(name)
    return copy[1] if copy and copy[1] in others else None


def _same_tariff(name: str, files: Mapping[str, list[str]], folder: Path) -> str | None:
    """Returns the ID if `name` is OneDrive's copy, `ID-COMPUTER`, with the same tariff's name."""
    for dash in (number for number, sign in enumerate(name) if sign == "-"):
        if name[:dash] in files and _COMPUTER.fullmatch(name, dash):
            with suppress(OSError):
                texts = ((folder / files[each][0]).read_bytes() for each in (name, name[:dash]))
                copy, original = (_NAME_KEY.findall(text)[:1] for text in texts)
                if copy == original:
                    return name[:dash]
    return None


def _entries(folder: Path | str) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return sorted((e for e in entries if e.name[0] not in ".~"), key=lambda e: e.name)
    except OSError:
        return []


def _is_toml(entry: os.DirEntry[str]) -> bool:
    return entry.name.lower().endswith(".toml")


class TariffFolder:
    """A workspace's tariffs. Each is read once, so its hash and its clauses always agree."""

    def __init__(self, home: Path, catalogue: Callable[[], Catalogue]) -> None:
        self.path = home / "tariffs"
        self.files = tariff_files(self.path)
        self._copies = _take_out_copies(self.files, self.path)
        self._home = home
        self._catalogue = catalogue
        self._contents: dict[str, dict[str, bytes]] = {}
        self._digests: dict[str, str] = {}
        self._loaded: dict[str, Tariff | InputError] = {}

    def id_of(self, name: str, others: Collection[str] = ()) -> str:
        """Returns the id that a user means. Case counts only where ids differ in nothing else."""
        if name in self.files or name in others:
            return name
        ids = sorted({*self.files, *others})
        alike = [each for each in ids if each.casefold() == name.casefold()]
        if len(alike) != 1:
            hint = did_you_mean(name, ids) or f" There are: {', '.join(ids[:20]) or 'none'}."
            raise InputError(f"there is no tariff {quoted(name)}.{hint}")
        return alike[0]

    def digest(self, tariff: str) -> str:
        """Returns a hash of a tariff's files, without parsing them."""
        if tariff not in self._digests:
            try:
                facts = [
                    f"{at} {sha256(each).hexdigest()}" for at, each in self._read(tariff).items()
                ]
            except InputError as error:
                facts = [str(error)]
            self._digests[tariff] = digest_of(*facts)
        return self._digests[tariff]

    def get(self, name: str) -> Tariff:
        """Returns a tariff. Raises InputError if it is unknown or broken."""
        found = self.try_to_get(self.id_of(name))
        if isinstance(found, InputError):
            raise found
        return found

    def try_to_get(self, tariff: str) -> Tariff | InputError:
        """Returns a tariff or its error, so that a broken one does not stop the others."""
        if tariff not in self._loaded:
            catalogue = self._catalogue()
            try:
                self._loaded[tariff] = _parse(tariff, self._read(tariff), catalogue)
            except InputError as error:
                self._loaded[tariff] = error
        return self._loaded[tariff]

    def named_series(self) -> set[str]:
        """Returns the series that the files name, broken files too, without the slow parsing."""
        found = set()
        for name in (name for own in self.files.values() for name in own):
            with suppress(InputError):
                text = tomlfile.read_text(self.path / name, name)
                found |= {each[1].strip() for each in _SERIES_KEY.finditer(text) if each[1]}
        return found

    def conflicts(self) -> list[str]:
        """Returns a sentence for each tariff whose files have a conflict copy."""
        return list(filter(None, map(self._conflict, self.files)))

    def _conflict(self, tariff: str) -> str | None:
        names = [f"tariffs/{name}" for name in self.files[tariff]]
        names += self._contracts.get(tariff, ())
        stems = {name.rpartition(".")[0]: name for name in names}
        copies = [f"tariffs/{name}" for name in self._copies.get(tariff, ())]
        copies += [name for stem, name in stems.items() if _original_of(stem, stems)]
        if not copies:
            return None
        return (
            f"{quoted(copies[0], 200)}: looks like a copy of a file of {tariff}, and either may"
            " hold the last edit. Keep only the right one, under the original's name. For a tariff"
            " of its own, choose another file name."
        )

    def has_contracts(self, tariff: str) -> bool:
        return tariff in self._contracts

    def usable(self) -> list[Tariff]:
        return [each for each in map(self.try_to_get, self.files) if isinstance(each, Tariff)]

    def errors(self) -> list[InputError]:
        return [each for each in map(self.try_to_get, self.files) if isinstance(each, InputError)]

    @cached_property
    def _contracts(self) -> dict[str, list[str]]:
        """The files in `contracts/` by tariff id, whatever the case of their names."""
        found: dict[str, list[str]] = {}
        for entry in _entries(self._home / "contracts"):
            if entry.name.lower().endswith(".csv"):
                with suppress(InputError):  # of no tariff
                    tariff = self.id_of(_original_of(stem := entry.name[:-4], self.files) or stem)
                    found.setdefault(tariff, []).append(f"contracts/{entry.name}")
        return found

    def _read(self, tariff: str) -> dict[str, bytes]:
        if tariff not in self._contents:
            if conflict := self._conflict(tariff):
                raise InputError(conflict)
            limits = {f"tariffs/{name}": tomlfile.MAX_TOML_BYTES for name in self.files[tariff]}
            limits |= dict.fromkeys(self._contracts.get(tariff, ()), MAX_FILE_BYTES)
            read = {at: read_bytes(self._home / at, at, limit) for at, limit in limits.items()}
            self._contents[tariff] = read
        return self._contents[tariff]


def _parse(tariff_id: str, contents: Mapping[str, bytes], catalogue: Catalogue) -> Tariff:
    if not TARIFF_ID.fullmatch(tariff_id):
        raise InputError(
            f"{quoted(next(iter(contents)), 200)}: a tariff's file name is its id, and may hold"
            " only letters, digits and ._- Rename it."
        )
    check_text(list(contents), f"tariffs/{tariff_id}")
    place, *others = [at for at in contents if at.startswith("contracts/")] or [""]
    if others:
        raise InputError(f"{place}: {others[0]} belongs to the same tariff. Keep one.")
    versions = [parse_version(decode(each, at), at) for at, each in contents.items() if at != place]
    tariff = tariff_of(tariff_id, versions, catalogue)
    if place not in contents:
        return tariff
    from heatprice.tariffs.contracts import read_contracts

    clauses = (item for each in tariff.versions for item in each.clauses.price.items())
    prices = {name: price for name, price in clauses if price.per_contract}
    bases, notes, unread = read_contracts(contents[place], place, prices)
    tariff = replace(tariff, contracts=bases, contracts_notes=notes, unread_columns=unread)
    return replace(tariff, warnings=tariff.warnings + notes)


def tariff_of(tariff_id: str, versions: Sequence[Version], catalogue: Catalogue) -> Tariff:
    """Returns a tariff of versions that fit each other and the catalogue. Raises InputError."""
    versions = sorted(versions, key=lambda version: version.clauses.valid_from)
    if len(own := [each for each in versions if each.clauses.runs_from]) > 1:
        raise own[1].error("runs_from", f"{own[0].place} has one too. Keep one of them.")
    for version in versions:
        _check_size(version)
    versions = [check_series(version, catalogue) for version in versions]
    slips = (slip for pair in pairwise(versions) for slip in check_handover(*pair))
    handovers = tuple(f"{version.place}, {where}: {cause}" for version, where, cause in slips)
    warnings = tuple(f"{v.place}, {text}" for v in versions for text in warnings_of(v, catalogue))
    return Tariff(tariff_id, tuple(versions), warnings + handovers)


def _check_size(version: Version) -> None:
    """Limits the bands of a file that is to be priced. A stored text may have more."""
    prices, attributes = version.clauses.price.items(), version.clauses.attribute.items()
    counts = {(f"price.{name}.base", "bands"): len(each.band_limits) for name, each in prices}
    counts |= {(f"attribute.{name}", "grades"): len(each.scale) for name, each in attributes}
    for (where, noun), count in counts.items():
        if count > MAX_BANDS:
            raise version.error(where, f"has {count:,} {noun}; the limit is {MAX_BANDS}.")
