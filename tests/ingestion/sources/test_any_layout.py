"""Known values, saved in layouts, encodings and spellings drawn from a seed, come back the same.

A file may be refused only where it is ambiguous. HEATPRICE_TEST_FUZZ=20000 draws that many.
"""

import os
from decimal import Decimal
from itertools import groupby
from random import Random

import pytest

from indexfeed.core.errors import InputError
from support.files import read
from support.layouts import GERMAN_MONTHS, date_spelling, number_spelling, saved

ROUNDS = int(os.environ.get("HEATPRICE_TEST_FUZZ", "0"))
CODES = {"ppi.gas_commerce": "GP19-352222", "ppi.gas_industry": "GP19-352223"}
HEADINGS = [("series", "period", "value"), ("Reihe", "Monat", "Wert"), ("SERIE", "Datum", "wert")]


def made_up(random, series):
    """By series, year and month."""
    first, places = random.randrange(2019 * 12, 2024 * 12), random.choice([0, 1, 1, 2, 3])
    months = [(n // 12, n % 12 + 1) for n in range(first, first + random.randint(2, 15))]
    size = random.choice([200, 200, 1800]) * 10**places
    return {
        (name, *month): Decimal(random.randrange(size // 4, size)).scaleb(-places)
        for name in series
        for month in months
    }


def plain_table(random):
    shape = random.choice(["long", "series across", "periods across", "months across", "one"])
    names = list(CODES)[: 1 if shape == "one" else random.randint(1, 2)]
    values, is_provisional = made_up(random, names), random.random() < 0.3
    # Among whole numbers, only the separator would tell what 1,035 is, and it can mislead.
    are_whole = all(value.as_tuple().exponent == 0 for value in values.values())
    number, day = number_spelling(random, plain=are_whole), date_spelling(random)
    series, period, value = random.choice(HEADINGS)
    months = sorted({key[1:] for key in values})
    said = ["2021=100", *["vorläufig"] * is_provisional]
    inline = f" ({', '.join(said)})" if shape in ("long", "series across", "one") else ""
    inline *= random.random() < 0.4

    def cell(*key):
        return number(values[key]) if key in values else random.choice(["", "...", "-"])

    if shape == "long":
        rows = [[series, period, value + inline]]
        rows += [[key[0], day(*key[1:], 1), cell(*key)] for key in values]
    elif shape == "one":
        rows = [["Jahr", "Monat", value + inline]]
        rows += [
            [str(y), random.choice([str(m), GERMAN_MONTHS[m - 1]]), cell(*names, y, m)]
            for y, m in months
        ]
    elif shape == "series across":
        rows = [[period, *(name + inline for name in names)]]
        rows += [[day(*month, 1), *(cell(name, *month) for name in names)] for month in months]
    elif shape == "periods across":
        rows = [[series, *(day(*month, 1) for month in months)]]
        rows += [[name, *(cell(name, *month) for month in months)] for name in names]
    else:
        rows = [[series, "Jahr", *GERMAN_MONTHS]]
        for name, year in sorted({key[:2] for key in values}):
            rows.append([name, str(year), *(cell(name, year, month) for month in range(1, 13))])
    if shape in ("long", "one"):
        order = random.sample(range(3), 3)
        rows = [[row[n] for n in order] for row in rows]
    rows[1:] = random.sample(rows[1:], len(rows) - 1)
    above, below = (
        [["Indizes"]] * random.randint(0, 1),
        [["Quelle: Destatis"]] * random.randint(0, 1),
    )
    for words in said * (not inline):
        random.choice([above, below]).append([words])
    options = {"series": names[0]} if shape == "one" else {}
    return [*above, *rows, *below], options, values, is_provisional


def web_table(random):
    """GENESIS lets each of year, month, item and measure stand on either side."""
    values, number = made_up(random, CODES), number_spelling(random, plain=True)
    levels = {
        "year": [(str(year),) for year in sorted({key[1] for key in values})],
        "month": [(month,) for month in GERMAN_MONTHS],
        "item": [(code, f"Erdgas {name}") for name, code in CODES.items()],
        "measure": [("Erzeugerpreisindex", "2021=100"), ("Veränderung zum Vormonat", "in (%)")],
    }
    title = [["Tabelle: 61241-0004"], ["Erzeugerpreise: Deutschland, Monate"]]
    if random.random() < 0.5:
        title.append([" ".join(levels.pop("measure")[0])])
    order = random.sample(list(levels), len(levels))
    cut = random.randrange(1, len(order))
    sparse, flags = random.random() < 0.5, random.random() < 0.5
    in_sections = cut > 1 and order[0] != "measure" and random.random() < 0.3

    def headings(names):
        found = [{}]
        for name in names:
            found = [{**outer, name: entry} for outer in found for entry in levels[name]]
        for before, own in zip([{}, *found], found, strict=False):
            same = next(n for n, name in enumerate(names) if before.get(name) != own[name])
            labels = [
                "" if sparse and n < same else label
                for n, name in enumerate(names)
                for label in own[name]
            ]
            yield own, labels

    def figure(at):
        series = next(name for name, code in CODES.items() if code == at["item"][0])
        key = series, int(at["year"][0]), GERMAN_MONTHS.index(at["month"][0]) + 1
        value = Decimal("0.5") if "in (%)" in at.get("measure", ()) else values.get(key)
        return [number(value), "e"][: 1 + flags] if value else ["...", ""][: 1 + flags]

    down, across = list(headings(order[:cut])), list(headings(order[cut:]))
    skipped = len(levels[order[0]][0]) * in_sections
    rows = [
        [""] * (len(down[0][1]) - skipped)
        + [c for label in level for c in [label, ""][: 1 + flags]]
        for level in zip(*(labels for _, labels in across), strict=True)
    ]
    for section, own in groupby(down, key=lambda row: row[0][order[0]]):
        rows += [[" ".join(section)]] * in_sections
        for row, labels in own:
            rows.append([*labels[skipped:], *(c for at, _ in across for c in figure(row | at))])
    return [*title, *rows, ["__________"], ["© Statistisches Bundesamt"]], {}, values, False


@pytest.mark.parametrize(("table", "rounds"), [(plain_table, 400), (web_table, 100)])
def test_values_come_back_the_same_or_are_refused_as_ambiguous(table, rounds):
    refused, rounds = [], ROUNDS or rounds
    for seed in range(rounds):
        random = Random(seed)
        rows, options, values, is_provisional = table(random)
        try:
            found = read(saved(rows, random), **options).candidates
        except InputError as error:
            refused.append(f"{seed}: {error}")
            continue
        quality = "provisional" if is_provisional else "final"
        assert sorted(
            (c.series, c.period.start.year, c.period.start.month, c.value, c.base_year, c.quality)
            for c in found
        ) == sorted((*key, value, 2021, quality) for key, value in values.items()), seed
    assert [each for each in refused if "is ambiguous" not in each] == []
    assert len(refused) < rounds / 4
