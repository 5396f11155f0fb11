"""The tutorial works as it stands. test_installation.py also follows it from a wheel."""

import shlex

import openpyxl
import pytest

from support.cli import heatprice
from support.tutorial import TUTORIAL, follow, shows


def run(command):
    program, *arguments = shlex.split(command)
    result = heatprice(*arguments)
    assert (program, result.status) == ("heatprice", 0), result.out + result.err
    return result.out


@pytest.mark.database
def test_the_tutorial_leads_to_an_approved_price_its_export_and_its_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(run, monkeypatch)

    header, *rows = openpyxl.load_workbook("prices.xlsx").worksheets[0].values
    nets = {row[header.index("price")]: row[header.index("net")] for row in rows}
    assert nets == {"AP": 11.05, "GP": 45}

    values = tmp_path / "heat/inbox/values.csv"  # the slip that it says goes unnoticed
    values.write_text(values.read_text().replace("185.5", "158.5"))
    updated = run("heatprice update")
    assert ("changed: ppi.gas_commerce 2026-06" in updated, "Doubt" in updated) == (True, False)


def test_only_an_ellipsis_leaves_lines_out():
    assert shows("a\nb\nc\n", "a\n…\nc\n")
    assert not shows("a\nb\nc\n", "a\nc\n")
    assert not shows("a\n11.055\n", "…\n11.05\n…\n")


def test_the_tutorial_is_short():
    assert len(TUTORIAL.split()) < 1500
