"""Files beyond the limits are refused with a message, before they cost much time or memory."""

import io
import multiprocessing
import zipfile

import pytest
from openpyxl import Workbook

from indexfeed.core.errors import InputError
from indexfeed.core.files import MAX_FILE_BYTES
from indexfeed.tables import containers, workbooks
from support.files import read, rows, workbook, zipped

CLEAN = "series,period,value\neex.ecarbix,2021-03,40\n"


def with_stray(cell, value="x"):
    book = Workbook()
    book.active.append(["series", "period", "value"])
    book.active.append(["eex.ecarbix", "2021-03", 40])
    book.active[cell] = value
    book.active[cell].number_format = "0.00"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def test_a_file_beyond_the_size_limit_is_refused_and_not_archived(empty):
    path = empty.write("../large.csv", CLEAN)
    with path.open("ab") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    result = empty("import", path)
    assert (result.status, "is larger than 100 MB" in result.err) == (2, True)
    assert not (empty.path / "raw").exists()


def test_a_zip_that_unpacks_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(containers, "MAX_UNPACKED_BYTES", 2**20)
    large = "0" * (2**20 + 1)
    inner = zipped({"[Content_Types].xml": large})
    for content in (zipped({"a.csv": large}), inner, zipped({"a.xlsx": inner})):
        with pytest.raises(InputError, match="unpacks to more than 1 MB"):
            read(content)


@pytest.mark.parametrize("name", ["inner.zip", "inner.xlsx"])
def test_a_zip_within_a_zip_is_refused_whatever_its_name(name):
    with pytest.raises(InputError, match="holds another ZIP"):
        read(zipped({name: zipped({name: zipped({"a.csv": CLEAN})})}))


def test_a_workbook_within_a_zip_is_read():
    content = workbook(*(line.split(",") for line in CLEAN.splitlines()))
    assert rows(zipped({"a.xlsx": content})) == rows(CLEAN)


def test_a_packing_method_without_a_bound_on_its_output_is_refused():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("a.csv", CLEAN)
    with pytest.raises(InputError, match="unusual method"):
        read(buffer.getvalue())


@pytest.mark.parametrize("cell", ["XFD1048576", "Z1000000"])
def test_a_workbook_with_a_far_away_cell_is_refused(cell):
    with pytest.raises(InputError, match="Delete any stray cell"):
        read(with_stray(cell))


def test_a_far_away_cell_that_is_only_formatted_does_no_harm():
    assert rows(with_stray("XFD1048576", None)) == rows(CLEAN)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: CLEAN + "1\n" * 2_000_000, "more than 2,000,000 rows"),
        (lambda: CLEAN + "," * 20_000_001, "more than 20,000,000 cells"),
        (lambda: CLEAN + "1," * 20_000, "more than 16,384 columns"),
        (lambda: CLEAN + "1" * 200_000, "line 3: cannot be split into cells"),
        (lambda: CLEAN.replace("40", "4" * 100_000), "is not a number"),
        (lambda: '{"a":' * 100_000, "is not whole, valid JSON"),
    ],
    ids=["rows", "cells", "columns", "cell length", "digits", "depth"],
)
def test_a_text_beyond_the_limits_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        read(make())


def test_too_many_values_are_refused(monkeypatch):
    monkeypatch.setattr("indexfeed.sources.reading.MAX_VALUES", 1)
    with pytest.raises(InputError, match="has more than 1 values"):
        read(CLEAN + "eex.ecarbix,2021-04,41\n")


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_SECONDS", 0, "takes more than 0 seconds"),
        ("MAX_MEMORY_BYTES", 2**27, "needs more than 0"),
    ],
)
def test_a_workbook_beyond_the_time_or_memory_is_refused_and_leaves_no_process(
    monkeypatch, capfd, limit, value, message
):
    content = with_stray("Z700000")
    monkeypatch.setattr(workbooks, limit, value)
    with pytest.raises(InputError, match=message):
        read(content)
    assert (multiprocessing.active_children(), capfd.readouterr().err) == ([], "")


def test_a_workbook_is_read_in_a_daemonic_process_as_under_celery():
    content = workbook(*(line.split(",") for line in CLEAN.splitlines()))
    with multiprocessing.get_context("spawn").Pool(1) as daemons:
        [sheet] = daemons.apply(workbooks.worksheets, (content, "a.xlsx"))
    assert sheet.rows[1] == (2, ["eex.ecarbix", "2021-03", "40"])


def test_too_many_contracts_and_bands_are_refused_with_the_limit(small):
    bands = ", ".join(f"{{ up_to_kw = {n + 1}, value = 1 }}" for n in range(5000))
    small.edit("tariffs/t.toml", "base = 10", f"base = [{bands}]")
    assert "has 5,000 bands; the limit is 100." in small("run").err
    small.edit("tariffs/t.toml", f"[{bands}]", '"per contract"')
    small.write("contracts/t.csv", b"contract,price,valid_from,base\n" + b"K,AP,2023,1\n" * 10**6)
    assert "has 1,000,001 lines; the limit is 100,000." in small("run").err
