"""Destatis' codes as price sheets spell them, and the series that each stands for.

A code that no entry has is a series too. Its id is the code, `GP19-2410`, or with a table that is
not the code's usual one, `61411-0006.GP19-2410`.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from indexfeed.catalogue.series import GenesisCodes, Series
from indexfeed.catalogue.shipped import Keys, in_family, statistics
from indexfeed.core.periods import Frequency

FIRST_BASE_OF_GP19 = 2021

PRODUCER, CONSUMER, IMPORT, EXPORT = "61241-0004", "61111-0006", "61411-0006", "61421-0006"
_ALSO_TRADED = {"061", "062", "192021", "192026", "3511"}
"""Goods whose code the energy price report gives to several statistics."""
_NUMBER = r"(?:-?NR\.?|-?NUMMER)?"
_DIGITS = r"\d+(?: \d+)*"
_SPELLINGS = {
    r"GP ?(?:20)?(09|19)[ -]?X ?(\d+)": "GP{}-X{}",
    rf"GP ?(?:20)?(09|19)-({_DIGITS}(?:/\d\d|-\d\d)?)": "GP{}-{}",
    rf"GP(?:20)?(09|19) ?({_DIGITS}(?:/\d\d)?)": "GP{}-{}",
    # "GP 2024" is rather a year's Grundpreis.
    rf"GP(?! ?20\d\d$){_NUMBER}[ -]?({_DIGITS}(?:/\d\d)?)": "GP19-{}",
    r"GP[ -]?X ?(\d+)": "GP-X{}",
    rf"(?:CC ?13|COICOP|SEA)(?:-VPI)?{_NUMBER}[ -]?(\d+(?:[ .]\d+)*(?:[A-Z]\b)?)": "CC13-{}",
    r"WZ ?(?:20)?08[ -]?([A-U](?:-\d\d|-[A-U])?\b|\d+)": "WZ08-{}",
}
_TABLE = re.compile(r"(?<![\w-])(\d{5}-\d{4})(?!\d)")
_FILLER = re.compile(r"\b(?:GENESIS(?:-ONLINE)?|DESTATIS|TABELLE|TABLE|CODE)\b|[,;:()]|(?<!\d)/")
_OTHER_CODE = re.compile(r"[A-Z][A-Z0-9-]{1,23}")
_USUAL_ITEM = re.compile(
    r"GP(09|19)-(\d{2,6}|\d{9})(-\d\d)?|GP-X\d{3,4}|CC13-(\d{2,5}[A-Z]?|\d{10})"
)


class Code(NamedTuple):
    """A table, an item and a measure of Destatis. Each may be empty."""

    table: str
    item: str = ""
    measure: str = ""

    @property
    def id(self) -> str:
        return ".".join(filter(None, self))


class UnclearCodeError(ValueError):
    """A code that does not name one series."""

    def __init__(self, cause: str, choices: Mapping[str, str], advice: str = "") -> None:
        listed = "".join(f'\n  "{series}"  {name}' for series, name in choices.items())
        super().__init__(f"{cause}.{advice}" + (f" The choices:{listed}" if choices else ""))
        self.choices = list(choices)


def code_in(text: str) -> tuple[Code, str]:
    """Returns the table and the item that a text names, and the rest of it in capitals."""
    text = unicodedata.normalize("NFKC", text).upper()
    text = re.sub(r" ?[-‐-―−] ?", "-", " ".join(text.split()))
    table = found[1] if (found := _TABLE.search(text)) else ""
    text = _TABLE.sub(" ", text, count=1)
    for pattern, form in _SPELLINGS.items():
        if found := re.search(rf"\b{pattern}", text):
            item = re.sub("[ .]", "", form.format(*found.groups()))
            return Code(table, item), f"{text[: found.start()]} {text[found.end() :]}"
    return Code(table, ""), text


def parse_code(text: str) -> Code | None:
    """Returns the code that a text is, or None if the text holds anything else."""
    code, rest = code_in(text[:200])
    words = _FILLER.sub(" ", rest).replace(".", " ").split()
    parts = [*filter(None, [code.item]), *words]
    if words and not (code.table and len(parts) <= 2 and all(map(_OTHER_CODE.fullmatch, words))):
        return None
    return Code(code.table, *parts) if code.table or parts else None


def series_of(code: Code, entries: Mapping[str, Series]) -> str:
    """Returns the id of the entry with a code, or else the code's own. Raises UnclearCodeError."""
    coded = {name: entry.genesis for name, entry in entries.items() if entry.genesis}
    known = {name: entries[name].name for name, codes in coded.items() if _has(codes, code)}
    if code.table:
        frequency = _frequency(code.table)
        known = {k: v for k, v in known.items() if entries[k].frequency == frequency}
    _check_is_clear(code, known, entries)
    if len(known) > 1:
        raise UnclearCodeError("fits several series", known)
    if known:
        return next(iter(known))
    today = code._replace(item=re.sub(r"^GP\d\d-X", "GP-X", code.item).replace("GP09-", "GP19-"))
    if today != code:
        if other := {
            name: entries[name].name for name, codes in coded.items() if _has(codes, today)
        }:
            raise UnclearCodeError(f"is another good than {today.item}", other)
        code = today
    usual = _usual_table(code.item)
    if code.table and (code.table[:5] != usual[:5] or _frequency(code.table) != "month"):
        return code.id
    if not _USUAL_ITEM.fullmatch(code.item):
        raise UnclearCodeError("has too many or too few digits for a code of Destatis", {})
    return code._replace(table=usual if _is_traded(code) or code.measure else "").id


