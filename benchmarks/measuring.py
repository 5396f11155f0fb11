"""Times a command in a process of its own, and prints one row for `run.py`."""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

HEATPRICE = Path(sys.executable).with_name("heatprice")


class Measured(NamedTuple):
    seconds: float
    peak_mb: float


def measure(*command: object) -> Measured:
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:  # noqa: S603
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command} exited with {process.returncode}")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Measured(time.perf_counter() - start, kilobytes / 1024)


def medians(commands: Sequence[Sequence[object]], times: int) -> list[Measured]:
    """The commands take turns, so that a busy moment slows all of them."""
    rounds = [[measure(*command) for command in commands] for _ in range(times)]
    return [sorted(own)[times // 2] for own in zip(*rounds, strict=True)]


def scale() -> float:
    parser = argparse.ArgumentParser()
    parser.add_argument("--scale", type=float, default=1.0)
    return float(parser.parse_args().scale)


def report(work: str, baseline: str, size: str, ours: Measured, theirs: Measured) -> None:
    row = {
        "work": work,
        "baseline": baseline,
        "size": size,
        "seconds": ours.seconds,
        "baseline_seconds": theirs.seconds,
        "peak_mb": ours.peak_mb,
        "baseline_peak_mb": theirs.peak_mb,
    }
    print(json.dumps(row), flush=True)
