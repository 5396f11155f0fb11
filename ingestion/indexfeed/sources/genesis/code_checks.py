"""Checks a series' codes against GENESIS' own catalogue, and looks for better ones."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from indexfeed.catalogue import Catalogue, GenesisCodes
from indexfeed.core.errors import FetchError, InputError, LoginError, OutageError
from indexfeed.sources.downloads import FetchRequest
from indexfeed.sources.genesis import GenesisSettings, flat_files
from indexfeed.sources.genesis.client import GenesisClient, selections
from indexfeed.sources.genesis.items import Item, ItemTable, matches
from indexfeed.sources.reading import ReadRequest
from indexfeed.sources.source import CodeCheck, Offer, SourceCheck

_TRIAL_YEARS = 3
_PAGE_LENGTH = "2500"
_VARIABLES_SEARCHED = 30
_OFFERED = 4
_NOT_ITEMS = {"JAHR", "MONAT", "QUARTG", "DINSG", "DLAND"}


def check_login_and_codes(
    request: FetchRequest[GenesisSettings], check: SourceCheck, progress: Callable[[str], None]
) -> None:
    try:
        client = replace(GenesisClient.of(request), advice="")
    except InputError as error:
        (check.problems if check.enabled else check.findings).append(str(error))
        return
    checker = CodeChecker(client, request.catalogue, request.fetch_state.today.year)
    try:
        client.check_login()
        check.findings.append("The login works.")
        for series in request.series:
            progress(f"Checking {series}")
            if codes := request.catalogue[series].genesis:
                check.codes.append(checker.check(series, codes))
                check.tried.add(series)
    except FetchError as error:
        check.problems.append(str(error))


class CodeChecker:
    """Raises LoginError and OutageError, after which no further check is worth making."""

    def __init__(self, client: GenesisClient, catalogue: Catalogue, this_year: int) -> None:
        self.client = client
        self.catalogue = catalogue
        self.this_year = this_year
        self._lists: dict[tuple[str, ...], dict[str, str]] = {}

    def check(self, series: str, codes: GenesisCodes) -> CodeCheck:
        """Checks codes by a trial download, since a listed code need not be in this table."""
        unlisted = ""
        if codes.variable and codes.item and codes.item not in self._items(codes.variable, codes):
            unlisted = f"The variable {codes.variable} lists no item {codes.item}. "
        try:
            tables = self._trial(series)
            matching = {i: t for t in tables for i in t.rows_of if matches(codes, i)}
            subjects = {
                item._replace(base_year=None, measure_label="", unit="") for item in matching
            }
            if len(subjects) == 1:
                return self._working(series, matching)
        except (LoginError, OutageError):
            raise
        except (FetchError, InputError) as error:
            return CodeCheck(series, False, f"{unlisted}{error}", self._search(series, codes))
        if matching:
            offers = [_offer(item) for item in matching]
            return CodeCheck(series, False, "The codes fit several time series.", offers)
        every = (item for table in tables for item in table.rows_of)
        held = dict.fromkeys(item for item in every if item.base_year or codes.is_price)
        with_code = [_offer(i) for i in held if any(a.code == codes.item for a in i.attributes)]
        finding = f"{unlisted}The table {codes.table} came without this series."
        offers = with_code or self._search(series, codes) or [_offer(item) for item in held]
        return CodeCheck(series, False, finding, offers[: 2 * _OFFERED])

    def _trial(self, series: str) -> list[ItemTable]:
        [selection] = selections([series], self.catalogue)
        content = self.client.table(selection, self.this_year - _TRIAL_YEARS, self.this_year)
        return [
            flat_files.parse(part, ReadRequest(part.origin, self.catalogue))
            for part in flat_files.parts_of(content, str(selection))
        ]

    def _working(self, series: str, tables: Mapping[Item, ItemTable]) -> CodeCheck:
        values = {v: item for item, t in tables.items() for v in t.values(item, series)}
        if not values:
            return CodeCheck(series, False, f"It has no value in the last {_TRIAL_YEARS} years.")
        newest = max(values, key=lambda value: (value.base_year, value.period))
        base_year = newest.base_year
        finding = f"{newest.period} is {newest.value}"
        finding += f" on base {base_year}" if base_year else ""
        known = self.catalogue[series].base_years
        finding += ", a new base year" if known and base_year not in known else ""
        offer = _offer(values[newest])
        if base_year is None:  # a price goes by several labels, which no one item replaces
            offer = offer._replace(codes={})
        return CodeCheck(series, True, finding, [offer])

    def _search(self, series: str, codes: GenesisCodes) -> list[Offer]:
        tables = self._list("catalogue/tables", "en", selection=f"{codes.statistic}*")
        name = self.catalogue[series].name
        if tables and codes.table not in tables:
            ranked = sorted(tables, key=lambda table: -_shared_words(name, tables[table]))
            return [Offer(tables[table], {"table": table}) for table in ranked[: 2 * _OFFERED]]
        scored = [
            (score, Offer(label, {"variable": variable, "item": item}))
            for variable in self._variables(codes)
            for item, label in self._items(variable, codes).items()
            if (variable, item) != (codes.variable, codes.item)
            and (score := _likeness(codes, name, item, label))
        ]
        return [offer for _, offer in sorted(scored, key=lambda pair: -pair[0])[:_OFFERED]]

    def _variables(self, codes: GenesisCodes) -> list[str]:
        """Returns the statistic's variables, first those that start like the item's code."""
        listed = self._list("catalogue/variables2statistic", "en", name=codes.statistic)
        names = dict.fromkeys(filter(None, (codes.variable, *listed)))
        start = (codes.item or codes.variable or "")[:2]
        ranked = sorted(names, key=lambda name: not name.startswith(start))
        return [name for name in ranked if name not in _NOT_ITEMS][:_VARIABLES_SEARCHED]

    def _items(self, variable: str, codes: GenesisCodes) -> dict[str, str]:
        language = "de" if codes.item_label else "en"  # that of what the labels are compared with
        return self._list("catalogue/values2variable", language, name=variable)

    def _list(self, method: str, language: str, **form: str) -> dict[str, str]:
        """Returns each code of one of GENESIS' lists with its label."""
        key = (method, language, *form.values())
        if key not in self._lists:
            form |= {"language": language, "pagelength": _PAGE_LENGTH}
            try:
                entries = self.client.look_up(method, form).get("List")
            except (LoginError, OutageError):
                raise
            except FetchError:
                entries = None  # it would only have improved the advice
            labels = self._lists[key] = {}
            for entry in entries if isinstance(entries, list) else ():
                if isinstance(entry, dict) and "Code" in entry:
                    label = " ".join(str(entry.get("Content", "")).split())
                    labels[str(entry["Code"])] = self.client.login.hidden_in(label)
        return self._lists[key]


def _offer(item: Item) -> Offer:
    codes = {}
    if narrowing := [attribute for attribute in item.attributes if attribute.narrows]:
        codes = {"variable": narrowing[-1].variable, "item": narrowing[-1].code}
    label = ", ".join(dict.fromkeys((str(item), item.measure_label)))
    return Offer(label, codes | ({"measure": item.measure} if item.measure else {}))


def _likeness(codes: GenesisCodes, name: str, item: str, label: str) -> int:
    """Scores an item: hundreds for its code, and one for each word shared with the series' name."""
    if item == codes.item or (codes.item_label and re.search(codes.item_label, label, re.I)):
        return 300
    # A new base year renames GP09-35 to GP19-35.
    same_number = codes.item and item.partition("-")[2] == codes.item.partition("-")[2] != ""
    return 200 * bool(same_number) + _shared_words(name.partition(":")[2] or name, label)


def _shared_words(one: str, other: str) -> int:
    first, second = (set(re.findall(r"\w{3,}", text.casefold())) for text in (one, other))
    return len((first & second) - {"and", "the", "for"})