def _has(codes: GenesisCodes, code: Code) -> bool:
    if not code.item:
        is_whole = codes.is_price or not (codes.item or codes.item_label)
        return codes.table == code.table and not codes.where and is_whole
    fits = code.table[:5] in ("", codes.statistic) and code.measure in ("", codes.measure)
    return fits and not codes.where and code.item in codes.items


def _is_traded(code: Code) -> bool:
    return code.item.startswith("GP") and code.item[5:] in _ALSO_TRADED


def _check_is_clear(code: Code, known: Mapping[str, str], entries: Mapping[str, Series]) -> None:
    if not code.table and _is_traded(code):
        tables = (code._replace(table=table) for table in (IMPORT, PRODUCER, EXPORT))
        names = {series_of(each, entries): statistics()[each.table[:5]]["name"] for each in tables}
        raise UnclearCodeError("is the code of several statistics", names)
    of_wages = code.table[:4] in ("6222", "6223") or (code.item[:2] == "WZ" and not code.table)
    if of_wages and not code.measure:
        monthly = Code(code.table or "62221-0002", code.item or "WZ08-D", "VST066")
        choices = {series_of(monthly, entries): "monthly earnings without special payments"}
        raise UnclearCodeError(
            "does not say which earnings are meant",
            {**choices, **known},
            " For one not listed, add its measure's code or declare it in series.toml.",
        )
    by_item = {e.genesis.table for e in entries.values() if e.genesis and e.genesis.item}
    if not code.item and not known and code.table in {*by_item, "61241-0006", EXPORT}:
        raise UnclearCodeError("is a table of many indices. Add the item's code", {})


def _usual_table(item: str) -> str:
    return {"GP": PRODUCER, "CC": CONSUMER}.get(item[:2], "none")


def _frequency(table: str) -> str:
    about = statistics().get(table[:5], {})
    return next((by.value for by in Frequency if table[6:] in about.get(by, "").split()), "month")


def keys_of(code: Code, entries: Mapping[str, Series]) -> Keys:
    """Returns the keys of an entry for a code that has none."""
    table = code.table or _usual_table(code.item)
    frequency = _frequency(table)
    about = statistics().get(table[:5], {"name": "Destatis", "german_name": "Index"})
    genesis: Keys = {"table": table, "item": code.item or None, "evidence": "inferred"}
    genesis |= {"variable": _variable(table, code.item), "measure": code.measure or None}
    if code.item.startswith("GP"):
        former = code.item.replace("GP19-", "GP09-")
        # The special items GP-X were numbered anew, and so were some goods.
        alike = (e.genesis for e in entries.values() if e.genesis and e.frequency == frequency)
        taken = {item for codes in alike if codes.statistic == table[:5] for item in codes.items}
        is_other = former == code.item or former in taken
        genesis["former_items"] = {"2015": "" if is_other else former}
    shown = " ".join(filter(None, (code.item or table, code.measure)))
    keys = {
        "name": f"{about['name']}: {shown}",
        "german_name": f"{about['german_name']} {shown}",
        "frequency": frequency,
        "genesis": genesis,
    }
    return in_family(about.get("family", "destatis"), keys)


def _variable(table: str, item: str) -> str | None:
    """Returns the variable that lists an item. A table with the whole hierarchy needs none."""
    number = item.partition("-")[2]
    if item.startswith("WZ08-") and table[:4] in ("6222", "6223"):
        return "WZ08C7"
    if table in (PRODUCER, "61241-0003") and item.startswith("GP"):
        if not number.isdigit():
            return "GP19N2"
        return "GP19N1" if len(number) == 9 else f"GP19M{len(number)}"
    if table in (CONSUMER, "61111-0005") and item.startswith("CC13-"):
        if not number.isdigit() or number[:2] > "12":
            return "CC13B1"
        return "CC13Z1" if len(number) == 10 else f"CC13A{len(number)}"
    return None
