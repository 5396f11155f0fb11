"""Checks one tariff file: its keys, its printed figures, and what is worth asking about it."""

from collections import ChainMap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, cast

from heatprice.analysis.audit.findings import Finding, Verdict
from heatprice.analysis.audit.gross_causes import gross_causes
from heatprice.analysis.audit.net_causes import net_causes
from heatprice.analysis.audit.printed_figures import PrintedFigures
from heatprice.analysis.audit.sheets import Audit, AuditedSheet
from heatprice.analysis.audit.verdicts import judge_figures
from heatprice.analysis.audit.yearly_amounts import AuditCustomer, with_euros, year_of
from heatprice.calculation.vat import rate_on
from heatprice.costs.quantities import check_attributes
from heatprice.tariffs.checks import check_series, series_mistakes, with_ids
from heatprice.tariffs.clauses import VAT
from heatprice.tariffs.handover import restarts_chains
from heatprice.tariffs.names import Kind
from heatprice.tariffs.tariff import MistakesError, Tariff, Version
from heatprice.tariffs.tariff_folder import TariffFolder, parse_version, tariff_files
from heatprice.tariffs.units import HEAT
from heatprice.tariffs.warnings import warnings_of
from indexfeed.catalogue import Catalogue, Series, load_catalogue
from indexfeed.catalogue.codes import parse_code
from indexfeed.catalogue.observations import History
from indexfeed.core.errors import InputError, PipelineError, did_you_mean
from indexfeed.core.periods import Frequency
from indexfeed.tables import toml_files as tomlfile

if TYPE_CHECKING:
    from heatprice.analysis.audit.official import OfficialCheck
    from heatprice.analysis.audit.vintages import StoredValues
    from heatprice.calculation.base_values import BaseCheck


class Auditor:
    """An auditor of many files, which reads each store once.

    `home` is the workspace to draw on instead of a file's own.
    """

    def __init__(self, home: Path | None = None, contract: AuditCustomer | None = None) -> None:
        self.home = home
        self.contract = contract
        self._stores: dict[Path, StoredValues] = {}
        self._folders: dict[Path, TariffFolder] = {}

    def audit(self, path: Path) -> Audit:
        """Audits a tariff file. Raises InputError if it is unusable."""
        own_home = _home_of(path)
        declaring = own_home or self.home
        declared = load_catalogue(declaring / "series.toml" if declaring else None)
        written = _read_with_series(path, declared, in_workspace=bool(own_home))
        tariff = _tariff_up_to(written, path, declared)
        version = tariff.versions[-1]
        declared = declared.naming(sorted(tariff.series))
        undeclared = [] if own_home else _undeclared(version, declared)
        catalogue = _assuming(declared, sorted(tariff.series))
        rates = History(catalogue.statutory)
        figures = PrintedFigures(version, rates, continues_chains=len(tariff.versions) > 1)
        findings = judge_figures(figures)
        error = store_error = official = None
        questions = list(_questions(version, catalogue))
        try:
            check_series(version, _assuming(declared, undeclared))
            if own_home:
                questions += self._contracts_notes(own_home, tariff)
            self._check_contract(tariff, findings)
        except InputError as problem:
            error = problem
        home = self.home or own_home
        has_store = bool(home and (home / "store" / "batches").is_dir())
        bases: list[BaseCheck] = []
        if home and has_store:
            try:
                if version.clauses.printed:
                    official = self._official_check(home, tariff, catalogue)
                if any(index.base_months for index in version.clauses.index.values()):
                    bases = self._stored(home).base_checks(version, catalogue)
            except PipelineError as problem:
                store_error = problem
        return Audit(
            tariff=tariff.id,
            version=version,
            catalogue=catalogue,
            sheets=self._sheets(findings, figures, official),
            questions=questions,
            undeclared=undeclared,
            codes={
                name: series
                for name, index in written.clauses.index.items()
                if index.series and parse_code(index.series)
                if (series := declared.find(index.series))
            },
            error=error,
            home=own_home,
            store_home=home if has_store else None,
            store_error=store_error,
            bases=bases,
        )

    def _contracts_notes(self, home: Path, tariff: Tariff) -> Sequence[str]:
        """Reads the tariff's `contracts/ID.csv` as a run does. Raises InputError."""
        if home not in self._folders:
            self._folders[home] = TariffFolder(
                home, cache(lambda: load_catalogue(home / "series.toml"))
            )
        folder = self._folders[home]
        return folder.get(tariff.id).contracts_notes if folder.has_contracts(tariff.id) else ()

    def _check_contract(self, tariff: Tariff, findings: Sequence[Finding]) -> None:
        if self.contract is None:
            return
        version = tariff.versions[-1]
        try:
            check_attributes(self.contract.connection.attributes, [tariff])
            for finding in findings:
                if finding.is_price:
                    self.contract.quantity(version.clauses, finding)
        except InputError as error:
            raise InputError(f"{version.place}: {error}") from None

    def _official_check(self, home: Path, tariff: Tariff, catalogue: Catalogue) -> "OfficialCheck":
        # Parquet and the calculation are slow to import.
        from heatprice.analysis.audit.official import OfficialCheck
        from heatprice.analysis.audit.vintages import TariffVintages

        return OfficialCheck(tariff, TariffVintages(self._stored(home), tariff, catalogue))

    def _stored(self, home: Path) -> "StoredValues":
        from heatprice.analysis.audit.vintages import StoredValues

        if home not in self._stores:
            self._stores[home] = StoredValues.of(home)
        return self._stores[home]

    def _sheets(
        self, judged: Iterable[Finding], figures: PrintedFigures, official: "OfficialCheck | None"
    ) -> list[AuditedSheet]:
        clauses, sheets = figures.version.clauses, []
        explained = (_explained(finding, figures, official) for finding in judged)
        findings = [with_euros(finding, clauses, self.contract) for finding in explained]
        prices = [finding for finding in findings if not finding.is_fee]
        for number, block in sorted(enumerate(clauses.printed), key=lambda pair: pair[1].on):
            printed = [finding for finding in prices if finding.sheet == number]
            inputs = list(official.inputs(block)) if official else []
            statutory = rate_on(figures.rates, block.on)
            stated = None if statutory in (None, block.vat) else block.vat
            if printed or inputs:
                year = year_of(printed, clauses, self.contract)
                sheets.append(AuditedSheet(block.on, printed, inputs, year, statutory, stated))
        days = [sheet.on for sheet in sheets]
        for position, day in enumerate(days):
            if days.count(day) > 1:
                sheets[position] = replace(sheets[position], number=days[: position + 1].count(day))
        if fees := [finding for finding in findings if finding.is_fee]:
            sheets.append(AuditedSheet(clauses.valid_from, fees))
        return sheets


