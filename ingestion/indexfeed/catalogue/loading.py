"""Builds the catalogue from the shipped files and the user's."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from indexfeed import tomlfile
from indexfeed.catalogue.series import Series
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
            known = entries[series].model_dump(exclude_unset=True) if series in entries else {}
            entries[series] = Series.read(_overlaid(known, entry), own.name, [series])
        _check_cross_checks(entries, own.name)
    fingerprint = hashlib.sha256(
        (_shipped("built_in.toml") + _shipped("statutory.toml") + text).encode()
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


def _overlaid(below: Mapping[Any, Any], above: Mapping[Any, Any]) -> dict[Any, Any]:
    merged = {str(key): value for key, value in below.items()}
    for key, value in above.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _overlaid(merged[key], value) if both_tables else value
    return merged


def _shipped(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _built_in() -> Mapping[str, Series]:
    data = tomlfile.parse(_shipped("built_in.toml"), "built_in.toml")
    entries = data["series"]
    for group in range(1, 16):
        for step in range(1, 7):
            name = f"TV-V hourly rate, pay group {group}, step {step}"
            entries[f"tvv.hourly_eg{group}_step{step}"] = {"name": name}
    return {
        series: Series.read(
            _overlaid(data["family"][series.split(".")[0]], entry), "built_in.toml", [series]
        )
        for series, entry in entries.items()
    }


@cache
def _statutes() -> Mapping[str, Any]:
    return tomlfile.parse(_shipped("statutory.toml"), "statutory.toml")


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
            until=None,
            source=row["source"] + row.get("remark", ""),
            known_at=datetime(edition.year, edition.month, edition.day, tzinfo=UTC),
            raw_sha256=None,
        )
        for series, rows in data.items()
        for row in rows
    )
