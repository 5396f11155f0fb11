"""A reader that leaves early, and text that is not UTF-8."""

import os
import subprocess
import sys

import pytest

import heatprice
from heatprice.jobs.intake.withdrawing import withdraw

LATIN = os.fsdecode("Müller".encode("latin-1"))
ON = ("--on", "2021-07-01")


def into_a_closed_pipe(home, *arguments):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "heatprice", "--home", home.path, *arguments]
    with os.fdopen(writing) as pipe:
        return subprocess.run(command, stdout=pipe, stderr=pipe, check=False).returncode


@pytest.mark.database
def test_a_command_whose_reader_has_left_finishes_its_work_and_keeps_its_status(updated):
    assert into_a_closed_pipe(updated, "approve", "swu", *ON, "--by", "A", "--accept-flags") == 0
    assert (
        '"status": "approved"' in (updated.path / "reports/swu/2021-07-01/prices.json").read_text()
    )
    # It speaks first, and publishes afterwards.
    stamp = (updated.path / "heatprice.duckdb").stat().st_mtime_ns
    why = ("--by", "A", "--why", "B")
    assert into_a_closed_pipe(updated, "withdraw", "printed-values.csv", *why) == 0
    assert (updated.path / "heatprice.duckdb").stat().st_mtime_ns > stamp
    assert into_a_closed_pipe(updated, "explain", "nobody", *ON) == 2


def test_no_command_stores_text_that_is_not_utf8(updated):
    before = updated.files()
    for arguments in [
        ("approve", "swu", *ON, "--accept-flags", "--by", LATIN),
        ("approve", "swu", *ON, "--accept-flags", "--by", "A", "--why", LATIN),
        ("reject", "swu", *ON, "--why", "A", "--by", LATIN),
        ("discard", "swu", *ON, "--why", LATIN),
        ("rename", "swu", LATIN, "--by", "A"),
        ("run", "swu", "--on", "2021-08-01", "--reason", LATIN),
        ("run", LATIN),
        ("withdraw", "printed-values.csv", "--why", "A", "--by", LATIN),
        ("import", updated.path / "inbox", "--source", LATIN),
        ("sql", LATIN),
        ("update", "--home", LATIN),
    ]:
        result = updated(*arguments)
        assert (result.status, '"M?ller" is not UTF-8 text' in result.err) == (2, True), arguments
    assert updated.files() == before


def test_nor_does_the_python_interface_or_the_store(updated):
    workspace = heatprice.open(updated.path)
    for name, call in {
        "by": lambda: workspace.approve("swu", ON[1], by=LATIN, accept_flags=True),
        "why": lambda: workspace.reject("swu", ON[1], by="A", why=LATIN),
        "tariffs": lambda: workspace.run([LATIN]),
        "withdrawals": lambda: withdraw(
            updated.state(), "printed-values.csv", series=None, by=LATIN, why="A"
        ),
    }.items():
        with pytest.raises(heatprice.InputError, match=f"^{name}: .* is not UTF-8 text"):
            call()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_file_may_have_such_a_name(updated):
    path = updated.write(f"inbox/{LATIN}.csv", "series,period,value\neex.ecarbix,2019-01,23\n")
    updated.write(f"tariffs/{LATIN}.toml", (updated.path / "tariffs/swu.toml").read_bytes())
    result = updated("update")
    assert ("Rename it." in result.err, result.err.count("error:")) == (True, 1)
    updated.ok("backup", updated.path.parent / f"{LATIN}.zip")
    updated.ok("withdraw", path, "--by", "A", "--why", "B")
