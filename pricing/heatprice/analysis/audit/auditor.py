"""Checks one tariff file: its keys, its printed figures, and what is worth asking about it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from heatprice.analysis.audit.findings import Finding, Verdict
from heatprice.analysis.audit.gross_causes import GrossSearch, fee_causes
from heatprice.analysis.audit.net_causes import net_causes
from heatprice.analysis.audit.printed_figures import PrintedFigures
from heatprice.analysis.audit.sheets import Audit, AuditedSheet
from heatprice.analysis.audit.tariff_file import TariffFile
from heatprice.analysis.audit.verdicts import judge_fees, judge_prices
from heatprice.analysis.audit.yearly_amounts import AuditCustomer, with_quantity
from heatprice.calculation.vat import rate_on
from heatprice.costs.quantities import check_attributes
from heatprice.tariffs.clauses import VAT, Printed
from heatprice.tariffs.tariff_folder import TariffFolder
from heatprice.tariffs.units import HEAT
from heatprice.tariffs.warnings import warnings_of
from indexfeed.catalogue import load_catalogue
from indexfeed.catalogue.observations import History
from indexfeed.core.errors import InputError, PipelineError

if TYPE_CHECKING:  # Parquet and the calculation are slow to import
    from heatprice.analysis.audit.official import OfficialCheck
    from heatprice.analysis.audit.vintages import StoredValues


class Auditor:
    """An auditor of many files, which reads each workspace once.

    `home` is the workspace to draw on instead of a file's own.
    """

    def __init__(self, home: Path | None = None, contract: AuditCustomer | None = None) -> None:
        self.home, self.contract = home, contract
        self._stored, self._folder = cache(_stored_values), cache(_tariff_folder)

    def audit(self, path: Path) -> Audit:
        """Audits a tariff file. Raises InputError if it is unusable."""
        file = TariffFile(path, self.home)
        audit = Audit(file, self.contract, list(_questions(file)), file.error)
        if self.contract:
            check_attributes(self.contract.connection.attributes, [file.tariff])
        if file.home and not file.error and self._folder(file.home).has_contracts(file.tariff.id):
            try:
                audit.questions += self._folder(file.home).get(file.tariff.id).contracts_notes
            except InputError as error:
                audit.error = error
        official = self._open_store(audit)
        rates = official.rates if official else History(file.catalogue.statutory)
        clauses = file.version.clauses
        figures = PrintedFigures(
            file.version, rates, continues_chains=len(file.tariff.versions) > 1
        )
        for block in sorted(clauses.printed, key=lambda block: block.on):
            judged = (_explained(e, block, figures, official) for e in judge_prices(figures, block))
            findings = [with_quantity(finding, file.version, self.contract) for finding in judged]
            inputs = list(official.inputs(block)) if official else []
            if findings or inputs:
                statutory = rate_on(rates, block.on)
                stated = None if statutory in (None, block.vat) else block.vat
                audit.sheets.append(AuditedSheet(block.on, findings, inputs, statutory, stated))
        if fees := judge_fees(figures, audit.findings):
            audit.sheets.append(AuditedSheet(clauses.valid_from, [_fee(e, figures) for e in fees]))
        return audit

    def _open_store(self, audit: Audit) -> "OfficialCheck | None":
        """Checks the base values against the store, if any, and returns its check of the sheets."""
        home, file, clauses = self.home or audit.file.home, audit.file, audit.version.clauses
        if not (home and (home / "store" / "batches").is_dir()):
            return None
        audit.store_home = home
        try:
            if any(index.base_months for index in clauses.index.values()):
                audit.bases = self._stored(home).base_checks(file.version, file.catalogue)
            if clauses.printed or clauses.fees:
                from heatprice.analysis.audit.official import OfficialCheck

                return OfficialCheck(file.tariff, file.catalogue, self._stored(home))
        except PipelineError as error:
            audit.store_error = error
        return None


def _stored_values(home: Path) -> "StoredValues":
    from heatprice.analysis.audit.vintages import StoredValues

    return StoredValues.of(home)


def _tariff_folder(home: Path) -> TariffFolder:
    return TariffFolder(home, cache(lambda: load_catalogue(home / "series.toml")))


def _explained(
    finding: Finding, block: Printed, figures: PrintedFigures, official: "OfficialCheck | None"
) -> Finding:
    """Adds the possible causes of a price that deviates, and what the official values give."""
    if finding.kind == "vat":
        return finding
    causes = []
    if finding.verdict is Verdict.DEVIATES and finding.kind == "gross":
        causes = GrossSearch(finding, block, figures).causes()
    elif finding.verdict is Verdict.DEVIATES:
        causes = net_causes(finding, figures) + (official.causes(finding) if official else [])
    result = official.price(finding) if official else None
    return replace(finding, causes=tuple(causes), official=result)


def _fee(finding: Finding, figures: PrintedFigures) -> Finding:
    deviates = finding.kind == "gross" and finding.verdict is Verdict.DEVIATES
    return replace(finding, causes=tuple(fee_causes(finding, figures))) if deviates else finding


def _questions(file: TariffFile) -> Iterator[str]:
    yield from warnings_of(file.version, file.catalogue)
    clauses = file.version.clauses
    roles = {clauses.index[index].role for index in file.version.used_indices - {VAT}}
    working = [price for price in clauses.price.values() if price.counts == HEAT]
    if any(price.as_printed for price in working) and not any(price.formula for price in working):
        return  # fuel and market belong in a formula that the file does not have
    if roles and "market" not in roles:
        yield (
            'No index has role = "market". Which one stands for the heat market, which § 24 (4)'
            " AVBFernwärmeV names beside the supplier's costs?"
        )
    if roles and "fuel" not in roles:
        yield (
            'No index has role = "fuel". Which one covers the fuel? Without it, documents cannot'
            " show the fuel's share of a change."
        )
