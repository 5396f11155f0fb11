"""`--help`, and `check` on one sheet, against starting Python and importing duckdb."""

import sys
from pathlib import Path

from measuring import HEATPRICE, medians, report

SHEET = Path(__file__).parents[1] / "data" / "tariffs" / "luedenscheid.toml"

if __name__ == "__main__":
    commands = (
        [sys.executable, "-c", "import duckdb"],
        [HEATPRICE, "--help"],
        [HEATPRICE, "check", SHEET],
    )
    baseline, usage, check = medians(commands, 21, cwd=SHEET.parent)
    for work, ours in (("`--help`", usage), ("`check` on one sheet", check)):
        report(work, "importing duckdb", "one call", ours, baseline)
