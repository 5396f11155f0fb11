"""Reads a tariff file that may lie in no workspace, and may name series that nobody declares."""

from collections import ChainMap
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import cast

from heatprice.tariffs.checks import series_mistakes, with_ids
from heatprice.tariffs.handover import restarts_chains
from heatprice.tariffs.tariff import MistakesError, Tariff, Version
from heatprice.tariffs.tariff_folder import parse_version, tariff_files
from indexfeed.catalogue import Catalogue, Series, load_catalogue
from indexfeed.catalogue.codes import parse_code
from indexfeed.core.errors import InputError, did_you_mean
from indexfeed.core.periods import Frequency
from indexfeed.tables.toml_files import read_text


class TariffFile:
    """A file as the last version of its tariff. Raises InputError if it cannot be audited.

    Outside a workspace, it takes its series from `other_home`.
    """

    def __init__(self, path: Path, other_home: Path | None) -> None:
        self.home = _home_of(path)
        """The workspace that it lies in."""
        declaring = self.home or other_home
        declared = load_catalogue(declaring / "series.toml" if declaring else None)
        try:
            written, mistakes = _read(path), []
        except MistakesError as error:  # those in its series are reported with them
            if not error.version:
                raise
            written, mistakes = error.version, list(error.mistakes)
        self.tariff = _tariff_up_to(written, path, declared)
        self.version = version = self.tariff.versions[-1]
        declared = declared.naming(sorted(self.tariff.series))
        self.catalogue = _assuming(declared, sorted(self.tariff.series))
        self.undeclared = [] if self.home else _undeclared(version, declared)
        """The user's own series that no series.toml at hand declares."""
        in_series = series_mistakes(version, _assuming(declared, self.undeclared))
        if mistakes:
            raise MistakesError.of(version.place, mistakes + in_series)
        self.error = MistakesError.of(version.place, in_series) if in_series else None
        """What would stop a run, though not the audit."""
        self.codes = {
            name: series
            for name, index in written.clauses.index.items()
            if index.series and parse_code(index.series) and (series := declared.find(index.series))
        }
        """The series of each index that the file names by a code."""


def _read(path: Path) -> Version:
    return parse_version(read_text(path, str(path)), str(path))


def _home_of(path: Path) -> Path | None:
    """Returns the workspace in whose `tariffs/` the file lies."""
    for folder in path.resolve().parents[:2]:
        marks = (folder.parent / name for name in ("heatprice.toml", "series.toml", "store"))
        if folder.name == "tariffs" and any(mark.exists() for mark in marks):
            return folder.parent
    return None


def _tariff_up_to(version: Version, path: Path, catalogue: Catalogue) -> Tariff:
    """Returns the tariff that ends in this version, with the earlier ones that its chains need."""
    folder, versions = path.resolve().parent, [version]
    is_dated = folder.parent.name == "tariffs"
    if is_dated and not restarts_chains(version):
        for paths in tariff_files(folder).values():
            with suppress(InputError):  # it is reported when it is checked itself
                other = _read(folder / paths[0])
                if other.clauses.valid_from < version.clauses.valid_from:
                    versions.append(other)
    versions.sort(key=lambda other: other.clauses.valid_from)
    name = folder.name if is_dated else path.stem
    return Tariff(name, tuple(with_ids(other, catalogue) for other in versions))


def _undeclared(version: Version, catalogue: Catalogue) -> list[str]:
    """Returns the unknown series, but for those whose ids look like misspelt built-in ones."""
    families = {name.partition(".")[0] for name in catalogue.series}
    return [
        name
        for name in sorted(version.series)
        if name not in catalogue.series
        and not parse_code(name)
        and name.partition(".")[0] not in families
        and not did_you_mean(name.partition(".")[0], families)
    ]


def _assuming(catalogue: Catalogue, series: Sequence[str]) -> Catalogue:
    """Returns a catalogue that takes those of these series that it lacks for monthly ones."""
    unknown = Series.model_construct(name="", frequency=Frequency.MONTH, unit="")
    # Not a copy, which would no longer answer for a future's products.
    known = cast("dict[str, Series]", catalogue.series)
    return replace(catalogue, series=ChainMap(known, dict.fromkeys(series, unknown)))
