"""An audit as its sheets: what is reported, in which order and with which reasons.

The terminal, the JSON and the German report only word this.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from heatprice.analysis.audit.findings import Finding, OfficialResult, PrintedInput, Reason
from heatprice.analysis.audit.messages import Obstacle
from heatprice.analysis.audit.tariff_file import TariffFile
from heatprice.analysis.audit.yearly_amounts import AuditCustomer
from heatprice.tariffs.tariff import Version
from indexfeed.core.errors import InputError, PipelineError

Reasons = list[tuple[Reason, list[str]]]
"""Each reason, with the prices, fees or indices that share it."""

if TYPE_CHECKING:
    from heatprice.calculation.base_values import BaseCheck


@dataclass(frozen=True, eq=False)
class AuditedSheet:
    """The findings on one `[[printed]]` block, or on the fees."""

    on: date
    findings: Sequence[Finding]
    inputs: Sequence[PrintedInput] = ()
    """The printed index values, if there are official ones to hold them against."""
    statutory_rate: Decimal | None = None
    stated_rate: Decimal | None = None
    """The block's `vat`, where it is not the statutory rate."""

    @property
    def is_fees(self) -> bool:
        return any(finding.is_fee for finding in self.findings)

    @property
    def figures(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.kind != "vat"]

    @property
    def rates(self) -> set[Decimal]:
        """The VAT rates that its gross figures are judged at."""
        return {figure.vat_percent for figure in self.findings if figure.vat_percent is not None}

    @property
    def implied_rate(self) -> Finding | None:
        """The finding that the gross figures fit another VAT rate than the statutory one."""
        return next((finding for finding in self.findings if finding.kind == "vat"), None)

    @property
    def input_rows(self) -> Iterator[list[PrintedInput]]:
        """An index's months together where one verdict covers them all, else each by itself."""
        for _, group in groupby(self.inputs, key=lambda value: (value.name, value.prices)):
            values = list(group)
            results = [value.official for value in values]
            verdicts = {(result.agreement, result.reason and result.computed) for result in results}
            if len(verdicts) == 1 and not any(result.is_notable for result in results):
                yield values
            else:
                yield from ([value] for value in values)

    @property
    def unverified(self) -> Reasons:
        return by_reason((finding.price, finding.reason) for finding in self.findings)

    @property
    def officially_unknown(self) -> Reasons:
        """The prices' reasons, then those of the index values that lack anything further."""
        prices = by_reason(
            (finding.price, finding.official.reason)
            for finding in self.findings
            if finding.is_leading and finding.official
        )
        named = {lack for reason, _ in prices for lack in reason.lacks}
        values = by_reason(
            (value.name, value.official.reason)
            for value in self.inputs
            if not (value.official.lacks and value.official.lacks <= named)
        )
        return prices + values


@dataclass
class Audit:
    """One tariff file's audit."""

    file: TariffFile
    contract: AuditCustomer | None
    questions: list[str]
    error: InputError | None
    """What would stop a run, though not the audit."""
    sheets: list[AuditedSheet] = field(default_factory=list)
    """In the order of their dates, and the fees last."""
    store_home: Path | None = None
    """The workspace whose stored values it is held against."""
    store_error: PipelineError | None = None
    bases: Sequence["BaseCheck"] = ()
    """Its base values against the store, where `base_months` says what they stand for."""

    @property
    def version(self) -> Version:
        return self.file.version

    @property
    def findings(self) -> list[Finding]:
        return [finding for sheet in self.sheets for finding in sheet.findings]

    @property
    def inputs(self) -> list[PrintedInput]:
        return [value for sheet in self.sheets for value in sheet.inputs]

    @property
    def official_results(self) -> list[OfficialResult]:
        """The results for the prices, then those for the index values."""
        prices = [finding.official for finding in self.findings if finding.official]
        return prices + [value.official for value in self.inputs]

    def number_of(self, sheet: AuditedSheet) -> int | None:
        """Returns a sheet's place among those of its date, if there are several."""
        alike = [other for other in self.sheets if other.on == sheet.on and not other.is_fees]
        return alike.index(sheet) + 1 if sheet in alike and len(alike) > 1 else None

    def inputs_behind(self, finding: Finding) -> list[PrintedInput]:
        """Returns the printed index values that a price with an official result rests on."""
        of_day = (value for value in self.inputs if finding.official and value.on == finding.on)
        return [value for value in of_day if finding.price in value.prices]


def by_reason(reasons: Iterable[tuple[str, Reason | None]]) -> Reasons:
    """Merges each subject's reasons into one for each obstacle, and groups the subjects by them."""
    merged: dict[tuple[str, Obstacle], Reason] = {}
    for subject, reason in reasons:
        if reason:
            obstacle, names, lacks = merged.get((subject, reason.obstacle), reason)
            names = tuple(dict.fromkeys(names + reason.names))
            merged[subject, obstacle] = Reason(obstacle, names, lacks | reason.lacks)
    grouped: dict[Reason, list[str]] = {}
    for (subject, _), reason in merged.items():
        grouped.setdefault(reason, []).append(subject)
    return list(grouped.items())
