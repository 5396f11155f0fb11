"""Builds the catalogue from the shipped files and the user's."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from indexfeed import tomlfile
from indexfeed.catalogue.series import Series
from indexfeed.catalogue.shipped import built_in, overlaid, shipped
from indexfeed.errors import InputError, did_you_mean, quoted
from indexfeed.observations import Observation, Quality
from indexfeed.periods import Period

_ID = re.compile(r"\w[\w.-]{0,79}")


@dataclass(frozen=True)
class Catalogue:
    series: Mapping[str, Series]
    statutory: tuple[Observation, ...]
    """Values fixed by law. They lie beneath the store, so an imported value can replace one."""
    fingerprint: str

    def __getitem__(self, series: str) -> Series:
        return self.series[series]

    @property
    def citations(self) -> Mapping[str, str]:
        """For the source of each statutory value, the law alone, without any English remark."""
        rows = (row for own in _statutes().values() if isinstance(own, list) for row in own)
        return {row["source"] + row.get("remark", ""): row["source"] for row in rows}

    def require(self, series: str, place: str) -> Series:
        if series not in self.series:
            hint = did_you_mean(series, self.series)
            raise InputError(
                f"{place}: unknown series {quoted(series)}.{hint}"
                " A series of your own is declared in series.toml."
            )
        return self.series[series]


def load_catalogue(own: Path | None = None) -> Catalogue:
    """`own` is a workspace's series.toml; it need not exist. Raises InputError."""
    entries = dict(_built_in())
    text = ""
    if own is not None and own.exists():
        text = tomlfile.read_text(own, own.name)
        for series, entry in _entries(tomlfile.parse(text, own.name), own.name):
            if series not in entries and not {"name", "frequency", "unit"} <= entry.keys():
                raise InputError(
                    f"{own.name}, {series}: a new series needs name, frequency and unit."
                    + did_you_mean(series, entries)
                    + "".join(_misspelt_keys(entry))
                )
            entries[series] = Series.read(
                overlaid(built_in().get(series, {}), entry), own.name, [series]
            )
        _check_cross_checks(entries, own.name)
    fingerprint = hashlib.sha256(
        (shipped("built_in.toml") + shipped("statutory.toml") + text).encode()
    ).hexdigest()[:16]
    return Catalogue(entries, _statutory(), fingerprint)


def _check_cross_checks(entries: Mapping[str, Series], place: str) -> None:
    for series, entry in entries.items():
        if entry.cross_check and (other := entry.cross_check.series) not in entries:
            hint = did_you_mean(other, entries)
            raise InputError(
                f"{place}, {series}.cross_check: unknown series {quoted(other)}.{hint}"
            )


def _misspelt_keys(entry: Mapping[str, Any]) -> Iterator[str]:
    for key in entry:
        if key not in Series.model_fields:
            yield f" The key {quoted(key)} is unknown.{did_you_mean(key, Series.model_fields)}"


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
