"""Prices and adjustment factors for a billing system. The CSV has the JSON's `prices` as rows."""

import csv
import io
import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatprice.changes.contributions import adjustment_factor
from heatprice.documents.context import Dossier
from heatprice.documents.notice import letter_duty
from heatprice.documents.vat import fee_gross
from heatprice.runs.model import Price
from heatprice.tariffs.names import Side
from indexfeed.exact import MAX_PLACES, round_half_up
from indexfeed.tabular.spreadsheet_text import as_text

Record = dict[str, object]

_SHARE_PLACES = 1
_PRICE_COLUMNS = (
    "price", "name", "band", "up_to_kw", "contract", "contract_from", "unit", "adjusted_on",
    "formula_net", "net", "gross", "factor", "factor_of", "previous_net", "charged_why",
)  # fmt: skip


def to_json(dossier: Dossier) -> bytes:
    run, approval, duty = dossier.run, dossier.approval, letter_duty(dossier)
    record = {
        **_head(dossier),
        "approved_by": approval and approval.by,
        "approved_at": approval and approval.at.isoformat(),
        "flags": [flag._asdict() for flag in run.flags],
        "assumptions": dossier.clauses.assumptions,
        "prices": list(_prices(dossier)),
        "fees": [
            {
                "name": name,
                "net": fee.net,
                "gross": fee_gross(fee, dossier.fee_vat_percent),
                "vat": fee.vat,
            }
            for name, fee in dossier.clauses.fees.items()
        ],
        "changes": list(_changes(dossier)),
        "letter": {"owed": duty.owed, "reason": duty.reason},
    }
    return f"{json.dumps(record, indent=2, ensure_ascii=False, default=_plain)}\n".encode()


def to_csv(dossier: Dossier) -> bytes:
    head = _head(dossier)
    tail = {
        "flags": "; ".join(f"{flag.kind}: {flag.note}" for flag in dossier.run.flags),
        "assumptions": " | ".join(dossier.clauses.assumptions),
    }
    text = io.StringIO()
    writer = csv.DictWriter(text, [*head, *_PRICE_COLUMNS, *tail], lineterminator="\r\n")
    writer.writeheader()
    for price in _prices(dossier):
        writer.writerow({key: as_text(_plain(v)) for key, v in (head | price | tail).items()})
    return text.getvalue().encode()


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def _head(dossier: Dossier) -> Record:
    return {
        "tariff": dossier.run.tariff,
        "tariff_name": dossier.clauses.name,
        "valid_from": dossier.start,
        "valid_until": dossier.last_day,
        "status": "approved" if dossier.approval else "draft",
        "made_up": dossier.is_made_up,
        "run_id": dossier.run.id,
        "vat_percent": dossier.vat_percent,
    }


def _prices(dossier: Dossier) -> Iterator[Record]:
    run = dossier.run
    old = {(c.price.price, c.price.band): c.old for c in dossier.changes if c.since}
    for price in run.prices:
        yield _price(dossier, price, None, None, old.get((price.price, price.band)))
    for contract, start, price in run.contract_prices:
        yield _price(dossier, price, contract, max(start, dossier.start), None)


def _price(
    dossier: Dossier, price: Price, contract: str | None, start: date | None, old: Decimal | None
) -> Record:
    clause = dossier.clauses.price[price.price]
    factor = adjustment_factor(dossier.run, price)
    values = (
        price.price,
        clause.name,
        price.band,
        clause.band_limits[price.band - 1],
        contract,
        start,
        clause.unit,
        price.adjustment,
        price.formula_net,
        price.net,
        dossier.gross(price),
        factor and round_half_up(factor[0], MAX_PLACES),
        factor and ("previous" if factor[1] is Side.PREVIOUS else "base"),
        old,
        price.charged_why,
    )
    return dict(zip(_PRICE_COLUMNS, values, strict=True))


def _percent(share: Fraction | None) -> Decimal | None:
    return None if share is None else round_half_up(share * 100, _SHARE_PLACES)


def _changes(dossier: Dossier) -> Iterator[Record]:
    for change in dossier.changes:
        split = change.split
        yield {
            "price": change.price.price,
            "band": change.price.band,
            "since": change.since or "base",
            "old_net": change.old,
            "change": change.amount,
            "fuel_weight_percent": _percent(split.fuel_weight if split else None),
            "fuel_share_percent": _percent(change.fuel_share),
            "contributions": [
                {
                    "name": each.subject,
                    "amount": round_half_up(each.amount, MAX_PLACES),
                    "weight_percent": _percent(each.weight),
                    "share_percent": _percent(change.share(each.amount)),
                }
                for each in (split.contributions if split else ())
            ],
        }
