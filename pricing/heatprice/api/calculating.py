"""`heatprice.calculate`: a tariff's prices from given values, with no workspace."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from itertools import takewhile
from pathlib import Path

from heatprice.api import arguments
from heatprice.api.arguments import Day, Number, PathName
from heatprice.api.results import PriceRun
from heatprice.calculation.calculator import Calculator
from heatprice.calculation.english import describe_lacks
from heatprice.calculation.filling import IndexData
from heatprice.core.errors import RunWaitsError
from heatprice.tariffs.checks import check_series, check_version
from heatprice.tariffs.clauses import Printed
from heatprice.tariffs.names import Kind
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.catalogue import Catalogue, load_catalogue
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.errors import InputError, blaming, did_you_mean, quoted
from indexfeed.core.files import decode
from indexfeed.tables import toml_files as tomlfile
from indexfeed.tables import typed
from indexfeed.tables.dates import DateStyle

Key = str | tuple[str, int]
Given = Number | Sequence[Number] | Mapping[str, Number]

_SOURCE = "given by the caller"


def calculate(
    tariff: PathName,
    on: Day,
    values: Mapping[Key, Given] | Mapping[str, Given] | None = None,
    *,
    series_file: PathName | None = None,
) -> PriceRun:
    """Returns the prices in force on any day, with that day's VAT. Nothing is validated or stored.

    `tariff` is a tariff file, or its text. A key of `values` is a name in a formula, with its
    finished mean or its window's values; or a series, with its values by period. A series is on
    the tariff's base year, unless the key is `(series, base_year)`. `series_file` declares series
    of your own. Raises RunWaitsError where values are lacking, and InputError.
    """
    day = arguments.day(on, "on")
    if isinstance(tariff, str) and "\n" in tariff:
        version = parse_version(decode(tariff.encode(), "tariff"), "tariff")
    else:
        path = Path(tariff).expanduser()
        version = parse_version(tomlfile.read_text(path, str(path)), str(path))
    if day < version.clauses.valid_from:
        raise InputError(f"{version.place}: has no prices before {version.clauses.valid_from}.")
    if day > (version.clauses.valid_until or day):
        raise InputError(f"{version.place}: ended on {version.clauses.valid_until}.")
    if series_file and not Path(series_file).is_file():
        raise InputError(f"{series_file}: there is no such file.")
    catalogue = load_catalogue(Path(series_file) if series_file else None)
    if not isinstance(values, Mapping | None):
        raise InputError('values: give a dict by name or series, such as {"G": "104.5"}.')
    by_name: dict[str, object] = {}
    by_series: dict[Key, Mapping[str, Number]] = {}
    for key, given in (values or {}).items():
        if isinstance(given, Mapping):
            by_series[key] = given
        else:
            by_name[str(key)] = given
    version = check_series(_with_names(version, day, by_name, catalogue), catalogue)
    observations = list(catalogue.statutory)
    for key, by_period in by_series.items():
        observations += _observations(key, by_period, version, catalogue)
    index_data = IndexData(catalogue, History(observations))
    run = Calculator(Path(version.place).stem, version, index_data).run(day)
    if run.lacks:
        raise RunWaitsError(f"{run.tariff}, {day}: lacks {'; '.join(describe_lacks(run.lacks))}.")
    return PriceRun(run.tariff, day, "unstored", tuple(run.flag_kinds), lambda: run, catalogue)


def _with_names(
    version: Version, day: date, given: Mapping[str, object], catalogue: Catalogue
) -> Version:
    """Returns the version with the given values as printed inputs, in place of their series."""
    known = {name: use for name, use in version.names.items() if use.kind is Kind.INDEX}
    inputs, indices = {}, dict(version.clauses.index)
    for name, value in given.items():
        if name not in known:
            hint = did_you_mean(name, known) or " A series takes its values by period."
            raise InputError(f"values: {quoted(name)} is no index of the tariff.{hint}")
        figures = value if isinstance(value, list | tuple) else [value]
        index = known[name].subject
        series = catalogue.find(version.clauses.index[index].series or "")
        with blaming(name):
            is_possible = catalogue[series].is_in_range if series else None
            inputs[name] = tuple(typed.number(figure, is_possible) for figure in figures)
        indices[index] = indices[index].model_copy(update={"series": None, "stand_in": None})
    if not inputs:
        return version
    on = max(takewhile(day.__ge__, version.run_dates()))
    printed = (*version.clauses.printed, Printed.model_construct(on=on, inputs=inputs))
    alone = version.clauses.model_copy(update={"printed": printed[-1:]})
    check_version(replace(version, place="values", text="", clauses=alone))
    update = {"index": indices, "printed": printed, "source": _SOURCE}
    return replace(version, clauses=version.clauses.model_copy(update=update))


def _observations(
    key: Key, values: Mapping[str, Number], version: Version, catalogue: Catalogue
) -> Iterator[Observation]:
    series, base_year = key if isinstance(key, tuple) else (key, None)
    series = catalogue.id_of(series, "values")
    entry, base_year = catalogue[series], arguments.optional_year(base_year, series)
    if base_year is None and entry.base_years:
        indices = version.clauses.index.values()
        years = {index.base_year for index in indices if series in (index.series, index.stand_in)}
        if len(years) > 1:
            raise InputError(
                f"values: give the base year, as in ({series!r}, {entry.base_years[-1]})."
            )
        base_year = next(iter(years), None)
    for text, value in values.items():
        with blaming(series):
            period = DateStyle().as_written(str(text))
        if period.frequency is not entry.frequency:
            raise InputError(f"{series}: goes by {entry.goes_by}, and {period} does not.")
        with blaming(f"{series} {period}"):
            facts = typed.number(value, entry.is_in_range), Quality.FINAL, None, _SOURCE
        yield Observation(series, period, base_year, *facts, datetime.fromtimestamp(0, UTC), None)
