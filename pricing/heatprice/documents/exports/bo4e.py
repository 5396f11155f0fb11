"""Writes approved prices as BO4E, the German energy industry's business objects, in JSON."""

import json
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from operator import attrgetter

from heatprice.documents.billing import PriceRow, Record
from heatprice.tariffs.units import HEAT, LOAD, METER_SIZE
from indexfeed.tables.spreadsheet_text import cell_text

_QUANTITIES = {"kWh": "KWH", "MWh": "MWH", "kW": "KW", "meter": "STUECK", "m3": "KUBIKMETER"}
_TIMES = {"year": "JAHR", "month": "MONAT"}
_KINDS = {
    **dict.fromkeys(("kWh", "MWh"), "ARBEITSPREIS_WIRKARBEIT"),
    **dict.fromkeys(_TIMES, "GRUNDPREIS"),
    "kW": "LEISTUNGSPREIS_WIRKLEISTUNG",
    "meter": "MESSPREIS",
}
_BANDS = {"whole": "STUFEN", "stepped": "ZONEN"}
_BANDS_BY = {LOAD: "LEISTUNG_TH", HEAT: "WIRKARBEIT_TH", METER_SIZE: "VOLUMENSTROM"}


def to_bo4e(rows: Iterable[PriceRow], supplier: str) -> bytes:
    """Returns a list of Preisblatt objects: one for each period, and for each contract in it."""
    sheets: dict[object, list[PriceRow]] = {}
    for row in rows:
        key = row.tariff, row.valid_from, row.valid_until, row.contract
        sheets.setdefault(key, []).append(row)
    objects = [_sheet(own, supplier) for own in sheets.values()]
    return f"{json.dumps(objects, indent=2, ensure_ascii=False, default=cell_text)}\n".encode()


def _sheet(rows: Sequence[PriceRow], supplier: str) -> Record:
    row = rows[0]
    one_rate = ["vat_percent"] if len({each.vat_percent for each in rows}) == 1 else []
    partner = _object("GESCHAEFTSPARTNER", organisationsname=supplier)
    return _object(
        "PREISBLATT",
        bezeichnung=("Erfundene Beispieldaten: " if row.made_up else "") + row.tariff_name,
        sparte="FERNWAERME",
        preisstatus="VORLAEUFIG" if any(price.provisional for price in rows) else "ENDGUELTIG",
        gueltigkeit=_object("ZEITRAUM", startdatum=row.valid_from, enddatum=row.valid_until),
        herausgeber=_object("MARKTTEILNEHMER", geschaeftspartner=partner) if supplier else None,
        preispositionen=[_position([*bands]) for _, bands in groupby(rows, attrgetter("price"))],
        zusatzAttribute=_extras(row, "tariff", "contract", *one_rate, "run_id", "made_up"),
    )


def _position(bands: Sequence[PriceRow]) -> Record:
    row = bands[0]
    currency, *per = row.unit.split("/")
    return _object(
        "PREISPOSITION",
        leistungsbezeichnung=row.name or row.price,
        leistungstyp=_KINDS.get(per[0], "SONSTIGER_PREIS"),
        preiseinheit=currency.upper(),
        bezugsgroesse=_QUANTITIES.get(per[0]),
        zeitbasis=_TIMES.get(per[-1]),
        berechnungsmethode=_BANDS.get(row.bands or ""),
        zonungsgroesse=_BANDS_BY.get(row.bands_by or ""),
        preisstaffeln=list(_bands(bands)),
        zusatzAttribute=_extras(
            row, "price", "unit", "bands_by", "prorate", "provisional", "flags", "vat_percent"
        ),
    )


def _bands(bands: Sequence[PriceRow]) -> Iterator[Record]:
    lower = Decimal(0) if bands[0].bands else None
    for row in bands:
        limits = {"staffelgrenzeVon": lower, "staffelgrenzeBis": row.up_to}
        yield _object(
            "PREISSTAFFEL", preis=row.net, **limits, zusatzAttribute=_extras(row, "gross")
        )
        lower = row.up_to


def _object(kind: str, **fields: object) -> Record:
    return {"_typ": kind} | {name: value for name, value in fields.items() if value is not None}


def _extras(row: PriceRow, *names: str) -> list[Record]:
    """Returns the facts for which BO4E has no field."""
    facts = {name: getattr(row, name) for name in names}
    return [{"name": n, "wert": value} for n, value in facts.items() if value not in (None, "")]
