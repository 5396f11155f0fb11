"""Approving, and an update with nothing to do, where each contract has a price of its own.

`approve` renders every document of one run with 60,000 contracts' prices. The idle `update` has
20,000 such contracts on five dates, without documents and with all of them. The baseline of each
is the same workspace with two contracts. An update's time is the median of three.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from contract_prices import prepare_chain
from measuring import HEATPRICE, Measured, measure, medians, report, scale

ON = "2023-04-01"
APPROVAL = ("approve", "chain", "--on", ON, "--by", "a benchmark", "--accept-flags")
BASELINE = "two contracts"


def approve(home: Path, count: int) -> Measured:
    prepare_chain(home, count)
    measure(HEATPRICE, "run", "--until", ON, "--home", home)
    return measure(HEATPRICE, *APPROVAL, "--home", home)


def idle_updates(folder: Path, count: int) -> None:
    homes = [folder / "many", folder / "few"]
    for home, contracts in zip(homes, (count, 2), strict=True):
        prepare_chain(home, contracts)
        measure(HEATPRICE, "run", "--home", home)
        measure(HEATPRICE, *APPROVAL, "--home", home)
    updates = [[HEATPRICE, "update", "--home", home] for home in homes]
    for work, settings in (("without", "documents.formats = []"), ("with", "")):
        for home, update in zip(homes, updates, strict=True):
            (home / "heatprice.toml").write_text(f"made_up = true\n{settings}\n")
            measure(*update)
        size = f"{count:,} contracts' prices"
        report(f"An idle update {work} documents", BASELINE, size, *medians(updates, 3))


def main() -> None:
    with TemporaryDirectory() as folder:
        count = round(60_000 * scale())
        ours, theirs = (approve(Path(folder, str(size)), size) for size in (count, 2))
        report("Approving a run", BASELINE, f"{count:,} contracts' prices", ours, theirs)
        idle_updates(Path(folder), round(20_000 * scale()))


if __name__ == "__main__":
    main()
