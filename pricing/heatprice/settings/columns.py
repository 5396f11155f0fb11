"""The columns of customers' files, and how `heatprice.toml` names a billing system's headings."""

from typing import ClassVar

from pydantic import field_validator

from indexfeed.core.errors import did_you_mean, quoted
from indexfeed.tables.habits import Habits
from indexfeed.tables.headers import CONTRACT_NAMES, UNUSED, Names

CONTRACT_COLUMNS = {
    "contract": CONTRACT_NAMES,
    "tariff": ("tarif",),
    "kw": ("leistung", "anschlussleistung", "anschlusswert", "load"),
    "kwh": ("verbrauch", "wärmemenge", "wärmeverbrauch", "consumption", "mwh"),
    "from": ("von",),
    "to": ("bis",),
    "ends": ("vertragsende", "lieferende", "auszug"),
    "meters": ("zähleranzahl", "anzahl_zähler", "zählerzahl"),
    "billed": ("billed_gross", "abgerechnet", "abgerechnet_brutto"),
    "billed_net": ("abgerechnet_netto",),
    "paid": ("gezahlt", "gezahlte_abschläge", "abschläge_gezahlt", "abschlagszahlungen"),
    "living_area": ("living_area_m2", "wohnfläche", "wohnfläche_m2", "wohnfläche_qm"),
    "non_residential": ("nichtwohngebäude",),
    "compulsory": ("anschlusszwang", "anschluss_und_benutzungszwang"),
    "instalment": ("installment", "abschlag", "abschlagsbetrag", "monatlicher_abschlag"),
}
YEAR_COLUMNS = {**CONTRACT_COLUMNS, "yearly_kwh": ("jahresverbrauch",)}
"""Those of a contracts file that is costed as one year."""
ADDRESS_COLUMNS = {
    "name": ("kunde", "kundenname", "empfänger", "name_1", "name1", "customer_name"),
    "company": ("firma", "firmenname", "unternehmen"),
    "form_of_address": ("anrede",),
    "title": ("titel",),
    "first_name": ("vorname",),
    "last_name": ("nachname", "familienname", "surname"),
    "care_of": ("zusatz", "adresszusatz", "c_o", "name_2", "name2"),
    "street": ("strasse", "str", "strae", "strasse_nr", "strasse_hausnummer", "strasse_hausnr"),
    "house_number": ("hausnummer", "hausnr", "haus_nr"),
    "house_suffix": ("hausnummernzusatz", "hausnummerzusatz", "hausnummer_zusatz", "hausnr_zusatz"),
    "postcode": ("plz", "postleitzahl", "zip", "postal_code"),
    "city": ("ort", "stadt", "wohnort", "town", "plz_ort", "plz_und_ort"),
    "country": ("land", "länderkennzeichen", "ländercode", "country_code"),
    "address": ("anschrift", "adresse"),
    "salutation": ("briefanrede",),
    "customer": ("kundennummer", "kundennr", "kunden_nr", "customer_number", "customer_id"),
    "site": ("lieferstelle", "verbrauchsstelle", "abnahmestelle", "lieferanschrift"),
}
READING_COLUMNS = {
    "contract": CONTRACT_NAMES,
    "date": ("datum", "ablesedatum"),
    "reading": ("zählerstand", "stand"),
    "meter": ("zählernummer", "zählernr", "zähler_nr", "meter_number", "meter_id"),
    "factor": ("faktor", "zählerfaktor", "wandlerfaktor"),
    "digits": ("vorkommastellen",),
    "installed": ("einbau", "einbaudatum"),
    "removed": ("ausbau", "ausbaudatum"),
}
ATTRIBUTE = "attribute."
"""What comes before an attribute's key in the name of its column."""


class _CustomerFiles(Habits):
    known: ClassVar[Names]

    @field_validator("columns")
    @classmethod
    def _name_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        names = [*cls.known, "unit", UNUSED]
        for heading, name in columns.items():
            if name not in names and (ATTRIBUTE + "NAME" not in names or ATTRIBUTE not in name):
                hint = did_you_mean(name, names) or f" The columns are {', '.join(names)}."
                raise ValueError(f"{quoted(heading)} = {quoted(name)} names no column.{hint}")
        return columns


class ContractFiles(_CustomerFiles):
    place = "[costs.contracts] in heatprice.toml"
    known: ClassVar[Names] = {**YEAR_COLUMNS, **ADDRESS_COLUMNS, f"{ATTRIBUTE}NAME": ()}


class ReadingFiles(_CustomerFiles):
    place = "[costs.readings] in heatprice.toml"
    known: ClassVar[Names] = READING_COLUMNS
