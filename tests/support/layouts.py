"""Spellings of numbers and dates, and ways to save a table, each drawn from a seed."""

import csv
import io
import re
from datetime import date

from support.files import workbook, zipped

GERMAN_MONTHS = (
    *("Januar", "Februar", "März", "April", "Mai", "Juni"),
    *("Juli", "August", "September", "Oktober", "November", "Dezember"),
)


class WrittenNumber(str):
    """Its text for a CSV file, and its `value` for a workbook."""

    __slots__ = ("value",)


def number_spelling(random, *, plain=False):
    mark = random.choice(".,")
    group = "" if plain else random.choice(["", "", " ", "\xa0", "'", ".,".replace(mark, "")])

    def spell(value):
        text = WrittenNumber(f"{value:,f}".translate({ord(","): group, ord("."): mark}))
        text.value = value
        return text

    return spell


def date_spelling(random, *, with_day=False):
    days = [
        "{:%Y-%m-%d}",
        "{:%d.%m.%Y}",
        "{:%d.%m.%y}",
        "{:%d/%m/%Y}",
        "{:%m/%d/%Y}",
        "{:%d %b %Y}",
    ]
    days += ["{:%Y-%m-%d} 00:00:00", "{0.day}. {1} {0.year}"]
    months = [
        "{:%Y-%m}",
        "{:%m/%Y}",
        "{:%m/%y}",
        "{:%m.%Y}",
        "{:%YM%m}",
        "{:%b-%y}",
        "{1} {0.year}",
    ]
    shape = random.choice(days if with_day else days + months)
    return lambda *day: shape.format(date(*day), GERMAN_MONTHS[day[1] - 1])


def saved(rows, random, workbooks=0.02):
    """Workbooks are rare, since each takes a process to open."""
    if random.random() < workbooks:
        indent = [None] * random.randint(0, 1)
        return workbook(
            *([*indent, *(getattr(c, "value", c) or None for c in row)] for row in rows)
        )
    text, width = io.StringIO(), max(map(len, rows)) * random.randint(0, 1)
    writer = csv.writer(
        text,
        delimiter=random.choice(";;,,\t|"),
        quoting=random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=random.choice(["\n", "\r\n", "\r"]),
    )
    for row in rows:
        writer.writerows([[*row, *[""] * (width - len(row))], *[[]] * (random.random() < 0.05)])
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]
    # Only an umlaut inside a word tells an old code page.

    content = text.getvalue().encode(random.choice(encodings))
    return zipped({"table.csv": content}) if random.random() < 0.1 else content


_ODD = (
    *("", "\n", ";", ",", '"', "'", " ", ".", "-", "(", ")", "#", "%", "€", "\x1b", "²", "٣", "İ"),
    *("0", "13", "9" * 13, "9" * 30, "1e99", "1e-99", "NaN", "#N/A", ",-", " 23:00", " 24:61+99"),
    *("MWh", "GJ", "TWh", "m³", "MW", "Einheit", "Summe", "vorläufig", "IV/", "*", "/", "^", "**"),
)


def mutated(text, random):
    """With a few of its words, numbers or signs cut, replaced or repeated."""
    parts = re.findall(r"[^\W\d]+|\d+|.", text, re.DOTALL)
    for _ in range(random.randint(1, 4)):
        at, other = random.randrange(len(parts) + 1), random.randrange(len(parts) + 1)
        new = random.choice([[random.choice(_ODD)], parts[other:][: random.randint(1, 9)]])
        parts[at : at + random.choice([0, 1, 1, 2, 5])] = new
    return "".join(parts)
