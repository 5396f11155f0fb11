"""The baseline for price runs: plain fractions, each window averaged anew, nothing stored.

    python plain_runs.py WORKSPACE VALUES.csv PRICES.csv

It knows only the keys that `tariff_runs.py` writes, and checks nothing.
"""

import csv
import re
import sys
import tomllib
from collections import defaultdict
from fractions import Fraction
from math import floor
from pathlib import Path
from typing import Any

Values = dict[str, dict[int, dict[int, Fraction]]]

DATES = 22


def month(text: str) -> int:
    year, _, part = text.partition("-")
    return int(year) * 12 + (3 * int(part[1]) - 3 if "Q" in part else int(part[:2] or 1) - 1)


def rounded(value: Fraction, places: int | Fraction) -> Fraction:
    scale = 10 ** int(places)
    return Fraction(floor(value * scale + Fraction(1, 2)), scale)


def read_values(path: Path) -> Values:
    values: Values = defaultdict(lambda: defaultdict(dict))
    with path.open() as file:
        for row in csv.DictReader(file):
            period = row["period"]
            length = 3 if "Q" in period else {4: 12, 7: 1, 10: 200}[len(period)]
            months = range(month(period), month(period) + length)
            values[row["series"]][int(row["base_year"] or 0)] |= dict.fromkeys(
                months, Fraction(row["value"])
            )
    return values


def index_values(name: str, index: dict[str, Any], at: int, values: Values) -> dict[str, Fraction]:
    first, last, example = map(month, re.findall(r"\d{4}-\d\d", index["window"]))
    window = range(first + at - example, last + at - example + 1)
    bases = values[index["series"]]
    year = min(base for base in bases if all(each in bases[base] for each in window))
    mean = sum((bases[year][each] for each in window), Fraction()) / len(window)
    base = Fraction(index.get("base", 0))
    if year != index.get("base_year", year):
        factor = rounded(bases[index["base_year"]][year * 12] / bases[year][year * 12], 5)
        if index["rebase"] == "base":
            base = rounded(base / factor, index["decimals"])
        else:
            mean *= factor
    return {name: rounded(mean, index["decimals"]), f"{name}0": base}


def main(home: Path, values: Values, out: Path) -> None:
    results = []
    for path in sorted(home.glob("tariffs/*.toml")):
        tariff = tomllib.loads(path.read_text(encoding="utf-8"), parse_float=Fraction)
        formulas = {
            name: compile(re.sub(r"\b\d[\d.]*", r"F('\g<0>')", price["formula"]), name, "eval")
            for name, price in tariff["price"].items()
        }
        for step in range(DATES):
            at = month(str(tariff["valid_from"])) + 3 * step
            names: dict[str, Any] = {"F": Fraction, "round": rounded}
            for name, index in tariff["index"].items():
                names |= index_values(name, tariff["indices"] | index, at, values)
            for name, price in tariff["price"].items():
                names[f"{name}0"] = Fraction(price.get("base", 0))
                names[name] = rounded(eval(formulas[name], names), price["decimals"])  # noqa: S307
                results.append(f"{path.stem},{at // 12}-{at % 12 + 1:02}-01,{name},{names[name]}")
    out.write_text("\n".join(results))


if __name__ == "__main__":
    main(Path(sys.argv[1]), read_values(Path(sys.argv[2])), Path(sys.argv[3]))
