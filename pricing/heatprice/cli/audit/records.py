"""The findings of `check` as JSON: one object for each figure."""

from collections.abc import Sequence

from heatprice.audit.english import cause_text, reason_text
from heatprice.audit.model import Finding, OfficialResult, PrintedInput
from heatprice.audit.sheets import Audit
from heatprice.cli.audit.output import input_remarks
from heatprice.cli.session import complain
from heatprice.present.json import print_json
from heatprice.runs.inputs import lacks_by_series


def show_json(audits: Sequence[Audit]) -> None:
    """Questions go to standard error, and so do index values that no printed price rests on."""
    for audit in audits:
        for question in audit.questions:
            complain(f"question: {audit.version.place}: {question}")
        listed = {each for found in audit.findings for each in _inputs_of(found, audit)}
        for remark in input_remarks([each for each in audit.inputs if each not in listed]):
            complain(f"note: {audit.version.place}: {remark.strip()}")
    print_json([_record(audit, found) for audit in audits for found in audit.findings])


def _inputs_of(found: Finding, audit: Audit) -> list[PrintedInput]:
    own = (each for each in audit.inputs if each.on == found.on and found.price in each.prices)
    return list(own) if found.official else []


def _record(audit: Audit, found: Finding) -> dict[str, object]:
    return {
        "tariff": audit.tariff,
        "on": found.on,
        "price": found.price,
        "band": found.band,
        "kind": found.kind,
        "printed": found.printed,
        "computed": found.computed,
        "verdict": found.verdict,
        "fee": found.is_fee,
        "vat_percent": found.vat_percent,
        "difference": found.difference,
        "favours": found.favours,
        "eur_per_year": found.euros_a_year,
        "case": found.case.name if found.case and found.difference else None,
        "recorded": found.recorded,
        "reason": found.reason and reason_text(found.reason),
        "possible_causes": [cause_text(each) for each in found.causes],
        "official": found.official
        and {
            **_official(found.official),
            "difference": found.official_difference,
            "eur_per_year": found.official_euros,
            "case": found.case.name if found.case and found.official_difference else None,
            "with_printed": found.official.with_printed,
            "inputs": [_input(each) for each in _inputs_of(found, audit)],
        },
    }


def _input(each: PrintedInput) -> dict[str, object]:
    months = [f"{month:%Y-%m}" for month in each.months]
    return {"name": each.name, "months": months, "printed": each.printed} | _official(each.official)


def _official(result: OfficialResult) -> dict[str, object]:
    lacks = lacks_by_series(result.lacks)
    earlier = result.earlier
    return {
        "verdict": result.agreement,
        "computed": result.computed,
        "reason": result.reason and reason_text(result.reason),
        "lacking": [
            {"series": lack.series, "base_year": lack.base_year, "periods": list(map(str, periods))}
            for lack, periods in lacks.items()
        ],
        "sources": sorted({each.source for each in result.inputs}),
        "provisional": result.is_provisional,
        "same_on_date": result.is_as_then,
        "earlier": earlier
        and {"verdict": earlier.agreement, "computed": earlier.computed}
        | earlier.vintage._asdict(),
    }
