"""Stand-ins for the four sources, for `serving`. Each refuses what its protocol would refuse."""

import json
import re
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import count

from indexfeed.sources.smard.baseload import day_start
from support.files import zipped
from support.genesis import by_key_month, long_file, with_measures

TOKEN = "a-made-up-token-0123456789"
PAGE = b"<!DOCTYPE html><html><body>Wartungsarbeiten</body></html>"
NOT_FOUND = (404, b"<!DOCTYPE html><html><body>Not found</body></html>")
HIERARCHIES = ("61111-0004", "61241-0006", "61411-0006", "61421-0006")
"""Any other table gives only its top level, unless the request names a variable."""
KEY_MONTHS = "61221-0003"
WAGES = ("62221-0002", "62231-0001")


def tariff_using(*series, valid_from="2024-04-01"):
    """A made-up tariff whose prices are the series' values of January 2024."""
    indices = "".join(f'I{n} = {{ series = "{name}" }}\n' for n, name in enumerate(series))
    prices = "".join(
        f'P{n} = {{ unit = "EUR/MWh", formula = "I{n}", decimals = 2 }}\n'
        for n in range(len(series))
    )
    return (
        f'name = "t"\nvalid_from = {valid_from}\nadjust_months = [4]\n'
        f'[indices]\nwindow = "2024-01 for 2024-04"\n[index]\n{indices}[price]\n{prices}'
    )


def as_json(body):
    return json.dumps(body, ensure_ascii=False).encode()


def status(code, text="", **more):
    return 200, as_json({"Status": {"Code": code, "Content": text, "Type": "Information"}, **more})


def months(first_year, last_year, value="101,6"):
    return {f"{y}-{m:02}": value for y in range(first_year, last_year + 1) for m in range(1, 13)}


@dataclass
class Genesis:
    items: dict
    """Made-up values by period, for each (table, variable, item)."""
    base_year: int = 2021
    limit: int = 40_000
    login: tuple = (TOKEN, "")
    labels: dict = field(default_factory=dict)
    calls: count = field(default_factory=count)

    def __call__(self, seen):
        if seen.method != "POST" or seen.query:
            return 200, PAGE
        login = (seen.headers["username"], seen.headers["password"] or "")
        if seen.path == "/helloworld/logincheck":
            name = login[0] if login == self.login else "GAST"
            return 200, as_json(
                {"Status": "You have been logged in successfully!", "Username": name}
            )
        if login != self.login:
            return 401, as_json({"Code": 15, "Content": f"No access for {login}", "Type": "ERROR"})
        if seen.path == "/data/tablefile":
            return self.table(seen.form)
        listed = self.catalogue(seen.path, seen.form)
        entries = [
            {"Code": code, "Content": self.labels.get(code, code)} for code in sorted(listed)
        ]
        return status(0, "erfolgreich", List=entries) if listed else status(104, List=None)

    def catalogue(self, path, form):
        name = form.get("name") or form["selection"].rstrip("*")
        return {
            "/catalogue/tables": {t for t, _, _ in self.items if t.startswith(name)},
            "/catalogue/variables2statistic": {v for t, v, _ in self.items if t.startswith(name)},
            "/catalogue/values2variable": {i for _, v, i in self.items if v == name},
        }[path]

    def table(self, form):
        if (form.get("format"), form.get("quality")) != ("ffcsv", "on") or "language" not in form:
            return status(22, "Mindestens ein Parameter enthält ungültige Werte.")
        own = {key: values for key, values in self.items.items() if key[0] == form["name"]}
        top_level = next((variable for _, variable, _ in own), None)
        variable = form.get("classifyingvariable1", top_level)
        is_whole = form["name"] in HIERARCHIES and "classifyingvariable1" not in form
        keys = form["classifyingkey1"].split(",") if "classifyingkey1" in form else None
        last = max((period[:4] for values in own.values() for period in values), default="0")
        years = form.get("startyear", str(int(last) - 4)), form.get("endyear", last)
        figures = [
            (item, period, *(f"{value} e".split()[:2]))
            for (_, its_variable, item), values in own.items()
            if (its_variable == variable or is_whole) and (keys is None or item in keys)
            for period, value in values.items()
            if years[0] <= period[:4] <= years[1]
        ]
        if not figures:
            return status(104, "Es gibt keine Objekte zum angegebenen Selektionskriterium")
        if len(figures) > self.limit:
            return status(98, "Diese Tabelle ist zu groß, um im Dialog verarbeitet zu werden.")
        text = long_file(figures[::-1], form["name"][:5], variable, self.base_year)
        if form["name"] == KEY_MONTHS:
            text = by_key_month(text)
        if form["name"] in WAGES:
            text = with_measures(text, form.get("contents"))
        for item, label in self.labels.items():
            text = text.replace(f";{item};Position;", f";{item};{label};")
        return 200, zipped({f"{form['name']}_{next(self.calls)}_flat.csv": "\ufeff" + text})


