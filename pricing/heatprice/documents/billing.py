"""Prices and adjustment factors for a billing system. The CSV has the JSON's `prices` as rows."""

import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatprice.changes.contributions import adjustment_factor
from heatprice.documents.context import DocumentContext
from heatprice.documents.notice import letter_duty
from heatprice.runs.english import describe_flags, flag_notes
from heatprice.runs.model import RunPrice
from heatprice.runs.vat import fee_gross
from heatprice.tariffs.names import Side
from indexfeed.exact import MAX_PLACES, round_half_up
from indexfeed.tabular.csv_writing import CsvStyle
from indexfeed.tabular.spreadsheet_text import cell_text

Record = dict[str, object]

_SHARE_PLACES = 1
_PRICE_COLUMNS = (
    "price", "name", "band", "up_to_kw", "contract", "contract_from", "unit", "adjusted_on",
    "formula_net", "net", "gross", "factor", "factor_of", "previous_net", "charged_why",
)  # fmt: skip
_RULE_COLUMNS = ("bands_by", "up_to", "bands", "prorate")
"""Last in the CSV, for readers that count its columns."""


def to_json(context: DocumentContext) -> bytes:
    run, approval, duty = context.run, context.approval, letter_duty(context)
    record = {
        **_head(context),
        "approved_by": approval and approval.by,
        "approved_at": approval and approval.at.isoformat(),
        "replaces_run_id": context.replaces and context.replaces.run_id,
        "flags": [{"kind": kind, "note": note} for kind, note in flag_notes(run.flags)],
        "assumptions": context.clauses.assumptions,
        "prices": list(_prices(context)),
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
    return f"{json.dumps(record, indent=2, ensure_ascii=False, default=cell_text)}\n".encode()


def to_csv(context: DocumentContext) -> bytes:
    head = _head(context)
    tail = {
        "flags": "; ".join(describe_flags(context.run.flags)),
        "assumptions": " | ".join(context.clauses.assumptions),
    }
    columns = [*head, *_PRICE_COLUMNS, *tail, *_RULE_COLUMNS]
    records = (head | price | tail for price in _prices(context))
    rows = ([record[column] for column in columns] for record in records)
    return CsvStyle(line_end="\r\n").content([columns, *rows])


def _head(context: DocumentContext) -> Record:
    return {
        "tariff": context.run.tariff,
        "tariff_name": context.clauses.name,
        "valid_from": context.start,
        "valid_until": context.last_day,
        "status": "approved" if context.approval else "draft",
        "made_up": context.is_made_up,
        "run_id": context.run.id,
        "vat_percent": context.vat_percent,
    }


def _prices(context: DocumentContext) -> Iterator[Record]:
    run = context.run
    old = {(c.price.price, c.price.band): c.old for c in context.changes if c.since}
    for price in run.prices:
        yield _price(context, price, None, None, old.get((price.price, price.band)))
    for contract, start, price in run.contract_prices:
        own = context.on(start) if start > context.start else context  # with its own days' VAT
        yield _price(own, price, contract, max(start, context.start), None)


def _price(
    context: DocumentContext,
    price: RunPrice,
    contract: str | None,
    start: date | None,
    old: Decimal | None,
) -> Record:
    clause = context.clauses.price[price.price]
    factor = adjustment_factor(context.run, price)
    values = (
        price.price,
        clause.name,
        price.band,
        clause.up_to_kw(price.band),
        contract,
        start,
        clause.unit,
        price.adjustment,
        price.formula_net,
        price.net,
        context.gross(price),
        factor and round_half_up(factor[0], MAX_PLACES),
        factor and ("previous" if factor[1] is Side.PREVIOUS else "base"),
        old,
        price.charged_why,
    )
    own = {"vat_percent": context.vat_percent, "valid_until": context.last_day}
    rules = *clause.bound(price.band), clause.bands if clause.has_bands else None, clause.prorate
    return {**dict(zip(_PRICE_COLUMNS + _RULE_COLUMNS, values + rules, strict=True)), **own}


def _percent(share: Fraction | None) -> Decimal | None:
    return None if share is None else round_half_up(share * 100, _SHARE_PLACES)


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
