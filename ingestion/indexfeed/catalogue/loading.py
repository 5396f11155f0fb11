"""Builds the catalogue from the shipped files and the user's."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, cast

from indexfeed.catalogue.codes import UnclearCodeError, keys_of, parse_code, series_of
from indexfeed.catalogue.observations import Observation, Quality
from indexfeed.catalogue.search import hint_for, misspelling_of
from indexfeed.catalogue.series import Series
from indexfeed.catalogue.shipped import Keys, built_in, overlaid, shipped
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.futures import delivery_of, parent_of, product_id
from indexfeed.core.hashing import digest
from indexfeed.core.periods import Period
from indexfeed.tables import toml_files as tomlfile

_ID = re.compile(r"\w[\w.-]{0,79}")
_OWN_DEFAULTS = {"slip_factor": 5}
"""Half of what a lost decimal mark does, as for the built-in indices."""


class _Entries(dict[str, Series]):
    """The series that were put in. Any Destatis code and any future can be looked up too."""

    def __init__(self, declared: Mapping[str, Series]) -> None:
        super().__init__(declared)
        self.declared = declared
        self._implied: dict[str, Series | None] = {}

    def get(self, series: str, default: Any = None) -> Any:
        if entry := super().get(series):
            return entry
        if series not in self._implied:
            self._implied[series] = _implied_by(series, self.declared)
        return self._implied[series] or default

    def __missing__(self, series: str) -> Series:
        if (entry := self.get(series)) is None:
            raise KeyError(series)
        return cast(Series, entry)

    def __contains__(self, series: object) -> bool:
        return isinstance(series, str) and self.get(series) is not None


def _implied_by(series: str, declared: Mapping[str, Series]) -> Series | None:
    if delivery := delivery_of(series):
        parent = declared.get(parent_of(series))
        is_its_id = series == product_id(parent_of(series), delivery)
        return parent.product(delivery) if parent and parent.futures and is_its_id else None
    keys = _keys_implied_by(series, declared)
    return Series.read(keys, series) if keys else None


def _keys_implied_by(series: str, declared: Mapping[str, Series]) -> Keys | None:
    with suppress(UnclearCodeError):
        if (code := parse_code(series)) and series_of(code, declared) == series:
            return keys_of(code, declared)
    return None


@dataclass(frozen=True)
class Catalogue:
    series: Mapping[str, Series]
    """Any Destatis code can be looked up. Those that `naming` was given are listed too."""
    statutory: tuple[Observation, ...]
    """Values fixed by law. They lie beneath the store, so an imported value can replace one."""
    fingerprint: str

    def __getitem__(self, series: str) -> Series:
        return self.series[series]

    @property
    def citations(self) -> Mapping[str, str]:
        """The law alone, without any English remark, for the source of each statutory value."""
        rows = (
            row
            for of_series in _statutes().values()
            if isinstance(of_series, list)
            for row in of_series
        )
        return {row["source"] + row.get("remark", ""): row["source"] for row in rows}

    @property
    def declared(self) -> Mapping[str, Series]:
        """The entries of the shipped files and of series.toml."""
        return self.series.declared if isinstance(self.series, _Entries) else self.series

    def find(self, written: str) -> str | None:
        """Returns the id of the one series that an id, or a code in any spelling, stands for."""
        with suppress(UnclearCodeError):
            return self._id_of(written)
        return None

    def id_of(self, written: str, place: str) -> str:
        """Returns the id that `find` would, or raises InputError with advice."""
        try:
            series = self._id_of(written)
        except UnclearCodeError as error:
            raise InputError(f"{place}: {quoted(written)} {error}") from None
        if series is None and (parent := self.declared.get(parent_of(written))):
            cause = "does not end in a delivery period such as @2024-Q1, @2023-winter or @2025."
            if not parent.futures:
                cause = "names a delivery period, which needs futures = true in series.toml."
            raise InputError(f"{place}: {quoted(written)} {cause}")
        if series is None:
            raise InputError(
                f"{place}: unknown series {quoted(written)}.{hint_for(written, self.series)}"
                " `heatprice series WORD` searches the catalogue. Any index of Destatis goes by"
                " its code, and a series of your own is declared in series.toml."
            )
        return series

    def _id_of(self, written: str) -> str | None:
        if written in self.series:
            return written
        if delivery := delivery_of(written):
            series = product_id(parent_of(written), delivery)
        else:
            series = series_of(code, self.declared) if (code := parse_code(written)) else ""
        return series if series in self.series else None

    def naming(self, written: Iterable[str]) -> "Catalogue":
        """Returns a catalogue that lists these codes too, so that Destatis' tables yield them."""
        added = sorted({*filter(None, map(self.find, set(written)))} - {*self.series})
        if not added:
            return self
        entries = _Entries(self.declared)
        entries.update({name: self.series[name] for name in (*self.series, *added)})
        return Catalogue(entries, self.statutory, digest(self.fingerprint + "".join(added), 16))