def _explained(
    finding: Finding, figures: PrintedFigures, official: "OfficialCheck | None"
) -> Finding:
    """Adds the possible causes of a deviation, and what the official values give."""
    causes = list(finding.causes)
    if finding.verdict is Verdict.DEVIATES and finding.kind == "gross":
        causes = gross_causes(finding, figures)
    if finding.verdict is Verdict.DEVIATES and finding.kind == "net":
        causes = net_causes(finding, figures) + (official.causes(finding) if official else [])
    result = official.price(finding) if official else None
    return replace(finding, causes=tuple(causes), official=result)


def _read_version(path: Path) -> Version:
    return parse_version(tomlfile.read_text(path, str(path)), str(path))


def _read_with_series(path: Path, catalogue: Catalogue, *, in_workspace: bool) -> Version:
    """Reads a file. Where it has mistakes, those in its series are reported with them."""
    try:
        return _read_version(path)
    except MistakesError as error:
        if not (version := error.version):
            raise
        catalogue = catalogue.naming(sorted(version.series))
        assumed = [] if in_workspace else _undeclared(version, catalogue)
        further = series_mistakes(version, _assuming(catalogue, assumed))
        raise MistakesError.of(version.place, [*error.mistakes, *further]) from None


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
                other = _read_version(folder / paths[0])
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


def _questions(version: Version, catalogue: Catalogue) -> Iterator[str]:
    yield from warnings_of(version, catalogue)
    clauses = version.clauses
    used = {index for price in clauses.price for index in version.uses(price, Kind.INDEX)} - {VAT}
    roles = {clauses.index[index].role for index in used}
    working = [price for price in clauses.price.values() if price.counts == HEAT]
    if any(price.as_printed for price in working) and not any(price.formula for price in working):
        return  # fuel and market belong in a formula that the file does not have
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
