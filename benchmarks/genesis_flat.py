"""Reads one large, made-up GENESIS flat file with heatprice and with pystatis.

    python benchmarks/genesis_flat.py [--scale 0.1]

Both start from the same bytes in memory, each in a process of its own, after a small file has
warmed up their imports. Both use one core, and the quickest of three rounds counts.

heatprice gives every row of the file, not only those of catalogue series, its item, period,
quality and exact decimal value; each is then compared with what was written. pystatis runs
`Table.get_data` with its defaults and quality flags, with only the download replaced; that gives
floats. `baseline_raw_seconds` is the same with `prettify=False`, which leaves the rows as text
columns and floats, with no period or item made from them.

pystatis pins an old pandas and writes a configuration on import, so it runs in an environment of
its own, with a scratch home folder.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

BASELINE = "pystatis==0.5.5"
ITEMS = 1000
"""With 15 years and two measures: nine times what one request may bring."""
YEARS = range(2011, 2026)
ROUNDS = 3

_BLOCK = (
    "{0}_variable_code;{0}_variable_label;{0}_variable_attribute_code;{0}_variable_attribute_label"
)
_HEADER = (
    "statistics_code;statistics_label;time_code;time_label;time;"
    + ";".join(_BLOCK.format(n) for n in (1, 2, 3))
    + ";value;value_unit;value_variable_code;value_variable_label;value_q\n"
)
_MEASURES = {"2021=100": "Erzeugerpreisindex", "%": "Veränderung zum Vorjahresmonat"}


def figures(items: int) -> Iterator[tuple[int, int, int, str, str, str]]:
    """Yields item, year, month, unit, value and flag, unsorted like GENESIS' own rows."""
    random = Random(1)  # noqa: S311
    order = list(range(items * len(YEARS) * 12 * 2))
    random.shuffle(order)
    for number in order:
        rest, is_rate = divmod(number, 2)
        rest, month = divmod(rest, 12)
        item, year = divmod(rest, len(YEARS))
        tenths = random.randrange(-300, 900) if is_rate else random.randrange(400, 4000)
        value = str(Decimal(tenths).scaleb(-1)).replace(".", ",")
        cell, flag = ("...", "") if random.random() < 0.01 else (value, random.choice("eeeep"))
        yield item, YEARS[year], month + 1, list(_MEASURES)[is_rate], cell, flag


def write_file(path: Path, items: int) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        file.write(_HEADER)
        file.writelines(
            f"61241;Erzeugerpreisindex gewerblicher Produkte;JAHR;Jahr;{year};DINSG;Deutschland"
            f" insgesamt;DG;Deutschland;MONAT;Monate;MONAT{month:02};Monat {month};GP19M9;GP2019"
            f" (9-Steller);GP19-{item:09};Erzeugnis {item};{value};{unit};PRE001;"
            f"{_MEASURES[unit]};{flag}\n"
            for item, year, month, unit, value, flag in figures(items)
        )


def read_with_heatprice(content: bytes) -> Any:
    from indexfeed.catalogue import load_catalogue
    from indexfeed.sources.figures import rated
    from indexfeed.sources.genesis.flat_files import tables_of
    from indexfeed.tables.numbers import is_blank

    [table] = tables_of(content, "benchmark", load_catalogue())
    rate = cache(lambda cell, flag: None if is_blank(cell) else rated(cell, flag, table.numbers))
    items = [table.items[code] for code in table.item_codes.tolist()]
    return items, table.periods, list(map(rate, table.cells, table.flags))


def check(result: Any, items: int) -> None:
    for written, item, period, rated in zip(figures(items), *result, strict=True):
        number, year, month, unit, cell, flag = written
        quality = {"e": "final", "p": "provisional"}.get(flag)
        value = (cell.replace(",", "."), quality) if quality else None
        expected = (f"GP19-{number:09}", unit != "%", f"{year}-{month:02}", value)
        value = rated and (str(rated[0]), rated[1])
        if (item.attributes[-1].code, item.base_year == 2021, str(period), value) != expected:
            sys.exit(f"misread: {written} as {item}, {period}, {rated}")


def read_with_pystatis(content: bytes, *, prettify: bool = True) -> Any:
    from importlib import import_module

    module: Any = import_module("pystatis.table")
    module.load_data = lambda endpoint, **_: content if endpoint == "data" else b"{}"
    module.db.select_db_by_credentials = lambda _: "genesis"
    table = module.Table("61241-0004")
    table.get_data(quality="on", prettify=prettify)
    return table.data


def timed(read: Callable[[bytes], Any], folder: Path) -> tuple[float, Any]:
    read((folder / "small.csv").read_bytes())
    content = (folder / "large.csv").read_bytes()
    seconds = []
    for _ in range(ROUNDS):
        result = None  # so that two results never count towards the peak
        start = time.perf_counter()
        result = read(content)
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def measure(reader: str, folder: Path, items: int) -> dict[str, float]:
    """Runs in the child."""
    seconds, result = timed(
        read_with_heatprice if reader == "heatprice" else read_with_pystatis, folder
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    found = {"seconds": seconds, "peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10)}
    if reader == "heatprice":
        check(result, items)
    elif len(result) != items * len(YEARS) * 12:
        sys.exit(f"pystatis gave {len(result)} rows.")
    else:
        found["raw_seconds"] = timed(lambda c: read_with_pystatis(c, prettify=False), folder)[0]
    return found


def in_child(python: list[str], reader: str, folder: Path, scale: float) -> Any:
    command = [*python, __file__, "--scale", str(scale), "--child", reader, str(folder)]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, cwd=folder)  # noqa: S603
    return json.loads(done.stdout.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description="Reading a GENESIS flat file, against pystatis.")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    items = max(2, round(ITEMS * options.scale))
    if options.child:
        reader, folder = options.child[0], Path(options.child[1])
        # Set only here, so that uv still finds its own settings and cache.
        os.environ["HOME"] = os.environ["USERPROFILE"] = str(folder)
        print(json.dumps(measure(reader, folder, items)))
        return
    uv = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv") or "uv"
    isolated = [uv, "run", "-q", "--no-project", "--isolated", "--python", sys.executable]
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_file(folder / "small.csv", 2)
        write_file(folder / "large.csv", items)
        megabytes = (folder / "large.csv").stat().st_size / 2**20
        ours = in_child([sys.executable], "heatprice", folder, options.scale)
        theirs = in_child(
            [*isolated, "--with", BASELINE, "python"], "pystatis", folder, options.scale
        )
    line = {
        "work": "Reading a GENESIS flat file into exact values",
        "baseline": f"{BASELINE.replace('==', ' ')}, from the same bytes",
        "size": f"{items * len(YEARS) * 24:,} rows, {megabytes:.0f} MB",
        "seconds": round(ours["seconds"], 3),
        "baseline_seconds": round(theirs["seconds"], 3),
        "peak_mb": round(ours["peak_mb"]),
        "baseline_peak_mb": round(theirs["peak_mb"]),
        "baseline_raw_seconds": round(theirs["raw_seconds"], 3),
    }
    print(json.dumps(line))


if __name__ == "__main__":
    main()