def chunks(first, last, price, minutes=60, chart="4169_DE"):
    """SMARD's files, by name, for the weeks from `first` to `last`. `price(day, n)` is made up."""
    resolution = "hour" if minutes == 60 else "quarterhour"
    files = {}
    monday = first - timedelta(days=first.weekday())
    while monday <= last:
        points = []
        for day in (monday + timedelta(days=n) for n in range(7)):
            start, end = (int(day_start(d).timestamp()) * 1000 for d in (day, day + timedelta(1)))
            for n, stamp in enumerate(range(start, end, minutes * 60_000)):
                points.append([stamp, price(day, n) if first <= day <= last else None])
        body = {"meta_data": {"version": 1}, "series": points}
        files[f"{chart}_{resolution}_{points[0][0]}.json"] = as_json(body)
        monday += timedelta(days=7)
    stamps = [int(re.search(r"\d{13}", name)[0]) for name in files]
    return files | {f"{chart}_index_{resolution}.json": as_json({"timestamps": stamps})}


def smard(files):
    """`files` are named like 4169_DE_hour_STAMP.json and 4169_DE_index_hour.json."""

    def answer(seen):
        found = re.fullmatch(r"/(\d+)/([A-Z-]+)/(index_\w+\.json|\1_\2_\w+\.json)", seen.path)
        if seen.method != "GET" or not found:
            return NOT_FOUND
        name = f"{found[1]}_{found[2]}_{found[3]}" if "index" in found[3] else found[3]
        return (200, files[name]) if name in files else NOT_FOUND

    return answer


def site_reply(quotes, code="EEX ECarbix Month Index"):
    """In the layout that other clients' authors report. `quotes` are made up."""
    rows = [[code, day, value] for day, value in quotes.items()]
    return as_json({"header": ["shortCode", "tradeDate", "settlPx"], "data": rows})


def eex(quotes=None, files=None, links=()):
    """`files` are by path; `links` stand on the page of indices.

    Without `quotes` it is as reported: the site's interface refuses whoever does not pose as it.
    """
    asked = {"shortCode": "EEX ECarbix Month Index", "commodity": "ENVIRONMENTALS"}
    asked |= {"pricing": "I", "area": "EU"}

    def answer(seen):
        if seen.method != "GET":
            return 405, b""
        if seen.path == "/pub/market-data/table-data":
            if quotes is None:
                return 403, PAGE
            if not asked.items() <= seen.query.items():
                return 400, as_json({"message": "Bad Request"})
            first, last = (str(date.fromisoformat(seen.query[k])) for k in ("startDate", "endDate"))
            return 200, site_reply({d: v for d, v in quotes.items() if first <= d <= last})
        if seen.path == "/en/market-data/indices-benchmark/indices":
            anchors = "".join(f'<a class="download" href="{link}">Download</a>' for link in links)
            return 200, f"<!DOCTYPE html><html><body>{anchors}</body></html>".encode()
        return (200, files[seen.path]) if seen.path in (files or {}) else NOT_FOUND

    return answer
