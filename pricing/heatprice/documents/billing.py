"""Writes prices and adjustment factors for a billing system, as JSON and as CSV."""

import io
import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from heatprice.calculation.english import describe_flags, flag_notes
from heatprice.calculation.flags import kinds_of
from heatprice.calculation.run import RunPrice
from heatprice.calculation.vat import fee_gross
from heatprice.calculation.written_out import adjustment_factor
from heatprice.documents.context import DocumentContext
from heatprice.documents.notice import letter_duty
from indexfeed.core.exact import MAX_PLACES, cut, round_half_up
from indexfeed.tables.csv_writing import CsvStyle
from indexfeed.tables.spreadsheet_text import cell_text

Record = dict[str, object]

_ISSUED_CSV = CsvStyle(line_end="\r\n")


class PriceRow(NamedTuple):
    """One band of a price, or one contract's price. `docs/guides/hand-over.md` has the columns."""

    price: str
    name: str | None
    band: int
    bands_by: str | None
    up_to: Decimal | None
    up_to_kw: Decimal | None
    bands: str | None
    contract: str | None
    contract_from: date | None
    unit: str
    prorate: str
    adjusted_on: date | None
    formula_net: Decimal
    net: Decimal
    gross: Decimal
    factor: Decimal | None
    """Cut one place after MAX_PLACES, so that rounding it gives what the exact one would."""
    factor_of: str | None
    previous_net: Decimal | None
    charged_why: str | None
    vat_percent: Decimal
    valid_until: date | None
    tariff: str
    tariff_name: str
    valid_from: date
    run_id: str
    provisional: bool
    made_up: bool
    flags: str
    factor_base: Decimal | None
    """The price that the factor applies to."""
    previous_unit: str | None


_OWN_COLUMNS = PriceRow._fields[: PriceRow._fields.index("tariff")]
"""A run's own files give the others once, or not at all."""
_RULE_COLUMNS = ("bands_by", "up_to", "bands", "prorate")
"""Last in the CSV. Billing systems take its columns by position, so none may move."""


def to_json(context: DocumentContext) -> bytes:
    """Returns a run's prices, fees and changes. Decimals are written as strings."""
    run, approval, duty = context.run, context.approval, letter_duty(context)
    record = {
        **_head(context),
        "approved_by": approval and approval.by,
        "approved_at": approval and approval.at.isoformat(),
        "replaces_run_id": context.replaces and context.replaces.run_id,
        "flags": [{"kind": kind, "note": note} for kind, note in flag_notes(run.flags)],
        "assumptions": context.clauses.assumptions,
        "prices": [_cells(row) for row in _price_rows(context)],
        "fees": [
            {
                "name": name,
                "net": fee.net,
                "gross": fee_gross(fee, context.fee_vat_percent),
                "vat": fee.vat,
            }
            for name, fee in context.clauses.fees.items()
        ],
        "changes": list(_changes(context)),
        "letter": {"owed": duty.owed, "reason": duty.reason},
    }
    text = io.StringIO()  # `dumps` would keep every token until the end
    json.dump(record, text, indent=2, ensure_ascii=False, default=cell_text)
    return f"{text.getvalue()}\n".encode()


def to_csv(context: DocumentContext, style: CsvStyle = _ISSUED_CSV) -> bytes:
    """Returns the JSON's `prices` as rows, each with the run's own columns."""
    head = _head(context)
    tail = {
        "flags": "; ".join(describe_flags(context.run.flags)),
        "assumptions": " | ".join(context.clauses.assumptions),
    }
    names = head | dict.fromkeys(_OWN_COLUMNS) | tail
    header = sorted(names, key=lambda name: name in _RULE_COLUMNS)
    rows = map(itemgetter(*header), (head | _cells(row) | tail for row in _price_rows(context)))
    return style.content(chain([header], rows))


def _head(context: DocumentContext) -> Record:
    return {
        "tariff": context.run.tariff,
        "tariff_name": context.clauses.name,
        "valid_from": context.start,
        "valid_until": context.last_day,
        "status": context.status,
        "made_up": context.is_made_up,
        "run_id": context.run.id,
        "vat_percent": context.vat_percent,
    }


def _cells(row: PriceRow) -> Record:
    factor = None if row.factor is None else round_half_up(row.factor, MAX_PLACES)
    return dict(zip(_OWN_COLUMNS, row, strict=False)) | {"factor": factor}


def _price_rows(context: DocumentContext) -> Iterator[PriceRow]:
    old = {change.price: change.old for change in context.changes if change.since}
    for price in context.run.prices:
        yield price_row(context, price)._replace(previous_net=old.get(price))
    for contract, start, price in context.run.contract_prices:
        sheet = context.on(start) if start > context.start else context  # for its first day's VAT
        yield price_row(sheet, price, contract, max(start, context.start))


def price_row(
    context: DocumentContext,
    price: RunPrice,
    contract: str | None = None,
    contract_from: date | None = None,
) -> PriceRow:
    """Returns a price as it holds on the days of the context's period."""
    clause = context.clauses.price[price.price]
    bands_by, up_to = clause.bound(price.band)
    factor = adjustment_factor(context.run, price)
    base = clause.base_values[price.band - 1] if clause.base else None
    start = price.values.get(price.price + factor[1].value, base) if factor else None
    earlier = context.before and context.before.version.clauses.price.get(price.price)
    return PriceRow(
        price=price.price,
        name=clause.name,
        band=price.band,
        bands_by=bands_by,
        up_to=up_to,
        up_to_kw=clause.up_to_kw(price.band),
        bands=clause.bands if clause.has_bands else None,
        contract=contract,
        contract_from=contract_from,
        unit=clause.unit,
        prorate=clause.prorate,
        adjusted_on=price.adjustment,
        formula_net=price.formula_net,
        net=price.net,
        gross=context.gross(price),
        factor=cut(factor[0], MAX_PLACES + 1) if factor else None,
        factor_of=factor[1].name.lower() if factor else None,
        previous_net=None,
        charged_why=price.charged_why,
        vat_percent=clause.vat_at(context.vat_percent),
        valid_until=context.last_day,
        tariff=context.run.tariff,
        tariff_name=context.clauses.name,
        valid_from=contract_from or context.start,
        run_id=context.run.id,
        provisional=price.given_as == "provisional",
        made_up=context.is_made_up,
        flags=", ".join(kinds_of(price.flags)),
        factor_base=start if isinstance(start, Decimal) else None,
        previous_unit=earlier.unit if earlier else None,
    )


def _percent(share: Fraction | None) -> Decimal | None:
    return None if share is None else round_half_up(share * 100, 1)


def _changes(context: DocumentContext) -> Iterator[Record]:
    for change in context.changes:
        yield {
            "price": change.price.price,
            "band": change.price.band,
            "since": change.since or "base",
            "old_net": change.old,
            "change": change.amount,
            "fuel_weight_percent": _percent(change.fuel_weight),
            "fuel_share_percent": _percent(change.fuel_share),
            "contributions": [
                {
                    "name": part.name,
                    "amount": round_half_up(part.amount, MAX_PLACES),
                    "weight_percent": _percent(change.weight(part)),
                    "share_percent": _percent(change.share(part.amount)),
                }
                for part in change.parts
                if part.subject
            ],
        }
