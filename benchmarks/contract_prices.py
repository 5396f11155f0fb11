"""Pricing a chain for 6,000 contracts on five dates once its runs are approved, against drafts.

Each time is the median of three runs of `heatprice run`, which computes all and stores nothing.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import HEATPRICE, measure, medians, report, scale
from tariff_runs import prepare

YEARS = range(2022, 2027)
TARIFF = """\
name = "Made up"
valid_from = 2022-04-01
first_adjustment = 2023-04-01
adjust_months = [4]
index.I = { series = "ppi.capital_goods", window = "2022-01..2022-12 for 2023-04" }
price.AP = { unit = "ct/kWh", base = 9, formula = "AP_prev * I/I_prev", decimals = 3 }
[price.GP]
unit = "EUR/month"
base = "per contract"
formula = "GP_prev * I/I_prev"
decimals = 2
"""


def prepare_chain(home: Path, count: int) -> None:
    """Makes a workspace with one tariff, in which `count` contracts have a price of their own."""
    prepare(home, 0)
    (home / "tariffs" / "chain.toml").write_text(TARIFF)
    rows = (f"K-{n},GP,2022-04-01,{20 + n // 100}.{n % 100:02}\n" for n in range(count))
    (home / "contracts").mkdir()
    (home / "contracts" / "chain.csv").write_text(
        "".join(["contract,price,valid_from,base\n", *rows])
    )


def main() -> None:
    count = round(6000 * scale())
    with TemporaryDirectory() as folder:
        drafts, approved = Path(folder, "drafts"), Path(folder, "approved")
        prepare_chain(drafts, count)
        measure(HEATPRICE, "run", "--home", drafts)
        shutil.copytree(drafts, approved)
        for year in YEARS:
            options = ("--on", f"{year}-04-01", "--by", "a benchmark", "--accept-flags")
            measure(HEATPRICE, "approve", "chain", *options, "--home", approved)
        ours, theirs = medians(
            [[HEATPRICE, "run", "--home", each] for each in (approved, drafts)], 3
        )
    report("Per-contract prices of approved runs", "drafts", f"{count:,} contracts", ours, theirs)


if __name__ == "__main__":
    main()