def load_catalogue(own: Path | None = None) -> Catalogue:
    """Returns the built-in series, overlaid by the series.toml at `own`, if it exists."""
    entries = dict(_built_in())
    text = ""
    if own is not None and own.exists():
        text = tomlfile.read_text(own, own.name)
        for written, entry in _entries(tomlfile.parse(text, own.name), own.name):
            series, below = _overridden(written, entry, own.name)
            entries[series] = Series.read(overlaid(below, entry), own.name, [written])
        _check_cross_checks(_Entries(entries), own.name)
    fingerprint = digest(shipped("built_in.toml") + shipped("statutory.toml") + text, 16)
    return Catalogue(_Entries(entries), _statutory(), fingerprint)


def _overridden(written: str, entry: Mapping[str, Any], place: str) -> tuple[str, Keys]:
    """Returns the id that a heading stands for, and the keys that lie below the user's."""
    if written in built_in():
        return written, built_in()[written]
    if {"name", "frequency", "unit"} <= entry.keys():
        return written, _OWN_DEFAULTS
    if parse_code(written):
        series = load_catalogue().id_of(written, place)
        return series, built_in().get(series) or _keys_implied_by(series, _built_in()) or {}
    hint = misspelling_of(written, built_in())
    for key in entry:
        if key not in Series.model_fields:
            hint += f" The key {quoted(key)} is unknown.{did_you_mean(key, Series.model_fields)}"
    raise InputError(f"{place}, {written}: a new series needs name, frequency and unit.{hint}")


def _check_cross_checks(entries: Mapping[str, Series], place: str) -> None:
    for series, entry in entries.items():
        if entry.cross_check and (other := entry.cross_check.series) not in entries:
            hint = misspelling_of(other, entries)
            raise InputError(
                f"{place}, {series}.cross_check: unknown series {quoted(other)}.{hint}"
            )


def _entries(table: Mapping[str, Any], place: str, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Reads `[a.b]` like `["a.b"]`: the quotation marks are easily forgotten."""
    for key, entry in table.items():
        series = prefix + key
        if not isinstance(entry, dict):
            raise InputError(f'{place}, {series}: must stand below a heading such as ["my.index"].')
        if not _ID.fullmatch(series):
            raise InputError(f"{place}: the id {quoted(series)} may hold letters, digits and ._-")
        only_tables = entry and all(isinstance(value, dict) for value in entry.values())
        if only_tables and entry.keys().isdisjoint(Series.model_fields):
            yield from _entries(entry, place, f"{series}.")
        else:
            yield series, entry


@cache
def _built_in() -> Mapping[str, Series]:
    return {name: Series.read(keys, "built_in.toml", [name]) for name, keys in built_in().items()}


@cache
def _statutes() -> Mapping[str, Any]:
    return tomlfile.parse(shipped("statutory.toml"), "statutory.toml")


@cache
def _statutory() -> tuple[Observation, ...]:
    data = dict(_statutes())
    edition = data.pop("edition")
    return tuple(
        Observation(
            series=series,
            period=Period.parse(row["period"]),
            base_year=None,
            value=Decimal(row["value"]),
            quality=Quality(row.get("quality", "final")),
            until=row.get("until"),
            source=row["source"] + row.get("remark", ""),
            known_at=datetime(edition.year, edition.month, edition.day, tzinfo=UTC),
            raw_sha256=None,
        )
        for series, rows in data.items()
        for row in rows
    )
