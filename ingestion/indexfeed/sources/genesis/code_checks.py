"""Checks a series' codes against GENESIS' own catalogue, and looks for better ones."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from indexfeed.catalogue import Catalogue, GenesisCodes
from indexfeed.core.errors import FetchError, InputError, LoginError, OutageError
from indexfeed.sources.checks import CodeCheck, Offer, SourceCheck
from indexfeed.sources.downloads import FetchRequest
from indexfeed.sources.genesis import GenesisSettings, flat_files
from indexfeed.sources.genesis.client import GenesisClient, selections
from indexfeed.sources.genesis.figures import FigureTable, Item
from indexfeed.sources.genesis.items import matches
from indexfeed.sources.reading import ReadRequest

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
        """A trial download decides, since a listed code need not be part of this table."""
        unlisted = ""
        if codes.variable and codes.item and codes.item not in self._items(codes.variable, codes):
            unlisted = f"The variable {codes.variable} lists no item {codes.item}. "
        try:
            tables = self._trial(series)
            found = {i: t for t in tables for i in t.items.distinct if matches(codes, i)}
            subjects = {item._replace(base_year=None, measure_label="", unit="") for item in found}
            if len(subjects) == 1:
                return self._working(series, found)
        except (LoginError, OutageError):
            raise
        except (FetchError, InputError) as error:
            return CodeCheck(series, False, f"{unlisted}{error}", self._search(series, codes))
        if found:
            offers = [_offer(item) for item in found]
            return CodeCheck(series, False, "The codes fit several time series.", offers)
        every = (item for table in tables for item in table.items.distinct)
        held = dict.fromkeys(item for item in every if item.base_year or codes.is_price)
        own = [_offer(i) for i in held if any(a.code == codes.item for a in i.attributes)]
        finding = f"{unlisted}The table {codes.table} came without this series."
        offers = own or self._search(series, codes) or [_offer(item) for item in held]
        return CodeCheck(series, False, finding, offers[: 2 * _OFFERED])

    def _trial(self, series: str) -> list[FigureTable]:
        [selection] = selections([series], self.catalogue)
        content = self.client.table(selection, self.this_year - _TRIAL_YEARS, self.this_year)
        return [
            flat_files.parse(part.content, ReadRequest(part.origin, self.catalogue)).figures
            for part in flat_files.parts_of(content, str(selection))
        ]

    def _working(self, series: str, found: Mapping[Item, FigureTable]) -> CodeCheck:
        figures = [f for item, t in found.items() for f in t.published(t.items.rows_with([item]))]
        if not figures:
            return CodeCheck(series, False, f"It has no value in the last {_TRIAL_YEARS} years.")
        newest = max(figures, key=lambda figure: (figure.item.base_year, figure.period))
        base_year = newest.item.base_year
        finding = f"{newest.period} is {newest.value}"
        finding += f" on base {base_year}" if base_year else ""
        known = self.catalogue[series].base_years
        finding += ", a new base year" if known and base_year not in known else ""
        offer = _offer(newest.item)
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
        """Those of the statistic; first the ones whose name starts like the item's."""
        listed = self._list("catalogue/variables2statistic", "en", name=codes.statistic)
        names = dict.fromkeys(filter(None, (codes.variable, *listed)))
        start = (codes.item or codes.variable or "")[:2]
        ranked = sorted(names, key=lambda name: not name.startswith(start))
        return [name for name in ranked if name not in _NOT_ITEMS][:_VARIABLES_SEARCHED]

    def _items(self, variable: str, codes: GenesisCodes) -> dict[str, str]:
        language = "de" if codes.item_label else "en"  # that of what the labels are compared with
        return self._list("catalogue/values2variable", language, name=variable)

    def _list(self, method: str, language: str, **form: str) -> dict[str, str]:
        """Each code with its label."""
        key = (method, language, *form.values())
        if key not in self._lists:
            form |= {"language": language, "pagelength": _PAGE_LENGTH}
            try:
                body = self.client.look_up(method, form)
            except (LoginError, OutageError):
                raise
            except FetchError:
                body = {}  # it would only have improved the advice
            self._lists[key] = {
                code: self.client.login.hidden_in(label) for code, label in _entries(body)
            }
        return self._lists[key]


def _entries(body: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    listed = body.get("List")
    for entry in listed if isinstance(listed, list) else ():
        if isinstance(entry, dict) and "Code" in entry:
            yield str(entry["Code"]), " ".join(str(entry.get("Content", "")).split())


def _offer(item: Item) -> Offer:
    codes = {}
    for attribute in [each for each in item.attributes if each.narrows][-1:]:
        codes = {"variable": attribute.variable, "item": attribute.code}
    label = ", ".join(dict.fromkeys((str(item), item.measure_label)))
    return Offer(label, codes | ({"measure": item.measure} if item.measure else {}))


def _likeness(codes: GenesisCodes, name: str, item: str, label: str) -> int:
    """Hundreds for the code, and one for each word that the label shares with the series' name."""
    if item == codes.item or (codes.item_label and re.search(codes.item_label, label, re.I)):
        return 300
    # A new base year renames GP09-35 to GP19-35.
    same_number = codes.item and item.partition("-")[2] == codes.item.partition("-")[2] != ""
    return 200 * bool(same_number) + _shared_words(name.partition(":")[2] or name, label)


def _shared_words(one: str, other: str) -> int:
    first, second = (set(re.findall(r"\w{3,}", text.casefold())) for text in (one, other))
    return len((first & second) - {"and", "the", "for"})
