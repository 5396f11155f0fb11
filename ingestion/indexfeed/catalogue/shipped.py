"""The keys of the built-in series, from the shipped files."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any

from indexfeed.tables import toml_files as tomlfile

Keys = dict[str, Any]

_OIL_PLACES = {
    "rheinschiene": ("Rheinschiene", "Rhein|Rhine"),
    "deutschland": ("Deutschland", "^Deutschland$|^Germany$"),
    "frueheres_bundesgebiet": ("Früheres Bundesgebiet", "Früheres Bundesgebiet|Former territory"),
    "berlin": ("Berlin", "Berlin"),
    "dresden": ("Dresden", "Dresden"),
    "duesseldorf": ("Düsseldorf", "D(ü|ue?)sseldorf"),
    "frankfurt": ("Frankfurt am Main", "Frankfurt"),
    "hamburg": ("Hamburg", "Hamburg"),
    "hannover": ("Hannover", "Hann?over"),
    "magdeburg": ("Magdeburg", "Magdeburg"),
    "mannheim": ("Mannheim/Ludwigshafen", "Mannheim"),
    "muenchen": ("München", "München|Munich"),
    "stuttgart": ("Stuttgart", "Stuttgart"),
}
"""Each with the start of its label in a table."""


def shipped(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> Keys:
    merged = dict(below)
    for key, value in above.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = overlaid(merged[key], value) if both_tables else value
    return merged


@cache
def _data() -> Keys:
    return tomlfile.parse(shipped("built_in.toml"), "built_in.toml")


def statistics() -> Mapping[str, Mapping[str, str]]:
    return dict(_data()["statistics"])


def in_family(family: str, own: Mapping[str, Any]) -> Keys:
    common = _data()["family"][family]
    keys = overlaid(common, own)
    keys.pop("family", None)
    keys["keywords"] = f"{common.get('keywords', '')} {own.get('keywords', '')}".strip()
    if isinstance(keys.get("download"), str):
        keys["download"] = _data()["downloads"][keys["download"]]
    return in_family(keys.pop("like"), keys) if "like" in keys else keys


@cache
def built_in() -> Mapping[str, Keys]:
    entries = [*_data()["series"].items(), *_heating_oil(), *_pay_table()]
    return {name: in_family(own.get("family", name.split(".")[0]), own) for name, own in entries}


def _heating_oil() -> Iterator[tuple[str, Keys]]:
    for key, (place, label) in _OIL_PLACES.items():
        codes = ["RHEINSCHIENE"] if key == "rheinschiene" else []  # as others report it
        own = {
            "name": f"Light heating oil to consumers, 40 to 50 hl: {place}",
            "german_name": f"Preis für leichtes Heizöl an Verbraucher (40 bis 50 hl), {place}",
            "genesis": {"item_label": f"^({label})", "same_items": codes},
        }
        yield f"oil.light_{key}", own


def _pay_table() -> Iterator[tuple[str, Keys]]:
    monthly = {"unit": "EUR/month", "minimum": 800, "maximum": 25_000}
    kinds: tuple[tuple[str, str, str, Keys], ...] = (
        ("hourly", "rate", "Stundenentgelt", {}),
        ("monthly", "pay", "Monatsentgelt", monthly),
    )
    for (kind, noun, german, own), group, step in product(kinds, range(1, 16), range(1, 7)):
        names = {
            "name": f"TV-V {kind} {noun}, pay group {group}, step {step}",
            "german_name": f"{german} nach TV-V, Entgeltgruppe {group}, Stufe {step}",
        }
        yield f"tvv.{kind}_eg{group}_step{step}", {**names, **own}
