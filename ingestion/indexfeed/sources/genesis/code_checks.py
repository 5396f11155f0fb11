"""Checks a series' codes by a trial download, and looks for better ones in GENESIS' own lists."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from indexfeed.catalogue import GenesisCodes
from indexfeed.core.errors import FetchError, InputError, LoginError, OutageError
from indexfeed.sources.downloads import FetchRequest
from indexfeed.sources.genesis import GenesisSettings
from indexfeed.sources.genesis.client import GenesisClient, selections
from indexfeed.sources.genesis.flat_files import tables_of
from indexfeed.sources.genesis.items import Item, matches
from indexfeed.sources.source import CodeCheck, Offer, SourceCheck

_TRIAL_YEARS = 3
_VARIABLES_SEARCHED = 30
_OFFERED = 4
_NOT_ITEMS = {"JAHR", "MONAT", "QUARTG", "DINSG", "DLAND"}

_Request = FetchRequest[GenesisSettings]


def check_login_and_codes(
    request: _Request, check: SourceCheck, progress: Callable[[str], None]
) -> None:
    try:
        client = replace(GenesisClient.of(request), advice="")
    except InputError as error:
        (check.problems if check.enabled else check.findings).append(str(error))
        return
    checker = _Checker(client, request)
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


class _Checker:
    """Raises LoginError and OutageError, after which no further check is worth making."""

    def __init__(self, client: GenesisClient, request: _Request) -> None:
        self.client, self.catalogue = client, request.catalogue
        self.this_year = request.fetch_state.today.year
        self.listed = cache(client.listed)

    def check(self, series: str, codes: GenesisCodes) -> CodeCheck:
        unlisted = ""
        if codes.variable and codes.item and codes.item not in self._items(codes.variable, codes):
            unlisted = f"The variable {codes.variable} lists no item {codes.item}. "
        try:
            [selection] = selections([series], self.catalogue)
            content = self.client.table(selection, self.this_year - _TRIAL_YEARS, self.this_year)
            tables = tables_of(content, str(selection), self.catalogue)
            held = [(item, table) for table in tables for item in table.codes_of]
            fitting = [(item, table) for item, table in held if matches(codes, item)]
            values = {value: item for item, t in fitting for value in t.values(item, series)}
        except (LoginError, OutageError):
            raise
        except (FetchError, InputError) as error:
            return CodeCheck(series, False, f"{unlisted}{error}", self._search(series, codes))
        if not fitting:
            items = dict.fromkeys(item for item, _ in held if item.base_year or codes.is_price)
            coded = [_offer(i) for i in items if any(a.code == codes.item for a in i.attributes)]
            offers = coded or self._search(series, codes) or list(map(_offer, items))
            finding = f"{unlisted}The table {codes.table} came without this series."
            return CodeCheck(series, False, finding, offers[: 2 * _OFFERED])
        if len({(item.attributes, item.measure) for item, _ in fitting}) > 1:
            offers = list(map(_offer, dict(fitting)))
            return CodeCheck(series, False, "The codes fit several time series.", offers)
        if not values:
            return CodeCheck(series, False, f"It has no value in the last {_TRIAL_YEARS} years.")
        newest = max(values, key=lambda value: (value.base_year, value.period))
        finding, offer = f"{newest.period} is {newest.value}", _offer(values[newest])
        if newest.base_year is None:  # a price goes by several labels, which no one item replaces
            return CodeCheck(series, True, finding, [offer._replace(codes={})])
        known = self.catalogue[series].base_years
        news = ", a new base year" if known and newest.base_year not in known else ""
        return CodeCheck(series, True, f"{finding} on base {newest.base_year}{news}", [offer])

    def _search(self, series: str, codes: GenesisCodes) -> list[Offer]:
        """Returns the likeliest tables if the series' own is not listed, or else items."""
        tables = self.listed("tables", "en", selection=f"{codes.statistic}*")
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
        listed = self.listed("variables2statistic", "en", name=codes.statistic)
        names = dict.fromkeys(filter(None, (codes.variable, *listed)))
        start = (codes.item or codes.variable or "")[:2]
        ranked = sorted(names, key=lambda name: not name.startswith(start))
        return [name for name in ranked if name not in _NOT_ITEMS][:_VARIABLES_SEARCHED]

    def _items(self, variable: str, codes: GenesisCodes) -> dict[str, str]:
        language = "de" if codes.item_label else "en"  # that of what the labels are compared with
        return self.listed("values2variable", language, name=variable)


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
