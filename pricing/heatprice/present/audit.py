"""An audit in English, as blocks and as JSON."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from enum import StrEnum

from heatprice.analysis.audit.findings import (
    Agreement,
    Finding,
    OfficialResult,
    PossibleCause,
    PrintedInput,
    Reason,
    Verdict,
    Vintage,
)
from heatprice.analysis.audit.sheets import Audit, AuditedSheet, Reasons, by_reason
from heatprice.calculation.english import band_label, base_finding, describe_lacks, on_base
from heatprice.calculation.inputs import Remedy, lacks_by_series
from heatprice.core.blocks import Block, Card, Gap, Heading, Paragraph, TableBlock
from heatprice.costs.yearly import STANDARD_CASES
from indexfeed.core.exact import show
from indexfeed.core.periods import german_time

_IN_THE_FILE = (Remedy.NAME_SERIES, Remedy.ADD_SHEET)
_FIGURES = ("Sheet", "Computed", "Official")


def audit_blocks(audit: Audit) -> Iterator[Block]:
    yield Heading(f"{audit.file.tariff.id}: {audit.version.clauses.name}")
    for sheet in audit.sheets:
        yield from _sheet(audit, sheet)
    yield Gap()
    yield from map(Paragraph, _notes(audit))
    prices = [finding.official.agreement for finding in audit.findings if finding.official]
    values = [value.official.agreement for value in audit.inputs]
    for subject, agreements in (("Prices", prices), ("Index values", values)):
        if counts := _counts(agreements, Agreement):
            yield Paragraph(f"{subject} against the official values: {counts}.")
    counts = _counts((finding.verdict for finding in audit.findings), Verdict)
    nothing = "nothing was audited, since the file has no prices from a sheet"
    yield Paragraph(f"Result: {counts or nothing}.")


def _counts(verdicts: Iterable[StrEnum], order: Iterable[StrEnum]) -> str:
    counts = Counter(verdicts)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in order if counts[verdict])


def _sheet(audit: Audit, sheet: AuditedSheet) -> Iterator[Block]:
    when = f"from {sheet.on}" + (f", sheet {number}" if (number := audit.number_of(sheet)) else "")
    if sheet.figures:
        header = ["Fees" if sheet.is_fees else f"Prices {when}", "Kind", "Sheet", "Computed"]
        rows = [_figure_row(audit, figure) for figure in sheet.figures]
        yield from _table([*header, "Verdict", "Official", "Compared"], rows)
    if sheet.inputs:
        header = [f"Indices {when}", "Months", "Sheet", "Official", "Compared"]
        yield from _table(header, map(_input_row, sheet.input_rows))
    yield Gap()
    if rate := sheet.implied_rate:
        advice = f" If the sheet states that rate, add vat = {rate.printed} to [[printed]]."
        yield Paragraph(
            f"VAT: the gross {'fees' if rate.is_fee else 'prices'} fit {rate.printed} % and are"
            f" checked at that rate, but {rate.computed} % applied on that day, so it deviates."
            + ("" if rate.is_fee else advice)
        )
    if sheet.stated_rate is not None:
        yield Paragraph(
            f"Note: the sheet for {sheet.on} has {sheet.stated_rate} % VAT;"
            f" {sheet.statutory_rate} % applied on that day."
        )
    for figure in (figure for figure in sheet.figures if figure.is_notable):
        remarks = list(map(Paragraph, _remarks(audit, figure)))
        yield Card(f"{_label(audit, figure)}, {figure.kind}:", remarks)
    yield from map(Paragraph, _reasons("unverified", sheet.unverified))
    yield from map(Paragraph, _input_remarks(sheet.inputs))
    yield from map(Paragraph, _reasons("officially unknown", sheet.officially_unknown))


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Block]:
    return [Gap(), TableBlock.of(header, rows, right=_FIGURES, wrap=header[:1], notes=["Compared"])]


def _label(audit: Audit, finding: Finding) -> str:
    if finding.is_fee:
        return " ".join(finding.price.split())
    band = band_label(audit.version.clauses.price[finding.price], finding.band)
    return f"{finding.price}, {band}" if band else finding.price


def _shown(figure: Decimal | None) -> str:
    return "" if figure is None else show(figure)


def _figure_row(audit: Audit, figure: Finding) -> list[str]:
    verdict = f"{figure.verdict} (recorded)" if figure.is_recorded else figure.verdict
    cells = [_label(audit, figure), figure.kind, show(figure.printed), _shown(figure.computed)]
    if official := figure.official:
        return [*cells, verdict, _shown(official.computed), _compared([official])]
    return [*cells, verdict, "", ""]


def _input_row(values: Sequence[PrintedInput]) -> list[str]:
    first = values[0]
    figures = [show(first.printed), _shown(first.official.computed)]
    if len(values) > 1:
        figures = [f"{len(values)} values", ""]
    return [first.name, _months(values), *figures, _compared([value.official for value in values])]


def _compared(results: Sequence[OfficialResult]) -> str:
    is_provisional = any(result.is_provisional for result in results)
    return results[0].agreement + (" (preliminary)" if is_provisional else "")


def _months(values: Sequence[PrintedInput]) -> str:
    months = [f"{month:%Y-%m}" for value in values for month in value.months]
    return "..".join(dict.fromkeys(months[:1] + months[-1:]))


def _remarks(audit: Audit, finding: Finding) -> Iterator[str]:
    if finding.difference:
        yield _difference(audit, finding, finding.difference, "the computed figure")
    if means := ", ".join(f"{name} = {show(mean)}" for name, mean in finding.witness):
        yield f"Means that round to the sheet's give it: {means}."
    if finding.is_recorded:
        yield f"Recorded as charged: {finding.recorded}"
    if finding.causes:
        yield f"Possible cause: {'. Or: '.join(map(_cause_text, finding.causes))}."
    if finding.is_unexplained:
        yield "None of the causes tried gives the sheet's figure."
    if not (finding.is_leading and (official := finding.official)):
        return
    if (partly := official.with_printed) is not None:
        yield f"The official values at hand, with the sheet's for the rest, give {show(partly)}."
    if (difference := finding.official_difference) is None:
        return
    if not difference:
        yield "The official values give the sheet's figure."
    elif official.computed == finding.computed:
        yield "The official values give the computed figure too."
    else:
        yield _difference(audit, finding, difference, "what the official values give")
    yield from _vintage_remarks(official)


def _difference(audit: Audit, finding: Finding, amount: Decimal, other: str) -> str:
    unit = "EUR" if finding.is_fee else audit.version.clauses.price[finding.price].unit
    side = "above" if amount > 0 else "below"
    text = f"{show(abs(amount))} {unit} {side} {other}, in the {_favours(amount)}'s favour"
    if (euros := finding.per_year(amount)) and (case := finding.case):
        customer = f"{'a' if case in STANDARD_CASES else 'the'} {case.name}"
        text += f": {abs(euros)} EUR a year for {customer} ({case.kw} kW, {case.kwh:,} kWh)"
    return f"The sheet is {text}."


def _favours(difference: Decimal) -> str:
    return "supplier" if difference > 0 else "customer"


def _vintage_remarks(official: OfficialResult) -> Iterator[str]:
    if then := official.earlier:
        fits = "as on the sheet" if then.agrees else "unlike the sheet"
        yield f"The values {_vintage_text(then.vintage)} give {_shown(then.computed)}, {fits}."
    if official.is_same_on_date:
        yield "The values as known on the sheet's date give the same."


def _input_remarks(values: Iterable[PrintedInput]) -> Iterator[str]:
    for value in (value for value in values if value.official.is_notable):
        figures = f"{show(value.printed)}, officially {_shown(value.official.computed)}"
        lead = f"{value.name}, {_months([value])}: the sheet states {figures}."
        yield " ".join([lead, *_vintage_remarks(value.official)])


def _reasons(verdict: str, reasons: Reasons) -> Iterator[str]:
    for reason, names in reasons:
        yield f"{', '.join(names)}: {verdict}, because {_reason_text(reason)}."


def _notes(audit: Audit) -> Iterator[str]:
    results = audit.official_results
    nets = (finding for finding in audit.findings if finding.kind == "net")
    if not audit.store_home and any(net.verdict is Verdict.DEVIATES for net in nets):
        yield "Note: with --home, other windows, link methods and vintages are tried too."
    if any(result.may_be_revised for result in results):
        yield (
            "Note: a publisher may have revised its values since a sheet was made, and the store"
            " lacks those of that day. A file that was published by then would tell."
        )
    if any(lack.remedy not in _IN_THE_FILE for result in results for lack in result.lacks):
        yield (
            "Note: `heatprice fetch` or `import` brings official values. Those from price sheets"
            " and made-up ones do not count."
        )
    for index, series in audit.file.codes.items():
        entry = audit.file.catalogue[series]
        yield f"Note: {index} is {series} ({entry.german_name or entry.name})."
    yield from _base_notes(audit)
    yield from (f"Question: {question}" for question in audit.questions)
    if undeclared := ", ".join(audit.file.undeclared):
        yield f"Note: a run needs these declared in series.toml: {undeclared}."


def _base_notes(audit: Audit) -> Iterator[str]:
    for check in audit.bases:
        yield (
            f"{'Doubt' if check.is_doubtful else 'Note'}: {check.name}0 = {check.value} is to be"
            f" the mean of {check.months} of {on_base(check.series, check.base_year)}."
            f" {base_finding(check)}"
        )
    if not audit.store_home and any(e.base_months for e in audit.version.clauses.index.values()):
        yield "Note: base_months are checked only against a workspace's values. Pass --home."


def _cause_text(cause: PossibleCause) -> str:
    noun = "place" if cause.places == (1,) else "places"
    return cause.slip.value.format(
        *map(show, cause.figures),
        names=" and ".join(cause.names),
        places=f"{' or '.join(map(str, cause.places))} {noun}",
        vintage=_vintage_text(cause.vintage),
    )


def _reason_text(reason: Reason) -> str:
    unnamed = {lack for lack in reason.lacks if lack.remedy is Remedy.NAME_SERIES}
    lacks = describe_lacks(
        lack._replace(remedy=Remedy.NONE) if lack.remedy is Remedy.CARRY else lack
        for lack in reason.lacks - unnamed
    )
    lacks += sorted(f"{lack.series} (the file names no series)" for lack in unnamed)
    return reason.obstacle.value.format(names=", ".join(reason.names), lacks="; ".join(lacks))


def _vintage_text(vintage: Vintage) -> str:
    if vintage.revised_at:
        return f"as stored before the revision of {german_time(vintage.revised_at)}"
    return f"as known on {vintage.known_on}"


def beside_json(audit: Audit) -> Iterator[str]:
    """Yields what the JSON lacks: the questions, and index values that no price rests on."""
    place = audit.version.place
    yield from (f"{place}: {note}" for note in _base_notes(audit))
    yield from (f"question: {place}: {question}" for question in audit.questions)
    listed = {value for finding in audit.findings for value in audit.inputs_behind(finding)}
    others = [value for value in audit.inputs if value not in listed]
    unknown = by_reason((value.name, value.official.reason) for value in others)
    for remark in (*_input_remarks(others), *_reasons("officially unknown", unknown)):
        yield f"note: {place}: {remark}"


def finding_json(audit: Audit, finding: Finding) -> dict[str, object]:
    case = finding.case and finding.case.name
    return {
        "tariff": audit.file.tariff.id,
        "on": finding.on,
        "price": finding.price,
        "band": finding.band,
        "kind": finding.kind,
        "printed": finding.printed,
        "computed": finding.computed,
        "verdict": finding.verdict,
        "fee": finding.is_fee,
        "vat_percent": finding.vat_percent,
        "difference": finding.difference,
        "favours": _favours(finding.difference) if finding.difference else None,
        "eur_per_year": finding.per_year(finding.difference),
        "case": case if finding.difference else None,
        "recorded": finding.recorded,
        "reason": finding.reason and _reason_text(finding.reason),
        "possible_causes": list(map(_cause_text, finding.causes)),
        "official": finding.official
        and {
            **_official_json(finding.official),
            "difference": finding.official_difference,
            "eur_per_year": finding.per_year(finding.official_difference),
            "case": case if finding.official_difference else None,
            "with_printed": finding.official.with_printed,
            "inputs": list(map(_input_json, audit.inputs_behind(finding))),
        },
    }


def _input_json(value: PrintedInput) -> dict[str, object]:
    months = [f"{month:%Y-%m}" for month in value.months]
    printed = {"name": value.name, "months": months, "printed": value.printed}
    return printed | _official_json(value.official)


def _official_json(result: OfficialResult) -> dict[str, object]:
    earlier = result.earlier
    return {
        "verdict": result.agreement,
        "computed": result.computed,
        "reason": result.reason and _reason_text(result.reason),
        "lacking": [
            {"series": lack.series, "base_year": lack.base_year, "periods": list(map(str, periods))}
            for lack, periods in lacks_by_series(result.lacks).items()
        ],
        "sources": sorted({value.source for value in result.inputs}),
        "provisional": result.is_provisional,
        "same_on_date": result.is_same_on_date,
        "earlier": earlier
        and {"verdict": earlier.agreement, "computed": earlier.computed}
        | earlier.vintage._asdict(),
    }
