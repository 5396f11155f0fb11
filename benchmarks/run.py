"""Runs each benchmark at a tenth of its size and in full, and prints one Markdown table.

python benchmarks/run.py [NAME ...]
"""

import json
import os
import subprocess
import sys
from pathlib import Path

SCALES = {
    "tariff_runs": (0.1, 1),
    "large_workspace": (1,),
    "large_page": (1,),
    "contract_prices": (0.1, 1),
    "contract_documents": (0.1, 1),
    "portfolio": (0.1, 1),
    "portfolio_blocks": (0.1, 1),
    "portfolio_effects": (1,),
    "portfolio_readings": (1,),
    "long_contract": (1,),
    "letters": (0.1, 1),
    "genesis_flat": (0.1, 1),
    "start_up": (1,),
    "price_query": (0.1, 1),
    "dag_parsing": (0.1, 1),
}


def main(names: list[str]) -> None:
    # An installed package has its bytecode.
    environment = {
        key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"
    }
    environment.pop("HEATPRICE_HOME", None)
    print(
        "| Work | Size | Seconds | Peak MB | Baseline | Its seconds | Its MB | Time ÷ baseline's |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name in names or SCALES:
        for scale in SCALES[name]:
            command = [
                sys.executable,
                str(Path(__file__).with_name(f"{name}.py")),
                "--scale",
                str(scale),
            ]
            output = subprocess.check_output(command, env=environment, text=True)  # noqa: S603
            for row in map(json.loads, output.splitlines()):
                if row.get("wrong"):
                    raise SystemExit(f"{name}: {row['wrong']} lines are wrong.")
                if raw := row.get("baseline_raw_seconds"):
                    row["baseline"] += f" ({raw:.2f} s unprocessed)"
                wrong = f" ({n:,} lines wrong)" if (n := row.get("baseline_wrong")) else ""
                cells = (
                    *(row["work"], row["size"], f"{row['seconds']:.3f}", f"{row['peak_mb']:.0f}"),
                    *(row["baseline"] + wrong, f"{row['baseline_seconds']:.3f}"),
                    f"{row['baseline_peak_mb']:.0f}" if row["baseline_peak_mb"] else "",
                    f"{row['seconds'] / row['baseline_seconds']:.2f}",
                )
                print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
