"""Times a command in a process of its own, and prints one row for `run.py`."""

import argparse
import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

HEATPRICE = Path(sys.executable).with_name("heatprice")

# A child's peak memory starts at its parent's, so a small process starts the command.
_TIMER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Measured(NamedTuple):
    seconds: float
    peak_mb: float


def measure(*command: object, cwd: Path | None = None) -> Measured:
    """Runs a command, and returns its time and the peak memory of its largest process."""
    with TemporaryFile() as output:
        arguments = [sys.executable, "-S", "-c", _TIMER, *map(str, command)]
        done = subprocess.run(  # noqa: S603
            arguments, stdout=subprocess.PIPE, stderr=output, cwd=cwd, check=False
        )
        output.seek(0)
        if done.returncode:
            raise SystemExit(f"{command} failed:\n{output.read().decode()}")
    seconds, peak = map(float, done.stdout.split())
    return Measured(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def medians(
    commands: Sequence[Sequence[object]], times: int, cwd: Path | None = None
) -> list[Measured]:
    """Returns each command's median. They take turns, so that a busy moment slows all."""
    rounds = [[measure(*command, cwd=cwd) for command in commands] for _ in range(times)]
    return [sorted(runs)[times // 2] for runs in zip(*rounds, strict=True)]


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
